"""A template names a family of features. At each site at most one of them fires, with some value."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fstalign.models.loglinear.features.sites import FIRST_MARKER_CLASS, MARKERS, Sites
from fstalign.support.types import Array

KEY_BITS = 56
"""A feature is its template's number, then this many bits of key."""


class Naming(NamedTuple):
    """What is needed to show keys as text: each side's vocabulary, then the markers."""

    given: Sequence[str]
    generated: Sequence[str]


class Field(NamedTuple):
    """One part of a key: a whole number below `2 ** bits` at each site. Stored models depend on both."""

    read: Callable[[Any], Array]
    bits: int
    show: Callable[[int, Naming], str] = lambda number, naming: str(number)


def class_name(number: int, naming: Naming | None = None) -> str:
    return f"class {number}" if number < FIRST_MARKER_CLASS else MARKERS[number - FIRST_MARKER_CLASS]


WORD_BITS, CLASS_BITS = 28, 10
GIVEN = Field(lambda at: at.given_words.keys[at.given], WORD_BITS, lambda key, naming: naming.given[key])
GIVEN_CLASS = Field(lambda at: at.given_words.classes[at.given], CLASS_BITS, class_name)


@dataclass(frozen=True)
class Template:
    name: str
    kind: type[Sites]
    fields: tuple[Field, ...] = ()
    """One feature for each combination of these."""
    value: Callable[[Any], Array] | None = None
    """1 if not given. Values should be of size 1 or less: SGD takes one rate for all."""
    start: Mapping[int, float] = dataclasses.field(default_factory=dict)
    """Weights before training, by key; a template of one feature has key 0. The objective is not convex."""

    def fire(self, sites: Sites) -> tuple[Array, Array | float]:
        """The key and the value at each site."""
        keys = np.zeros(len(sites.given), np.int64)
        for field in self.fields:
            keys <<= field.bits
            keys |= field.read(sites)
        return keys, 1.0 if self.value is None else self.value(sites)

    def describe(self, key: int, naming: Naming) -> str:
        parts = []
        for field in reversed(self.fields):
            parts.append(field.show(key & ((1 << field.bits) - 1), naming))
            key >>= field.bits
        return ", ".join(reversed(parts))

    def check_keys(self, keys: Array, naming: Naming) -> None:
        """For keys from a model file. Raises ValueError or LookupError for one that cannot be described."""
        for field in reversed(self.fields):
            field.show(int((keys & ((1 << field.bits) - 1)).max(initial=0)), naming)
            keys = keys >> field.bits
        if keys.any():
            raise ValueError(f"a feature of {self.name} is out of range")
