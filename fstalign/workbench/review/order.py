"""The order in which a corpus's pairs are offered.

The corpus is shuffled and cut into pools, and only the pool in use is aligned. So a large corpus opens as
quickly as a small one.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from fstalign.corpus.corpus import Corpus, selected_pairs, sides_of
from fstalign.inference.trellis import Engine
from fstalign.jobs.shards import local_shards
from fstalign.render.report.content import LONGEST_GRID
from fstalign.support.errors import unknown_name
from fstalign.support.types import Array
from fstalign.support.workers import Workers
from fstalign.trained.trained import Trained
from fstalign.workbench.report.survey import survey_corpus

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
        return survey_corpus(self._trained, shards, self._engine, len(numbers)).confidence
