"""What a report says. The page's scripts read these fields by name."""

import base64
import gzip
import json
from dataclasses import dataclass
from string import Template
from typing import Any, Literal, TypeAlias

from fstalign.decoding.error_rates import Scores
from fstalign.formats.links.alignment import Link
from fstalign.support.text import visible
from fstalign.viewer.assets import assets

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
    verdicts: list[list[str]]
    """For each word of the source, and of the target, the sentence that `explain` opens with."""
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


_SCRIPTS = (
    "web/elements.js",
    "web/grid.js",
    "web/lattice.js",
    "report/summary.js",
    "report/cards.js",
    "report/main.js",
)
_LONGEST_WORD = 200
_LATTICE_BYTES, _LATTICE_BYTES_A_CARD = 1_000_000, 15_000


def report_page(report: Report) -> str:
    """Users' text travels only as base 64, so no word can end a script or open a comment."""
    cards = [_card_content(card) for card in report.cards]
    _drop_largest_lattices(cards)
    content = {
        **vars(report),
        "corpus": visible(report.corpus),
        "cards": cards,
        "longest_grid": LONGEST_GRID,
    }
    return Template(assets("report/page.html")).substitute(
        style=assets("web/shared.css", "report/page.css"),
        lattice=assets("web/lattice.html"),
        script=assets(*_SCRIPTS),
        content=_packed(json.dumps(content, default=vars, separators=(",", ":"))),
    )


def _card_content(card: Card) -> dict[str, Any]:
    return {
        **vars(card),
        "source": list(map(shown_word, card.source)),
        "target": list(map(shown_word, card.target)),
        "lattice": card.lattice and _packed(card.lattice),  # on its own, to be unpacked only on a click
    }


def _drop_largest_lattices(cards: list[dict[str, Any]]) -> None:
    """Long, doubtful pairs have pictures many times the usual size."""
    bytes_left = _LATTICE_BYTES + _LATTICE_BYTES_A_CARD * len(cards)
    for card in sorted(cards, key=lambda card: len(card["lattice"])):
        bytes_left -= len(card["lattice"])
        if bytes_left < 0:
            card.update(lattice="", lattice_note="left out to keep the page small; use fstalign draw")


def shown_word(word: str) -> str:
    return visible(word if len(word) <= _LONGEST_WORD else word[:_LONGEST_WORD] + "…")


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), mtime=0)).decode()
