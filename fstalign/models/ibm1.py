"""IBM Model 1 (Brown et al., 1993): NULL and each of the I given words are equally likely.

weight(choice c for word t) = lexicon(c, t) / (I + 1)
"""

from dataclasses import dataclass
from typing import Any

from fstalign.compiled.grids import Grids
from fstalign.data.bitext import Batch
from fstalign.data.memory import ModelFootprint
from fstalign.fst.trellis import Trellis
from fstalign.models.base import Supports
from fstalign.models.lexical import SimplexModel


@dataclass(frozen=True)
class Ibm1Options:
    pass


class Ibm1(SimplexModel):
    name = "ibm1"
    Options = Ibm1Options
    supports = Supports.EVERYTHING

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        return ModelFootprint(a_word_pair=70)

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        lexical.values[:] *= lexical.spread(1 / (batch.given_lengths + 1))
        return Trellis(batch, lexical)
