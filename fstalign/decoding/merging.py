"""Merging the two directions' links (Koehn, Och and Marcu, 2003), in the order that atools uses.

Growing starts from the intersection and sweeps the union in (source, target) order until a sweep adds
nothing. It takes a link that has an unaligned word and a taken neighbour; additions count at once.
`refined` (Och and Ney, 2003) sweeps in the same way, with the rule in `_refine`.
"""

import itertools
from array import array
from collections.abc import Iterable
from typing import get_args

import numpy as np

from fstalign.compiled.kernels import helper, kernel
from fstalign.formats.lines import side_by_side
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.files import marked_lines
from fstalign.formats.links.table import LinkTable
from fstalign.support.arrays import starts_from
from fstalign.support.errors import check_name
from fstalign.support.types import Array, PathLike, Symmetrization

FORWARD, REVERSE, BOTH = 1, 2, 3
"""A link's votes: which directions hold it."""

# How many of a link's two words must be unaligned for the final step to take it.
_FINAL_STEP_NEEDS = {"grow-diag": 3, "grow-diag-final": 1, "grow-diag-final-and": 2}
METHODS = get_args(Symmetrization)


def symmetrize(
    forward: Iterable[Link], reverse: Iterable[Link], method: Symmetrization = "grow-diag-final-and"
) -> Alignment:
    """Merge one pair's links. Both directions are given as (source, target)."""
    return _merge_pairs([(Alignment(forward), Alignment(reverse))], method).alignments()[0]


def symmetrize_files(forward: PathLike, reverse: PathLike, method: str) -> LinkTable:
    """Merge two files of Pharaoh links. In other formats a reverse run may have the target first."""
    cure = "Write 0-based source-target, as in '0-0 1-2'. For gold or other formats, see 'fstalign convert'."
    lines = side_by_side(forward, reverse, marked_lines(forward, "-", cure), marked_lines(reverse, "-", cure))
    return _merge_pairs(((Alignment(left["-"]), Alignment(right["-"])) for left, right in lines), method)


def _merge_pairs(pairs: Iterable[tuple[Alignment, Alignment]], method: str) -> LinkTable:
    check_name("symmetrisation", method, METHODS)
    lengths, links, votes = [], array("i"), array("B")
    for forward, reverse in pairs:
        union = sorted({*forward, *reverse})
        lengths.append(len(union))
        links.extend(itertools.chain.from_iterable(union))
        votes.extend(FORWARD * (link in forward) + REVERSE * (link in reverse) for link in union)
    table = LinkTable(starts_from(lengths), np.array(links, np.int32).reshape(-1, 2))
    return merge_votes(table, np.array(votes, np.uint8), method)


def merge_votes(union: LinkTable, votes: Array, method: str) -> LinkTable:
    """The links of `union` that the method keeps. `votes` says which directions hold each link."""
    if method == "union":
        return union
    taken = votes == BOTH
    if method == "refined":
        _refine(union, taken)
    elif method != "intersect":
        _grow(union, votes, _FINAL_STEP_NEEDS[method], taken)
    return union.filtered(taken)


@kernel
def _grow(union: LinkTable, votes: Array, final_step_needs: int, all_taken: Array) -> None:
    for pair in range(len(union.starts) - 1):
        start, end = union.starts[pair], union.starts[pair + 1]
        links, taken = union.links[start:end], all_taken[start:end]
        growing = True
        while growing:
            growing = False
            for link in range(len(links)):
                if not taken[link]:
                    unaligned, has_neighbour = _surroundings(links, taken, link)
                    if unaligned and has_neighbour:
                        taken[link] = growing = True
        for direction in (FORWARD, REVERSE):
            for link in range(len(links)):
                if not taken[link] and votes[start + link] == direction:
                    taken[link] = _surroundings(links, taken, link)[0] >= final_step_needs


@helper
def _surroundings(links: Array, taken: Array, link: int) -> tuple[int, bool]:
    """How many of the link's words are unaligned, and whether one of its eight neighbours is taken."""
    source_free = target_free = 1
    has_neighbour = False
    for other in range(len(links)):
        if taken[other]:
            across, down = abs(links[other, 0] - links[link, 0]), abs(links[other, 1] - links[link, 1])
            source_free &= across != 0
            target_free &= down != 0
            has_neighbour |= across <= 1 and down <= 1
    return source_free + target_free, has_neighbour


@kernel
def _refine(union: LinkTable, all_taken: Array) -> None:
    """Take a link between unaligned words, or one that lengthens a row or column and leaves no corner."""
    for pair in range(len(union.starts) - 1):
        start, end = union.starts[pair], union.starts[pair + 1]
        links, taken = union.links[start:end], all_taken[start:end]
        # No step makes a corner, but directions that link a word twice can share one from the start.
        has_corner = False
        for link in range(len(links)):
            has_corner |= taken[link] and _is_corner(links, taken, link)
        growing = True
        while growing:
            growing = False
            for link in range(len(links)):
                if not taken[link]:
                    is_free = _surroundings(links, taken, link)[0] == 2
                    if is_free or (not has_corner and _lengthens_a_line(links, taken, link)):
                        taken[link] = growing = True


@helper
def _lengthens_a_line(links: Array, taken: Array, link: int) -> bool:
    """Whether the link touches a taken one, and taking it would make a corner of neither."""
    touches = bends = False
    taken[link] = True
    for other in range(len(links)):
        if taken[other] and _steps_between(links, link, other) == 1:
            touches = True
            bends |= _is_corner(links, taken, other) or _is_corner(links, taken, link)
    taken[link] = False
    return touches and not bends


@helper
def _is_corner(links: Array, taken: Array, link: int) -> bool:
    """Whether the link has a taken neighbour in its row, and another in its column."""
    in_row = in_column = False
    for other in range(len(links)):
        if taken[other] and _steps_between(links, link, other) == 1:
            in_row |= links[other, 0] == links[link, 0]
            in_column |= links[other, 1] == links[link, 1]
    return in_row and in_column


@helper
def _steps_between(links: Array, link: int, other: int) -> int:
    return abs(links[other, 0] - links[link, 0]) + abs(links[other, 1] - links[link, 1])
