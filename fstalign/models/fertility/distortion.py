"""Where the words of each given word are placed, under IBM-3, 4 and 5 (Schoenemann, 2013).

Every variant draws a position j from a row of one table:

    p(j) = table[row, j - anchor] / sum of table[row, j' - anchor] over the positions j' that it admits

The variants differ in the row, the anchor and what they admit. Offsets beyond REACH share the outer columns.
A position is open to given word i until an earlier word takes it; NULL takes what is left.
"""

import math
from typing import NamedTuple

import numpy as np

from fstalign.compiled.kernels import helper, hot, inlined
from fstalign.support.types import Array

REACH = 31
COLUMNS = 2 * REACH + 1
"""A set of columns fits one 64-bit mask."""

ABSOLUTE, RELATIVE, VACANCIES, CHAIN = range(4)
"""The kinds of distortion: IBM-3's, IBM-4's, IBM-5's, and the HMM's jumps, which have no table here."""
ORIGINAL, REDUCED, NONDEFICIENT = range(3)


class Distortion(NamedTuple):
    kind: int
    variant: int
    table: Array
    before: Array
    """Shape (rows, COLUMNS + 1): each row's sum before each column."""
    classes: int
    longest: int
    """Positions, lengths and numbers of vacancies above this share a row."""
    first_power: float
    later_power: float
    """Exponents, at least 0, for each given word's first placement and for its later ones."""


class Cepts(NamedTuple):
    """One alignment. A cept is a given word with its links. Given words count from 1, as choices do."""

    choices: Array
    fertilities: Array
    positions: Array
    """For each given word, the positions linked to it, in order."""
    given_classes: Array
    generated_classes: Array


class Placement(NamedTuple):
    """One draw. The three numbers after the row are columns of the table, before clipping."""

    row: int
    chosen: int
    first: int
    last: int
    shift: int
    """A position plus this is its column."""
    only_open: bool


@inlined
def is_open(cepts: Cepts, position: int, word: int) -> bool:
    return (cepts.choices[position] >= word) | (cepts.choices[position] == 0)


@inlined
def _open_within(cepts: Cepts, word: int, start: int, stop: int) -> int:
    count = 0
    for position in range(np.uint64(start), np.uint64(stop)):  # unsigned, so that it vectorises
        count += is_open(cepts, position, word)
    return count


@inlined
def _previous_cept(cepts: Cepts, word: int) -> tuple[int, int]:
    """The nearest earlier word that has links, and their mean position with halves rounded up; or 0, -1."""
    earlier, center = word - 1, -1
    while earlier and not cepts.fertilities[earlier]:
        earlier -= 1
    if earlier:
        count, total = cepts.fertilities[earlier], 0
        for place in range(count):
            total += cepts.positions[earlier, place]
        center = (2 * total + count) // (2 * count) if count > 1 else total
    return earlier, center


@inlined
def placement(model: Distortion, cepts: Cepts, word: int, rank: int) -> Placement:
    """The draw that places the word's `rank`th position, counting from 0."""
    length, position = len(cepts.choices), cepts.positions[word, rank]
    word_class, to_come = cepts.generated_classes[position], cepts.fertilities[word] - rank - 1
    anchor = cepts.positions[word, rank - 1] if rank else -1
    first, last = anchor + 1, length - 1
    if model.kind == ABSOLUTE:  # IBM-3's d(j | i, J)
        row, anchor = min(word, model.longest) - 1, word - 1
        if model.variant == ORIGINAL:
            row += (min(length, model.longest) - 1) * model.longest
        if model.variant != NONDEFICIENT:
            first = 0
    elif rank:  # IBM-4's d2
        row = word_class
    else:  # IBM-4's d1
        earlier, anchor = _previous_cept(cepts, word)
        row = word_class + model.classes * (cepts.given_classes[earlier - 1] + 2 if earlier else 1)
    if model.kind == VACANCIES:  # IBM-5 keeps IBM-4's anchor, and counts from it in open positions.
        chosen = _open_within(cepts, word, first, position + 1)
        vacancies = chosen + _open_within(cepts, word, position + 1, length) - to_come
        row = word_class + model.classes * (2 * (min(vacancies, model.longest) - 1) + (rank == 0))
        shift = REACH - _open_within(cepts, word, first, anchor + 1)
        return Placement(row, chosen + shift, 1 + shift, vacancies + shift, shift, False)
    shift = REACH - anchor
    if model.variant == NONDEFICIENT:
        while to_come:
            to_come -= is_open(cepts, last, word)
            last -= 1
    elif model.variant == ORIGINAL and model.kind == RELATIVE:
        first, last = first if rank else anchor - REACH, anchor + REACH
    return Placement(row, position + shift, first + shift, last + shift, shift, model.variant == NONDEFICIENT)


@inlined
def clipped(column: int) -> int:
    return min(max(column, 0), COLUMNS - 1)


@inlined
def _sum_before(model: Distortion, row: int, column: int) -> float:
    inside = min(max(column, 0), COLUMNS)
    return model.before[row, inside] + (column - inside) * model.table[row, clipped(column)]


@hot
def log_placements(model: Distortion, cepts: Cepts, word: int) -> float:
    """The log-probability of all the word's positions, each under its power."""
    if not cepts.fertilities[word]:
        return 0.0
    first = later = 1.0
    for rank in range(cepts.fertilities[word]):
        draw = placement(model, cepts, word, rank)
        weights, total = model.table[draw.row], 0.0
        if draw.only_open:
            for column in range(draw.first, draw.last + 1):
                total += weights[clipped(column)] * is_open(cepts, column - draw.shift, word)
        else:
            total = _sum_before(model, draw.row, draw.last + 1) - _sum_before(model, draw.row, draw.first)
        if model.variant == ORIGINAL and model.kind == RELATIVE and not 0 < draw.chosen < COLUMNS - 1:
            total *= len(cepts.choices)  # at most so many positions share an outer column
        if rank:
            later *= weights[clipped(draw.chosen)] / total
        else:
            first = weights[clipped(draw.chosen)] / total
    if model.first_power == model.later_power:
        return model.first_power * math.log(first * later)
    return model.first_power * math.log(first) + model.later_power * math.log(later)


@inlined
def is_by_link(model: Distortion) -> bool:
    """Whether each placement depends on one link only, as in the deficient IBM-3."""
    return model.kind == ABSOLUTE and model.variant != NONDEFICIENT


@helper
def add_to_links(model: Distortion, cepts: Cepts, log_links: Array) -> None:
    """Add each link's log placement, in a model that `is_by_link`. Index the cepts again afterwards."""
    for word in range(1, len(cepts.fertilities)):
        cepts.positions[word, 0] = 0
        draw = placement(model, cepts, word, 0)
        total = _sum_before(model, draw.row, draw.last + 1) - _sum_before(model, draw.row, draw.first)
        for position in range(len(cepts.choices)):
            log_links[position, word] += math.log(
                model.table[draw.row, clipped(position + draw.shift)] / total
            )
