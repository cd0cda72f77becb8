"""What is known before training, a dictionary or an earlier model, as pseudo-counts and terms."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar, cast

import numpy as np

from fstalign.data.bitext import REVERSE, View
from fstalign.data.evidence import Glossary, Term
from fstalign.data.sides import KnownSide
from fstalign.data.tokenization import tokenize_pair
from fstalign.data.vocabulary import Vocabulary
from fstalign.formats.dictionaries import DictionaryEntry
from fstalign.lexicon.recovery import recovered_counts
from fstalign.lexicon.table import Prior, PriorLevel, Table, add_tables, table_of
from fstalign.models.base import Supports
from fstalign.models.lexical import LexicalModel
from fstalign.models.registry import MODELS
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.training.recipe import Recipe
from fstalign.training.trained import Trained, directions_named

Sides: TypeAlias = tuple[KnownSide, KnownSide]
Vocabularies: TypeAlias = tuple[Vocabulary, Vocabulary]


@dataclass(frozen=True)
class Knowledge:
    dictionary: Sequence[DictionaryEntry] = ()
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

    def applied_to(self, sides: Sides, recipe: Recipe, direction: str) -> tuple[Sides, dict[str, Prior]]:
        """The sides with every known word in their vocabularies, and each direction's pseudo-counts."""
        if not self.dictionary and not self.earlier:
            return sides, {}
        terms = list(self._terms(sides, recipe.text.raw))
        entries = _single_words(terms, sides, keep_absent=recipe.supports(Supports.ABSENT_WORDS))
        old = self.earlier.vocabularies if self.earlier else (None, None)
        source = _widened(sides[0], old[0], [each.source for each in entries])
        target = _widened(sides[1], old[1], [each.target for each in entries])
        vocabularies = source.vocabulary, target.vocabulary
        listed = {prefix: _listed(entries, vocabularies, prefix) for prefix in recipe.lexicon.levels}
        shared: dict[int, Table] = {}
        priors = {}
        for name in directions_named("both" if recipe.needs_both_directions else direction):
            levels = {prefix: _level(table, vocabularies, prefix, name) for prefix, table in listed.items()}
            if self.earlier:
                levels |= _with_earlier(levels, self.earlier, vocabularies, name, shared)
            priors[name] = Prior(levels)
        return (source, target), priors


def _single_words(terms: list[Term], sides: Sides, keep_absent: bool) -> list[DictionaryEntry]:
    """Models with tables of their own for each word cannot take words that the corpus lacks."""
    if not terms:
        return []
    source, target = (set(side.text.words) for side in sides)
    present = [each for each in terms if source.issuperset(each.source) and target.issuperset(each.target)]
    swapped = sum(target.issuperset(each.source) and source.issuperset(each.target) for each in terms)
    log = logging.getLogger("fstalign")
    log.info(
        "dictionary: the corpus has the words of %s of %s entries", f"{len(present):,}", f"{len(terms):,}"
    )
    if swapped > 2 * len(present):
        log.warning("the dictionary fits better with its columns swapped. Put the source word first")
    kept = terms if keep_absent else present
    return [
        DictionaryEntry(source[0], target[0], weight)
        for source, target, weight in kept
        if len(source + target) == 2
    ]


def _widened(side: KnownSide, earlier: Vocabulary | None, listed: Sequence[str]) -> KnownSide:
    """The text's words keep their numbers. A word that only a dictionary has counts as seen once."""
    counts = Counter(dict(zip(side.text.words, side.text.frequencies.tolist(), strict=True)))
    if earlier:
        counts.update(dict(zip(earlier.words, earlier.frequencies.tolist(), strict=True)))
    for word in listed:
        counts.setdefault(word, 1)
    own, frequencies = side.vocabulary, np.array(list(counts.values()), np.int64)
    vocabulary = Vocabulary(list(counts), frequencies, own.stemmer, own.script_aware)
    return KnownSide(side.text, vocabulary, side.normalise)


def _listed(entries: list[DictionaryEntry], vocabularies: Vocabularies, prefix: int) -> Table:
    source, target = vocabularies
    return table_of(
        source.lookup([each.source for each in entries], prefix),
        target.lookup([each.target for each in entries], prefix),
        np.array([each.weight for each in entries]),
        len(source.prefixes(prefix)),
    )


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
