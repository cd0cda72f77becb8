"""What queries on a lattice return and receive."""

from collections.abc import Iterable
from typing import NamedTuple

from fstalign.links.alignment import Alignment, Link


class Path(Alignment):
    """An Alignment that is one path of a lattice, with its weight. It compares by links alone."""

    __slots__ = ("log_weight", "probability", "words")

    def __init__(
        self, links: Iterable[Link], log_weight: float, probability: float, words: tuple[str, ...]
    ) -> None:
        super().__init__(links)
        self.log_weight = log_weight
        self.probability = probability
        """Its share of the lattice's total."""
        self.words = words
        """The words that it generates."""

    @classmethod
    def _from_iterable(cls, links: Iterable[Link]) -> Alignment:  # type: ignore[override]
        """Set operations give plain alignments."""
        return Alignment(links)

    def __repr__(self) -> str:
        return f"<Path {str(self)!r}, probability {self.probability:.4g}>"


class Arc(NamedTuple):
    """One choice, as `Lattice.expectation` shows it to a function. The side that is NULL is None."""

    source: int | None
    target: int | None
    source_word: str | None
    target_word: str | None
    jump: int | None
    """Distance from the last linked position (-1 at first). None for NULL, or if the state forgets it."""
    log_weight: float
