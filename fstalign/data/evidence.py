"""Outside evidence: for each source and target word of each pair, a factor on that link's weight."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fstalign.data.corpus import Corpus, Side, sides_of
from fstalign.data.memory import EVIDENCE_SHARE
from fstalign.data.spill import SpillArray
from fstalign.support.arrays import starts_from, stored_array
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.support.workers import Workers

_LARGEST = 1e9  # times a weight, this still fits float32

LEARNED_TRAITS = "unlinked", "several_links", "shares_with_next", "shares_with_previous"
"""An adapted encoder gives each word's chance of these."""
TRAITS = *LEARNED_TRAITS, "cosine_with_next", "cosine_with_previous", "best_cosine"


@dataclass(frozen=True)
class Evidence:
    """Each pair's source by target matrix, end to end. 1 is neutral, as NULL always is."""

    factors: SpillArray
    starts: Array
    traits: tuple[Array, Array] | None = None
    """From an adapted encoder: for each side, a row of `TRAITS` for each token."""

    @classmethod
    def of(cls, matrices: Iterable[Array], sides: tuple[Side, Side], workers: Workers) -> "Evidence":
        starts = starts_from(sides[0].lengths * sides[1].lengths)
        factors = SpillArray(starts[-1], np.float32, EVIDENCE_SHARE * workers.memory)
        for matrix in matrices:
            factors.append(np.minimum(matrix, _LARGEST).ravel())
        return cls(factors, starts)

    def of_pairs(self, pairs: range) -> Array:
        return self.factors.read(self.starts[pairs.start], self.starts[pairs.stop])


def users_matrices(corpus: Corpus, matrices: Sequence[Any] | None, numbers: Array) -> Iterator[Array] | None:
    """A user's evidence for the pairs with these numbers."""
    if matrices is None:
        return None
    is_list = isinstance(matrices, Sequence) or getattr(matrices, "ndim", 0) > 0  # or a stacked array
    if not is_list or len(matrices) != len(corpus):
        raise FstalignError(f"evidence must be a list with one matrix for each of the {len(corpus):,} pairs.")
    source, target = (side.lengths for side in sides_of(corpus))
    return (
        checked_matrix(matrices[pair], (int(source[pair]), int(target[pair])), f"evidence[{pair}]")
        for pair in numbers.tolist()
    )


def checked_matrix(matrix: Any, shape: tuple[int, int], name: str) -> Array:
    """A user's matrix. `name` says whose it is."""
    try:
        if np.iscomplexobj(matrix):  # NumPy would drop the imaginary parts
            raise TypeError("it is complex")
        values = np.asarray(matrix, np.float64)
    except (TypeError, ValueError, OverflowError, RuntimeError) as error:
        raise FstalignError(f"{name} is not a matrix of numbers ({error}). Give a NumPy array.") from None
    if values.shape != shape:
        raise FstalignError(
            f"{name} has shape {values.shape}, but must be {shape}: a row for each source word and a column "
            "for each target word. Pool word pieces into words, and transpose if need be."
        )
    if not (np.isfinite(values) & (values >= 0)).all():
        raise FstalignError(
            f"{name} has a negative or infinite value, or NaN. It multiplies weights, so 1 is neutral: "
            "pass np.exp of scores that are logarithms or cosines."
        )
    return values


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
