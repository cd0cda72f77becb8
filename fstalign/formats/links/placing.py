"""Matching gold that holds its sentence pairs, as `fstalign review` writes it, to a corpus's links."""

import logging
from collections.abc import Sequence

from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.files import Gold
from fstalign.support.errors import FstalignError, counted

_CURE = "align the gold file itself, which is a corpus too: fstalign align GOLD -m MODEL"


def without_pairs(gold: Sequence[Gold]) -> list[Gold]:
    """The gold without its sentences, so that it applies to the first pairs of any corpus."""
    return [Gold(each.sure, each.possible) for each in gold]


def has_lines(gold: Sequence[Gold]) -> bool:
    """Whether every gold pair states its line of the corpus."""
    return all(each.pair and each.pair.line is not None for each in gold)


def matched_by_line(found: Sequence[Alignment], gold: Sequence[Gold]) -> tuple[list[Alignment], list[Gold]]:
    """Links and gold side by side. The links are of the corpus that was reviewed, or of the gold file."""
    lines = [(each.pair and each.pair.line) or 0 for each in gold]
    places = [line - 1 if line else None for line in lines]
    misfits = [
        line
        for line, each in zip(lines, gold, strict=True)
        if line and (line > len(found) or not _fits(found[line - 1], each))
    ]
    if len(found) == len(gold) and (misfits or not all(lines)) and all(map(_fits, found, gold)):
        return list(found), without_pairs(gold)
    if misfits:
        raise FstalignError(
            f"the gold has a pair from line {misfits[0]:,} of its corpus, and the links have no such line or "
            f"do not fit it. Give the corpus that was aligned with --corpus, or {_CURE}"
        )
    return matched(found, gold, places)


def matched(
    found: Sequence[Alignment], gold: Sequence[Gold], places: Sequence[int | None]
) -> tuple[list[Alignment], list[Gold]]:
    """The gold pairs that have a place in `found`, and the links there. A warning counts any left out."""
    kept = [(place, each) for place, each in zip(places, gold, strict=True) if place is not None]
    if not kept:
        raise FstalignError(f"no gold pair is among the pairs that were aligned. Instead, {_CURE}")
    if (last := max(place for place, _ in kept)) >= len(found):
        raise FstalignError(
            f"a gold pair is pair {last + 1:,} of the corpus, but there are links for only {len(found):,}. "
            "Give the corpus that was aligned."
        )
    if len(kept) < len(gold):
        logging.getLogger("fstalign").warning(
            "leaving out %s that the aligned corpus lacks. To score them all, %s",
            counted(len(gold) - len(kept), "gold pair"),
            _CURE,
        )
    return [found[place] for place, _ in kept], without_pairs([each for _, each in kept])


def _fits(links: Alignment, gold: Gold) -> bool:
    assert gold.pair is not None
    return all(i < len(gold.pair.source) and j < len(gold.pair.target) for i, j in links)
