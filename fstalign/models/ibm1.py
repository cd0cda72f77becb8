"""IBM Model 1 (Brown et al., 1993): NULL and each of the I given words are equally likely.

weight(choice c for word t) = lexicon(c, t) / (I + 1)
"""

from dataclasses import dataclass

import numpy as np

from fstalign.bitext.bitext import Batch
from fstalign.inference.trellis import Trellis
from fstalign.kernels.grids import Grids
from fstalign.models.base import Supports
from fstalign.models.simplex_model import SimplexModel


@dataclass(frozen=True)
class Ibm1Options:
    pass


class Ibm1(SimplexModel):
    name = "ibm1"
    Options = Ibm1Options
    supports = Supports.EVERYTHING

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        priors = (1 / lexical.columns).astype(np.float32)
        lexical.values[:] *= np.repeat(priors, lexical.rows * lexical.layout[:, 3])
        return Trellis(batch, lexical)
