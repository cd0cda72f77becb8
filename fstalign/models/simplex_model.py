"""Models whose parameters all lie on simplices, so that projected gradient descent can train them."""

from dataclasses import replace
from typing import Self

import numpy as np

from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.lexical import LexicalModel
from fstalign.support.types import Array


class SimplexModel(LexicalModel):
    """The defaults suit a model with no parameters but its lexicon."""

    trainers = ("em", "pgd")

    def distributions(self) -> list[Array]:
        """The parameters besides the lexicon. Each array sums to 1."""
        return []

    def with_distributions(self, lexicon: Lexicon, flat: Array) -> Self:
        """`flat` is the distributions end to end."""
        return replace(self, lexicon=lexicon)

    def energy(self, flat: Array, statistics: Array) -> tuple[float, Array]:
        """Minus the expected log-likelihood of the positions, up to a constant, and its gradient.

        At the parameters that gave the statistics, that is also the gradient of minus the log-likelihood.
        """
        return 0.0, np.zeros(0)
