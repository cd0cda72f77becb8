"""Training on a text a shard at a time, on one machine or on many.

Each shard has an index of its own, which the executor keeps. An E-step gives the counts that are not zero,
under the whole text's word numbers. They are integers, so where the shards are cut changes no sum.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fstalign.data.bitext import Bitext, Outline, View
from fstalign.data.executor import Executor, Result
from fstalign.data.extents import Chunk
from fstalign.data.index import WordPairs
from fstalign.data.memory import ShardBudget
from fstalign.data.packed import PackedBitext
from fstalign.data.screening import screened, usable_sides
from fstalign.data.sides import KnownSide, known_sides
from fstalign.data.stored_corpus import ShardPlan, StoredCorpus
from fstalign.data.vocabulary import Vocabulary
from fstalign.lexicon.counts import EStep, ExpectedCounts, LinkCounts
from fstalign.lexicon.table import Table, add_tables
from fstalign.models.base import Supports
from fstalign.support.arrays import starts_from
from fstalign.support.machine import return_freed_memory
from fstalign.support.types import Array
from fstalign.support.workers import Workers
from fstalign.training.recipe import Recipe
from fstalign.training.shards import Shard

Vocabularies = tuple[Vocabulary, Vocabulary]


def trains_in_shards(recipe: Recipe) -> bool:
    return recipe.supports(Supports.SHARDS) and not (recipe.encoder.name or recipe.decode.head)


class _Sums(NamedTuple):
    """One E-step. Directions in agreement share one item of `links`, and the rest has an item for each."""

    directions: list[str]
    links: list[Table]
    null: list[Array]
    statistics: list[Array]
    log_likelihood: list[float]
    tokens: list[int]


class _Found(NamedTuple):
    """The word pairs of some shards, with how many sentence pairs hold each."""

    word_pairs: Table
    cells: int


class ShardedText:
    """Making one indexes the shards. This process then holds the word pairs, for the M-step, and no text."""

    def __init__(
        self, corpus: StoredCorpus, sides: tuple[KnownSide, KnownSide], recipe: Recipe, executor: Executor
    ) -> None:
        self.pairs_read = len(corpus)
        self._executor, self._vocabularies = executor, (sides[0].vocabulary, sides[1].vocabulary)
        self._words = len(sides[0].text.words), len(sides[1].text.words)
        self._budget = ShardBudget.of(corpus.name, sides, corpus.cells, recipe, executor.workers)
        capacity = executor.capacity()
        count = self._budget.shards_on(*capacity) if capacity else self._budget.shards_here()
        self._shards = corpus.shards(count)
        shards = executor.workers.showing(self._shards, len(self._shards), "indexing")
        self._indexes = executor.keep(partial(_indexed, recipe, self._vocabularies), shards)
        add = partial(_add_word_pairs, self._budget)
        found = self._sum(partial(_word_pairs_of, self._words[0]), add).word_pairs
        self._budget = self._budget.knowing(len(found.targets))
        self.bitext = Outline(*sides, executor.workers, corpus.pairs, corpus.batch_count, WordPairs(*found))

    def sum(self, e_step: EStep, label: str = "") -> dict[str, ExpectedCounts]:
        sums = self._sum(partial(_counted, e_step, self._words), partial(_add_sums, self._budget), label)
        links = itertools.cycle([LinkCounts(self.bitext, table) for table in sums.links])
        return dict(zip(sums.directions, map(ExpectedCounts, links, *sums[2:]), strict=True))

    def map(self, work: Callable[[Bitext], Iterable[Result]]) -> Iterator[Result]:
        return self._executor.map(partial(_unpacking, work, self._vocabularies), zip(self._indexes))

    def map_shards(self, work: Callable[[Shard], Iterable[Result]]) -> Iterator[Result]:
        """All that `work` gives for each shard, with its pairs as they were written."""
        items = [(index, *shard) for index, shard in zip(self._indexes, self._shards, strict=True)]
        shown = self._executor.workers.showing(items, len(items), "aligning")
        return self._executor.map(partial(_with_corpus, work, self._vocabularies), shown)

    def _sum(
        self, work: Callable[[Bitext], Result], add: Callable[[Result, Result], Result], label: str = ""
    ) -> Result:
        on_index = partial(_unpacking, work, self._vocabularies)
        total = self._executor.sum(on_index, list(zip(self._indexes)), add, label)
        return_freed_memory()
        return total


def _indexed(
    recipe: Recipe, vocabularies: Vocabularies, workers: Workers, plan: ShardPlan, *chunks: Chunk
) -> PackedBitext:
    corpus = plan.cut_from(chunks)
    source, target = known_sides(usable_sides(corpus, screened(corpus)[0]), recipe.text, vocabularies)
    batches = list(itertools.starmap(range, itertools.pairwise(plan.batch_starts.tolist())))
    # The shard's size was chosen so that all its cells fit.
    unlimited = Workers(workers.threads)
    bitext = Bitext(source.in_order(), target, unlimited, batches=batches, first_batch=plan.first_batch)
    return PackedBitext.of(bitext, with_spelling=bool(recipe.lexicon.spelling))


def _unpacking(
    work: Callable[[Bitext], Result], vocabularies: Vocabularies, workers: Workers, index: PackedBitext
) -> Result:
    return work(index.unpacked(vocabularies, replace(workers, show_progress=False)))


def _with_corpus(
    work: Callable[[Shard], Result],
    vocabularies: Vocabularies,
    workers: Workers,
    index: PackedBitext,
    plan: ShardPlan,
    *chunks: Chunk,
) -> Result:
    corpus = plan.cut_from(chunks)
    return _unpacking(
        lambda bitext: work(Shard(corpus, screened(corpus)[0], bitext)), vocabularies, workers, index
    )


def _word_pairs_of(source_words: int, bitext: Bitext) -> _Found:
    cells = int(bitext.source.text.lengths @ bitext.target.text.lengths)
    return _Found(_keyed(Table(*bitext.word_pairs), bitext, source_words), cells)


def _add_word_pairs(budget: ShardBudget, first: _Found, second: _Found) -> _Found:
    total = _Found(add_tables(first.word_pairs, second.word_pairs), first.cells + second.cells)
    budget.check_word_pairs(len(total.word_pairs.targets), total.cells)
    return total


def _counted(e_step: EStep, words: tuple[int, int], bitext: Bitext) -> _Sums:
    found = e_step(bitext)
    distinct = dict.fromkeys(counts.links for counts in found.values())
    sums = _Sums(
        list(found), [_keyed(links.not_zero, bitext, words[0]) for links in distinct], [], [], [], []
    )
    for direction, counts in found.items():
        view = View(bitext, direction)
        null = np.zeros(words[not view.is_reverse], np.int64)
        null[view.generated.keys()] = counts.null
        sums.null.append(null)
        sums.statistics.append(counts.statistics)
        sums.log_likelihood.append(counts.log_likelihood)
        sums.tokens.append(counts.tokens)
    return sums


def _add_sums(budget: ShardBudget, first: _Sums, second: _Sums) -> _Sums:
    links = list(map(add_tables, first.links, second.links))
    budget.check_counts(sum(len(table.values) for table in links))
    others: Iterator[list[Any]] = map(_added, first[2:], second[2:])
    return _Sums(first.directions, links, *others)


def _added(first: Any, second: Any) -> list[Any]:
    return [one + other for one, other in zip(first, second, strict=True)]


def _keyed(table: Table, bitext: Bitext, source_words: int) -> Table:
    """A shard's table under the whole text's word numbers. Its source words are in that order already."""
    lengths = np.zeros(source_words, np.int64)
    lengths[bitext.source.keys()] = np.diff(table.starts)
    return Table(starts_from(lengths), bitext.target.keys()[table.targets], table.values)
