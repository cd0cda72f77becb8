"""What a model states about a batch of pairs, and what an engine answers.

A path makes one choice for each generated word: 0 for NULL, i + 1 for given word i. Its weight is

    product over j of choices[j, c_j] * transitions[state_j, c_j],  times finals[last state]

The state is the latest choice other than NULL, and 0 before there is one: NULL keeps the position.
"""

from typing import NamedTuple, Protocol

from fstalign.lexicon.bitext import Batch
from fstalign.support.grids import Grids
from fstalign.support.types import Array


class Chain(NamedTuple):
    """The first-order part of a trellis, as weights or as expected counts."""

    transitions: Grids
    """State by choice."""
    finals: Grids
    """One row, by state."""

    @classmethod
    def zeros(cls, states: Array) -> "Chain":
        return cls(Grids.zeros(states, states), Grids.zeros(states * 0 + 1, states))

    def zeros_like(self) -> "Chain":
        return Chain(self.transitions.zeros_like(), self.finals.zeros_like())


class Trellis(NamedTuple):
    """Weights, not their logarithms. Without a chain, the choices are independent."""

    batch: Batch
    choices: Grids
    """Generated position by choice."""
    chain: Chain | None = None


class Expectations(NamedTuple):
    log_totals: Array
    """For each pair, the log of the summed weight of its paths."""
    posteriors: Grids
    """Shaped like `Trellis.choices`; each row sums to 1."""
    chain: Chain | None


class Engine(Protocol):
    def sweep(self, trellis: Trellis, *, count_chain: bool = False) -> Expectations:
        """Forward-backward. The chain's expected counts cost a third more, so they come on request."""

    def best(self, trellis: Trellis) -> Grids:
        """1 at each choice of the best path. Of equal paths an engine always picks the same one."""
