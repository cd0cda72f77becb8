"""What shards send back, keyed by the whole corpus's word numbers, and how two such results add up."""

import itertools
from typing import NamedTuple

import numpy as np

from fstalign.bitext.bitext import Bitext
from fstalign.bitext.index import WordPairs
from fstalign.kernels.compiling import kernel
from fstalign.lexicon.counts import ExpectedCounts, LinkCounts
from fstalign.support.types import Array


class PairCounts(NamedTuple):
    """Source word s owns the entries `starts[s] : starts[s + 1]`. Counts are integers."""

    starts: Array
    targets: Array
    counts: Array


class Sums(NamedTuple):
    """One E-step. Directions in agreement share one item of `links`; the rest has an item for each."""

    directions: list[str]
    links: list[PairCounts]
    null: list[Array]
    statistics: list[Array]
    log_likelihood: list[float]


def add_sums(first: Sums, second: Sums) -> Sums:
    return Sums(
        first.directions,
        list(map(add_pairs, first.links, second.links)),
        list(map(np.add, first.null, second.null)),
        list(map(np.add, first.statistics, second.statistics)),
        list(map(np.add, first.log_likelihood, second.log_likelihood)),
    )


def add_pairs(first: PairCounts, second: PairCounts) -> PairCounts:
    """Counts stop at their type's limit. A row keeps its order of first appearance, as the index does."""
    capacity, kind = len(first.counts) + len(second.counts), first.counts.dtype
    total = PairCounts(np.zeros_like(first.starts), np.empty(capacity, np.uint32), np.empty(capacity, kind))
    _add_rows(first, second, np.iinfo(kind).max, _no_places(first.targets, second.targets), total)
    used = total.starts[-1]
    return PairCounts(total.starts, total.targets[:used].copy(), total.counts[:used].copy())


def expected_counts(sums: Sums, bitext: Bitext) -> dict[str, ExpectedCounts]:
    """The sums of all the shards, laid out on the word pairs of the whole text."""
    links, word_pairs = [LinkCounts(bitext) for _ in sums.links], bitext.word_pairs
    for found, own in zip(sums.links, links, strict=True):
        _place_rows(found, word_pairs, _no_places(word_pairs.targets), own.fixed_point)
    counts = map(ExpectedCounts, itertools.cycle(links), sums.null, sums.statistics, sums.log_likelihood)
    return dict(zip(sums.directions, counts, strict=True))


def _no_places(*targets: Array) -> Array:
    return np.full(max(int(each.max(initial=0)) for each in targets) + 1, -1, np.int64)


@kernel
def _add_rows(first: PairCounts, second: PairCounts, most: int, places: Array, total: PairCounts) -> None:
    """`places` holds where each target was last written. Before the row's start means not in this row."""
    end = 0
    for row in range(len(total.starts) - 1):
        for entry in range(first.starts[row], first.starts[row + 1]):
            places[first.targets[entry]] = end
            total.targets[end], total.counts[end] = first.targets[entry], first.counts[entry]
            end += 1
        for entry in range(second.starts[row], second.starts[row + 1]):
            place = places[second.targets[entry]]
            if place >= total.starts[row]:
                total.counts[place] = min(np.int64(total.counts[place]) + second.counts[entry], most)
            else:
                total.targets[end], total.counts[end] = second.targets[entry], second.counts[entry]
                end += 1
        total.starts[row + 1] = end


@kernel
def _place_rows(found: PairCounts, word_pairs: WordPairs, places: Array, counts: Array) -> None:
    for row in range(len(found.starts) - 1):
        for pair in range(word_pairs.starts[row], word_pairs.starts[row + 1]):
            places[word_pairs.targets[pair]] = pair
        for entry in range(found.starts[row], found.starts[row + 1]):
            counts[places[found.targets[entry]]] = found.counts[entry]
