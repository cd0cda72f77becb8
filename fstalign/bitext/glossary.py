"""Terms of several words. Where a pair holds both sides of one, the links between its words weigh more."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fstalign.corpus.corpus import Side
from fstalign.support.arrays import stored_array
from fstalign.support.types import Array

FACTOR_A_WEIGHT = 10_000
"""A term's links are multiplied by 1 plus this times its weight."""


class Term(NamedTuple):
    """Its words are normalised, as the model's are."""

    source: tuple[str, ...]
    target: tuple[str, ...]
    weight: float


@dataclass(frozen=True)
class Glossary:
    terms: tuple[Term, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.terms)

    @cached_property
    def _by_source(self) -> dict[tuple[str, ...], list[Term]]:
        """Every beginning of a term is a key too, so a search knows when to stop."""
        found = defaultdict[tuple[str, ...], list[Term]](list)
        for term in self.terms:
            for length in range(1, len(term.source)):
                found.setdefault(term.source[:length], [])
            found[term.source].append(term)
        return dict(found)

    def factors(self, source: Side, target: Side) -> Iterator[Array]:
        """A source by target matrix for each pair of a normalised text."""
        for pair in range(len(source.lengths)):
            left, right = tuple(source.sentence(pair)), tuple(target.sentence(pair))
            factors = np.ones((len(left), len(right)))
            for start, term in self._in_source(left):
                for place in _places(term.target, right):
                    block = factors[start : start + len(term.source), place : place + len(term.target)]
                    np.maximum(block, 1 + FACTOR_A_WEIGHT * term.weight, out=block)
            yield factors

    def _in_source(self, words: tuple[str, ...]) -> Iterator[tuple[int, Term]]:
        for start in range(len(words)):
            for end in range(start + 1, len(words) + 1):
                if (terms := self._by_source.get(words[start:end])) is None:
                    break
                yield from ((start, term) for term in terms)

    @classmethod
    def restore(cls, terms: Sequence[Any]) -> "Glossary":
        """`terms` is the field of that name, as JSON gives it back."""
        stored_array(np.array([weight for _, _, weight in terms], float), np.float64, None)
        if not all(side and isinstance(side, list | tuple) for term in terms for side in term[:2]):
            raise ValueError("a term is malformed")
        return cls(tuple(Term(tuple(map(str, s)), tuple(map(str, t)), float(w)) for s, t, w in terms))


def _places(term: tuple[str, ...], words: tuple[str, ...]) -> list[int]:
    if term[0] not in words:
        return []
    return [start for start in range(len(words)) if words[start : start + len(term)] == term]
