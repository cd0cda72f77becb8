"""The text that trainers read, and the sum of an E-step over its shards.

An E-step on a packed shard gives the counts that are not zero, under the whole text's word numbers. They are
integers, so where the shards are cut changes no sum.
"""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fstalign.data.bitext import Bitext, Cooccurrences, View
from fstalign.data.executor import Result
from fstalign.data.index import WordPairs
from fstalign.data.indexed import PackedShards
from fstalign.data.memory import MemoryPlan
from fstalign.lexicon.counts import EStep, ExpectedCounts, LinkCounts
from fstalign.lexicon.table import Table, add_tables
from fstalign.support.arrays import starts_from
from fstalign.support.machine import return_freed_memory
from fstalign.support.types import Array


@dataclass(frozen=True)
class TrainingCorpus:
    """Without `packed`, the text is one resident shard, and `words` is its `Bitext`."""

    words: Cooccurrences
    packed: PackedShards | None = None
    plan: MemoryPlan | None = None

    @classmethod
    def of_packed(cls, words: Cooccurrences, packed: PackedShards, plan: MemoryPlan) -> "TrainingCorpus":
        """It gives `words` the word pairs of all the shards."""
        found = packed.sum(
            partial(_word_pairs_of, len(words.source.text.words)), partial(_add_word_pairs, plan)
        )
        words.word_pairs, plan.word_pairs = WordPairs(*found.word_pairs), len(found.word_pairs.targets)
        return_freed_memory()
        return cls(words, packed, plan)

    @property
    def bitext(self) -> Bitext:
        """For the trainers and models that need all the sentences at once."""
        assert isinstance(self.words, Bitext)
        return self.words

    def map(self, work: Callable[[Bitext], Iterable[Result]]) -> Iterator[Result]:
        """All that `work` gives for each shard, in order."""
        return self.packed.map(work) if self.packed else iter(work(self.bitext))

    def sum(self, e_step: EStep, label: str = "") -> dict[str, ExpectedCounts]:
        """The counts of all the shards, added up."""
        if not (self.packed and self.plan):
            return e_step(self.bitext)
        sizes = len(self.words.source.text.words), len(self.words.target.text.words)
        sums = self.packed.sum(partial(_counted, e_step, sizes), partial(_add_sums, self.plan), label)
        return_freed_memory()
        links = itertools.cycle([LinkCounts(self.words, table) for table in sums.links])
        return dict(zip(sums.directions, map(ExpectedCounts, links, *sums[2:]), strict=True))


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


def _word_pairs_of(source_words: int, bitext: Bitext) -> _Found:
    cells = int(bitext.source.text.lengths @ bitext.target.text.lengths)
    return _Found(_keyed(Table(*bitext.word_pairs), bitext, source_words), cells)


def _add_word_pairs(plan: MemoryPlan, first: _Found, second: _Found) -> _Found:
    total = _Found(add_tables(first.word_pairs, second.word_pairs), first.cells + second.cells)
    plan.check_word_pairs(len(total.word_pairs.targets), total.cells)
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


def _add_sums(plan: MemoryPlan, first: _Sums, second: _Sums) -> _Sums:
    links = list(map(add_tables, first.links, second.links))
    plan.check_counts(sum(len(table.values) for table in links))
    others: Iterator[list[Any]] = map(_added, first[2:], second[2:])
    return _Sums(first.directions, links, *others)


def _added(first: Any, second: Any) -> list[Any]:
    return [one + other for one, other in zip(first, second, strict=True)]


def _keyed(table: Table, bitext: Bitext, source_words: int) -> Table:
    """A shard's table under the whole text's word numbers. Its source words are in that order already."""
    lengths = np.zeros(source_words, np.int64)
    lengths[bitext.source.keys()] = np.diff(table.starts)
    return Table(starts_from(lengths), bitext.target.keys()[table.targets], table.values)
