"""Where a lattice's states and arcs go: a column for each position, and in it a lane for each arc.

Graphviz's own layout neither wraps a long graph nor keeps a label beside its arc. Here the best path runs
straight along the top of each row, and its rivals hang below. Lengths are in points, with y downwards.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from rich.cells import cell_len

from fstalign.render.text import visible

FONT_SIZE = 13
_LANE_HEIGHT, _STATE_SPACING, _ROW_GAP = 36, 26, 66
_ROW_WORDS, _ROW_WIDTH = 8, 1250


class Word(NamedTuple):
    text: str
    position: int


class DrawnArc(NamedTuple):
    origin: int
    destination: int
    given: Word | None
    """None is NULL."""
    generated: Word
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


class Row(NamedTuple):
    states: dict[int, Point]
    lanes: list[Lane]
    first_states: list[int]
    """From the top. They repeat the `last_states` of the row above."""
    last_states: list[int]


def lay_out(arcs: Sequence[DrawnArc]) -> list[Row]:
    by_position = itertools.groupby(
        sorted(arcs, key=lambda arc: arc.generated.position), lambda arc: arc.generated.position
    )
    ranks = _state_ranks(arcs)
    columns = [
        sorted(
            own, key=lambda arc: (not arc.is_best, ranks[arc.destination], ranks[arc.origin], -arc.posterior)
        )
        for _, own in by_position
    ]
    rows, top = [], 0.0
    for row_columns in _wrapped(columns):
        rows.append(_row(row_columns, ranks, top))
        lowest = max(item.y for item in (*rows[-1].lanes, *rows[-1].states.values()))
        top = lowest + _ROW_GAP
    return rows


def _state_ranks(arcs: Sequence[DrawnArc]) -> dict[int, int]:
    """Each state's place among those of its depth: the best path's first, then by posterior."""
    layers: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
    for arc in arcs:
        layers[arc.generated.position][arc.destination] += math.inf if arc.is_best else arc.posterior
    ranks: dict[int, int] = defaultdict(int)
    for layer in layers.values():
        ranks.update(
            (state, rank) for rank, state in enumerate(sorted(layer, key=layer.__getitem__, reverse=True))
        )
    return ranks


def _wrapped(columns: list[list[DrawnArc]]) -> list[list[list[DrawnArc]]]:
    """Rows of nearly equal numbers of words."""
    width = sum(_label_width(column) + 2 * _bend_width(column) for column in columns)
    count = min(max(math.ceil(len(columns) / _ROW_WORDS), math.ceil(width / _ROW_WIDTH)), len(columns))
    edges = [math.ceil(row * len(columns) / count) for row in range(count + 1)]
    return [columns[start:end] for start, end in itertools.pairwise(edges)]


def _row(columns: list[list[DrawnArc]], ranks: dict[int, int], top: float) -> Row:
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
    unordered = [{arc.origin for arc in columns[0]}, *({arc.destination for arc in own} for own in columns)]
    layers = [sorted(layer, key=ranks.__getitem__) for layer in unordered]
    states = {}
    for x, (first, *others) in zip(edges, layers, strict=True):
        y = top
        states[first] = Point(x, y)
        for state in others:
            y = max(y + _STATE_SPACING, sum(heights[state]) / len(heights[state]))
            states[state] = Point(x, y)
    return Row(states, lanes, layers[0], layers[-1])


def _bend_width(column: list[DrawnArc]) -> float:
    """Taller columns need more room for their arcs to fan out."""
    return min(18 + 4 * len(column), 90)


def _label_width(column: list[DrawnArc]) -> float:
    return max(_word_width(arc.given or Word("NULL", 0)) + _word_width(arc.generated) for arc in column) + 8


def _word_width(word: Word) -> float:
    """An estimate: an SVG's viewer chooses the font."""
    ems = sum(
        0.3
        if letter in "fijlrt.,;:'!"
        else 0.85
        if letter in "mwMW"
        else 0.72
        if letter.isupper()
        else 0.56 * cell_len(letter)
        for letter in visible(word.text)
    )
    return FONT_SIZE * (ems + 0.4 * len(str(word.position)))
