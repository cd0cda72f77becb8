"""A report as one HTML file that needs no other."""

import base64
import gzip
import json
from string import Template
from typing import Any

from fstalign.render.report.content import LONGEST_GRID, Card, Report
from fstalign.render.text import visible
from fstalign.render.web.assets import assets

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
        "source": list(map(_shown, card.source)),
        "target": list(map(_shown, card.target)),
        "lattice": card.lattice and _packed(card.lattice),  # on its own, to be unpacked only on a click
    }


def _drop_largest_lattices(cards: list[dict[str, Any]]) -> None:
    """Long, doubtful pairs have pictures many times the usual size."""
    bytes_left = _LATTICE_BYTES + _LATTICE_BYTES_A_CARD * len(cards)
    for card in sorted(cards, key=lambda card: len(card["lattice"])):
        bytes_left -= len(card["lattice"])
        if bytes_left < 0:
            card.update(lattice="", lattice_note="left out to keep the page small; use fstalign draw")


def _shown(word: str) -> str:
    return visible(word if len(word) <= _LONGEST_WORD else word[:_LONGEST_WORD] + "…")


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), mtime=0)).decode()
