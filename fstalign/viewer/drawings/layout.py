"""Where a lattice's states and arcs go: a column for each position, and in it a lane for each arc.

Graphviz's own layout neither wraps a long graph nor keeps a label beside its arc. Here the best path runs
straight along the top of each row, and its rivals hang below. Lengths are in points, with y downwards.
"""

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from rich.cells import cell_len

from fstalign.viewer.drawings.picture import word_label

FONT_SIZE = 13
_LANE_HEIGHT, _STATE_SPACING, _ROW_GAP = 42, 26, 70
_SIGN_WIDTH = 14  # the colon or plus between two words
_ROW_WORDS, _ROW_WIDTH = 8, 1300


class DrawnWord(NamedTuple):
    text: str
    position: int


class DrawnArc(NamedTuple):
    origin: int
    destination: int
    given: tuple[DrawnWord, ...]
    """Empty for NULL, and two for a double link."""
    generated: DrawnWord
    posterior: float
    is_best: bool


class Point(NamedTuple):
    x: float
    y: float


class Lane(NamedTuple):
    """The level stretch of an arc, which carries its label."""

    arc: DrawnArc
    left: float
    right: float
    y: float


class DrawnRow(NamedTuple):
    states: dict[int, Point]
    lanes: list[Lane]
    first_states: list[int]
    """From the top. They repeat the `last_states` of the row above."""
    last_states: list[int]

    @property
    def bottom(self) -> float:
        return max(*(lane.y for lane in self.lanes), *(point.y for point in self.states.values()))


def lay_out(arcs: Sequence[DrawnArc]) -> list[DrawnRow]:
    position = attrgetter("generated.position")
    columns = [list(group) for _, group in itertools.groupby(sorted(arcs, key=position), position)]
    ranks = _state_ranks(columns)
    for column in columns:
        column.sort(
            key=lambda arc: (not arc.is_best, ranks[arc.destination], ranks[arc.origin], -arc.posterior)
        )
    rows, top = [], 0.0
    for row_columns in _wrapped(columns):
        rows.append(_row(row_columns, ranks, top))
        top = rows[-1].bottom + _ROW_GAP
    return rows


def _state_ranks(columns: list[list[DrawnArc]]) -> dict[int, int]:
    """Each state's place from the top, among the states at the same position."""
    best_first = sorted(columns[0], key=lambda arc: (not arc.is_best, -arc.posterior))
    ranks = {state: rank for rank, state in enumerate(dict.fromkeys(arc.origin for arc in best_first))}
    for column in columns:
        arriving = defaultdict(list)
        for arc in column:
            arriving[arc.destination].append(arc)
        # The best path leads. Other states follow those they come from, so that few arcs cross.
        keys = sorted(
            (
                not any(arc.is_best for arc in arcs),
                statistics.fmean(ranks[arc.origin] for arc in arcs),
                -sum(arc.posterior for arc in arcs),
                state,
            )
            for state, arcs in arriving.items()
        )
        ranks.update((state, rank) for rank, (*_, state) in enumerate(keys))
    return ranks


def _wrapped(columns: list[list[DrawnArc]]) -> list[list[list[DrawnArc]]]:
    """Rows of nearly equal numbers of words."""
    width = sum(_label_width(column) + 2 * _bend_width(column) for column in columns)
    count = min(max(math.ceil(len(columns) / _ROW_WORDS), math.ceil(width / _ROW_WIDTH)), len(columns))
    edges = [math.ceil(row * len(columns) / count) for row in range(count + 1)]
    return [columns[start:end] for start, end in itertools.pairwise(edges)]


def _row(columns: list[list[DrawnArc]], ranks: dict[int, int], top: float) -> DrawnRow:
    lanes, edges = [], [0.0]
    heights: dict[int, list[float]] = defaultdict(list)
    for column in columns:
        left = edges[-1] + _bend_width(column)
        right = left + _label_width(column)
        edges.append(right + _bend_width(column))
        for number, arc in enumerate(column):
            lanes.append(Lane(arc, left, right, top + number * _LANE_HEIGHT))
            heights[arc.origin].append(lanes[-1].y)
            heights[arc.destination].append(lanes[-1].y)
    unordered = [{arc.origin for arc in columns[0]}, *({arc.destination for arc in arcs} for arcs in columns)]
    layers = [sorted(layer, key=ranks.__getitem__) for layer in unordered]
    states = {}
    for x, (first, *others) in zip(edges, layers, strict=True):
        y = top
        states[first] = Point(x, y)
        for state in others:
            y = max(y + _STATE_SPACING, sum(heights[state]) / len(heights[state]))
            states[state] = Point(x, y)
    return DrawnRow(states, lanes, layers[0], layers[-1])


def _bend_width(column: list[DrawnArc]) -> float:
    """Taller columns need more width for their arcs to fan out."""
    return min(18 + 4 * len(column), 90)


def _label_width(column: list[DrawnArc]) -> float:
    labels = ((*(arc.given or [DrawnWord("NULL", 0)]), arc.generated) for arc in column)
    return max(sum(map(_word_width, words)) + _SIGN_WIDTH * (len(words) - 1) for words in labels)


def _word_width(word: DrawnWord) -> float:
    """An estimate: an SVG's viewer chooses the font."""
    return FONT_SIZE * (sum(map(_ems, word_label(word.text))) + 0.42 * len(str(word.position)))


def _ems(letter: str) -> float:
    if letter in "fijlrtI.,;:'!-":
        return 0.36
    if letter in "mwMW":
        return 0.95
    return 0.72 if letter.isupper() else 0.62 * cell_len(letter)
