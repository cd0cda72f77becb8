"""Projected gradient descent over a product of simplices (Bertsekas, 1999), and the M-steps that need it.

A step goes down the gradient, is projected back (Michelot, 1986), and then backtracks toward its start until
the objective has fallen enough. So the objective never rises.

Where each draw renormalises a distribution w over the set of outcomes that are possible, the M-step minimises

    energy(w) = sum over sets S of count(S) * log(sum of w[k] for k in S) - sum over k of count(k) * log w[k]
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from fstalign.compiled.kernels import kernel
from fstalign.support.types import Array

_Extra = TypeVar("_Extra")

FLOOR = 1e-8
"""The least probability. At exactly 0 a count would be 0 too, and the gradient, count / probability, lost."""

_SUFFICIENT_SHARE = 1e-4
_MOST_BACKTRACKS = 20
_MOST_STEPS = 250
_LONGEST_STEP = 1e3


class Evaluation(NamedTuple, Generic[_Extra]):
    value: float
    gradient: Array
    extra: _Extra
    """Whatever else the caller wants back for the points that are accepted."""


def project(values: Array, starts: Array, floor: float = FLOOR, scale: Array | None = None) -> Array:
    """The nearest point whose rows `starts[k] : starts[k + 1]` each sum to 1, with no entry under `floor`.

    Each squared difference is divided by the entry's `scale`, so an entry with a large scale moves further.
    """
    result = np.array(values, np.float64) - floor
    _project_rows(result, np.ones(len(result)) if scale is None else scale, starts, floor)
    return result


@kernel
def _project_rows(values: Array, all_scales: Array, starts: Array, floor: float) -> None:
    for number in range(len(starts) - 1):
        start, stop = starts[number], starts[number + 1]
        row, scale = values[start:stop], all_scales[start:stop]
        mass, shift, kept = 1 - floor * len(row), -np.inf, len(row) + 1
        while True:  # the shift only grows, so entries only drop out
            total, total_scale, above = 0.0, 0.0, 0
            for place in range(len(row)):
                is_above = row[place] > shift * scale[place]
                total += is_above * row[place]
                total_scale += is_above * scale[place]
                above += is_above
            if above >= kept or above == 0:
                break
            shift, kept = (total - mass) / total_scale, above
        for place in range(len(row)):
            row[place] = max(row[place] - shift * scale[place], 0.0) + floor


def descend(
    evaluate: Callable[[Array], Evaluation[_Extra]], point: Array, starts: Array
) -> Iterator[tuple[Array, Evaluation[_Extra]]]:
    """Yield the start and then each step, without end. Once no step gains, the last point is repeated.

    Counts differ by orders of magnitude between rows, so each row has its own step length, from the
    curvature along its last step (Barzilai and Borwein, 1988).
    """
    current = evaluate(point)
    # A row's gradient grows with its count, which is about the sum of p |g|.
    lengths = _row_sums(point * point, starts) / np.maximum(
        _row_sums(point * np.abs(current.gradient), starts), 1 / _LONGEST_STEP
    )
    while True:
        yield point, current
        direction = project(point - np.repeat(lengths, np.diff(starts)) * current.gradient, starts) - point
        if not (found := _line_search(evaluate, point, current, direction)):
            yield from itertools.repeat((point, current))
            return
        step, reached = found
        curvatures = _row_sums(step * (reached.gradient - current.gradient), starts)
        wanted = np.divide(_row_sums(step * step, starts), curvatures, out=4 * lengths, where=curvatures > 0)
        lengths = np.clip(wanted, lengths / 10, np.minimum(4 * lengths, _LONGEST_STEP))
        point, current = point + step, reached


def _line_search(
    evaluate: Callable[[Array], Evaluation[_Extra]],
    point: Array,
    current: Evaluation[_Extra],
    direction: Array,
) -> tuple[Array, Evaluation[_Extra]] | None:
    # Going at most halfway keeps entries off the floor, where the logarithms are too steep.
    slope, share = float((current.gradient * direction).sum()), 0.5
    for _ in range(_MOST_BACKTRACKS if slope < 0 else 0):
        trial = evaluate(point + share * direction)
        if trial.value <= current.value + _SUFFICIENT_SHARE * share * slope:
            return share * direction, trial
        share /= 2
    return None


def _row_sums(values: Array, starts: Array) -> Array:
    return np.add.reduceat(values, starts[:-1])


def minimise(
    energy: Callable[[Array], tuple[float, Array]], point: Array, starts: Array, tolerance: float
) -> Array:
    """Descend until a step gains less than `tolerance` of the value. `energy` gives value and gradient.

    These energies are sums of count * log p, whose curvature is about count / p ** 2, or total / p near the
    optimum. Scaling each entry's step by p evens that out, where plain steps would take thousands of rounds.
    """

    def evaluate(trial: Array) -> Evaluation[None]:
        return Evaluation(*energy(trial), None)

    current, length = evaluate(point), 2.0
    for _ in range(_MOST_STEPS):
        totals = np.maximum(_row_sums(point * np.abs(current.gradient), starts), 1.0)
        scale = point / np.repeat(totals, np.diff(starts))
        direction = project(point - length * scale * current.gradient, starts, scale=scale) - point
        if not (found := _line_search(evaluate, point, current, direction)):
            break
        step, reached = found
        curvature = (step * (reached.gradient - current.gradient)).sum()
        length = (
            np.clip(2 * (step * step / scale).sum() / curvature, 1, _LONGEST_STEP) if curvature > 0 else 2.0
        )
        gain, point, current = current.value - reached.value, point + step, reached
        if gain <= tolerance * abs(current.value):
            break
    return point


@dataclass(frozen=True)
class OutcomeCounts(ABC):
    """`outcomes` holds count(k). Weights have its shape: one distribution, or one in each row."""

    # The distribution of first links needs thousands of steps to do better, and the next pass resumes anyway.
    tolerance: ClassVar[float] = 1e-6
    warm_start_rounds: ClassVar[int] = 100

    outcomes: Array

    @abstractmethod
    def normalising(self, weights: Array) -> tuple[float, Array]:
        """The energy's sum over the sets, and its gradient."""

    def energy(self, flat: Array) -> tuple[float, Array]:
        """Minus the expected log-likelihood, and its gradient."""
        value, chances = self.normalising(flat.reshape(self.outcomes.shape))
        outcomes = self.outcomes.ravel()
        return value - float((outcomes * np.log(flat)).sum()), chances.ravel() - outcomes / flat

    def solved(self, weights: Array) -> Array:
        """Minimise the energy by projected gradient descent, from these weights."""
        starts = np.arange(0, weights.size + 1, weights.shape[-1])
        flat = minimise(self.energy, self._warm_start(weights).ravel(), starts, self.tolerance)
        return flat.reshape(weights.shape)

    def normalised(self, weights: Array) -> Array:
        """The relative frequencies, which ignore the sets; or `weights` if there are no counts."""
        return _shares(self.outcomes) if self.outcomes.any() else weights

    def _warm_start(self, weights: Array) -> Array:
        """A warm start, since descent is erratic from far off. The rounds are those of `jumps.fit_jumps`."""
        for _ in range(self.warm_start_rounds if self.outcomes.any() else 0):
            chances = self.normalising(weights)[1]
            weights = _shares(np.divide(self.outcomes, chances, out=weights.copy(), where=chances > 0))
        return weights


@dataclass(frozen=True)
class DenseOutcomeCounts(OutcomeCounts):
    set_counts: Array
    sets: Array
    """Shape (sets, outcomes): 1 where the set holds the outcome."""

    def normalising(self, weights: Array) -> tuple[float, Array]:
        normalisers = np.maximum(self.sets @ weights, FLOOR)
        return float(self.set_counts @ np.log(normalisers)), (self.set_counts / normalisers) @ self.sets


def _shares(amounts: Array) -> Array:
    return np.maximum(amounts / amounts.sum(axis=-1, keepdims=True), FLOOR)
