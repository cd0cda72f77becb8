"""The features of several batches, looked up once so that each batch can be weighed under any weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fstalign.bitext.bitext import Batch
from fstalign.inference.masking import masked
from fstalign.inference.trellis import Chain, Engine, Trellis
from fstalign.kernels.grids import Grids
from fstalign.models.loglinear import weights as kernels
from fstalign.models.loglinear.features.index import FeatureIndex, Gradient
from fstalign.models.loglinear.features.position import EVIDENCE
from fstalign.models.loglinear.features.sites import Associations
from fstalign.models.loglinear.features.template import Template
from fstalign.models.loglinear.layout import ITSELF, ByKind, CodedPositions, Text, lay_out
from fstalign.models.loglinear.weights import Span
from fstalign.support.types import Array


class Lattices(NamedTuple):
    observed: Trellis
    neighbourhood: Trellis
    """Meaningful only if the look-up's associations are all its words' candidates."""


class FeatureLookup:
    """It keeps the factors of the latest `lattices` call, so one thread uses it at a time."""

    def __init__(
        self,
        text: Text,
        cells: CodedPositions,
        associations: Associations,
        templates: Sequence[Template],
        index: FeatureIndex,
    ) -> None:
        self.text = text
        self.layout, self.sites = lay_out(text, cells, associations)
        self.firings = ByKind(*(index.firings(templates, sites) for sites in self.sites))
        self.factors = self._numbers_by_site()
        self.row_sums = np.zeros(len(self.layout.self_entries))
        self._counts, self._row_counts = self._numbers_by_site(), np.zeros_like(self.row_sums)
        # Evidence is part of a position's factor, in both lattices. Its template leaves only zeros to apply.
        self.learns_evidence = text.evidence is not None and any(each is EVIDENCE for each in templates)
        self._fixed = text.evidence
        if text.evidence is not None and self.learns_evidence:
            self._fixed = text.evidence > 0

    def _numbers_by_site(self) -> ByKind:
        return ByKind(*(np.zeros(len(sites.given), np.float32) for sites in self.sites))

    def __len__(self) -> int:
        return len(self.text.given_lengths)

    def span(self, first: int, stop: int) -> Span:
        layout = self.layout
        rows = np.unique(layout.token_rows[layout.token_starts[first] : layout.token_starts[stop]])
        return Span(first, stop, np.append(rows, len(self.row_sums) - 1))

    def lattices(self, span: Span, weights: Array, batch: Batch) -> Lattices:
        layout = self.layout
        starts = layout.column_starts[span.first : span.stop + 1]
        columns = starts[1:] - starts[:-1]
        observed = Grids.zeros(self.text.generated_lengths[span.first : span.stop], columns)
        chain = Chain.zeros(columns)
        neighbourhood = observed.zeros_like()
        kernels.weigh_sites(layout, span, self.firings, weights, self.factors, self.row_sums)
        if self._fixed is not None:
            cells = slice(layout.cell_starts[span.first], layout.cell_starts[span.stop])
            self.factors.positions[cells] *= self._fixed[cells]
        kernels.fill_choices(layout, span, self.factors, self.row_sums, observed, neighbourhood)
        kernels.fill_chain(layout, span, self.factors, chain)
        labels = layout.column_choices[starts[0] : starts[-1]]
        return Lattices(
            masked(Trellis(batch, observed, chain, labels)), Trellis(batch, neighbourhood, chain, labels)
        )

    def entries_by_column(self) -> list[Array]:
        """For a look-up of one pair: the candidates that each column of the neighbourhood sums over."""
        layout, entries = self.layout, []
        rows = np.append(len(self.row_sums) - 1, layout.token_rows)[layout.column_choices]
        for row, role in zip(rows, layout.column_roles, strict=True):
            own = np.arange(layout.row_starts[row], layout.row_starts[row + 1])
            entries.append(own[(own == layout.self_entries[row]) == (role == ITSELF)])
        return entries

    def add_gradient(
        self, span: Span, weights: Array, batch: Batch, engine: Engine, gradient: Gradient
    ) -> float:
        """Add the gradient of the pairs' log-likelihood, and return that log-likelihood."""
        lattices = self.lattices(span, weights, batch)
        seen, possible = (engine.sweep(each, count_chain=True) for each in lattices)
        assert seen.chain and possible.chain
        layout, counts, posteriors = self.layout, self._counts, (seen.by_column, possible.by_column)
        kernels.count_choices(
            layout, span, self.factors, self.row_sums, *posteriors, counts, self._row_counts
        )
        kernels.count_chain(layout, span, seen.chain, possible.chain, counts)
        kernels.add_gradient(layout, span, self.firings, counts, gradient)
        return float(seen.log_totals.sum() - possible.log_totals.sum())
