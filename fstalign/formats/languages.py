"""Recognising the names and codes of languages, as in the header of a table."""

import functools
import re

_OTHER_NAMES = """farsi mandarin cantonese greek filipino slovene punjabi pashto kyrgyz uyghur odia myanmar
anglais français francais allemand espagnol italien portugais néerlandais russe chinois japonais arabe
deutsch englisch französisch spanisch italienisch russisch español espanol castellano inglés ingles francés
alemán italiano inglese francese tedesco spagnolo português portugues inglês nederlands engels svenska
engelska dansk engelsk norsk suomi englanti íslenska polski angielski čeština slovenčina slovenščina hrvatski
srpski magyar angol română eesti latviešu lietuvių türkçe català galego euskara cymraeg gaeilge shqip
kiswahili isizulu isixhosa yorùbá русский английский українська български српски македонски беларуская
қазақша ελληνικά עברית العربية فارسی اردو हिन्दी हिंदी मराठी नेपाली বাংলা தமிழ் తెలుగు ಕನ್ನಡ മലയാളം ગુજરાતી
ไทย ქართული հայերեն አማርኛ 中文 汉语 简体中文 繁體中文 英文 英语 日本語 英語 한국어 영어"""
_SEVERAL_WORDS = ("bahasa indonesia", "bahasa melayu", "tiếng việt", "haitian creole")
_LIKELIER_WORDS = "yes the and you not one key ref url uri doc num idx uid gid sid tag pos len src trg tgt"
"""Codes of rare languages that far more often mean something else."""
_CONTENT = r"(?:text|sentence|segment|term|word|phrase|translation|source|target|src|tgt)s?"
_NAME = re.compile(
    rf"(?:{_CONTENT}[ _.-])?(?:(?:simplified|traditional|brazilian) )?"
    rf"(.+?)(?: ?\(.*\))?(?:[ _.-]{_CONTENT})?"
)
_TAG = re.compile(r"([a-z]{2,3})(?:[_-][a-z0-9]{2,4}){0,2}")
_LONGEST_NAME = 60


@functools.cache
def _known_names() -> tuple[set[str], set[str]]:
    """The codes and names of common languages, which have a two-letter code, and of rare ones."""
    import pycountry

    common, rare = {*_OTHER_NAMES.split(), *_SEVERAL_WORDS, "iw", "jp", "cn"}, set[str]()
    for language in (*pycountry.languages, *pycountry.language_families):
        fields = ("alpha_2", "alpha_3", "bibliographic", "name", "common_name")
        names = (getattr(language, field, "").lower().partition(" (")[0] for field in fields)
        (common if hasattr(language, "alpha_2") else rare).update(filter(None, names))
    return common, rare.difference(_LIKELIER_WORDS.split())


def is_language(name: str, with_rare: bool = False) -> bool:
    """Whether a lower-case name is one like 'fr', 'hau_latn', 'english (uk)' or 'text_de'."""
    if len(name) > _LONGEST_NAME or not (match := _NAME.fullmatch(name)):
        return False
    core = tag[1] if (tag := _TAG.fullmatch(match[1])) else match[1]
    common, rare = _known_names()
    return core in common or (with_rare and core in rare)


def is_language_code(name: str) -> bool:
    return bool(_TAG.fullmatch(name)) and is_language(name, with_rare=True)


def language_tag(language: str) -> str:
    return language.strip().lower().replace("_", "-")


def base_language(tag: str) -> str:
    return tag.partition("-")[0]
