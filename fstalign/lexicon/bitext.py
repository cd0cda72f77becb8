"""Text made ready for models: normalised, indexed, seen from a direction and cut into batches."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from fstalign.corpus.corpus import Side
from fstalign.corpus.normalising import Normaliser, TextOptions
from fstalign.corpus.splits import LearnedStemmer
from fstalign.corpus.vocabulary import WHOLE_WORD, Vocabulary
from fstalign.lexicon.evidence import Evidence
from fstalign.lexicon.index import Cells, Index, WordPairs, build_index
from fstalign.lexicon.spelling import compare_spellings, spellings_of
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.grids import Grids
from fstalign.support.types import Array
from fstalign.support.workers import Workers, split_by_cost

Item = TypeVar("Item")

FORWARD, REVERSE = "forward", "reverse"
_CELLS_A_BATCH = 1 << 17  # large enough to hide Python's share, small enough to stay in cache


class KnownSide:
    """One side's words, and their numbers in a model's vocabulary."""

    def __init__(self, text: Side, vocabulary: Vocabulary, normalise: Normaliser = str) -> None:
        self.text = text
        self.vocabulary = vocabulary
        self.normalise = normalise
        """From a written token to the model's word."""
        self._keys: dict[int, Array] = {}

    def keys(self, prefix: int = WHOLE_WORD) -> Array:
        """For each word of the text, its number in `vocabulary.prefixes(prefix)`."""
        if prefix not in self._keys:
            self._keys[prefix] = self._lookup(prefix)
        return self._keys[prefix]

    def _lookup(self, prefix: int) -> Array:
        return self.vocabulary.lookup(self.text.words, prefix)


class Bitext:
    """Pairs with no empty side. Without `vocabularies`, as in training, the text supplies its own."""

    evidence: Evidence | None = None
    index_check: Callable[[int, float], None] | None = None
    """See `build_index`."""

    def __init__(
        self,
        sides: tuple[Side, Side],
        options: TextOptions,
        workers: Workers,
        vocabularies: tuple[Vocabulary, Vocabulary] | None = None,
    ) -> None:
        def prepare(side: int) -> KnownSide:
            known = vocabularies[side] if vocabularies else None
            stemmer = None
            if options.stem_of(side) == "learned":
                stemmer = _stored_stemmer(known) if known else _new_stemmer(sides, side, options, workers)
            normalise = options.normaliser(side, stemmer)
            text = sides[side].rewritten(normalise)
            return KnownSide(text, known or Vocabulary(text.words, text.frequencies, stemmer), normalise)

        self.source, self.target, self.workers = prepare(0), prepare(1), workers

    @classmethod
    def of_sides(cls, source: KnownSide, target: KnownSide, workers: Workers) -> "Bitext":
        """From sides that are already prepared. All else is derived from these three."""
        bitext = object.__new__(cls)
        bitext.source, bitext.target, bitext.workers = source, target, workers
        return bitext

    @property
    def vocabularies(self) -> tuple[Vocabulary, Vocabulary]:
        return self.source.vocabulary, self.target.vocabulary

    @property
    def normalisers(self) -> tuple[Normaliser, Normaliser]:
        return self.source.normalise, self.target.normalise

    def reordered(self, order: Array) -> "Bitext":
        """The same pairs in another order. Words keep their numbers."""
        source, target = (
            KnownSide(side.text.select(order), side.vocabulary, side.normalise)
            for side in (self.source, self.target)
        )
        bitext = Bitext.of_sides(source, target, self.workers)
        if self.evidence:
            matrices = (self.evidence.of_pairs(range(pair, pair + 1)) for pair in order.tolist())
            bitext.evidence = Evidence.of(matrices, (source.text, target.text), self.workers)
        return bitext

    @cached_property
    def derived_views(self) -> dict[Hashable, Any]:
        """Views that models build from this text, kept so that each is indexed once."""
        return {}

    @cached_property
    def _index(self) -> Index:
        return build_index(self.source.text, self.target.text, self.workers, self.index_check)

    def build_index(self) -> None:
        """Now and on all threads, where each of several threads would otherwise build it on first use."""
        _ = self._index

    @property
    def word_pairs(self) -> WordPairs:
        return self._index.word_pairs

    def cells(self, pairs: range) -> Cells:
        return self._index.cells(self.source.text, self.target.text, pairs)

    def __len__(self) -> int:
        return len(self.source.text.lengths)

    @cached_property
    def spelling(self) -> Array:
        source, target = spellings_of(self.source.text.words), spellings_of(self.target.text.words)
        return compare_spellings(source, target, self.word_pairs, self.workers)

    @cached_property
    def runs(self) -> list[range]:
        """The sentence pairs of each batch."""
        return split_by_cost(starts_from(self.source.text.lengths * self.target.text.lengths), _CELLS_A_BATCH)


def _stored_stemmer(vocabulary: Vocabulary) -> LearnedStemmer:
    if vocabulary.stemmer is None:
        raise FstalignError("the model lacks the learned stemmer that its recipe names. Train it again.")
    return vocabulary.stemmer


def _new_stemmer(
    sides: tuple[Side, Side], side: int, options: TextOptions, workers: Workers
) -> LearnedStemmer:
    from fstalign.lexicon.stem_learning import learn_stemmer  # which trains on a Bitext

    text, translation = (sides[each].rewritten(options.normaliser(each)) for each in (side, 1 - side))
    return learn_stemmer(text, translation, options.stem_passes, workers)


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
