"""Numbers for features, and tables of which features fire where."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fstalign.compiled.kernels import helper, inlined, kernel
from fstalign.models.loglinear.features.sites import Joints, Sites
from fstalign.models.loglinear.features.template import KEY_BITS, Template
from fstalign.support.types import Array

ABSENT = 0
"""The number of every feature that the index does not hold. Its weight stays 0."""

_SCATTER = np.uint64(0x9E3779B97F4A7C15)


class Firings(NamedTuple):
    """Which feature fires, and with what value. Both have shape (rows, sites).

    A template takes one row, or more if it fires several features at a site.
    """

    features: Array
    values: Array


class Gradient(NamedTuple):
    """A sparse gradient. `values` and `is_touched` are indexed by feature number."""

    values: Array
    is_touched: Array
    touched: Array
    """The features that fired, as far as `count_touched[0]`."""
    count_touched: Array

    @classmethod
    def zeros(cls, size: int) -> "Gradient":
        touched = np.empty(size + 1, np.uint32)
        return cls(np.zeros(size, np.float32), np.zeros(size, bool), touched, np.zeros(1, np.int64))


def feature_code(template: int, key: Array | int) -> Array | int:
    """`template` counts from 0 in the model's list. No code is 0."""
    return (template + 1) << KEY_BITS | key


def split_code(code: int) -> tuple[int, int]:
    return (code >> KEY_BITS) - 1, code & ((1 << KEY_BITS) - 1)


class FeatureIndex:
    """A hash table from codes to the numbers 1, 2, ..., in order of first sight."""

    def __init__(self, codes: Array, *, can_grow: bool) -> None:
        self.size = 1
        self._slots = np.zeros((4, 2), np.int64)  # code and number
        self._can_grow = True
        self.numbers(codes, np.ones(len(codes), np.float32), np.empty(len(codes), np.uint32))
        self._can_grow = can_grow

    def codes(self) -> Array:
        """The code of each feature, from number 1 on."""
        used = self._slots[self._slots[:, 0] != 0]
        codes = np.empty(len(used), np.int64)
        codes[used[:, 1] - 1] = used[:, 0]
        return codes

    def numbers(self, codes: Array, values: Array, result: Array) -> None:
        """Where a value is 0 the result is ABSENT, and no feature is added."""
        done = 0
        while done < len(codes):
            capacity = len(self._slots) // 2 if self._can_grow else 0
            done, size = _look_up(self._slots, self.size, capacity, codes, values, done, result)
            if self._can_grow:
                self.size = size
            if done < len(codes):
                known, self._slots, self.size = self.codes(), np.zeros((4 * len(self._slots), 2), np.int64), 1
                self.numbers(known, np.ones(len(known), np.float32), np.empty(len(known), np.uint32))

    def firings(self, templates: Sequence[Template], sites: Sites) -> Firings:
        """Fire the templates that see this kind of site."""
        matching = [(number, each) for number, each in enumerate(templates) if each.kind is type(sites)]
        shape = len(matching), len(sites.given)
        firings = Firings(np.empty(shape, np.uint32), np.empty(shape, np.float32))
        further = []
        for row, (number, template) in enumerate(matching):
            features, values = self._fire(number, template, sites)
            firings.features[row], firings.values[row] = features[0], values[0]
            if len(features) > 1:
                further.append(Firings(features[1:], values[1:]))
        return Firings(*map(np.concatenate, zip(firings, *further, strict=True))) if further else firings

    def joint_firings(self, number: int, template: Template, sites: Joints) -> Firings:
        """An absent feature has the value 0 here, so that sites which must weigh the same look the same."""
        features, values = self._fire(number, template, sites)
        return Firings(features, np.where(features == ABSENT, np.float32(0), values))

    def _fire(self, number: int, template: Template, sites: Sites) -> Firings:
        keys, values = template.fire(sites)
        firings = Firings(np.empty(keys.shape, np.uint32), np.empty(keys.shape, np.float32))
        firings.values[:] = values
        self.numbers(np.ravel(feature_code(number, keys)), firings.values.ravel(), firings.features.ravel())
        return firings


@kernel
def _look_up(
    slots: Array, size: int, capacity: int, codes: Array, values: Array, first: int, result: Array
) -> tuple[int, int]:
    """Stops early when a new code finds the table at `capacity`. If that is 0, new codes are ABSENT."""
    mask = np.uint64(len(slots) - 1)
    for item in range(first, len(codes)):
        result[item] = ABSENT
        if values[item] == 0:
            continue
        code = np.uint64(codes[item])
        slot = ((code ^ (code >> np.uint64(29))) * _SCATTER >> np.uint64(32)) & mask
        while slots[slot, 0] != codes[item] and slots[slot, 0] != 0:
            slot = (slot + np.uint64(1)) & mask
        if slots[slot, 0] == 0 and capacity:
            if size > capacity:
                return item, size
            slots[slot, 0], slots[slot, 1] = codes[item], size
            size += 1
        result[item] = slots[slot, 1]
    return len(codes), size


@inlined
def _add_to(gradient: Gradient, feature: Any, amount: float) -> None:
    if feature != ABSENT:
        gradient.values[feature] += amount
        gradient.touched[gradient.count_touched[0]] = feature
        gradient.count_touched[0] += not gradient.is_touched[feature]
        gradient.is_touched[feature] = True


@helper
def flush_counts(firings: Firings, first: int, stop: int, all_counts: Array, gradient: Gradient) -> None:
    """Add these sites' counts to the gradient of the features that fire there, and clear the counts."""
    counts = all_counts[first:stop]
    for template in range(len(firings.features)):
        features, values = firings.features[template][first:stop], firings.values[template][first:stop]
        # Neighbouring sites mostly fire the same feature, so a run is summed before it is stored.
        feature, total = np.uint32(ABSENT), 0.0
        for site in range(len(counts)):
            if features[site] != feature:
                _add_to(gradient, feature, total)
                feature, total = features[site], 0.0
            total += counts[site] * values[site]
        _add_to(gradient, feature, total)
    for site in range(len(counts)):
        counts[site] = 0


@kernel
def add_firings(firings: Firings, counts: Array, gradient: Gradient) -> None:
    flush_counts(firings, 0, len(counts), counts, gradient)
