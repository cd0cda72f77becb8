"""The features behind a link, by name."""

from typing import NamedTuple

import numpy as np

from fstalign.models.base import Factor
from fstalign.models.loglinear.features.index import ABSENT, Firings, split_code
from fstalign.models.loglinear.features.position import EVIDENCE
from fstalign.models.loglinear.features.template import Naming, Template
from fstalign.models.loglinear.layout import NO_ENTRY
from fstalign.models.loglinear.lookup import FeatureLookup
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

    def terms(self, firings: Firings, site: int) -> dict[str, float]:
        """Weight times value, for each template whose feature here has a weight."""
        fired = zip(firings.features[:, site].tolist(), firings.values[:, site].tolist(), strict=True)
        return {
            self.template(each).name: float(self.weights[each]) * value
            for each, value in fired
            if each != ABSENT
        }


def link_factors(lookup: FeatureLookup, position: int, names: FeatureNames) -> list[Factor]:
    """The look-up must hold one pair, and have been weighed."""
    choices = int(lookup.text.given_lengths[0]) + 1
    cells = np.arange(position * choices, (position + 1) * choices)
    entries = lookup.layout.cell_entries[cells]
    words = np.where(entries == NO_ENTRY, 0, lookup.factors.associations[entries])
    word_terms = [
        {} if entry == NO_ENTRY else names.terms(lookup.firings.associations, entry) for entry in entries
    ]
    place_terms = [names.terms(lookup.firings.positions, cell) for cell in cells.tolist()]
    places, powers = lookup.factors.positions[cells], []
    if lookup.text.evidence is not None:  # an explanation gives it a row of its own, for every model
        learned = np.array([terms.pop(EVIDENCE.name, 0) for terms in place_terms])
        places = np.exp([sum(terms.values()) for terms in place_terms])
        if lookup.learns_evidence:
            evidence = lookup.text.evidence[cells]
            meaning = "with the row 'evidence', it makes the evidence to the power of its learned weight."
            powers = [Factor("evidence weight", np.exp(learned) / np.where(evidence, evidence, 1), meaning)]
    meaning = "exp of the sum of the features under it"
    association = Factor("association", words, f"{meaning}; 0 if the word is no candidate.", word_terms)
    return [association, Factor("position and word", places, f"{meaning}.", place_terms), *powers]


def move_parts(lookup: FeatureLookup, state: int, names: FeatureNames) -> list[dict[str, float]]:
    length = int(lookup.text.given_lengths[0])
    return [names.terms(lookup.firings.moves, state * (length + 2) + choice) for choice in range(length + 1)]
