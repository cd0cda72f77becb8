"""The memory plan: one budget, and what each part of a run draws on it.

    need = the program + the vocabularies + what is known before training + the text and its cells
           + the evidence + the largest stage's model + any head and encoder

The sizes in bytes were fitted to the peaks that benchmarks/scale.py measures. They decide where data is kept
and whether a run starts, and never a result.
"""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fstalign.data.corpus import Side
from fstalign.support.errors import FstalignError
from fstalign.support.machine import memory_limit
from fstalign.support.types import Array
from fstalign.support.workers import BYTES_A_THREAD, Workers

# Each of these kinds of data may take its share of the budget. What exceeds it waits on disk.
STORED_SHARE, CELLS_SHARE, EVIDENCE_SHARE = 0.02, 0.05, 0.15

_BYTES_AT_REST = 135e6
_BYTES_A_WORD, _BYTES_OF_SUBSTRINGS = 350, 600
_BYTES_A_TOKEN, _BYTES_A_CELL, _BYTES_A_RESIDENT_CELL = 9, 3, 4
_BYTES_A_LISTED_PAIR = 5
_BYTES_A_SWEPT_PAIR = 24  # In an E-step a word pair also has its weights, counts and spelling.
_BYTES_A_COUNT, _BYTES_A_COUNT_AND_ENTRY = 24, 40
_COUNTS_IN_AGREEMENT = 0.25  # for each word pair; directions that train apart have one each
_SHARE_IN_AGREEMENT, _SHARE_OF_ONE_DIRECTION = 0.45, 0.65  # of what two directions take when they train apart
# Word pairs grew with the power 0.71 of the Hansards text. A lower one errs toward letting a corpus start.
_SLOWEST_GROWTH = 0.5
_HEADS_SHARE = 0.3  # of the budget, for the threads that run a head
_WORST_OVERESTIMATE = 2
_FEWEST_CELLS, _MOST_CELLS = 1 << 20, 1 << 26
_USABLE_SHARE_OF_A_WORKER = 0.35  # Dask fills 60% with shards that wait, and ends a worker at 95%.
_MEMORY_A_CHUNK = 8e8  # Each time that the budget holds this, a chunk may be one usual size larger.
_LEAST_ALIGNING_BYTES, _MOST_ALIGNED_CELLS = 6e6, 1 << 24
_BYTES_OF_NEW_TEXT = 30e6  # A chunk is held with its words, and a small shard has more word pairs a cell.
_CURE = "prune with --set stem=prefix, or train on a part and align all with -m"


class Capacity(NamedTuple):
    """The size of a cluster."""

    threads: int
    least_memory: float
    """The bytes of the worker that has the fewest."""
    most_threads: int
    """The threads of the worker that has the most."""


class ModelFootprint(NamedTuple):
    """The bytes that a model takes on a resident text, when both directions train apart."""

    a_word_pair: float = 90
    fixed: float = 0
    a_cell: float = 0
    columns: Callable[[Array], Array] = np.asarray
    """For `a_cell`: how many cells a generated word has, from the lengths of the given sentences."""
    sharing: float = 0
    """Equal cells share an entry, so `a_cell` is scaled by the word pairs a cell, raised to this power."""
    an_aligned_cell: float = 12
    """In aligning new text, for each of the weights that `Model.columns_for` counts."""
    cure: str = _CURE
    pruned: Sequence[tuple[str, "ModelFootprint"]] = ()
    """Settings that make the model smaller, from the mildest. A refusal names the first that fits."""


class Footprint(NamedTuple):
    """What a run needs besides its text."""

    models: Sequence[ModelFootprint]
    """One for each stage."""
    directions: int
    is_agreed: bool
    substrings_until: float
    """Up to this many tokens, the vocabularies index their substrings."""
    fixed: float
    """The bytes of any encoder."""
    a_thread: float
    """The bytes with which a thread runs any head on a batch."""
    has_evidence: bool


class KnownSize(NamedTuple):
    """What a dictionary and an earlier model add to a run."""

    words: int = 0
    """The words that the text lacks."""
    other_bytes: float = 0


class Budget:
    """A user's limit is strict. Under the machine's limit, a doubtful run starts with a warning."""

    def __init__(self, workers: Workers, footprint: Footprint) -> None:
        machine = memory_limit()
        self.limit, self._is_strict = min(workers.memory, machine), workers.memory < machine
        a_thread = BYTES_A_THREAD + footprint.a_thread
        affordable = max(_HEADS_SHARE * self.limit / a_thread, 1) if footprint.a_thread else workers.threads
        self.workers = replace(workers, threads=int(min(workers.threads, affordable)))
        """With no more threads than there is memory for."""
        self.at_rest = _BYTES_AT_REST + footprint.fixed + a_thread * self.workers.threads
        """The bytes that a run takes before it has any text or model."""
        self._has_warned = False

    def require(self, needed: float, job: str, cure: str, likely: float = 0) -> None:
        """If `needed` is only a lower bound, `likely` is the better figure to tell the user."""
        if needed <= self.limit:
            return
        message = (
            f"{job} would need about {math.ceil(max(needed, likely) / 1e7) / 100:.2f} GB, and there are "
            f"{self.limit / 1e9:.2f}. {'Raise --memory' if self._is_strict else 'Find more memory'}, {cure}."
        )
        if self._is_strict or needed > _WORST_OVERESTIMATE * self.limit:
            raise FstalignError(message)
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("fstalign").warning("this run may not fit: %s", message)


class MemoryPlan:
    """For training on one text. It says how many shards to cut, and refuses a model that cannot fit."""

    def __init__(
        self,
        name: str,
        sides: tuple[Side, Side],
        known: KnownSize,
        cells: int,
        footprint: Footprint,
        workers: Workers,
    ) -> None:
        self._job, self._sides, self._cells, self._footprint = f"training on {name}", sides, cells, footprint
        self._budget = Budget(workers, footprint)
        self.workers = self._budget.workers
        self._counts_a_pair = _COUNTS_IN_AGREEMENT if footprint.is_agreed else footprint.directions
        self._tokens = [int(side.frequencies.sum()) for side in sides]
        a_word = _BYTES_A_WORD + _BYTES_OF_SUBSTRINGS * (min(self._tokens) <= footprint.substrings_until)
        self._known_bytes = a_word * known.words + known.other_bytes
        vocabularies = a_word * sum(len(side.words) for side in sides)
        self._baseline = self._budget.at_rest + vocabularies + self._known_bytes
        self.word_pairs = expected_word_pairs(*sides, cells)
        """An estimate, until the shards are indexed."""

    def fits_whole(self) -> bool:
        return self._whole(self.word_pairs)[0] <= self._budget.limit

    def check_whole(self, word_pairs: int = 0, share_seen: float = 0) -> None:
        """For one resident shard, given the word pairs in the share of its cells that is indexed so far."""
        least = word_pairs / share_seen**_SLOWEST_GROWTH if share_seen else 0
        likely = least if share_seen == 1 else max(least, self.word_pairs)
        needed, model = self._whole(likely)
        fitting = (name for name, each in model.pruned if self._with(each, likely) <= self._budget.limit)
        cure = next((f"or prune the model with --set {name}" for name in fitting), model.cure)
        self._require(self._whole(least)[0], cure, needed)

    def _whole(self, word_pairs: float) -> tuple[float, ModelFootprint]:
        """The need of a resident text, and the model of the stage that needs the most."""
        model = max(self._footprint.models, key=lambda each: self._with(each, word_pairs))
        return self._with(model, word_pairs), model

    def _with(self, model: ModelFootprint, word_pairs: float) -> float:
        footprint, tables = self._footprint, model.a_word_pair * word_pairs
        if model.a_cell:
            source, target = (side.lengths.astype(np.int64) for side in self._sides)
            weights = (model.columns(source) @ target + model.columns(target) @ source) / 2
            tables += model.a_cell * float(weights) * (word_pairs / self._cells) ** model.sharing
        share = _SHARE_OF_ONE_DIRECTION if footprint.directions == 1 else 1
        share = _SHARE_IN_AGREEMENT if footprint.is_agreed else share
        held = self._baseline + _BYTES_A_TOKEN * sum(self._tokens) + model.fixed + share * tables
        # Cells and evidence take a share of the limit, so a limit that is raised to the need gives them more.
        shares = [CELLS_SHARE, EVIDENCE_SHARE * footprint.has_evidence]
        limit = max(self._budget.limit, held / (1 - sum(shares)))
        return held + sum(min(_BYTES_A_RESIDENT_CELL * self._cells, each * limit) for each in shares)

    def shard_count(self, cluster: Capacity | None) -> int:
        """This process holds the model in any case. On a cluster each thread gets as many as the others."""
        if cluster is None:
            held = (_BYTES_A_LISTED_PAIR + _BYTES_A_COUNT * self._counts_a_pair) * self.word_pairs
            return self._shards_within((1 - STORED_SHARE) * self._budget.limit - self._baseline - held)
        model = _BYTES_A_COUNT_AND_ENTRY * self._counts_a_pair * self.word_pairs
        spare = (_USABLE_SHARE_OF_A_WORKER * cluster.least_memory - model) / cluster.most_threads
        return cluster.threads * math.ceil(self._shards_within(spare) / cluster.threads)

    def check_word_pairs(self, found: int = 0, cells_seen: int = 1) -> None:
        """For packed shards, given the word pairs in the cells that are indexed so far.

        Adding two shards' lists of word pairs takes as much again.
        """
        least = found * (self._cells / cells_seen) ** _SLOWEST_GROWTH
        likely = least if cells_seen == self._cells else max(least, self.word_pairs)
        a_pair = _BYTES_A_LISTED_PAIR + _BYTES_A_COUNT_AND_ENTRY * self._counts_a_pair
        # Only the first pass shows how many counts are left by directions in agreement.
        surely = 2 * _BYTES_A_LISTED_PAIR if self._footprint.is_agreed else a_pair
        held = max(surely * least, self._sweep(min(self._cells, _FEWEST_CELLS)))
        self._require(self._packed(held), _CURE, self._packed(a_pair * likely))

    def check_counts(self, found: int) -> None:
        """For packed shards, given the counts other than zero that a pass has found so far."""
        held = _BYTES_A_LISTED_PAIR * self.word_pairs + _BYTES_A_COUNT_AND_ENTRY * found
        self._require(self._packed(held), _CURE)

    def _packed(self, held: float) -> float:
        return (self._baseline + held) / (1 - STORED_SHARE)

    def _require(self, needed: float, cure: str, likely: float = 0) -> None:
        if self._known_bytes > (max(needed, likely) - self._budget.at_rest) / 2:
            cure = "or use a smaller dictionary or earlier model"
        self._budget.require(needed, self._job, cure, likely)

    def _sweep(self, cells: float) -> float:
        """The bytes of an E-step on a packed shard."""
        a_pair = _BYTES_A_SWEPT_PAIR + _BYTES_A_COUNT * self._counts_a_pair
        return _BYTES_A_CELL * cells + a_pair * expected_word_pairs(*self._sides, cells)

    def _shards_within(self, spare: float) -> int:
        cells: float = _MOST_CELLS
        while cells > _FEWEST_CELLS and self._sweep(cells) > spare:
            cells *= 0.9
        return math.ceil(self._cells / cells)


class AligningPlan:
    """For aligning new text with a trained model. Making one refuses a model that leaves no room for text."""

    def __init__(self, footprint: Footprint, words: int, table_bytes: float, workers: Workers) -> None:
        self._budget, model = Budget(workers, footprint), footprint.models[-1]
        a_word = _BYTES_A_WORD + _BYTES_OF_SUBSTRINGS * bool(footprint.substrings_until)
        self._baseline = self._budget.at_rest + model.fixed + a_word * words + table_bytes
        self._a_cell = model.an_aligned_cell
        self._budget.require(self._baseline, "aligning with this model", "or train a smaller one")

    def cells(self) -> int:
        """How many cells may be indexed at once."""
        spare = max(self._budget.limit - self._baseline - _BYTES_OF_NEW_TEXT, _LEAST_ALIGNING_BYTES)
        return int(min(spare / self._a_cell, _MOST_ALIGNED_CELLS))

    def check_pair(self, cells: int) -> None:
        """A shard holds at least one pair, however many cells that has."""
        if cells > max(self.cells(), _FEWEST_CELLS):
            needed = self._baseline + self._a_cell * cells
            self._budget.require(needed, "aligning the longest pair", "or split that pair")


def chunk_scale(memory: float) -> int:
    """How many times the usual size a chunk of training text may be. Fewer chunks are quicker to join."""
    return int(np.clip(memory / _MEMORY_A_CHUNK, 1, 1000))


def expected_word_pairs(source: Side, target: Side, cells: float) -> float:
    """How many word pairs so many cells would hold if words met by chance. Real text has somewhat fewer."""
    rates, sizes = [], []
    for side in source, target:
        bands = (4 * np.log2(np.maximum(side.frequencies, 1))).astype(np.int64)  # words about as frequent
        sizes.append(np.bincount(bands))
        rates.append(np.bincount(bands, side.frequencies) / np.maximum(sizes[-1], 1) / side.frequencies.sum())
    return float((np.outer(*sizes) * -np.expm1(-cells * np.outer(*rates))).sum())
