"""Finding the pairs of a corpus that hold some words."""

import re
import unicodedata
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fstalign.corpus.corpus import Corpus, Side, sides_of
from fstalign.support.types import Array

_MOST_TERMS = 8
_LINE = re.compile(r"#([0-9]{1,12})")


class Found(NamedTuple):
    numbers: Array
    words: set[str]
    """The corpus's words that matched, as written."""


class Search:
    def __init__(self, corpus: Corpus) -> None:
        self._size, self._sides = len(corpus), sides_of(corpus)

    def find(self, query: str) -> Found:
        """The pairs with all the query's words, on either side and in any case. `#12` is line 12."""
        if line := _LINE.fullmatch(query.strip()):
            return Found(np.array([int(line[1]) - 1] * (0 < int(line[1]) <= self._size), np.int64), set())
        terms = _folded(query).split()[:_MOST_TERMS]
        has_all, words = np.full(self._size, bool(terms)), set[str]()
        for term in terms:
            has_term = np.zeros(self._size, bool)
            for side, numbers in zip(self._sides, self._word_numbers(term), strict=True):
                has_term[_sentences_with(side, numbers)] = True
                words.update(side.words[number] for number in numbers)
            has_all &= has_term
        return Found(np.flatnonzero(has_all), words)

    def _word_numbers(self, term: str) -> list[list[int]]:
        """A term that is no whole word on either side finds the words that it is part of."""
        whole = [[number for number, word in enumerate(words) if word == term] for words in self._words]
        if any(whole):
            return whole
        return [[number for number, word in enumerate(words) if term in word] for words in self._words]

    @cached_property
    def _words(self) -> list[list[str]]:
        return [list(map(_folded, side.words)) for side in self._sides]


def _sentences_with(side: Side, numbers: list[int]) -> Array:
    if not numbers:
        return np.empty(0, np.int64)
    is_wanted = np.zeros(len(side.words), bool)
    is_wanted[numbers] = True
    return np.searchsorted(side.starts, np.flatnonzero(is_wanted[side.tokens]), side="right") - 1


def _folded(text: str) -> str:
    return unicodedata.normalize("NFC", text).casefold()
