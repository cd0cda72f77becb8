"""Features of a link's distance from the diagonal (Blunsom and Cohn, 2006)."""

import numpy as np

from fstalign.models.loglinear.features.contexts import Positions
from fstalign.models.loglinear.features.template import GIVEN_CLASS, Template
from fstalign.support.types import Array


def _distance(at: Positions) -> Array:
    """|i / I - j / J|, counting from 1; 0 for NULL."""
    offset = (at.given_position + 1) / at.given_length - (at.generated_position + 1) / at.generated_length
    return np.abs(offset) * at.is_link


TEMPLATES = (
    Template("diagonal", Positions, value=_distance, start={0: -2}),
    Template("diagonal_by_class", Positions, (GIVEN_CLASS,), value=_distance),
)
