"""The features of several batches, looked up once so that each batch can be weighed under any weights."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fstalign.compiled.grids import Chain, Grids
from fstalign.data.bitext import Batch
from fstalign.fst.masking import masked
from fstalign.fst.trellis import Engine, Trellis
from fstalign.models.loglinear import weights as kernels
from fstalign.models.loglinear.features.built_in import EVIDENCE
from fstalign.models.loglinear.features.index import FeatureIndex, Gradient
from fstalign.models.loglinear.features.sites import NULL, Associations, Text
from fstalign.models.loglinear.features.template import Template
from fstalign.models.loglinear.joints import joint_pairs
from fstalign.models.loglinear.layout import ByKind, CodedPositions, entries_among, lay_out
from fstalign.models.loglinear.weights import Span
from fstalign.support.types import Array


class Lattices(NamedTuple):
    observed: Trellis
    neighbourhood: Trellis
    """Meaningful only if the look-up's associations are all its words' candidates."""


class FeatureLookup:
    """It keeps the factors of the latest `weigh`, so one thread uses it at a time."""

    def __init__(
        self,
        text: Text,
        cells: CodedPositions,
        associations: Associations,
        templates: Sequence[Template],
        index: FeatureIndex,
        *,
        is_whole: bool,
    ) -> None:
        """`is_whole` says that the associations are all the candidates of the text's given words."""
        self.text = text
        self.layout, self.sites = lay_out(text, cells, associations)
        self.firings = ByKind(*(index.firings(templates, sites) for sites in self.sites))
        self.joints = joint_pairs(text, self.layout, associations, templates, index, is_whole)
        if self.joints:
            self.layout = self.layout.split(np.concatenate([each.column_parts for each in self.joints]))
        self.factors = self._numbers_by_site()
        self.row_sums = np.zeros(len(self.layout.self_entries))
        self.counts, self._row_counts = self._numbers_by_site(), np.zeros_like(self.row_sums)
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

    def weigh(self, span: Span, weights: Array, batch: Batch) -> Trellis:
        """Work out the sites' factors. The trellis has its chain, but its choices are still 0."""
        layout = self.layout
        starts = layout.column_starts[span.first : span.stop + 1]
        columns = starts[1:] - starts[:-1]
        chain = Chain.zeros(columns)
        kernels.weigh_sites(layout, span, self.firings, weights, self.factors, self.row_sums)
        if self._fixed is not None:
            cells = slice(layout.cell_starts[span.first], layout.cell_starts[span.stop])
            self.factors.positions[cells] *= self._fixed[cells]
        kernels.fill_chain(layout, span, self.factors, chain)
        for own, joint in enumerate(self.joints[span.first : span.stop]):
            joint.weigh(weights, chain.transitions.matrix(own))
        choices = Grids.zeros(self.text.generated_lengths[span.first : span.stop], columns)
        return Trellis(batch, choices, chain, layout.column_choices[starts[0] : starts[-1]])

    def lattices(self, span: Span, weights: Array, batch: Batch) -> Lattices:
        trellis, factors = self.weigh(span, weights, batch), self.factors
        observed, neighbourhood = trellis.choices, trellis.choices.zeros_like()
        kernels.fill_choices(self.layout, span, factors, self.row_sums, observed, neighbourhood)
        for own, joint in enumerate(self.joints[span.first : span.stop]):
            cells = factors.positions[self.layout.cells_of(span.first + own)]
            joint.fill(factors.associations, cells, observed.matrix(own), neighbourhood.matrix(own))
        return Lattices(masked(trellis), trellis._replace(choices=neighbourhood))

    def entries_for(self, pair: int, choices: Array, words: Array) -> Array:
        """The entry in which each choice generates that word, or NO_ENTRY."""
        given = np.append(self.text.given_words.marker(NULL), self.text.given[self.layout.tokens_of(pair)])
        return entries_among(self.sites.associations, given[choices] << 32 | words)

    def add_gradient(
        self, span: Span, weights: Array, batch: Batch, engine: Engine, gradient: Gradient
    ) -> float:
        """Add the gradient of the pairs' log-likelihood, and return that log-likelihood."""
        lattices = self.lattices(span, weights, batch)
        seen, possible = (engine.sweep(each, count_chain=True) for each in lattices)
        assert seen.chain and possible.chain
        layout, counts, posteriors = self.layout, self.counts, (seen.by_column, possible.by_column)
        kernels.count_choices(
            layout,
            span,
            self.factors,
            self.row_sums,
            *posteriors,
            counts,
            self._row_counts,
            bool(self.joints),
        )
        kernels.count_chain(layout, span, seen.chain, possible.chain, counts)
        for own, joint in enumerate(self.joints[span.first : span.stop]):
            matrices = seen.by_column.matrix(own), possible.by_column.matrix(own)
            joint.add_gradient(
                joint.count(self.factors.associations, *matrices, counts.associations), gradient
            )
        self.spend_counts(span, gradient)
        return float(seen.log_totals.sum() - possible.log_totals.sum())

    def spend_counts(self, span: Span, gradient: Gradient) -> None:
        """Turn the sites' counts into the features', and clear them."""
        kernels.add_gradient(self.layout, span, self.firings, self.counts, gradient)
