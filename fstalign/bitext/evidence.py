"""Outside evidence: for each source and target word of each pair, a factor on that link's weight."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fstalign.corpus.corpus import Side
from fstalign.files.spill import SpillArray
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.support.workers import Workers

_SHARE_OF_MEMORY = 0.15
_LARGEST = 1e9  # times a weight, this still fits float32

LEARNED_TRAITS = "unlinked", "several_links", "shares_with_next", "shares_with_previous"
"""An adapted encoder gives each word's chance of these."""
TRAITS = *LEARNED_TRAITS, "cosine_with_next", "cosine_with_previous", "best_cosine"


@dataclass(frozen=True)
class Evidence:
    """Each pair's source by target matrix, end to end. 1 is neutral, as NULL always is."""

    factors: SpillArray
    starts: Array
    traits: tuple[Array, Array] | None = None
    """From an adapted encoder: for each side, a row of `TRAITS` for each token."""

    @classmethod
    def of(cls, matrices: Iterable[Array], sides: tuple[Side, Side], workers: Workers) -> "Evidence":
        starts = starts_from(sides[0].lengths * sides[1].lengths)
        factors = SpillArray(starts[-1], np.float32, _SHARE_OF_MEMORY * workers.memory)
        for matrix in matrices:
            factors.append(np.minimum(matrix, _LARGEST).ravel())
        return cls(factors, starts)

    def of_pairs(self, pairs: range) -> Array:
        return self.factors.read(self.starts[pairs.start], self.starts[pairs.stop])


def checked_matrix(matrix: Any, shape: tuple[int, int], name: str) -> Array:
    """A user's matrix. `name` says whose it is."""
    try:
        if np.iscomplexobj(matrix):  # NumPy would drop the imaginary parts
            raise TypeError("it is complex")
        values = np.asarray(matrix, np.float64)
    except (TypeError, ValueError, OverflowError, RuntimeError) as error:
        raise FstalignError(f"{name} is not a matrix of numbers ({error}). Give a NumPy array.") from None
    if values.shape != shape:
        raise FstalignError(
            f"{name} has shape {values.shape}, but must be {shape}: a row for each source word and a column "
            "for each target word. Pool word pieces into words, and transpose if need be."
        )
    if not (np.isfinite(values) & (values >= 0)).all():
        raise FstalignError(
            f"{name} has a negative or infinite value, or NaN. It multiplies weights, so 1 is neutral: "
            "pass np.exp of scores that are logarithms or cosines."
        )
    return values
