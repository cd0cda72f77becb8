"""Spelling across scripts: a word's letters, its shape, and how alike two words are.

Prefixes and substrings are taken from letters that carry about as much in every script. Code points do not:
one is a syllable in Korean, a morpheme in Chinese, and in pointed Hebrew only a vowel.

Two words are compared after romanising, with bit vectors (Hyyro, 2004):

    similarity = longest common subsequence / longer length
    closeness  = clip((similarity - 0.45) / 0.55, 0, 1); under four letters only identity counts

A *code* is a number, placeholder, tag or identifier. If codes are told apart, a code is close only to itself,
and a little to a code with the same digits.
"""

import functools
import re
import unicodedata
import zlib
from typing import NamedTuple

import numpy as np
from anyascii import anyascii

from fstalign.compiled.kernels import helper, kernel
from fstalign.data.index import WordPairs, thread_tasks
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.support.workers import Workers

_LETTERS_A_HAN_CHARACTER, _LETTERS_A_KANA = 3, 2
_SHAPES_BY_LENGTH = ("1-2", "1-2", "3", "4", "5-6", "5-6", "7-8", "7-8", "9+")
_HAN = "\u3400-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_KANA = "\u3041-\u3096\u30a1-\u30fa\u30fc"
# Accents and the vowel points of Hebrew, Arabic and Syriac. Indic and Thai vowel signs are letters, and stay.
_OPTIONAL_MARKS = "\u0300-\u036f\u0591-\u05bd\u05bf\u05c1\u05c2\u05c7\u0640\u064b-\u065f\u0670\u0730-\u074a"
_CODE = re.compile(r"\d|^[%{<$&#@\[].*[^\W\d]|[^\W_]_|://")
IDENTICAL = 255
"""Closeness is kept in a byte, with this for 1."""
_CHANCE_SIMILARITY = 0.45
_SHORTEST_COMPARED = 4
_LONGEST_COMPARED = 63  # a word must fit one bit vector
_SAME_DIGITS = IDENTICAL // 64
_NO_DIGITS = 1
_DIGIT_SEPARATOR = re.compile(rb"(?<=\d)[.,' ](?=\d)")


class _LetterTable(dict[int, str]):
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


_LETTERS = _LetterTable()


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
    """The token's kind or, for a word, its rough length. A code has no letters."""
    if letters.isalpha() or any(map(str.isalpha, letters)):
        return _SHAPES_BY_LENGTH[min(len(letters), len(_SHAPES_BY_LENGTH)) - 1]
    return "punctuation" if letters else "code"


class Spellings(NamedTuple):
    starts: Array
    letters: Array
    codes: Array
    """For each word, 0 unless it is a code. Codes with the same digits have the same number."""


def romanise(word: str) -> str:
    """Lower-case ASCII, or the word itself if nothing of it has a romanisation."""
    return (word if word.isascii() else anyascii(word) or word).lower()


@functools.lru_cache(maxsize=4096)
def _romanised_bytes(word: str) -> bytes:
    return romanise(word).encode(errors="surrogatepass")[:_LONGEST_COMPARED]


def spellings_of(words: list[str], tells_codes_apart: bool = False) -> Spellings:
    encoded, codes = list(map(_romanised_bytes, words)), np.zeros(len(words), np.uint32)
    for number, word in enumerate(words if tells_codes_apart else ()):
        if is_code(word):
            encoded[number], codes[number] = _code(word)
    letters = np.frombuffer(bytearray().join(encoded), np.uint8)
    return Spellings(starts_from(list(map(len, encoded))), letters, codes)


def _code(word: str) -> tuple[bytes, int]:
    """A code's letters, in which 1,000 is 1.000, and the number that stands for its digits."""
    letters = _DIGIT_SEPARATOR.sub(b"", romanise(word).encode(errors="surrogatepass"))
    digits = re.sub(rb"\D", b"", letters)
    if len(letters) > _LONGEST_COMPARED:  # Two long URLs may differ only at their ends.
        letters = b"%08x" % zlib.crc32(letters)
    return letters, zlib.crc32(digits) | 2 if digits else _NO_DIGITS


def compare_spellings(
    sources: Spellings, targets: Spellings, word_pairs: WordPairs, workers: Workers
) -> Array:
    """The closeness of each word pair, as a byte."""
    closeness = np.zeros(len(word_pairs.targets), np.uint8)

    def compare(words: range) -> None:
        _compare_rows(
            sources, targets, word_pairs, words.start, words.stop, np.zeros(256, np.int64), closeness
        )

    workers.run(compare, thread_tasks(word_pairs.starts))
    return closeness


@kernel
def _compare_rows(
    sources: Spellings,
    targets: Spellings,
    word_pairs: WordPairs,
    first: int,
    stop: int,
    places: Array,
    closeness: Array,
) -> None:
    """`places[letter]` has a bit for each place where the source word has that letter."""
    for word in range(first, stop):
        source = sources.letters[sources.starts[word] : sources.starts[word + 1]]
        code = sources.codes[word]
        for place in range(len(source)):
            places[source[place]] |= 1 << place
        for pair in range(word_pairs.starts[word], word_pairs.starts[word + 1]):
            partner = word_pairs.targets[pair]
            target = targets.letters[targets.starts[partner] : targets.starts[partner + 1]]
            shorter, longer = min(len(source), len(target)), max(len(source), len(target))
            if shorter < _SHORTEST_COMPARED or code or targets.codes[partner]:
                if shorter == longer and _common_length(places, len(source), target) == longer:
                    closeness[pair] = IDENTICAL
                elif code > _NO_DIGITS and code == targets.codes[partner]:
                    closeness[pair] = _SAME_DIGITS
            elif shorter > _CHANCE_SIMILARITY * longer:
                excess = _common_length(places, len(source), target) / longer - _CHANCE_SIMILARITY
                closeness[pair] = int(IDENTICAL * max(excess, 0.0) / (1 - _CHANCE_SIMILARITY) + 0.5)
        for letter in source:
            places[letter] = 0


@helper
def _common_length(places: Array, source_length: int, target: Array) -> int:
    unmatched = np.uint64(0xFFFFFFFFFFFFFFFF)
    for letter in target:
        matched = unmatched & np.uint64(places[letter])
        unmatched = (unmatched + matched) | (unmatched - matched)
    common = np.int64(~unmatched) & ~(-1 << source_length)
    length = 0
    while common:
        common &= common - 1
        length += 1
    return length
