"""What a report says. The page's scripts read these fields by name."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from fstalign.links.alignment import Link
from fstalign.links.metrics import Scores

LONGEST_GRID = 100
"""A grid shows only this many words of each side."""

Reason: TypeAlias = Literal["all", "worst", "unsure", "spread"]


@dataclass(frozen=True)
class Errors:
    """One pair against its gold."""

    aer: float
    wrong: int
    missed: int


@dataclass(frozen=True)
class Card:
    line: int
    reason: Reason
    source: list[str]
    target: list[str]
    confidence: float
    unaligned: float
    errors: Errors | None
    forward: list[list[int]] | None
    """Posteriors in per cent: a row for each target word, with NULL in column 0."""
    reverse: list[list[int]] | None
    """The same with the sides swapped."""
    links: list[Link]
    sure: list[Link]
    possible: list[Link]
    """Without the sure links."""
    lattice: str
    """SVG. If it is empty, the note says why."""
    lattice_note: str


@dataclass(frozen=True)
class Skipped:
    """Pairs that cannot be aligned."""

    cause: str
    pairs: int
    first_lines: list[int]


@dataclass(frozen=True)
class Summary:
    pairs: int
    links: int
    words: list[int]
    """Source and target, in the pairs that were aligned."""
    unaligned_words: list[int]
    median_confidence: float | None
    histogram: list[int]
    """Pairs by confidence, in equal bins from 0 to 1."""
    skipped: list[Skipped]
    scores: Scores | None


@dataclass(frozen=True)
class Report:
    corpus: str
    recipe: str
    trained_pairs: int
    direction: str
    summary: Summary
    cards: list[Card]
    beam: float
    why_no_lattices: str
