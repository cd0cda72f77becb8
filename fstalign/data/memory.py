"""The memory plan: one budget, and what each part of a run may draw on it.

The sizes in bytes were measured by benchmarks/scale.py. They decide where data is kept, and never a result.
"""

import math
from typing import NamedTuple

import numpy as np

from fstalign.data.corpus import Side
from fstalign.support.machine import require_memory
from fstalign.support.workers import BYTES_A_THREAD, Workers

# Each of these kinds of data may take its share of the budget. What exceeds it waits on disk.
STORED_SHARE, CELLS_SHARE, EVIDENCE_SHARE = 0.02, 0.05, 0.15

_BYTES_AT_REST = 135e6
_BYTES_A_WORD, _BYTES_OF_SUBSTRINGS = 350, 900
_BYTES_A_TOKEN, _BYTES_A_CELL = 9, 3
_BYTES_A_LISTED_PAIR = 5
# In an E-step a word pair also has its weights, counts and spelling. An M-step adds the new tables.
_BYTES_A_SWEPT_PAIR, _BYTES_A_WHOLE_PAIR = 24, 38
_BYTES_A_COUNT, _BYTES_A_COUNT_AND_ENTRY = 24, 40
# Word pairs grew with the power 0.71 of the Hansards text. A lower one errs toward letting a corpus start.
_SLOWEST_GROWTH = 0.5
_FEWEST_CELLS, _MOST_CELLS = 1 << 20, 1 << 26
_USABLE_SHARE_OF_A_WORKER = 0.35  # Dask fills 60% with shards that wait, and ends a worker at 95%.
_MEMORY_A_CHUNK = 8e8  # Each time that the budget holds this, a chunk may be one usual size larger.
_BYTES_OF_A_LOADED_MODEL, _BYTES_AN_ALIGNED_CELL, _MOST_ALIGNED_CELLS = 45e6, 12, 1 << 24
_CURE = "Raise --memory, prune with --set stem=prefix, or train on a part and align all with -m."


class Capacity(NamedTuple):
    """The size of a cluster."""

    threads: int
    least_memory: float
    """The bytes of the worker that has the fewest."""
    most_threads: int
    """The threads of the worker that has the most."""


class Footprint(NamedTuple):
    """What a recipe's models need, in the terms that the plan counts."""

    counts_a_pair: float
    """How many counts other than zero an E-step finds for each word pair."""
    substrings_until: float
    """Up to this many tokens, the vocabularies index their substrings."""


class MemoryPlan:
    """For training on one text. It says how many shards to cut, and refuses a model that cannot fit."""

    def __init__(
        self, name: str, sides: tuple[Side, Side], cells: int, footprint: Footprint, workers: Workers
    ) -> None:
        self._name, self._sides, self._cells, self._memory = name, sides, cells, workers.memory
        self._counts_a_pair = footprint.counts_a_pair
        tokens = [int(side.frequencies.sum()) for side in sides]
        a_word = _BYTES_A_WORD + _BYTES_OF_SUBSTRINGS * (min(tokens) <= footprint.substrings_until)
        vocabularies = a_word * sum(len(side.words) for side in sides)
        self._baseline = _BYTES_AT_REST + vocabularies + BYTES_A_THREAD * workers.threads
        self._text = _BYTES_A_TOKEN * sum(tokens)
        self.word_pairs = expected_word_pairs(*sides, cells)
        """An estimate, until the shards are indexed."""

    def fits_whole(self) -> bool:
        a_pair = max(_BYTES_A_WHOLE_PAIR, _BYTES_A_COUNT_AND_ENTRY * self._counts_a_pair)
        cells = min(4 * self._cells, CELLS_SHARE * self._memory)
        return self._baseline + self._text + cells + a_pair * self.word_pairs <= self._memory

    def check_whole(self, word_pairs: int = 0, share_seen: float = 1) -> None:
        """For one resident shard, given the word pairs in the share of its cells that is indexed so far."""
        needed = _BYTES_AT_REST + self._text + _BYTES_A_WHOLE_PAIR * word_pairs / share_seen**_SLOWEST_GROWTH
        require_memory(needed, f"training on {self._name}", _CURE, self._memory)

    def shard_count(self, cluster: Capacity | None) -> int:
        """This process holds the model in any case. On a cluster each thread gets as many as the others."""
        self._require(0)
        if cluster is None:
            held = (_BYTES_A_LISTED_PAIR + _BYTES_A_COUNT * self._counts_a_pair) * self.word_pairs
            return self._shards_within((1 - STORED_SHARE) * self._memory - self._baseline - held)
        model = _BYTES_A_COUNT_AND_ENTRY * self._counts_a_pair * self.word_pairs
        spare = (_USABLE_SHARE_OF_A_WORKER * cluster.least_memory - model) / cluster.most_threads
        return cluster.threads * math.ceil(self._shards_within(spare) / cluster.threads)

    def check_word_pairs(self, found: int, cells_seen: int) -> None:
        """Adding two shards' lists of word pairs takes as much again."""
        self._require(2 * _BYTES_A_LISTED_PAIR * found * (self._cells / cells_seen) ** _SLOWEST_GROWTH)

    def check_counts(self, found: int) -> None:
        self._require(_BYTES_A_LISTED_PAIR * self.word_pairs + _BYTES_A_COUNT_AND_ENTRY * found)

    def _require(self, size: float) -> None:
        needed = (self._baseline + size) / (1 - STORED_SHARE)
        require_memory(needed, f"the model of {self._name}", _CURE, self._memory)

    def _shards_within(self, spare: float) -> int:
        a_pair = _BYTES_A_SWEPT_PAIR + _BYTES_A_COUNT * self._counts_a_pair
        cells: float = _MOST_CELLS
        while (
            cells > _FEWEST_CELLS
            and _BYTES_A_CELL * cells + a_pair * expected_word_pairs(*self._sides, cells) > spare
        ):
            cells *= 0.9
        return math.ceil(self._cells / cells)


def chunk_scale(memory: float) -> int:
    """How many times the usual size a chunk of training text may be. Fewer chunks are quicker to join."""
    return int(np.clip(memory / _MEMORY_A_CHUNK, 1, 1000))


def aligned_cells(memory: float) -> int:
    """How many cells of new text a trained model may index at once."""
    spare = memory - _BYTES_AT_REST - _BYTES_OF_A_LOADED_MODEL
    return int(min(max(spare / _BYTES_AN_ALIGNED_CELL, _FEWEST_CELLS), _MOST_ALIGNED_CELLS))


def expected_word_pairs(source: Side, target: Side, cells: float) -> float:
    """How many word pairs so many cells would hold if words met by chance. Real text has somewhat fewer."""
    rates, sizes = [], []
    for side in source, target:
        bands = (4 * np.log2(np.maximum(side.frequencies, 1))).astype(np.int64)  # words about as frequent
        sizes.append(np.bincount(bands))
        rates.append(np.bincount(bands, side.frequencies) / np.maximum(sizes[-1], 1) / side.frequencies.sum())
    return float((np.outer(*sizes) * -np.expm1(-cells * np.outer(*rates))).sum())
