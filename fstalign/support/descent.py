"""A local minimum of a smooth function of a few unbounded variables, by BFGS."""

from collections.abc import Callable

import numpy as np

from fstalign.support.types import Array

_MOST_STEPS = 300
_LONGEST_STEP = 0.1  # so that the descent stays in the basin where it starts
_SUFFICIENT_FALL = 1e-4
_LEAST_FALL = 1e-9


def descend(loss: Callable[[Array], tuple[float, Array]], point: Array) -> tuple[Array, float]:
    """`loss` gives a value and its gradient. The result is the last point and its value."""
    value, gradient = loss(point)
    inverse_hessian = identity = np.eye(len(point))
    for _ in range(_MOST_STEPS):
        step = -inverse_hessian @ gradient
        step *= _LONGEST_STEP / max(float(np.linalg.norm(step)), _LONGEST_STEP)
        while (expected := -step @ gradient) > _LEAST_FALL:
            new_value, new_gradient = loss(point + step)
            if new_value <= value - _SUFFICIENT_FALL * expected:
                break
            step /= 2
        else:
            break
        change = new_gradient - gradient
        if (curvature := step @ change) > 0:  # otherwise the update would point uphill
            turn = identity - np.outer(step, change) / curvature
            inverse_hessian = turn @ inverse_hessian @ turn.T + np.outer(step, step) / curvature
        point, value, gradient = point + step, new_value, new_gradient
    return point, value
