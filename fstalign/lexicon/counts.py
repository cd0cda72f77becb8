"""Expected link counts, and their sums over words that share a prefix."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import Bitext, Cooccurrences
from fstalign.data.index import Groups, WordPairs, group_by, thread_tasks
from fstalign.data.vocabulary import WHOLE_WORD
from fstalign.lexicon.cells import COUNT_UNIT, LinkValues
from fstalign.lexicon.table import Table, add_tables
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array


class _PrefixSums(NamedTuple):
    """Each array has a slot for each target prefix."""

    counts: Array
    sentences: Array


class LinkCounts:
    """A count for each word pair. Directions trained in agreement share one, and so share its tables.

    An E-step adds to `fixed_point`. The sum of several shards is given as `not_zero`, and has no such array.
    """

    def __init__(self, bitext: Cooccurrences, not_zero: Table | None = None) -> None:
        self.bitext, self._is_dense = bitext, not_zero is None
        if not_zero is None:
            self.fixed_point = np.zeros(len(bitext.word_pairs.targets), np.int64)
        else:
            self.not_zero = not_zero
        self.distributions: LinkValues | None = None
        """For Kneser-Ney, the distribution of each count, and of NULL's."""
        self._tables: dict[tuple[int, float, float, int], Table] = {}

    @cached_property
    def not_zero(self) -> Table:
        return self._all().above(0)

    def _all(self) -> Table:
        word_pairs = self.bitext.word_pairs
        return (
            Table(word_pairs.starts, word_pairs.targets, self.fixed_point)
            if self._is_dense
            else self.not_zero
        )

    @cached_property
    def totals(self) -> tuple[Array, Array]:
        """The count of each source word's links, and of each target word's."""
        source, target = (
            np.zeros(len(side.keys()), np.int64) for side in (self.bitext.source, self.bitext.target)
        )
        _add_totals(self._all(), source, target)
        return source / COUNT_UNIT, target / COUNT_UNIT

    def table(self, prefix: int, discount: float, smallest: float, prior: Table | None = None) -> Table:
        """Counts by prefix pair, each times `1 - discount / n`. Those under `smallest` are left out.

        n is the number of sentence pairs that hold both words, summed over the prefix pair's word pairs.
        `prior` is then added whole.
        """
        key = prefix, discount, smallest, id(prior)
        if key not in self._tables:
            table = self._pool(prefix, discount, smallest)
            self._tables[key] = table if prior is None else add_tables(table, prior)
        return self._tables[key]

    def _pool(self, prefix: int, discount: float, smallest: float) -> Table:
        bitext, word_pairs = self.bitext, self.bitext.word_pairs
        rows, columns = (len(vocabulary.prefixes(prefix)) for vocabulary in bitext.vocabularies)
        source_keys, target_keys = bitext.source.keys(prefix), bitext.target.keys(prefix)
        words = group_by(source_keys, rows)
        pairs_before = starts_from(np.bincount(source_keys, np.diff(word_pairs.starts)))
        sparse = None if prefix == WHOLE_WORD and self._is_dense else self.not_zero

        def pool(keys: range) -> Table:
            part = Table.allocate(len(keys), pairs_before[keys.stop] - pairs_before[keys.start])
            if sparse is None:
                _copy_rows(word_pairs, self.fixed_point, keys.start, discount, smallest, part)
                return part.trimmed()
            scratch = _PrefixSums(np.zeros(columns, np.int64), np.zeros(columns, np.int64))
            own = Groups(words.starts[keys.start : keys.stop + 1], words.members)
            _pool_rows(word_pairs, sparse, own, target_keys, discount, smallest, scratch, part)
            return part.trimmed()

        parts = list(bitext.workers.map(pool, thread_tasks(pairs_before)))
        # A vocabulary may end with words that the text lacks.
        return Table.stacked([*parts, Table.allocate(rows + 1 - len(pairs_before), 0)])


@dataclass
class ExpectedCounts:
    """What an E-step finds in one direction."""

    links: LinkCounts
    null: Array
    """For each generated word, the count of having no link, in fixed point."""
    statistics: Any = 0.0
    """What the model's M-step needs besides word counts."""
    log_likelihood: float = 0.0
    tokens: int = 0
    """How many generated words were read."""


EStep: TypeAlias = Callable[[Bitext], dict[str, ExpectedCounts]]
"""Counts a shard, in each direction."""


@kernel
def _add_totals(counts: Table, source_totals: Array, target_totals: Array) -> None:
    for word in range(len(source_totals)):
        total = 0
        for pair in range(counts.starts[word], counts.starts[word + 1]):
            total += counts.values[pair]
            target_totals[counts.targets[pair]] += counts.values[pair]
        source_totals[word] = total


@kernel
def _copy_rows(
    word_pairs: WordPairs, counts: Array, first: int, discount: float, smallest: float, table: Table
) -> None:
    """Whole words need no pooling, since in training a word's key is the word's number."""
    kept = 0
    for row in range(len(table.starts) - 1):
        for pair in range(word_pairs.starts[first + row], word_pairs.starts[first + row + 1]):
            count = counts[pair] / COUNT_UNIT
            table.targets[kept] = word_pairs.targets[pair]
            table.values[kept] = count * (1 - discount / word_pairs.sentences[pair]) if discount else count
            kept += count > smallest
        table.starts[row + 1] = kept


@kernel
def _pool_rows(
    word_pairs: WordPairs,
    counts: Table,
    words: Groups,
    target_keys: Array,
    discount: float,
    smallest: float,
    scratch: _PrefixSums,
    table: Table,
) -> None:
    """A row's entries take the order of the word pairs, so the order of the counts does not matter."""
    for row in range(len(words.starts) - 1):
        start = touched = kept = table.starts[row]
        for word in words.members[words.starts[row] : words.starts[row + 1]]:
            for pair in range(word_pairs.starts[word], word_pairs.starts[word + 1]):
                key = target_keys[word_pairs.targets[pair]]
                table.targets[touched] = key
                touched += scratch.sentences[key] == 0
                scratch.sentences[key] += word_pairs.sentences[pair]
            for entry in range(counts.starts[word], counts.starts[word + 1]):
                scratch.counts[target_keys[counts.targets[entry]]] += counts.values[entry]
        for key in table.targets[start:touched]:
            count = scratch.counts[key] / COUNT_UNIT
            if count > smallest:
                table.targets[kept] = key
                table.values[kept] = count * (1 - discount / scratch.sentences[key])
                kept += 1
            scratch.counts[key] = scratch.sentences[key] = 0
        table.starts[row + 1] = kept
