"""The features behind a link, by name."""

from typing import NamedTuple

import numpy as np

from fstalign.models.base import Factor
from fstalign.models.loglinear.block import Block
from fstalign.models.loglinear.features.evidence import EVIDENCE
from fstalign.models.loglinear.features.index import ABSENT, Firings, split_code
from fstalign.models.loglinear.features.template import Naming, Template
from fstalign.models.loglinear.layout import NO_ENTRY
from fstalign.support.types import Array


class FeatureNames(NamedTuple):
    templates: tuple[Template, ...]
    naming: Naming
    codes: Array
    weights: Array

    def template(self, feature: int) -> Template:
        return self.templates[split_code(int(self.codes[feature - 1]))[0]]

    def key(self, feature: int) -> str:
        return self.template(feature).describe(split_code(int(self.codes[feature - 1]))[1], self.naming)

    def terms(self, firings: Firings, context: int) -> dict[str, float]:
        """Weight times value, for each template whose feature here has a weight."""
        fired = zip(firings.features[:, context].tolist(), firings.values[:, context].tolist(), strict=True)
        return {
            self.template(each).name: float(self.weights[each]) * value
            for each, value in fired
            if each != ABSENT
        }


def link_factors(block: Block, position: int, names: FeatureNames) -> list[Factor]:
    """For a block of one pair that has been weighed."""
    choices = int(block.text.given_lengths[0]) + 1
    cells = np.arange(position * choices, (position + 1) * choices)
    entries = block.layout.cell_entries[cells]
    words = np.where(entries == NO_ENTRY, 0, block.factors.associations[entries])
    word_terms = [
        {} if entry == NO_ENTRY else names.terms(block.firings.associations, entry) for entry in entries
    ]
    place_terms = [names.terms(block.firings.positions, cell) for cell in cells.tolist()]
    places, powers = block.factors.positions[cells], []
    if block.text.evidence is not None:  # an explanation gives it a row of its own, for every model
        learned = np.array([terms.pop(EVIDENCE.name, 0) for terms in place_terms])
        places = np.exp([sum(terms.values()) for terms in place_terms])
        if block.learns_evidence:
            evidence = block.text.evidence[cells]
            meaning = "with the row 'evidence', it makes the evidence to the power of its learned weight."
            powers = [Factor("evidence weight", np.exp(learned) / np.where(evidence, evidence, 1), meaning)]
    return [
        Factor(
            "association",
            words,
            "exp of the sum of the features under it; 0 if the word is no candidate.",
            word_terms,
        ),
        Factor("position and word", places, "exp of the sum of the features under it.", place_terms),
        *powers,
    ]


def move_parts(block: Block, state: int, names: FeatureNames) -> list[dict[str, float]]:
    length = int(block.text.given_lengths[0])
    return [names.terms(block.firings.moves, state * (length + 2) + choice) for choice in range(length + 1)]
