"""The logarithm of a link's outside evidence. Its weight is the power that the evidence is raised to."""

import numpy as np

from fstalign.models.loglinear.features.contexts import Positions
from fstalign.models.loglinear.features.template import Template
from fstalign.support.types import Array


def _log_evidence(at: Positions) -> Array:
    """0 where the evidence is 0: such a link stays forbidden under any weight, so the block rules it out."""
    if at.evidence is None:
        return np.zeros(len(at.given), np.float32)
    return np.log(np.where(at.evidence > 0, at.evidence, 1))


EVIDENCE = Template("evidence", Positions, value=_log_evidence, start={0: 1})
