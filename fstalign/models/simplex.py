"""Projected gradient descent over a product of simplices (Bertsekas, 1999, chapter 2).

A step goes down the gradient, is projected back (Michelot, 1986), and then backtracks toward its start until
the objective has fallen enough. So the objective never rises.
"""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Generic, NamedTuple, Self, TypeVar

import numpy as np

from fstalign.compiled.kernels import kernel
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.lexical import LexicalModel
from fstalign.support.types import Array

Extra = TypeVar("Extra")

FLOOR = 1e-8
"""The least probability. At exactly 0 a count would be 0 too, and the gradient, count / probability, lost."""

_SUFFICIENT_SHARE = 1e-4
_MOST_BACKTRACKS = 20
_MOST_STEPS = 250
_LONGEST_STEP = 1e3


class Evaluation(NamedTuple, Generic[Extra]):
    value: float
    gradient: Array
    extra: Extra
    """Whatever else the caller wants back for the points that are accepted."""


def project(values: Array, starts: Array, floor: float = FLOOR, give: Array | None = None) -> Array:
    """The nearest point whose rows `starts[k] : starts[k + 1]` each sum to 1, with no entry under `floor`.

    With `give`, each squared difference is divided by the entry's give, so that entry moves more freely.
    """
    result = np.array(values, np.float64) - floor
    _project_rows(result, np.ones(len(result)) if give is None else give, starts, floor)
    return result


@kernel
def _project_rows(values: Array, all_give: Array, starts: Array, floor: float) -> None:
    for number in range(len(starts) - 1):
        row, give = values[starts[number] : starts[number + 1]], all_give[starts[number] : starts[number + 1]]
        mass, shift, kept = 1 - floor * len(row), -np.inf, len(row) + 1
        while True:  # the shift only grows, so entries only drop out
            total, total_give, above = 0.0, 0.0, 0
            for place in range(len(row)):
                is_above = row[place] > shift * give[place]
                total += is_above * row[place]
                total_give += is_above * give[place]
                above += is_above
            if above >= kept or above == 0:
                break
            shift, kept = (total - mass) / total_give, above
        for place in range(len(row)):
            row[place] = max(row[place] - shift * give[place], 0.0) + floor


def descend(
    evaluate: Callable[[Array], Evaluation[Extra]], point: Array, starts: Array
) -> Iterator[tuple[Array, Evaluation[Extra]]]:
    """The start, then each step, without end. Where no step gains, the same point comes again.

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
    evaluate: Callable[[Array], Evaluation[Extra]], point: Array, current: Evaluation[Extra], direction: Array
) -> tuple[Array, Evaluation[Extra]] | None:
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
    energy: Callable[[Array], tuple[float, Array]], point: Array, starts: Array, tolerance: float = 1e-11
) -> Array:
    """For M-steps: descend until a step gains under this share of the value, which `energy` gives first.

    These energies are sums of count * log p, whose curvature is about count / p ** 2, or total / p near the
    optimum. Scaling each entry's step by p evens that out, where plain steps would take thousands of rounds.
    """

    def evaluate(trial: Array) -> Evaluation[None]:
        return Evaluation(*energy(trial), None)

    current, length = evaluate(point), 2.0
    for _ in range(_MOST_STEPS):
        totals = np.maximum(_row_sums(point * np.abs(current.gradient), starts), 1.0)
        give = point / np.repeat(totals, np.diff(starts))
        direction = project(point - length * give * current.gradient, starts, give=give) - point
        if not (found := _line_search(evaluate, point, current, direction)):
            break
        step, reached = found
        curvature = (step * (reached.gradient - current.gradient)).sum()
        length = (
            np.clip(2 * (step * step / give).sum() / curvature, 1, _LONGEST_STEP) if curvature > 0 else 2.0
        )
        gain, point, current = current.value - reached.value, point + step, reached
        if gain <= tolerance * abs(current.value):
            break
    return point


class SimplexModel(LexicalModel):
    """The defaults suit a model with no parameters but its lexicon."""

    trainers = ("em", "pgd")

    def distributions(self) -> list[Array]:
        """The parameters besides the lexicon. Each array sums to 1."""
        return []

    def with_distributions(self, lexicon: Lexicon, flat: Array) -> Self:
        """`flat` is the distributions end to end."""
        return replace(self, lexicon=lexicon)

    def energy(self, flat: Array, statistics: Array) -> tuple[float, Array]:
        """Minus the expected log-likelihood of the positions, up to a constant, and its gradient.

        At the parameters that gave the statistics, that is also the gradient of minus the log-likelihood.
        """
        return 0.0, np.zeros(0)
