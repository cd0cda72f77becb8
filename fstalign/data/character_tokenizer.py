"""The rule of `--tokenize`, which cuts unspaced scripts into characters. It must not change."""

from collections.abc import Iterable

import regex

from fstalign.data.corpus import Corpus, Origin, text_table, with_origin
from fstalign.support.types import Sentence

_SPACE = r"\s\x1c-\x1f"  # what str.split() splits at
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_LETTER = rf"[[\w\xad]--[{_UNSPACED}]]"
_TOKEN = regex.compile(
    rf"""
      https?://[!-~]*[A-Za-z0-9/]
    | {_LETTER}+ (?: (?: - | (?<=\d)[.,:](?=\d) ) {_LETTER}+ )*   # well-known, 3.14, 10:30
    | \.{{2,}}
    | (?=[^{_SPACE}]) (?: (?=\p{{GCB=Prepend}}) . | \X )           # a character with its accents, or an emoji
    """,
    regex.VERBOSE | regex.VERSION1,
)


def tokenized(pairs: Iterable[tuple[Sentence, Sentence]], name: str) -> Corpus:
    """The corpus of raw pairs, which keeps their text."""
    texts = text_table((_text(source), _text(target)) for source, target in pairs)
    corpus = Corpus(((_TOKEN.findall(source), _TOKEN.findall(target)) for source, target in texts), name)
    return with_origin(corpus, Origin(tokenization="tokenize", texts=texts))


def _text(sentence: Sentence) -> str:
    return sentence if isinstance(sentence, str) else " ".join(sentence)
