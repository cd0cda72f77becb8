"""What shards send back, keyed by the whole corpus's word numbers, and how two such results add up."""

import itertools
from typing import NamedTuple

import numpy as np

from fstalign.bitext.bitext import Bitext
from fstalign.bitext.index import WordPairs
from fstalign.kernels.compiling import kernel
from fstalign.lexicon.counts import ExpectedCounts, LinkCounts
from fstalign.lexicon.table import Table, add_tables
from fstalign.support.types import Array


class Sums(NamedTuple):
    """One E-step. Directions in agreement share one item of `links`; the rest has an item for each."""

    directions: list[str]
    links: list[Table]
    null: list[Array]
    statistics: list[Array]
    log_likelihood: list[float]


def add_sums(first: Sums, second: Sums) -> Sums:
    return Sums(
        first.directions,
        list(map(add_tables, first.links, second.links)),
        list(map(np.add, first.null, second.null)),
        list(map(np.add, first.statistics, second.statistics)),
        list(map(np.add, first.log_likelihood, second.log_likelihood)),
    )


def expected_counts(sums: Sums, bitext: Bitext) -> dict[str, ExpectedCounts]:
    """The sums of all the shards, laid out on the word pairs of the whole text."""
    links, word_pairs = [LinkCounts(bitext) for _ in sums.links], bitext.word_pairs
    places = np.empty(int(word_pairs.targets.max(initial=0)) + 1, np.int64)
    for found, own in zip(sums.links, links, strict=True):
        _place_rows(found, word_pairs, places, own.fixed_point)
    counts = map(ExpectedCounts, itertools.cycle(links), sums.null, sums.statistics, sums.log_likelihood)
    return dict(zip(sums.directions, counts, strict=True))


@kernel
def _place_rows(found: Table, word_pairs: WordPairs, places: Array, counts: Array) -> None:
    for row in range(len(found.starts) - 1):
        for pair in range(word_pairs.starts[row], word_pairs.starts[row + 1]):
            places[word_pairs.targets[pair]] = pair
        for entry in range(found.starts[row], found.starts[row + 1]):
            counts[places[found.targets[entry]]] = found.values[entry]
