"""IBM Model 3 (Brown et al., 1993). Given word i has phi[i] links, and places each by its position j alone.

    weight = empty word * product over i of n(phi[i] | s[i]) * phi[i]!
                        * product over j of p(t[j] | s[a[j]]) * product over linked j of d(j | a[j], J)

The original has a d for each length J, and the reduced variant renormalises one d over 1..J. The nondeficient
variant (Schoenemann, 2013) renormalises it over the open positions and places links in order, so has no phi!.
"""

from typing import Any

import numpy as np

from fstalign.data.bitext import View
from fstalign.models.fertility.distortion import ABSOLUTE, COLUMNS, NONDEFICIENT, ORIGINAL
from fstalign.models.fertility.model import DistortionRows, Fertility, log_factorials
from fstalign.models.fertility.options import Ibm3Options
from fstalign.support.types import Array

_MOST_POSITIONS = 100


class Ibm3(Fertility):
    name = "ibm3"
    Options = Ibm3Options
    kind = ABSOLUTE

    @classmethod
    def rows_for(cls, options: Any, view: View) -> DistortionRows:
        sides = view.given, view.generated
        given, generated = (np.zeros(len(side.vocabulary) + 1, np.uint32) for side in sides)  # one class
        longest = max(int(side.text.lengths.max()) for side in sides)
        return DistortionRows((given, generated), min(longest, _MOST_POSITIONS))

    @classmethod
    def pooling(cls, options: Any, rows: DistortionRows) -> tuple[Array, Array]:
        """There is a row for each i, or in the original for each J and i. They all share one pool."""
        count = rows.longest ** (2 if cls.variant(options) == ORIGINAL else 1)
        return np.zeros(count, np.int64), np.full((1, COLUMNS), 1 / COLUMNS)

    def log_fertility(self, words: Array) -> Array:
        """A deficient model places a word's links in any of phi! orders, which all give one alignment."""
        orders = log_factorials(self.options.max_fertility) * (self.variant(self.options) != NONDEFICIENT)
        return super().log_fertility(words) + orders
