"""A word as a run of letters that weigh about the same in every script.

Code points do not: one is a whole syllable in Korean, a morpheme in Chinese, and in pointed Hebrew only a
vowel that the next form of the word will change.
"""

import re
import unicodedata

_LETTERS_A_HAN_CHARACTER, _LETTERS_A_KANA = 3, 2
_SHAPES_BY_LENGTH = ("1-2", "1-2", "3", "4", "5-6", "5-6", "7-8", "7-8", "9+")
_HAN = "\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_KANA = "\u3041-\u3096\u30a1-\u30fa\u30fc"
# Accents and the vowel points of Hebrew, Arabic and Syriac. Indic and Thai vowel signs are letters, and stay.
_OPTIONAL_MARKS = "\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u05c7\u0640\u064b-\u065f\u0670\u0730-\u074a"
_CODE = re.compile(r"\d|^[%{<$&#@\[].*[^\W\d]|[^\W_]_|://")


class _Letters(dict[int, str]):
    """A table for `str.translate` that fills itself."""

    def __missing__(self, point: int) -> str:
        character = chr(point)
        if re.match(f"[{_HAN}]", character):
            letters = character * _LETTERS_A_HAN_CHARACTER
        elif re.match(f"[{_KANA}]", character):
            letters = character * _LETTERS_A_KANA
        else:  # Decomposing parts a Hangul syllable into its letters, and a letter from its accents.
            letters = re.sub(f"[{_OPTIONAL_MARKS}]", "", unicodedata.normalize("NFD", character))
        self[point] = letters
        return letters


_LETTERS = _Letters()


def letters_of(word: str) -> str:
    """A character that stands for several letters is repeated.

    >>> letters_of("été"), letters_of("東京"), len(letters_of("한국"))
    ('ete', '東東東京京京', 6)
    """
    return word if word.isascii() else word.translate(_LETTERS) or word


def is_code(word: str) -> bool:
    """Whether it is a number, a placeholder, a tag or an identifier, in which every character matters.

    >>> [is_code(word) for word in ("2021", "%s", "{name}", "</b>", "max_size", "well-known", "%")]
    [True, True, True, True, True, False, False]
    """
    return not word.isalpha() and bool(_CODE.search(word))


def shape_of(letters: str) -> str:
    """What kind of token has these letters and, for a word, about how many. A code has none."""
    if letters.isalpha() or any(map(str.isalpha, letters)):
        return _SHAPES_BY_LENGTH[min(len(letters), len(_SHAPES_BY_LENGTH)) - 1]
    return "punctuation" if letters else "code"
