"""IBM Model 5 (Brown et al., 1993): Model 4 with its jumps counted in vacancies, so that it loses no mass.

    d(j) = d1(v(j) - v(center of h) | class of t[j], V)                for a word's first link
           d2(v(j) - v(the word's previous link) | class of t[j], V)   for its later ones

v(j) counts the open positions up to j. V counts those that the link may take, which leaves enough to its
right for the word's later links. The rest of the weight, and h, are as in ibm4.py.
"""

from typing import Any

import numpy as np

from fstalign.data.bitext import View
from fstalign.models.fertility.distortion import NONDEFICIENT, VACANCIES
from fstalign.models.fertility.ibm4 import jump_priors, word_classes
from fstalign.models.fertility.model import DistortionRows, Fertility
from fstalign.models.fertility.options import Ibm5Options
from fstalign.support.types import Array

_MOST_VACANCIES = 20


class Ibm5(Fertility):
    name = "ibm5"
    Options = Ibm5Options
    kind = VACANCIES

    @staticmethod
    def variant(options: Any) -> int:
        return NONDEFICIENT

    @classmethod
    def rows_for(cls, options: Any, view: View) -> DistortionRows:
        return DistortionRows(word_classes(options, view), _MOST_VACANCIES)

    @classmethod
    def pooling(cls, options: Any, rows: DistortionRows) -> tuple[Array, Array]:
        """For each V the rows hold d2 and then d1. Each of those has a row per class of t."""
        is_first_link = np.tile([0, 1], rows.longest)
        return np.repeat(is_first_link, rows.class_count), jump_priors()
