"""Small array helpers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fstalign.support.types import Array


def starts_from(lengths: Array | Sequence[int]) -> Array:
    """Where each run begins when runs of these lengths lie end to end, and then their total."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.add.accumulate(np.asarray(lengths, np.int64), out=starts[1:])
    return starts


def ranges(starts: Array, lengths: Array) -> Array:
    """`range(start, start + length)` for each, end to end."""
    offsets = starts_from(lengths)
    return np.repeat(starts - offsets[:-1], lengths) + np.arange(offsets[-1])


def stored_array(
    value: Any, dtype: type, *shape: int | None, least: float = 0, below: float = np.inf
) -> Array:
    """Check an array from a model file before a kernel trusts it. `None` admits any length.

    Its values must lie in [least, below).
    """
    if not isinstance(value, np.ndarray) or value.dtype != dtype or value.ndim != len(shape):
        raise ValueError("an array has the wrong type")
    if any(wanted not in (None, found) for wanted, found in zip(shape, value.shape, strict=True)):
        raise ValueError("an array has the wrong shape")
    if value.size and not (value.min() >= least and value.max() < below):
        raise ValueError("an array holds a value out of range")
    return value
