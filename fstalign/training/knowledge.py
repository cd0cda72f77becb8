"""What is known before training, a dictionary or an earlier model, as pseudo-counts on a wider vocabulary."""

import logging
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fstalign.corpus.vocabulary import WHOLE_WORD, Vocabulary
from fstalign.lexicon.bitext import REVERSE, Bitext, KnownSide
from fstalign.lexicon.priors import Prior, PriorLevel, added, rows_of, table_of
from fstalign.lexicon.recovery import recovered_counts
from fstalign.lexicon.table import Table
from fstalign.models.base import WORDS
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.training.continuing import check_continuation, is_plain
from fstalign.training.dictionary import Entry
from fstalign.training.recipe import Recipe
from fstalign.training.trained import Trained


@dataclass(frozen=True)
class Knowledge:
    dictionary: Sequence[Entry] = ()
    earlier: Trained | None = None
    """The model that training goes on from."""

    def check(self, recipe: Recipe, direction: str) -> None:
        if self.earlier:
            check_continuation(self.earlier, recipe, direction)
        if not self.dictionary:
            return
        cure = "Drop the dictionary, or use a recipe such as default, hmm or ibm4."
        for stage in recipe.stages:
            if stage.trainer != "em" or stage.model.lexicon_given != WORDS:
                raise FstalignError(
                    f"a dictionary adds to EM's counts of word pairs, and the {stage.model.name} stage "
                    f"of {recipe.name} keeps none. {cure}"
                )
        if recipe.lexicon.needs_tails:
            raise FstalignError(f"the kneser-ney estimator takes no pseudo-counts. {cure}")

    def applied_to(
        self, bitext: Bitext, recipe: Recipe, directions: Sequence[str]
    ) -> tuple[Bitext, dict[str, Prior]]:
        """The bitext with every known word in its vocabularies, and each direction's pseudo-counts."""
        if not self.dictionary and not self.earlier:
            return bitext, {}
        entries = _normalised(self.dictionary, bitext, keep_absent=is_plain(recipe))
        old = self.earlier.vocabularies if self.earlier else (None, None)
        source = _widened(bitext.source, old[0], [each.source for each in entries])
        target = _widened(bitext.target, old[1], [each.target for each in entries])
        bitext = Bitext.of_sides(source, target, bitext.workers)
        listed = {
            prefix: _listed(entries, bitext, prefix) for prefix in (WHOLE_WORD, *recipe.lexicon.prefixes)
        }
        shared: dict[int, Table] = {}
        priors = {}
        for direction in directions:
            levels = {prefix: _level(table, bitext, prefix, direction) for prefix, table in listed.items()}
            if self.earlier:
                levels |= _with_earlier(levels, self.earlier, bitext, direction, shared)
            priors[direction] = Prior(levels)
        return bitext, priors


def _normalised(dictionary: Sequence[Entry], bitext: Bitext, keep_absent: bool) -> list[Entry]:
    """Models with tables of their own for each word cannot take words that the corpus lacks."""
    if not dictionary:
        return []
    as_source, as_target = bitext.normalisers
    source, target = set(bitext.source.text.words), set(bitext.target.text.words)
    entries = [Entry(as_source(each.source), as_target(each.target), each.weight) for each in dictionary]
    present = [each for each in entries if each.source in source and each.target in target]
    swapped = sum(each.source in target and each.target in source for each in entries)
    log = logging.getLogger("fstalign")
    log.info(
        "dictionary: the corpus has both words of %s of %s pairs", f"{len(present):,}", f"{len(entries):,}"
    )
    if swapped > 2 * len(present):
        log.warning("the dictionary fits better with its columns swapped. Put the source word first")
    return entries if keep_absent else present


def _widened(side: KnownSide, earlier: Vocabulary | None, listed: Sequence[str]) -> KnownSide:
    """The text's words keep their numbers. A word that only a dictionary has counts as seen once."""
    counts = Counter(dict(zip(side.text.words, side.text.frequencies.tolist(), strict=True)))
    if earlier:
        counts.update(dict(zip(earlier.words, earlier.frequencies.tolist(), strict=True)))
    for word in listed:
        counts.setdefault(word, 1)
    vocabulary = Vocabulary(list(counts), np.array(list(counts.values()), np.int64), side.vocabulary.stemmer)
    return KnownSide(side.text, vocabulary, side.normalise)


def _listed(entries: list[Entry], bitext: Bitext, prefix: int) -> Table:
    source, target = bitext.vocabularies
    return table_of(
        source.lookup([each.source for each in entries], prefix),
        target.lookup([each.target for each in entries], prefix),
        np.array([each.weight for each in entries]),
        len(source.prefixes(prefix)),
    )


def _level(table: Table, bitext: Bitext, prefix: int, direction: str) -> PriorLevel:
    rows, columns = (len(vocabulary.prefixes(prefix)) + 1 for vocabulary in bitext.vocabularies)
    if direction == REVERSE:
        return PriorLevel(table, np.bincount(table.targets, table.values, columns), np.zeros(rows))
    return PriorLevel(table, np.bincount(rows_of(table), table.values, rows), np.zeros(columns))


def _with_earlier(
    levels: dict[int, PriorLevel], earlier: Trained, bitext: Bitext, direction: str, shared: dict[int, Table]
) -> dict[int, PriorLevel]:
    """`shared` lets directions that shared a table go on sharing it."""
    lexicon, reverse = earlier.models[direction].lexicon, direction == REVERSE
    tokens = int(earlier.vocabularies[not reverse].frequencies.sum())
    recovered, summed = recovered_counts(lexicon, earlier.recipe.lexicon, tokens, reverse), {}
    for level, counts in zip(lexicon.levels, recovered, strict=True):
        own, key = levels[level.prefix], id(level.table.values)
        wider = [vocabulary.prefixes(level.prefix) for vocabulary in bitext.vocabularies]
        places = [
            np.append(new.lookup(old.prefixes(level.prefix).words), len(new)).astype(np.uint32)
            for new, old in zip(wider, earlier.vocabularies, strict=True)
        ]
        if key not in shared:
            sources, targets = places[0][rows_of(level.table)], places[1][level.table.targets]
            moved = table_of(sources, targets, counts.entries, len(wider[0]))
            shared[key] = added(moved, own.table, len(wider[1]) + 1)
        summed[level.prefix] = PriorLevel(
            shared[key],
            _plus(own.given, places[reverse], counts.given),
            _plus(own.null, places[not reverse], counts.null),
        )
    return summed


def _plus(totals: Array, places: Array, counts: Array) -> Array:
    return totals + np.bincount(places[:-1], counts[:-1], len(totals))
