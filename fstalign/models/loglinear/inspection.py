"""The features behind a link, by name."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from fstalign.fst import compiled_engine
from fstalign.fst.trellis import Trellis
from fstalign.models.base import Factor
from fstalign.models.loglinear.features.built_in import EVIDENCE
from fstalign.models.loglinear.features.index import ABSENT, Firings, feature_code, split_code
from fstalign.models.loglinear.features.template import Naming, Template
from fstalign.models.loglinear.layout import NO_ENTRY
from fstalign.models.loglinear.lookup import FeatureLookup
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.types import Array


class FeatureNames(NamedTuple):
    templates: tuple[Template, ...]
    naming: Naming
    codes: Array
    weights: Array

    def template(self, feature: int) -> Template:
        return self.templates[split_code(int(self.codes[feature - 1]))[0]]

    def key(self, feature: int) -> str:
        return ", ".join(self.name(int(self.codes[feature - 1]))[1:])

    def name(self, code: int) -> tuple[str, ...]:
        """The template's name, then the parts of the feature's key."""
        number, key = split_code(code)
        return self.templates[number].name, *self.templates[number].parts(key, self.naming)

    def codes_named(self, names: Iterable[Any]) -> dict[tuple[str, ...], int]:
        """The inverse of `name`, also for features that have no weight yet."""
        by_template: dict[str, list[tuple[str, ...]]] = {each.name: [] for each in self.templates}
        for name in names:
            if not isinstance(name, tuple) or not name or not all(isinstance(part, str) for part in name):
                raise _no_such_feature(name)
            if name[0] not in by_template:
                raise unknown_name("template", name[0], by_template)
            by_template[name[0]].append(name)
        codes = {}
        for number, template in enumerate(self.templates):
            if wanted := by_template[template.name]:
                keys = template.keys_named([name[1:] for name in wanted], self.naming)
                for name, key in zip(wanted, keys, strict=True):
                    if key is None:
                        raise _no_such_feature(name)
                    codes[name] = int(feature_code(number, key))
        return codes

    def terms(self, firings: Firings, site: int) -> dict[str, float]:
        """Weight times value, for each template whose features here have a weight."""
        terms: dict[str, float] = {}
        for each, value in zip(
            firings.features[:, site].tolist(), firings.values[:, site].tolist(), strict=True
        ):
            if each != ABSENT:
                name = self.template(each).name
                terms[name] = terms.get(name, 0) + float(self.weights[each]) * value
        return terms


def _no_such_feature(name: Any) -> FstalignError:
    return FstalignError(
        f"this model can have no feature {name!r:.80}. Name one as expected_features does, "
        "with a tuple such as ('word_pair', 'house', 'maison')."
    )


def link_factors(lookup: FeatureLookup, position: int, names: FeatureNames) -> list[Factor]:
    """The factors that `explain` shows for one word. `lookup` holds one pair, and has been weighed."""
    choices = int(lookup.text.given_lengths[0]) + 1
    cells = np.arange(position * choices, (position + 1) * choices)
    entries = lookup.layout.cell_entries[cells]
    words = np.where(entries == NO_ENTRY, 0, lookup.factors.associations[entries])
    word_terms = [
        {} if entry == NO_ENTRY else names.terms(lookup.firings.associations, entry) for entry in entries
    ]
    place_terms = [names.terms(lookup.firings.positions, cell) for cell in cells.tolist()]
    places, powers = lookup.factors.positions[cells], []
    if lookup.text.evidence is not None:  # `explain` shows evidence in a separate row, for every model.
        learned = np.array([terms.pop(EVIDENCE.name, 0) for terms in place_terms])
        places = np.exp([sum(terms.values()) for terms in place_terms])
        if lookup.learns_evidence:
            evidence = lookup.text.evidence[cells]
            meaning = "with the row 'evidence', it makes the evidence to the power of its learned weight."
            powers = [Factor("evidence weight", np.exp(learned) / np.where(evidence, evidence, 1), meaning)]
    meaning = "exp of the sum of the features under it"
    association = Factor("association", words, f"{meaning}; 0 if the word is no candidate.", word_terms)
    return [association, Factor("position and word", places, f"{meaning}.", place_terms), *powers]


def joint_factor(lookup: FeatureLookup, trellis: Trellis, position: int, names: FeatureNames) -> Factor:
    """The slow templates' factor for each link, averaged over the previous links."""
    (joint,), size = lookup.joints, int(lookup.text.given_lengths[0]) + 1
    positions, columns, places = joint.observed_places()
    columns, places = columns[positions == position], places[positions == position]
    choices = trellis.labels_of(0)[columns]
    posteriors = compiled_engine.sweep(trellis).by_column.matrix(0)[position, columns].astype(float)
    factors = joint.factors.ravel()[places]
    without = np.divide(posteriors, factors, out=np.zeros_like(posteriors), where=factors > 0)
    totals, plain = (np.bincount(choices, each, size).astype(float) for each in (posteriors, without))
    parts: list[dict[str, float]] = [{} for _ in range(size)]
    for link in np.argsort(posteriors, kind="stable"):  # Each link's likeliest part comes last.
        parts[choices[link]] = {
            name: term
            for firings in joint.flat_firings()
            for name, term in names.terms(firings, places[link] % firings.values.shape[1]).items()
        }
    meaning = "exp of their features, as a mean over the previous links; under it, after the likeliest."
    return Factor(
        "slow templates", np.divide(totals, plain, out=np.ones(size), where=plain > 0), meaning, parts
    )


def move_parts(lookup: FeatureLookup, state: int, names: FeatureNames) -> list[dict[str, float]]:
    length = int(lookup.text.given_lengths[0])
    return [names.terms(lookup.firings.moves, state * (length + 2) + choice) for choice in range(length + 1)]
