"""Minimum error rate training by exact line search (Och, 2003).

Along one weight every hypothesis's score is a straight line, so a list's winner changes only at the corners
of its lines' upper envelope. Between the corners of all lists the error is constant.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from fstalign.compiled.kernels import kernel
from fstalign.support.types import Array

Error: TypeAlias = Callable[[Array], Array]
"""It maps summed statistics of shape (..., k) to errors of shape (...)."""

_NARROWEST = 1e-9  # corners closer than this are one corner, split by rounding
_LEAST_GAIN = 1e-12


class Hypotheses(NamedTuple):
    """List m owns the rows `starts[m] : starts[m + 1]`. Its first row of the highest score wins."""

    features: Array
    """Shape (hypotheses, weights). Every value is finite."""
    statistics: Array
    """Shape (hypotheses, k). The error depends on their sum over the winners."""
    starts: Array


def minimise_error(
    hypotheses: Hypotheses, error: Error, weights: Array, lowest: Array
) -> tuple[Array, float]:
    """Search along every weight, make the best single change, and repeat until none gains.

    Gives new weights and their error. `lowest` bounds each weight from below, and may hold minus infinity.
    """
    lists = _Lists(hypotheses, error)
    weights = np.maximum(np.asarray(weights, np.float64), lowest)
    scores = lists.scores(weights)
    least = lists.error_of(scores)
    while True:
        moves = [lists.best_step(scores, axis, floor) for axis, floor in enumerate(lowest - weights)]
        for predicted, axis, step in sorted(moves):
            if predicted > least - _LEAST_GAIN:
                return weights, least
            moved = weights.copy()
            moved[axis] += step
            new_scores = lists.scores(moved)
            # Rounding can break a tie differently from the envelope, so the prediction is checked.
            if (found := lists.error_of(new_scores)) <= least - _LEAST_GAIN:
                weights, scores, least = moved, new_scores, found
                break
        else:
            return weights, least


class _Lists:
    """Hypotheses laid out for the kernels, with their buffers."""

    def __init__(self, hypotheses: Hypotheses, error: Error) -> None:
        self.slopes = np.ascontiguousarray(hypotheses.features.T, np.float64)
        self.statistics = np.asarray(hypotheses.statistics, np.float64)
        self.starts = np.unique(hypotheses.starts).astype(np.int64)  # an empty list has no winner
        self.error = error
        self.winners = np.empty(len(self.starts) - 1, np.int64)
        self.corners = np.empty(len(self.statistics))
        self.losers, self.gainers = np.empty((2, len(self.statistics)), np.int64)

    def scores(self, weights: Array) -> Array:
        # Not a matrix product: BLAS may round equal rows differently, and by its number of threads.
        scores = np.zeros(len(self.statistics))
        for weight, slopes in zip(weights, self.slopes, strict=True):
            scores += weight * slopes
        return scores

    def error_of(self, scores: Array) -> float:
        _find_winners(scores, self.starts, self.winners)
        return float(self.error(self.statistics[self.winners].sum(axis=0)))

    def best_step(self, scores: Array, axis: int, floor: float) -> tuple[float, int, float]:
        """The least error along one weight, the axis, and a step of at least `floor` that reaches it."""
        count = _trace_envelopes(
            scores, self.slopes[axis], self.starts, self.winners, self.corners, self.losers, self.gainers
        )
        order = np.argsort(self.corners[:count], kind="stable")
        changes = self.statistics[self.gainers[order]] - self.statistics[self.losers[order]]
        totals = np.cumsum(np.vstack([self.statistics[self.winners].sum(axis=0), changes]), axis=0)
        edges = np.maximum(np.concatenate([[-np.inf], self.corners[order], [np.inf]]), floor)
        wide = np.flatnonzero(edges[1:] > edges[:-1] + _NARROWEST)
        errors, lefts, rights = self.error(totals[wide]), edges[wide], edges[wide + 1]
        # Take the nearest of the best intervals, and its middle, which is safest on other data.
        tied = np.flatnonzero(errors <= errors.min() + _LEAST_GAIN)
        best = tied[np.argmin(np.maximum(lefts[tied], -rights[tied]))]
        return float(errors[best]), axis, _inside(lefts[best], rights[best])


def _inside(left: float, right: float) -> float:
    if np.isinf(left):
        return min(right - 0.1 * (1 + abs(right)), 0.0) if np.isfinite(right) else 0.0
    return (left + right) / 2 if np.isfinite(right) else max(left + 0.1 * (1 + abs(left)), 0.0)


@kernel
def _find_winners(scores: Array, starts: Array, winners: Array) -> None:
    for owner in range(len(winners)):
        best = starts[owner]
        for row in range(best + 1, starts[owner + 1]):
            if scores[row] > scores[best]:
                best = row
        winners[owner] = best


@kernel
def _trace_envelopes(
    scores: Array, slopes: Array, starts: Array, firsts: Array, corners: Array, losers: Array, gainers: Array
) -> int:
    """Each list's winner at minus infinity, then every step at which one row overtakes another.

    An envelope has few corners, so a scan for each is quicker than sorting the slopes.
    """
    count = 0
    for owner in range(len(firsts)):
        start, end = starts[owner], starts[owner + 1]
        top = start
        for row in range(start + 1, end):
            if slopes[row] < slopes[top] or (slopes[row] == slopes[top] and scores[row] > scores[top]):
                top = row
        firsts[owner] = top
        reached = -np.inf
        while True:
            rival, soonest = top, np.inf
            for row in range(start, end):
                if slopes[row] > slopes[top]:
                    crossing = (scores[top] - scores[row]) / (slopes[row] - slopes[top])
                    if crossing < soonest:
                        rival, soonest = row, crossing
            if rival == top:
                break
            reached = max(reached, soonest)
            corners[count], losers[count], gainers[count] = reached, top, rival
            top = rival
            count += 1
    return count
