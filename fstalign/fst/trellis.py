"""What a model states about a batch of pairs, and what an engine answers.

A path makes one choice for each generated word: 0 for NULL, i + 1 for given word i. Its weight is

    product over j of choices[j, c_j] * transitions[state_j, c_j],  times finals[last state]

The state is the latest choice other than NULL, and 0 before there is one: NULL keeps the position.
A model that must remember more splits a choice into several columns, and labels them. One that may link a
word twice has a group of columns for each given word; see doubles.py.

Shapes are given for one pair, of I given words and J generated ones.
"""

import importlib
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from fstalign.compiled.column_groups import Columns, fold_to_links
from fstalign.compiled.grids import Chain, Grids, column_count, grid, matrix_at, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import Batch
from fstalign.fst.arcs import Arcs
from fstalign.support.errors import unknown_name
from fstalign.support.types import Array


class ListedPaths(Protocol):
    """The only paths of a model that is not finite-state, each with a weight of its own."""

    def sweep(self, posteriors: Grids, log_totals: Array) -> None:
        """Fill in each choice's posterior and each pair's log total."""

    def mark_best(self, chosen: Grids) -> None:
        """Put a 1 at each choice of each pair's best path."""

    def arcs(self, pair: int, allowed: Array | None) -> Arcs:
        """Spell out one pair's paths. `allowed`, of shape (J, I + 1), leaves choices out."""

    def arc_bound(self, pair: int, allowed: Array | None) -> int:
        """Count at most how many arcs that would make."""


class Search(Protocol):
    """How a model that lists its paths can be steered to others."""

    @property
    def start(self) -> "Trellis":
        """The finite-state trellis from whose best path it sets out."""

    def around(self, pair: int, choices: Array) -> ListedPaths | None:
        """For one pair, this path and its neighbours. None if the model cannot climb from it."""


class Trellis(NamedTuple):
    """It holds weights, not their logarithms. Without a chain, the choices are independent."""

    batch: Batch
    choices: Grids
    """Shape (J, columns), with I + 1 columns unless `labels` or `group_sizes` says otherwise."""
    chain: Chain | None = None
    labels: Array | None = None
    """For a model with more states than choices: the choice that each column of each pair stands for."""
    group_sizes: Array | None = None
    """For a model with double links: how many columns each given word of the batch has."""
    paths: ListedPaths | None = None
    """If a model lists its paths, the engines read these and not the weights above."""
    search: Search | None = None
    unmet: Array | None = None
    """If the batch has masks: which pairs cannot obey theirs, and so were left free."""

    def labels_of(self, pair: int) -> Array:
        """Each column's choice. Doubles are numbered on from the last word, as `doubles_of` lists them."""
        columns = self.choices.columns
        if self.group_sizes is not None:
            heads, gaps = self._columns_of(pair)
            return np.append(0, np.where(gaps, heads[-1] + np.cumsum(gaps > 0), heads) + 1)
        if self.labels is not None:
            return self.labels[columns[:pair].sum() :][: columns[pair]]
        return np.arange(columns[pair])

    def heads_of(self, pair: int) -> Array:
        """Each column's column in the chain."""
        if self.group_sizes is None:
            return np.arange(self.choices.columns[pair])
        return np.append(0, self._columns_of(pair).heads + 1)

    def doubles_of(self, pair: int) -> tuple[tuple[int, int], ...]:
        if self.group_sizes is None:
            return ()
        heads, gaps = self._columns_of(pair)
        return tuple(zip(heads[gaps > 0].tolist(), (heads + gaps)[gaps > 0].tolist(), strict=True))

    def _columns_of(self, pair: int) -> Columns:
        assert self.group_sizes is not None
        lengths = self.batch.given_lengths
        return Columns.of(self.group_sizes[lengths[:pair].sum() :][: lengths[pair]])

    def by_choice(self, by_column: Grids) -> Grids:
        """Add up the columns that hold each link."""
        fold, columns = (
            (_fold, self.labels) if self.group_sizes is None else (fold_to_links, self.group_sizes)
        )
        if columns is None:
            return by_column
        folded = Grids.zeros(by_column.rows, self.batch.given_lengths + 1)
        fold(by_column, columns, folded)
        return folded


Trellises: TypeAlias = dict[str, Trellis]
"""One batch in each direction."""


@kernel
def _fold(by_column: Grids, labels: Array, by_choice: Grids) -> None:
    seen = 0
    for pair in range(pair_count(by_column)):
        columns, choices = grid(by_column, pair), grid(by_choice, pair)
        for column in range(column_count(by_column, pair)):
            for position in range(len(columns)):
                choices[position, labels[seen]] += columns[position, column]
            seen += 1


class Expectations(NamedTuple):
    trellis: Trellis
    log_totals: Array
    """For each pair, the log of the summed weight of its paths."""
    by_column: Grids
    """The posteriors, in the shape of `Trellis.choices`."""
    chain: Chain | None

    @property
    def posteriors(self) -> Grids:
        """Shape (J, I + 1). Each row sums to 1, plus the word's chance of a second link."""
        return self.trellis.by_choice(self.by_column)

    @property
    def scores(self) -> Array:
        """Each pair's log total per generated word."""
        return self.log_totals / self.trellis.choices.rows

    def choice_posteriors(self, pair: int) -> Array:
        """As `posteriors`, but a double has a column of its own; see `Trellis.labels_of`."""
        if self.trellis.group_sizes is None:
            return self.posteriors.matrix(pair)
        return self.by_column.matrix(pair)[:, np.argsort(self.trellis.labels_of(pair))]


class Engine(Protocol):
    def sweep(self, trellis: Trellis, *, count_chain: bool = False) -> Expectations:
        """Forward-backward. The chain's expected counts cost a third more, so they come on request."""

    def best(self, trellis: Trellis) -> Grids:
        """1 at each choice of the best path. Of equal paths, both engines pick the same one."""


ENGINES = "compiled", "openfst"


def engine_named(name: str) -> Engine:
    if name not in ENGINES:
        raise unknown_name("engine", name, ENGINES)
    return importlib.import_module(f"fstalign.fst.{name}_engine")


def evidence_by_choice(batch: Batch) -> Grids | None:
    """The factor on each choice, of shape (J, I + 1), or None if the text has no evidence."""
    if (evidence := batch.view.bitext.evidence) is None:
        return None
    factors = batch.empty_choices()
    _spread(evidence.of_pairs(batch.pairs), batch.view.is_reverse, factors)
    return factors


def evidence_by_column(trellis: Trellis) -> Grids | None:
    """The factor on each column of the trellis. A double link takes the evidence of both its words."""
    factors = evidence_by_choice(trellis.batch)
    if factors is None or (trellis.labels is None and trellis.group_sizes is None):
        return factors
    by_column = trellis.choices.zeros_like()
    for pair in range(len(factors.rows)):
        own = factors.matrix(pair)
        doubles = np.array(trellis.doubles_of(pair), np.int64).reshape(-1, 2) + 1
        by_column.matrix(pair)[:] = np.hstack([own, own[:, doubles].prod(axis=2)])[:, trellis.labels_of(pair)]
    return by_column


def with_evidence(trellis: Trellis) -> Trellis:
    """Multiply in place. Listed paths have had their evidence already, since their search depends on it."""
    if trellis.paths is None and (factors := evidence_by_column(trellis)) is not None:
        trellis.choices.values[:] *= factors.values
    return trellis


@kernel
def _spread(evidence: Array, reverse: bool, batch: Grids) -> None:
    start = 0
    for pair in range(pair_count(batch)):
        factors, given = grid(batch, pair), column_count(batch, pair) - 1
        sources, targets = (len(factors), given) if reverse else (given, len(factors))
        matrix = matrix_at(evidence, start, sources, targets)
        for position in range(len(factors)):
            factors[position, 0] = 1
            for word in range(given):
                factors[position, word + 1] = matrix[position, word] if reverse else matrix[word, position]
        start += given * len(factors)
