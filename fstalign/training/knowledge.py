"""What is known before training, a dictionary or an earlier model, as pseudo-counts and terms."""

import logging
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from fstalign.data.bitext import REVERSE, View
from fstalign.data.evidence import Glossary, Term
from fstalign.data.memory import KnownSize
from fstalign.data.sides import KnownSide
from fstalign.data.tokenization import tokenize_pair
from fstalign.data.vocabulary import WHOLE_WORD, Vocabulary
from fstalign.formats.dictionaries import Dictionary
from fstalign.lexicon.recovery import recovered_counts
from fstalign.lexicon.table import Prior, PriorLevel, Table, add_tables, table_of
from fstalign.models.base import Supports
from fstalign.models.lexical import LexicalModel
from fstalign.models.registry import MODELS
from fstalign.support.errors import FstalignError
from fstalign.support.machine import return_freed_memory
from fstalign.support.types import Array
from fstalign.training.recipe import Recipe
from fstalign.training.trained import Trained, directions_named

Sides: TypeAlias = tuple[KnownSide, KnownSide]
Vocabularies: TypeAlias = tuple[Vocabulary, Vocabulary]

_BYTES_AN_ENTRY, _BYTES_A_TERM = 50, 700
_BYTES_A_PSEUDO_COUNT = 45  # at each level of the lexicon, with the copies that a pass makes
_COPIES_OF_AN_EARLIER_MODEL = 4


class Listing(NamedTuple):
    """A dictionary's entries of single words, by the words' numbers in the widened vocabularies."""

    sources: Array
    targets: Array
    weights: Array
    terms: int
    """How many other entries there are, which have several words on a side."""


@dataclass(frozen=True)
class Knowledge:
    dictionary: Dictionary | tuple[()] = ()
    earlier: Trained | None = None
    """The model that training goes on from."""

    def check(self, recipe: Recipe, direction: str) -> None:
        if self.earlier:
            check_continuation(self.earlier, recipe, direction)
        if not self.dictionary:
            return
        cure = "Drop the dictionary, or use a recipe such as default, hmm or ibm4."
        for stage in recipe.stages:
            if not stage.counts_word_pairs:
                raise FstalignError(
                    f"a dictionary adds to EM's counts of word pairs, and the {stage.model.name} stage "
                    f"of {recipe.name} keeps none. {cure}"
                )
        if recipe.lexicon.needs_distributions:
            raise FstalignError(f"the kneser-ney estimator takes no pseudo-counts. {cure}")

    def glossary(self, sides: Sides, tokenization: str) -> Glossary:
        """The earlier model's terms, and the dictionary's entries that are cut into several words."""
        terms = list(self.earlier.glossary.terms) if self.earlier else []
        terms += [
            term for term in self._terms(sides, tokenization) if len(term.source) + len(term.target) > 2
        ]
        return Glossary(tuple(dict.fromkeys(terms)))

    def _terms(self, sides: Sides, tokenization: str) -> Iterator[Term]:
        for entry in self.dictionary:
            source, target = tokenize_pair(entry.source, entry.target, tokenization)
            if source and target:
                words = tuple(map(sides[0].normalise, source)), tuple(map(sides[1].normalise, target))
                yield Term(*words, entry.weight)

    def widened(self, sides: Sides, recipe: Recipe) -> tuple[Sides, Listing | None]:
        """The sides with every known word in their vocabularies, and the dictionary in those words."""
        if not self.dictionary and not self.earlier:
            return sides, None
        source, target = map(
            _WideningSide, sides, self.earlier.vocabularies if self.earlier else (None, None)
        )
        listing = _listing(
            self._terms(sides, recipe.text.raw), source, target, recipe.supports(Supports.ABSENT_WORDS)
        )
        return (source.side(), target.side()), listing

    def largest_size(self, recipe: Recipe) -> KnownSize:
        """An upper bound on `size`, for which no entry has to be read."""
        earlier = sum(map(len, self.earlier.vocabularies)) if self.earlier else 0
        return self._size(2 * len(self.dictionary) + earlier, len(self.dictionary), 0, recipe)

    def size(self, sides: Sides, listing: Listing | None, recipe: Recipe) -> KnownSize:
        """The arguments are what `widened` gave."""
        words = sum(len(side.vocabulary) - len(side.text.words) for side in sides)
        return self._size(words, len(listing.weights), listing.terms, recipe) if listing else KnownSize()

    def _size(self, words: int, single: int, terms: int, recipe: Recipe) -> KnownSize:
        counts = _BYTES_A_PSEUDO_COUNT * len(recipe.lexicon.levels) * single
        # An earlier model's tables are held as they were, as pseudo-counts, and inside the new tables.
        earlier = _COPIES_OF_AN_EARLIER_MODEL * model_size(self.earlier) if self.earlier else 0
        return KnownSize(
            words, _BYTES_AN_ENTRY * len(self.dictionary) + _BYTES_A_TERM * terms + counts + earlier
        )

    def priors(
        self, sides: Sides, listing: Listing | None, recipe: Recipe, direction: str
    ) -> dict[str, Prior]:
        """Each direction's pseudo-counts. `sides` and `listing` are what `widened` gave."""
        if not listing:
            return {}
        vocabularies = sides[0].vocabulary, sides[1].vocabulary
        listed = {prefix: _listed(listing, vocabularies, prefix) for prefix in recipe.lexicon.levels}
        shared: dict[int, Table] = {}
        priors = {}
        for name in directions_named("both" if recipe.needs_both_directions else direction):
            levels = {prefix: _level(table, vocabularies, prefix, name) for prefix, table in listed.items()}
            if self.earlier:
                levels |= _with_earlier(levels, self.earlier, vocabularies, name, shared)
            priors[name] = Prior(levels)
        return_freed_memory()
        return priors


def model_size(trained: Trained) -> float:
    """The bytes of a model's arrays and terms. Loading holds each array twice, in the file and in memory."""
    sizes: dict[int, int] = {}
    parts: list[object] = [[model.lexicon.state(), model.state()] for model in trained.models.values()]
    while parts:
        part = parts.pop()
        if isinstance(part, np.ndarray):
            sizes[id(part)] = part.nbytes  # Directions may share an array.
        elif isinstance(part, dict | list | tuple):
            parts += part.values() if isinstance(part, dict) else part
    return 2 * sum(sizes.values()) + _BYTES_A_TERM * len(trained.glossary.terms)


class _WideningSide:
    """The text's words keep their numbers. A word that only a dictionary has counts as seen once."""

    def __init__(self, side: KnownSide, earlier: Vocabulary | None) -> None:
        self._side, self._earlier = side, earlier
        self._numbers = {word: number for number, word in enumerate(side.text.words)}
        self._earlier_numbers = [self.number(word) for word in earlier.words] if earlier else []

    def number(self, word: str) -> int:
        return self._numbers.setdefault(word, len(self._numbers))

    def text_has(self, words: Iterable[str]) -> bool:
        count = len(self._side.text.words)
        return all(self._numbers.get(word, count) < count for word in words)

    def side(self) -> KnownSide:
        text, narrow = self._side.text, self._side.vocabulary
        counts = np.zeros(len(self._numbers), np.int64)
        counts[: len(text.words)] = text.frequencies
        if self._earlier:
            counts[self._earlier_numbers] += self._earlier.frequencies
        counts[max(len(text.words), max(self._earlier_numbers, default=0) + 1) :] = 1
        vocabulary = Vocabulary(list(self._numbers), counts, narrow.stemmer, narrow.script_aware)
        return KnownSide(text, vocabulary, self._side.normalise, np.arange(len(text.words), dtype=np.uint32))


def _listing(
    terms: Iterable[Term], source: _WideningSide, target: _WideningSide, keep_absent: bool
) -> Listing:
    """Models with tables of their own for each word cannot take words that the corpus lacks."""
    sources, targets, weights = array("I"), array("I"), array("d")
    total = present = swapped = longer = 0
    for term in terms:
        is_present = source.text_has(term.source) and target.text_has(term.target)
        total, present = total + 1, present + is_present
        swapped += target.text_has(term.source) and source.text_has(term.target)
        if len(term.source) + len(term.target) > 2:
            longer += 1
        elif is_present or keep_absent:
            sources.append(source.number(term.source[0]))
            targets.append(target.number(term.target[0]))
            weights.append(term.weight)
    log = logging.getLogger("fstalign")
    if total:
        log.info("dictionary: the corpus has the words of %s of %s entries", f"{present:,}", f"{total:,}")
    if swapped > 2 * present:
        log.warning("the dictionary fits better with its columns swapped. Put the source word first")
    return Listing(np.array(sources, np.uint32), np.array(targets, np.uint32), np.array(weights), longer)


def _listed(listing: Listing, vocabularies: Vocabularies, prefix: int) -> Table:
    sources, targets = (
        words if prefix == WHOLE_WORD else vocabulary.prefix_numbers(prefix)[words]
        for words, vocabulary in zip((listing.sources, listing.targets), vocabularies, strict=True)
    )
    return table_of(sources, targets, listing.weights, len(vocabularies[0].prefixes(prefix)))


def _level(table: Table, vocabularies: Vocabularies, prefix: int, direction: str) -> PriorLevel:
    rows, columns = (len(vocabulary.prefixes(prefix)) + 1 for vocabulary in vocabularies)
    if direction == REVERSE:
        return PriorLevel(table, np.bincount(table.targets, table.values, columns), np.zeros(rows))
    return PriorLevel(table, np.bincount(table.sources(), table.values, rows), np.zeros(columns))


def _with_earlier(
    levels: dict[int, PriorLevel],
    earlier: Trained,
    vocabularies: Vocabularies,
    direction: str,
    shared: dict[int, Table],
) -> dict[int, PriorLevel]:
    """`shared` lets directions that shared a table go on sharing it."""
    lexicon, reverse = earlier.models[direction].lexicon, direction == REVERSE
    tokens = int(earlier.vocabularies[not reverse].frequencies.sum())
    recovered, summed = recovered_counts(lexicon, earlier.recipe.lexicon, tokens, reverse), {}
    for level, counts in zip(lexicon.levels, recovered, strict=True):
        own, key = levels[level.prefix], id(level.table.values)
        wider = [vocabulary.prefixes(level.prefix) for vocabulary in vocabularies]
        places = [
            np.append(new.lookup(old.prefixes(level.prefix).words), len(new)).astype(np.uint32)
            for new, old in zip(wider, earlier.vocabularies, strict=True)
        ]
        if key not in shared:
            sources, targets = places[0][level.table.sources()], places[1][level.table.targets]
            moved = table_of(sources, targets, counts.entries, len(wider[0]))
            shared[key] = add_tables(moved, own.table)
        summed[level.prefix] = PriorLevel(
            shared[key],
            _plus(own.given, places[reverse], counts.given),
            _plus(own.null, places[not reverse], counts.null),
        )
    return summed


def _plus(totals: Array, places: Array, counts: Array) -> Array:
    return totals + np.bincount(places[:-1], counts[:-1], len(totals))


Kind = TypeVar("Kind", bound=LexicalModel)


def check_continuation(earlier: Trained, recipe: Recipe, direction: str) -> None:
    if not all(each.supports(Supports.CONTINUING) for each in (earlier.recipe, recipe)):
        able = [name for name, model in MODELS.items() if Supports.CONTINUING in model.supports]
        raise FstalignError(
            f"training cannot go on from a model of the recipe {recipe.name}: that needs EM on "
            f"{', '.join(able)} alone, without kneser-ney. "
            "Train on the old and the new text together."
        )

    def fixed(each: Recipe) -> object:
        last = each.stages[-1]
        return each.text, each.lexicon.estimator, each.lexicon.levels, last.model, last.options

    if fixed(recipe) != fixed(earlier.recipe):
        raise FstalignError(
            "the earlier model fixes the [text] keys, the estimator, its prefixes and the last stage's "
            "own keys. Drop those settings, or train on the old and the new text together."
        )
    needed = directions_named("both" if recipe.needs_both_directions else direction)
    if any(name not in earlier.models for name in needed):
        raise FstalignError(
            f"the earlier model is {earlier.direction} only. Ask for that, with no agreement."
        )


def with_earlier_positions(model: Kind, earlier: Trained, view: View, is_start: bool = False) -> Kind:
    """Mix the position parameters with the earlier model's, each by its share of the text.

    A model file holds no counts for them, and a few new pairs must not outvote many old ones.
    """
    old = cast(Kind, earlier.models[view.direction])
    if not is_start:
        return model.blended(old, len(view.bitext) / (len(view.bitext) + earlier.pairs))
    known = earlier.vocabularies[view.is_reverse]
    return model.resumed_from(
        old, np.append(known.lookup(view.given.vocabulary.words), len(known)).astype(np.int64)
    )
