"""A template defines a set of features. At each site a built-in template fires at most one, with a value."""

import contextlib
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fstalign.models.loglinear.features.sites import MARKERS, Sites
from fstalign.support.types import Array

KEY_BITS = 56
"""A feature is its template's number, then this many bits of key."""


class Naming(NamedTuple):
    """What is needed to show keys as text: each side's vocabulary, then the markers."""

    given: Sequence[str]
    generated: Sequence[str]

    @classmethod
    def of(cls, given: Sequence[str], generated: Sequence[str]) -> "Naming":
        """A word that looks like a marker gets a backslash, so that no two features have one name."""
        sides = (
            [("\\" + w if w.lstrip("\\") in MARKERS else w) for w in side] for side in (given, generated)
        )
        return cls(*([*words, *MARKERS] for words in sides))


class Field(NamedTuple):
    """One part of a key: a whole number below `2 ** bits` at each site. Stored models depend on both."""

    read: Callable[[Any], Array]
    bits: int
    show: Callable[[int, Naming], str]

    def numbers(self, naming: Naming) -> dict[str, int]:
        """The inverse of `show`."""
        numbers: dict[str, int] = {}
        with contextlib.suppress(IndexError):  # It marks the end of the words, or of the classes.
            for number in range(1 << self.bits):
                numbers.setdefault(self.show(number, naming), number)
        return numbers


@dataclass(frozen=True)
class Template:
    name: str
    kind: type[Sites]
    fields: tuple[Field, ...] = ()
    """One feature for each combination of these."""
    value: Callable[[Any], Array] | None = None
    """1 if not given. Values should be of size 1 or less: SGD takes one rate for all."""
    start: Mapping[int, float] = dataclasses.field(default_factory=dict)
    """Weights before training, by key, which is 0 if there are no fields. The objective is not convex."""

    def fire(self, sites: Sites) -> tuple[Array, Array | float]:
        """The keys and the values, with a row for each feature that a site can fire at once."""
        keys = np.zeros(len(sites.given), np.int64)
        for field in self.fields:
            keys <<= field.bits
            keys |= field.read(sites)
        return keys[None], 1.0 if self.value is None else self.value(sites)

    def parts(self, key: int, naming: Naming) -> tuple[str, ...]:
        """The key as text, with one string for each field."""
        parts = []
        for field in reversed(self.fields):
            parts.append(field.show(key & ((1 << field.bits) - 1), naming))
            key >>= field.bits
        return tuple(reversed(parts))

    def keys_named(self, names: Sequence[tuple[str, ...]], naming: Naming) -> list[int | None]:
        """The inverse of `parts`, with None where no feature has those parts."""
        tables = [field.numbers(naming) for field in self.fields]

        def key_of(parts: tuple[str, ...]) -> int | None:
            if len(parts) != len(tables):
                return None
            key = 0
            for part, table, field in zip(parts, tables, self.fields, strict=True):
                if part not in table:
                    return None
                key = key << field.bits | table[part]
            return key

        return list(map(key_of, names))

    def check_keys(self, keys: Array, naming: Naming) -> None:
        """Check a model file's keys. A key that cannot be shown raises ValueError or LookupError."""
        for field in reversed(self.fields):
            field.show(int((keys & ((1 << field.bits) - 1)).max(initial=0)), naming)
            keys = keys >> field.bits
        if keys.any():
            raise ValueError(f"a feature of {self.name} is out of range")
