"""What a model states about a batch of pairs, and what an engine answers.

A path makes one choice for each generated word: 0 for NULL, i + 1 for given word i. Its weight is

    product over j of choices[j, c_j] * transitions[state_j, c_j],  times finals[last state]

The state is the latest choice other than NULL, and 0 before there is one: NULL keeps the position.
A model that must remember more splits a choice into several columns, and labels them.
"""

from typing import NamedTuple, Protocol

import numpy as np

from fstalign.lexicon.bitext import Batch
from fstalign.support.grids import Grids, grid
from fstalign.support.kernels import kernel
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
    labels: Array | None = None
    """For a model with more states than choices: the choice that each column of each pair stands for."""

    def labels_of(self, pair: int) -> Array:
        columns = self.choices.columns
        return (
            np.arange(columns[pair])
            if self.labels is None
            else self.labels[columns[:pair].sum() :][: columns[pair]]
        )

    def by_choice(self, by_column: Grids) -> Grids:
        """Add up the columns that stand for one choice."""
        if self.labels is None:
            return by_column
        folded = Grids.zeros(by_column.rows, self.batch.given_lengths + 1)
        _fold(by_column, self.labels, folded)
        return folded


@kernel
def _fold(by_column: Grids, labels: Array, by_choice: Grids) -> None:
    seen = 0
    for pair in range(len(by_column.layout)):
        columns, choices = grid(by_column, pair), grid(by_choice, pair)
        for column in range(by_column.layout[pair, 2]):
            for position in range(len(columns)):
                choices[position, labels[seen]] += columns[position, column]
            seen += 1


class Expectations(NamedTuple):
    trellis: Trellis
    log_totals: Array
    """For each pair, the log of the summed weight of its paths."""
    by_column: Grids
    """Posteriors, shaped like `Trellis.choices`."""
    chain: Chain | None

    @property
    def posteriors(self) -> Grids:
        """Generated position by choice; each row sums to 1."""
        return self.trellis.by_choice(self.by_column)


class Engine(Protocol):
    def sweep(self, trellis: Trellis, *, count_chain: bool = False) -> Expectations:
        """Forward-backward. The chain's expected counts cost a third more, so they come on request."""

    def best(self, trellis: Trellis) -> Grids:
        """1 at each choice of the best path. Of equal paths an engine always picks the same one."""
