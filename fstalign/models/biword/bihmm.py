"""The Bi-HMM (Schoenemann, 2011): the parametric HMM over each word's head, the first of its two links.

    weight(NULL or word i, t) = p(single) * inter(i | state) * p(t | s[i])
    weight(words i < k, t)    = p(double) * inter(i | state) * intra(k | i) * p(t | s[i], s[k])

intra has a parameter for each gap up to K, and one that is spread evenly over the wider gaps. As in the
paper, a double whose head is NULL, or has no second word to take, is lost mass.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from fstalign.compiled.column_groups import Columns
from fstalign.compiled.grids import Grids, column_count, grid, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import Batch, View
from fstalign.fst.trellis import Expectations, Trellis
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Model, Supports
from fstalign.models.biword.bi1 import Bi1, Bi1Options
from fstalign.models.outcomes import DenseOutcomeCounts, OutcomeCounts
from fstalign.models.parametric import Parametric, ParametricOptions
from fstalign.models.simplex import FLOOR
from fstalign.support.arrays import stored_array
from fstalign.support.types import Array, State


@dataclass(frozen=True)
class BiHmmOptions(ParametricOptions, Bi1Options):
    pass


@dataclass(frozen=True)
class BiHmm(Parametric, Bi1):
    name = "bihmm"
    Options = BiHmmOptions
    supports = Supports.NOTHING

    gaps: Array
    """intra's parameters for 1..K, then for all wider gaps."""

    @classmethod
    def start(cls, options: Any, previous: Model, view: View) -> Self:
        heads, buckets = Parametric.start(options, previous, view), options.near_jumps + 1
        lexicon, contexts = cls._inherited(options, previous, view)
        gaps = np.ones(buckets) / buckets
        model = cls(options, lexicon, contexts, heads.null, heads.jumps, heads.first, gaps)
        return model._checked_for_memory(view)

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        group_sizes, near = self.lexical_view(batch.view).group_sizes_of(batch), self.options.near_jumps
        gaps, widest = Columns.of(group_sizes).gaps, np.repeat(group_sizes - 1, group_sizes)
        shares = self.gaps[self._buckets(gaps)] / np.cumsum(self.gaps)[self._buckets(widest)]
        self._weigh_columns(batch, lexical, gaps, 1.0, shares / np.where(gaps > near, widest - near, 1))
        return super().trellis(batch, lexical)._replace(group_sizes=group_sizes)

    def _buckets(self, gaps: Array) -> Array:
        return np.clip(gaps, 1, len(self.gaps)) - 1

    def statistics(self, batch: Batch, found: Expectations) -> Array:
        """The parametric HMM's, then the doubles by their gap and by the widest gap that was possible."""
        group_sizes = self.lexical_view(batch.view).group_sizes_of(batch)
        gaps, widest = Columns.of(group_sizes).gaps, np.repeat(group_sizes - 1, group_sizes)
        amounts = np.zeros(len(gaps))
        _sum_columns(found.by_column, amounts)
        amounts[gaps == 0] = 0
        counts = (np.bincount(self._buckets(each), amounts, len(self.gaps)) for each in (gaps, widest))
        return np.concatenate([super().statistics(batch, found), *counts])

    def _outcome_counts(self, statistics: Array) -> list[OutcomeCounts]:
        buckets = len(self.gaps)
        heads, by_gap, by_widest = np.split(statistics, [-2 * buckets, -buckets])
        return [*super()._outcome_counts(heads), DenseOutcomeCounts(by_gap, by_widest, np.tri(buckets))]

    def distributions(self) -> list[Array]:
        return [*super().distributions(), self.gaps]

    def with_distributions(self, lexicon: Lexicon, flat: Array) -> Self:
        heads, gaps = np.split(flat, [-len(self.gaps)])
        return replace(super().with_distributions(lexicon, heads), gaps=gaps)

    def describe(self) -> dict[str, Any]:
        names = [*map(str, range(1, len(self.gaps))), "wider"]
        return {**super().describe(), "gaps": dict(zip(names, self.gaps.round(3).tolist(), strict=True))}

    def state(self) -> State:
        return {**super().state(), "gaps": self.gaps}

    @classmethod
    def _stored_parameters(cls, options: Any, state: State) -> list[Array]:
        gaps = stored_array(state["gaps"], np.float64, options.near_jumps + 1, least=FLOOR / 2)
        return [*super()._stored_parameters(options, state), gaps]


@kernel
def _sum_columns(grids: Grids, sums: Array) -> None:
    """Sum each column but NULL's over its pair's positions."""
    seen = 0
    for pair in range(pair_count(grids)):
        matrix, own = grid(grids, pair), sums[seen : seen + column_count(grids, pair) - 1]
        for position in range(len(matrix)):
            row = matrix[position, 1:]
            for column in range(len(own)):
                own[column] += row[column]
        seen += len(own)
