"""Features of a link's distance from the diagonal (Blunsom and Cohn, 2006), and of its outside evidence."""

import numpy as np

from fstalign.models.loglinear.features.sites import Positions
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


def _log_evidence(at: Positions) -> Array:
    """It is 0 where the evidence is 0. No weight may revive such a link, so lookup.py rules it out."""
    if at.evidence is None:
        return np.zeros(len(at.given), np.float32)
    return np.log(np.where(at.evidence > 0, at.evidence, 1))


EVIDENCE = Template("evidence", Positions, value=_log_evidence, start={0: 1})
"""Its weight is the power that the evidence is raised to."""
