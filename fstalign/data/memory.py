"""Keeping a run within its memory: whether a text fits whole, or else how large its shards may be.

The sizes in bytes were measured by benchmarks/scale.py. They decide where data is kept, and never a result.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from fstalign.data.corpus import Side
from fstalign.data.index import CELLS_SHARE_OF_MEMORY, IndexCheck
from fstalign.data.sides import KnownSide
from fstalign.support.machine import require_memory
from fstalign.support.workers import BYTES_A_THREAD, Workers
from fstalign.training.recipe import Recipe

STORED_SHARE = 0.02
"""The share of memory for chunks and shards that wait their turn. The others wait on disk."""

_BYTES_AT_REST = 135e6
_BYTES_A_WORD, _BYTES_OF_SUBSTRINGS = 350, 900
_BYTES_A_TOKEN, _BYTES_A_CELL = 9, 3
_BYTES_A_LISTED_PAIR = 5
# In an E-step a word pair also has its weights, counts and spelling. An M-step adds the new tables.
_BYTES_A_SWEPT_PAIR, _BYTES_A_WHOLE_PAIR = 24, 38
_BYTES_A_COUNT, _BYTES_A_COUNT_AND_ENTRY = 24, 40
_COUNTS_IN_AGREEMENT = 0.25  # for each word pair; directions that train apart have one each
# Word pairs grew with the power 0.71 of the Hansards text. A lower one errs toward letting a corpus start.
_SLOWEST_GROWTH = 0.5
_FEWEST_CELLS, _MOST_CELLS = 1 << 20, 1 << 26
_USABLE_SHARE_OF_A_WORKER = 0.35  # Dask fills 60% with shards that wait, and ends a worker at 95%.
_CURE = "Raise --memory, prune with --set stem=prefix, or train on a part and align all with -m."


def expected_word_pairs(source: Side, target: Side, cells: float) -> float:
    """How many word pairs so many cells would hold if words met by chance. Real text has somewhat fewer."""
    rates, sizes = [], []
    for side in source, target:
        bands = (4 * np.log2(np.maximum(side.frequencies, 1))).astype(np.int64)  # words about as frequent
        sizes.append(np.bincount(bands))
        rates.append(np.bincount(bands, side.frequencies) / np.maximum(sizes[-1], 1) / side.frequencies.sum())
    return float((np.outer(*sizes) * -np.expm1(-cells * np.outer(*rates))).sum())


def whole_text_check(sides: tuple[KnownSide, KnownSide], budget: float, name: str) -> IndexCheck:
    """Check the text by its tokens now, and return the check of its word pairs for while they are indexed."""
    of_text = _BYTES_AT_REST + _BYTES_A_TOKEN * sum(len(side.text.tokens) for side in sides)

    def check(word_pairs: int, share_seen: float) -> None:
        needed = of_text + _BYTES_A_WHOLE_PAIR * word_pairs / share_seen**_SLOWEST_GROWTH
        require_memory(needed, f"training on {name}", _CURE, budget)

    check(0, 1)
    return check


def fits_whole(sides: tuple[Side, Side], cells: int, recipe: Recipe, workers: Workers) -> bool:
    """`sides` may be as written, which errs toward shards."""
    tokens = sum(int(side.frequencies.sum()) for side in sides)
    a_pair = max(_BYTES_A_WHOLE_PAIR, _BYTES_A_COUNT_AND_ENTRY * _counts_a_pair(recipe))
    needed = (
        _bytes_at_rest(sides, recipe)
        + BYTES_A_THREAD * workers.threads
        + _BYTES_A_TOKEN * tokens
        + min(4 * cells, CELLS_SHARE_OF_MEMORY * workers.memory)
        + a_pair * expected_word_pairs(*sides, cells)
    )
    return needed <= workers.memory


@dataclass(frozen=True)
class ShardBudget:
    """For a text that is trained on in shards. The process that runs the M-step must hold the model."""

    name: str
    sides: tuple[Side, Side]
    cells: int
    memory: float
    at_rest: float
    counts_a_pair: float
    word_pairs: float
    """An estimate, until the shards are indexed."""

    @classmethod
    def of(
        cls, name: str, known: tuple[KnownSide, KnownSide], cells: int, recipe: Recipe, workers: Workers
    ) -> "ShardBudget":
        sides = known[0].text, known[1].text
        at_rest = _bytes_at_rest(sides, recipe) + BYTES_A_THREAD * workers.threads
        memory, word_pairs = (1 - STORED_SHARE) * workers.memory, expected_word_pairs(*sides, cells)
        budget = cls(name, sides, cells, memory, at_rest, _counts_a_pair(recipe), word_pairs)
        budget._require(0)
        return budget

    def knowing(self, word_pairs: int) -> "ShardBudget":
        return replace(self, word_pairs=word_pairs)

    def shards_here(self) -> int:
        """How many shards to cut, if this process sweeps them beside the word pairs and the model."""
        held = (_BYTES_A_LISTED_PAIR + _BYTES_A_COUNT * self.counts_a_pair) * self.word_pairs
        return self._shards_within(self.memory - self.at_rest - held)

    def shards_on(self, threads: int, least_memory: float, most_threads: int) -> int:
        """How many shards to cut for a cluster, where each thread should have as many as the others."""
        model = _BYTES_A_COUNT_AND_ENTRY * self.counts_a_pair * self.word_pairs
        count = self._shards_within((_USABLE_SHARE_OF_A_WORKER * least_memory - model) / most_threads)
        return threads * math.ceil(count / threads)

    def check_word_pairs(self, found: int, cells_seen: int) -> None:
        """Adding two lists of word pairs takes as much again."""
        self._require(2 * _BYTES_A_LISTED_PAIR * found * (self.cells / cells_seen) ** _SLOWEST_GROWTH)

    def check_counts(self, found: int) -> None:
        self._require(_BYTES_A_LISTED_PAIR * self.word_pairs + _BYTES_A_COUNT_AND_ENTRY * found)

    def _require(self, size: float) -> None:
        needed = (self.at_rest + size) / (1 - STORED_SHARE)
        require_memory(needed, f"the model of {self.name}", _CURE, self.memory / (1 - STORED_SHARE))

    def _shards_within(self, spare: float) -> int:
        cells: float = _MOST_CELLS
        while cells > _FEWEST_CELLS and self._bytes_of_shard(cells) > spare:
            cells *= 0.9
        return math.ceil(self.cells / cells)

    def _bytes_of_shard(self, cells: float) -> float:
        a_pair = _BYTES_A_SWEPT_PAIR + _BYTES_A_COUNT * self.counts_a_pair
        return _BYTES_A_CELL * cells + a_pair * expected_word_pairs(*self.sides, cells)


def _bytes_at_rest(sides: tuple[Side, Side], recipe: Recipe) -> float:
    """Python, the libraries and the vocabularies."""
    options, tokens = recipe.lexicon, min(int(side.frequencies.sum()) for side in sides)
    a_word = _BYTES_A_WORD + _BYTES_OF_SUBSTRINGS * bool(
        options.substrings and tokens <= options.substrings_until
    )
    return _BYTES_AT_REST + a_word * sum(len(side.words) for side in sides)


def _counts_a_pair(recipe: Recipe) -> float:
    return _COUNTS_IN_AGREEMENT if all(stage.schedule.agreement for stage in recipe.stages) else 2
