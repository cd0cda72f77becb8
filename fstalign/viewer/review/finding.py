"""Finding pairs to review: the order in which they are offered, and the search for words.

The corpus is shuffled and cut into pools, and only the pool in use is aligned. So a large corpus opens as
quickly as a small one.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fstalign.data.corpus import Corpus, Side, selected_pairs, sides_of
from fstalign.fst.trellis import Engine
from fstalign.support.errors import unknown_name
from fstalign.support.types import Array
from fstalign.support.workers import Workers
from fstalign.training.indexing import local_shards
from fstalign.training.trained import Trained
from fstalign.viewer.report.content import LONGEST_GRID
from fstalign.viewer.report.survey import survey_corpus

ORDERS = "mixed", "unsure", "random"
"""The first is the default."""

_POOL_PAIRS, _ENCODED_POOL_PAIRS = 3000, 300


class Offers:
    def __init__(self, corpus: Corpus, trained: Trained, engine: Engine, workers: Workers, seed: int) -> None:
        self._corpus, self._trained, self._engine, self._workers = corpus, trained, engine, workers
        lengths = np.array([side.lengths for side in sides_of(corpus)])
        readable = np.flatnonzero(((lengths > 0) & (lengths <= LONGEST_GRID)).all(axis=0))
        shuffled = np.random.default_rng(seed).permutation(readable)
        size = _ENCODED_POOL_PAIRS if trained.recipe.encoder.name else _POOL_PAIRS
        self._pools = [shuffled[start : start + size] for start in range(0, len(shuffled), size)]
        self._ranked: dict[int, list[int]] = {}

    def numbers(self, order: str, turn: int) -> Iterator[tuple[int, str]]:
        """Every pair's number, with why it is offered. `turn` counts the pairs dealt with so far."""
        if order not in ORDERS:
            raise unknown_name("order", order, ORDERS)
        reason = ("unsure", "random")[turn % 2] if order == "mixed" else order
        for index, pool in enumerate(self._pools):
            yield from zip(
                self._least_sure(index) if reason == "unsure" else pool.tolist(), itertools.repeat(reason)
            )

    def _least_sure(self, index: int) -> list[int]:
        if index not in self._ranked:
            pool = self._pools[index]
            self._ranked[index] = pool[np.argsort(self._confidence(pool), kind="stable")].tolist()
        return self._ranked[index]

    def _confidence(self, numbers: Array) -> Array:
        shards = local_shards(self._trained, selected_pairs(self._corpus, numbers), self._workers)
        return survey_corpus(self._trained.aligning(self._engine), shards, len(numbers)).confidence


_MOST_TERMS = 8
_LINE = re.compile(r"#([0-9]{1,12})")


class Matches(NamedTuple):
    numbers: Array
    words: set[str]
    """The corpus's words that matched, as written."""


class CorpusSearch:
    def __init__(self, corpus: Corpus) -> None:
        self._size, self._sides = len(corpus), sides_of(corpus)

    def find(self, query: str) -> Matches:
        """The pairs with all the query's words, on either side and in any case. `#12` is line 12."""
        if line := _LINE.fullmatch(query.strip()):
            return Matches(np.array([int(line[1]) - 1] * (0 < int(line[1]) <= self._size), np.int64), set())
        terms = _folded(query).split()[:_MOST_TERMS]
        has_all, words = np.full(self._size, bool(terms)), set[str]()
        for term in terms:
            has_term = np.zeros(self._size, bool)
            for side, numbers in zip(self._sides, self._word_numbers(term), strict=True):
                has_term[_sentences_with(side, numbers)] = True
                words.update(side.words[number] for number in numbers)
            has_all &= has_term
        return Matches(np.flatnonzero(has_all), words)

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
