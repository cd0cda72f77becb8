"""Modified Kneser-Ney smoothing on expected counts (Zhang and Chiang, 2014).

    p(t | u) = (E[c(u, t)] - E[D(c(u, t))]) / E[c(u)] + backoff_weight(u) * p(t | u shortened)
    D(r) = r - (r + 1) * Y * n(r + 1) / n(r),    Y = n(1) / (n(1) + 2 n(2)),    D(r) = D(3) above 3

n(r) is the expected number of an order's events with count r, and backoff_weight(u) is the share that
u's events lose. Each event occurs once in the next order down, with chance P(count > 0). The orders run from
whole contexts through single words to no word, then to the uniform distribution. NULL is a one-word context.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import View
from fstalign.data.index import Groups, group_by
from fstalign.data.vocabulary import WHOLE_WORD
from fstalign.lexicon.cells import (
    COUNT_UNIT,
    LARGEST_COUNT,
    LinkValues,
    add_occurrence,
    fixed_point,
    zero_distributions,
)
from fstalign.lexicon.lexicon import Level, Lexicon
from fstalign.lexicon.table import Table
from fstalign.support.types import Array


class _Events(NamedTuple):
    """The counts of one order, laid out like a Table."""

    starts: Array
    targets: Array
    counts: Array
    """Each event's expected count, in fixed point."""
    at_least: Array
    """Shape (events, 5): P(count >= r) for r = 1..5."""

    @classmethod
    def one_row(cls, counts: Array, at_least: Array) -> "_Events":
        starts = np.array([0, len(counts)], np.int64)
        return cls(starts, np.arange(len(counts), dtype=np.uint32), counts, at_least)


def smoothed_lexicon(
    view: View, counts: LinkValues, at_least: LinkValues, min_count: float, power: float
) -> Lexicon:
    """`counts` are in fixed point. An event under `min_count` gives its whole count to the order below."""
    words = len(view.generated.vocabulary)
    null = _Events.one_row(counts.null, at_least.null)
    lengths = (WHOLE_WORD, *view.given.vocabulary.shorter_lengths)
    unigram = _Events.one_row(np.zeros(words, np.int64), zero_distributions(words))
    levels = []
    for length, events in zip(lengths, _orders(view, counts.links, at_least.links, lengths), strict=True):
        null_terms = np.zeros(words + 1, np.float32)
        if length == lengths[-1]:
            discounts = _discounts(events, null)
            null_terms, null_backoff = _discounted_row(null, discounts)
            _add_to_unigram(events, view.is_reverse, unigram)
            _add_to_unigram(null, False, unigram)
        else:
            discounts = _discounts(events)
        contexts = len(view.given.vocabulary.prefixes(length))
        discounted = _discounted(events, discounts, contexts, view.is_reverse, min_count)
        levels.append(Level(length, *discounted, np.ones(words + 1, np.float32), null_terms))
    seen, uniform_weight = _discounted_row(unigram, _discounts(unigram))
    any_word = seen + np.float32(uniform_weight / words)
    return Lexicon(tuple(levels), 1.0, null_backoff, power=power, unigram=any_word)


def _orders(view: View, counts: Array, at_least: Array, lengths: Sequence[int]) -> Iterator[_Events]:
    """A given side that has shorter contexts is always the source, so contexts are rows."""
    word_pairs, given = view.bitext.word_pairs, view.given
    events = _Events(word_pairs.starts, word_pairs.targets, counts, at_least)
    yield events
    for number, length in enumerate(lengths[1:]):
        shortened = np.empty(len(events.starts) - 1, np.uint32)
        shortened[given.keys(lengths[number])] = given.keys(length)
        rows, capacity = len(given.vocabulary.prefixes(length)), len(events.targets)
        starts, targets = np.zeros(rows + 1, np.int64), np.empty(capacity, np.uint32)
        lower = _Events(starts, targets, np.zeros(capacity, np.int64), zero_distributions(capacity))
        places = np.full(len(view.generated.vocabulary), -1, np.int64)
        _add_to_lower_order(events, group_by(shortened, rows), places, lower)
        events = _Events(lower.starts, *(array[: lower.starts[-1]] for array in lower[1:]))
        yield events


def _discounts(*parts: _Events) -> Array:
    """D(1), D(2) and D(3). Where too little text puts one outside (0, r], it is r / 2."""
    n = np.zeros(LARGEST_COUNT - 1)
    for events in parts:
        _add_counts_of_counts(events.at_least, n)
    r = np.arange(1, 4)
    with np.errstate(divide="ignore", invalid="ignore"):
        discounts = r - (r + 1) * n[0] / (n[0] + 2 * n[1]) * n[1:] / n[:-1]
    return np.where((discounts > 0) & (discounts <= r), discounts, r / 2)


def _discounted(
    events: _Events, discounts: Array, contexts: int, reverse: bool, min_count: float
) -> tuple[Table, Array, Array]:
    """A level's table, inverse totals and back-off weights. A context with no count backs off wholly."""
    table = Table.allocate(len(events.starts), len(events.targets))
    kept, lost = np.zeros(contexts + 1), np.zeros(contexts + 1)
    _discount(events, discounts, reverse, min_count, table, kept, lost)
    table.starts[-1] = table.starts[-2]  # the empty row of unknown words
    totals = kept + lost
    inverse_total = np.divide(1, totals, out=np.zeros_like(totals), where=kept > 0)
    backoff_weight = np.divide(lost, totals, out=np.ones_like(totals), where=kept > 0)
    # Nearly every event stays unless there is a least count, so a copy would free nothing.
    used = table.starts[-1]
    table = table.trimmed() if min_count else Table(table.starts, table.targets[:used], table.values[:used])
    return table, inverse_total.astype(np.float32), backoff_weight.astype(np.float32)


def _discounted_row(events: _Events, discounts: Array) -> tuple[Array, float]:
    """For one context, the probability that each generated word keeps, and the back-off weight."""
    table, inverse_total, backoff_weight = _discounted(events, discounts, 1, False, 0.0)
    kept = np.zeros(len(events.targets) + 1, np.float32)
    kept[table.targets] = table.values * inverse_total[0]
    return kept, float(backoff_weight[0])


@kernel
def _add_counts_of_counts(at_least: Array, n: Array) -> None:
    for event in range(len(at_least)):
        for r in range(LARGEST_COUNT - 1):
            n[r] += at_least[event, r] - at_least[event, r + 1]


@kernel
def _discount(
    events: _Events, discounts: Array, reverse: bool, min_count: float, table: Table, kept: Array, lost: Array
) -> None:
    at_least, used = events.at_least, 0
    for row in range(len(events.starts) - 1):
        for event in range(events.starts[row], events.starts[row + 1]):
            target, count = events.targets[event], events.counts[event] / COUNT_UNIT
            context = np.int64(target) if reverse else row
            once, twice = at_least[event, 0] - at_least[event, 1], at_least[event, 1] - at_least[event, 2]
            discount = once * discounts[0] + twice * discounts[1] + at_least[event, 2] * discounts[2]
            if count > max(discount, min_count):
                table.targets[used], table.values[used] = target, count - discount
                used += 1
                kept[context] += count - discount
                lost[context] += discount
            else:
                lost[context] += count
        table.starts[row + 1] = used


@kernel
def _add_to_lower_order(events: _Events, rows: Groups, places: Array, lower: _Events) -> None:
    """`places` holds each target's latest event in `lower`, which is stale if it precedes the row."""
    used = 0
    for row in range(len(rows.starts) - 1):
        start = used
        for longer in rows.members[rows.starts[row] : rows.starts[row + 1]]:
            for event in range(events.starts[longer], events.starts[longer + 1]):
                target = events.targets[event]
                if places[target] < start:
                    places[target], lower.targets[used] = used, target
                    used += 1
                lower.counts[places[target]] += fixed_point(events.at_least[event, 0])
                add_occurrence(lower.at_least, places[target], events.at_least[event, 0])
        lower.starts[row + 1] = used


@kernel
def _add_to_unigram(events: _Events, reverse: bool, unigram: _Events) -> None:
    for row in range(len(events.starts) - 1):
        for event in range(events.starts[row], events.starts[row + 1]):
            word = row if reverse else np.int64(events.targets[event])
            unigram.counts[word] += fixed_point(events.at_least[event, 0])
            add_occurrence(unigram.at_least, word, events.at_least[event, 0])
