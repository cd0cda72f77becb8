"""Text made ready for models: normalised, indexed, seen from a direction and cut into batches."""

import copy
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.evidence import Evidence
from fstalign.data.index import Cells, Index, IndexCheck, WordPairs, build_index
from fstalign.data.known_links import Masks
from fstalign.data.normalising import Normaliser
from fstalign.data.sides import KnownSide
from fstalign.data.spelling import compare_spellings
from fstalign.data.vocabulary import Vocabulary
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.support.workers import Workers, split_by_cost

Item = TypeVar("Item")

FORWARD, REVERSE = "forward", "reverse"
_CELLS_A_BATCH = 1 << 17  # large enough to hide Python's share, small enough to stay in cache


class Cooccurrences:
    """All that an M-step reads of a text: the words of both sides, and which of them meet."""

    word_pairs: WordPairs

    def __init__(
        self, source: KnownSide, target: KnownSide, workers: Workers, pairs: int, batches: int
    ) -> None:
        self.source, self.target, self.workers = source, target, workers
        self.pair_count, self.batch_count = pairs, batches

    def __len__(self) -> int:
        return self.pair_count

    @property
    def vocabularies(self) -> tuple[Vocabulary, Vocabulary]:
        return self.source.vocabulary, self.target.vocabulary


class Bitext(Cooccurrences):
    """Sentence pairs with no empty side, and the index of the word pairs that meet in them.

    The index is built on first use, and `index_check` may stop that by raising; see `build_index`.
    A shard of a larger text is given its `batches`, since float sums depend on where batches are cut, and
    the number of its `first_batch` in that text.
    """

    def __init__(
        self,
        source: KnownSide,
        target: KnownSide,
        workers: Workers,
        *,
        evidence: Evidence | None = None,
        index_check: IndexCheck | None = None,
        batches: list[range] | None = None,
        first_batch: int = 0,
    ) -> None:
        self.evidence, self.index_check = evidence, index_check
        self.batches = batches or split_by_cost(
            starts_from(source.text.lengths * target.text.lengths), _CELLS_A_BATCH
        )
        """The sentence pairs that are swept at once."""
        super().__init__(source, target, workers, len(source.text.lengths), len(self.batches))
        self.masks = Masks()
        self.first_batch = first_batch
        self._derived: dict[Hashable, Any] = {}

    @property
    def normalisers(self) -> tuple[Normaliser, Normaliser]:
        return self.source.normalise, self.target.normalise

    def sample(self, third: int | None) -> list[range]:
        """Every third batch of the whole text, starting from batch number `third`, or else all of them."""
        return self.batches if third is None else self.batches[(third - self.first_batch) % 3 :: 3]

    def reordered(self, order: Array) -> "Bitext":
        """The same pairs in another order. Words keep their numbers in the vocabularies."""
        source, target = (
            KnownSide(side.text.select(order), side.vocabulary, side.normalise)
            for side in (self.source, self.target)
        )
        evidence = None
        if self.evidence:
            matrices = (self.evidence.of_pairs(range(pair, pair + 1)) for pair in order.tolist())
            evidence = Evidence.of(matrices, (source.text, target.text), self.workers)
        return Bitext(source, target, self.workers, evidence=evidence).masked(self.masks.select(order))

    def masked(self, masks: Masks) -> "Bitext":
        """The same text under these masks, in place of its own. It shares what has been built so far."""
        other = copy.copy(self)
        other.masks = masks
        return other

    def derived(self, key: Hashable, build: Callable[[], Item]) -> Item:
        """What a model builds from this text. It is built once for each key, and kept with the text."""
        if key not in self._derived:
            self._derived[key] = build()
        return self._derived[key]

    @cached_property
    def index(self) -> Index:
        return build_index(self.source.text, self.target.text, self.workers, self.index_check)

    @property
    def word_pairs(self) -> WordPairs:  # type: ignore[override]
        return self.index.word_pairs

    def build_index(self) -> None:
        """Build it now, on all threads. Several threads that each need it would each build it."""
        _ = self.word_pairs

    def cells(self, pairs: range) -> Cells:
        return self.index.cells(self.source.text, self.target.text, pairs)

    @cached_property
    def spelling(self) -> Array:
        """How alike the two words of each word pair are spelt."""
        return compare_spellings(self.source.spellings, self.target.spellings, self.word_pairs, self.workers)


def batch_starts(cells_before: Array, previous: int | None) -> Array:
    """Which of some consecutive pairs start a batch of the whole text.

    `cells_before` counts that text's cells before each, and `previous` before the pair before them, if any.
    """
    return np.flatnonzero(
        np.diff(np.append(-1 if previous is None else previous, cells_before) // _CELLS_A_BATCH)
    )


@dataclass(frozen=True)
class View:
    """A bitext from one direction, which generates one side given the other."""

    bitext: Bitext
    direction: str

    @property
    def is_reverse(self) -> bool:
        return self.direction == REVERSE

    @property
    def given(self) -> KnownSide:
        return self.bitext.target if self.is_reverse else self.bitext.source

    @property
    def generated(self) -> KnownSide:
        return self.bitext.source if self.is_reverse else self.bitext.target

    def source_first(self, given: Item, generated: Item) -> tuple[Item, Item]:
        return (generated, given) if self.is_reverse else (given, generated)


@dataclass(frozen=True)
class Batch:
    """Consecutive sentence pairs, from one direction."""

    view: View
    pairs: range

    @property
    def given_lengths(self) -> Array:
        return self.view.given.text.lengths[self.pairs.start : self.pairs.stop]

    @property
    def generated_lengths(self) -> Array:
        return self.view.generated.text.lengths[self.pairs.start : self.pairs.stop]

    @property
    def given_tokens(self) -> Array:
        return self.view.given.text.tokens_in(self.pairs)

    @property
    def generated_tokens(self) -> Array:
        return self.view.generated.text.tokens_in(self.pairs)

    def empty_choices(self) -> Grids:
        """A row for each generated word; column 0 is NULL and column i + 1 is given word i."""
        return Grids.zeros(self.generated_lengths, self.given_lengths + 1)
