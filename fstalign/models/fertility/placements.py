"""Expected placements, and the M-step of the distortion table (Schoenemann, 2013).

A context is a row of the table and the set of columns that a draw admitted: a bit mask of the inner columns,
and how many positions fell in each outer one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fstalign.kernels.bits import lowest_bit
from fstalign.kernels.compiling import helper, kernel
from fstalign.models.draws import Draws
from fstalign.models.fertility.cepts import Layout, cepts_of, change, index_cepts, words_reached
from fstalign.models.fertility.distortion import COLUMNS, Cepts, Distortion, clipped, is_open, placement
from fstalign.models.fertility.neighbors import Neighbors
from fstalign.support.types import Array

_ROW, _MASK, _LEFT, _RIGHT = range(4)
_LEAST_ROOM = 1 << 17
_EVERY_COLUMN = (0, (1 << (COLUMNS - 1)) - 2, 1, 1)


class Contexts(NamedTuple):
    keys: Array
    amounts: Array

    @classmethod
    def merged(cls, parts: "list[Contexts]") -> "Contexts":
        """Each context once, in the order of first appearance."""
        keys, amounts = (np.concatenate(column) for column in zip(*parts, strict=True))
        kept = _merge(cls(keys, amounts), np.full(2 << len(keys).bit_length(), -1, np.int32))
        return cls(keys[:kept].copy(), amounts[:kept].copy())


@kernel
def _merge(contexts: Contexts, slots: Array) -> int:
    keys, kept = contexts.keys, 0
    for item in range(len(keys)):
        mixed = (keys[item, _MASK] ^ keys[item, _MASK] >> 29) * 0x2545F4914F6CDD1D
        mixed += (
            keys[item, _ROW] + (keys[item, _LEFT] << 24) + (keys[item, _RIGHT] << 36)
        ) * 0x5851F42D4C957F2D
        slot = (mixed ^ mixed >> 32) & (len(slots) - 1)
        while slots[slot] >= 0 and not _are_equal(keys[slots[slot]], keys[item]):
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] >= 0:
            contexts.amounts[slots[slot]] += contexts.amounts[item]
        else:
            for field in range(keys.shape[1]):
                keys[kept, field] = keys[item, field]
            contexts.amounts[kept], slots[slot] = contexts.amounts[item], kept
            kept += 1
    return kept


@helper
def _are_equal(left: Array, right: Array) -> bool:
    return left[0] == right[0] and left[1] == right[1] and left[2] == right[2] and left[3] == right[3]


def count_placements(
    model: Distortion, layout: Layout, neighbors: Neighbors, shares: Array, is_climbed: Array
) -> tuple[Array, Contexts]:
    """The draws by cell of the table, and by context. `shares` are the neighbours' posteriors."""
    most = (np.diff(neighbors.starts) + 1) * np.diff(layout.generated_starts)
    room, done, parts = max(int(most.max()), _LEAST_ROOM), 0, []
    outcomes, buffer = np.zeros(model.table.shape), Contexts(np.empty((room, 4), np.int64), np.empty(room))
    while done < len(most):
        done, used = _count(model, layout, neighbors, shares, is_climbed, done, outcomes, buffer)
        parts.append(Contexts.merged([Contexts(buffer.keys[:used], buffer.amounts[:used])]))
    return outcomes, parts[0] if len(parts) == 1 else Contexts.merged(parts)


@kernel
def _count(
    model: Distortion,
    layout: Layout,
    neighbors: Neighbors,
    shares: Array,
    is_climbed: Array,
    first: int,
    outcomes: Array,
    contexts: Contexts,
) -> tuple[int, int]:
    """Until `contexts` might overflow. Returns the next pair, and how much of `contexts` is used."""
    used, unchanged = 0, layout.terms[0]
    for pair in range(first, len(is_climbed)):
        cepts, start, end = (
            cepts_of(layout, neighbors.centers, pair),
            neighbors.starts[pair],
            neighbors.starts[pair + 1],
        )
        if used + (end - start + 1) * len(cepts.choices) > len(contexts.amounts):
            return pair, used
        if not is_climbed[pair]:
            continue
        index_cepts(cepts, layout.followers)
        words = len(cepts.fertilities) - 1
        for word in range(words + 1):
            unchanged[word] = 1
        for neighbor in range(start, end):
            position, new, other = neighbors.changes[neighbor]
            old = cepts.choices[position]
            change(cepts, position, new, other)
            for word in layout.reached[
                : words_reached(model, layout.followers, words, old, new, layout.reached)
            ]:
                unchanged[word] -= shares[neighbor]
                used = _record(model, cepts, word, shares[neighbor], outcomes, contexts, used)
            change(cepts, position, old, other)
        for word in range(1, words + 1):
            used = _record(model, cepts, word, unchanged[word], outcomes, contexts, used)
    return len(is_climbed), used


@helper
def _record(
    model: Distortion, cepts: Cepts, word: int, amount: float, outcomes: Array, contexts: Contexts, used: int
) -> int:
    for rank in range(cepts.fertilities[word]):
        draw, mask, left, right = placement(model, cepts, word, rank), 0, 0, 0
        for column in range(draw.first, draw.last + 1):
            admitted = int(is_open(cepts, column - draw.shift, word) if draw.only_open else True)
            left, right = left + admitted * (column <= 0), right + admitted * (column >= COLUMNS - 1)
            mask |= admitted << clipped(column)
        outcomes[draw.row, clipped(draw.chosen)] += amount
        key, contexts.amounts[used] = contexts.keys[used], amount
        key[_ROW], key[_MASK], key[_LEFT], key[_RIGHT] = draw.row, mask & _EVERY_COLUMN[_MASK], left, right
        used += 1
    return used


@dataclass(frozen=True)
class PlacementDraws(Draws):
    tolerance = 1e-4
    approach_rounds = 4

    contexts: Contexts

    def normalising(self, weights: Array) -> tuple[float, Array]:
        gradient = np.zeros(weights.shape)
        return _normalise(self.contexts, weights, gradient), gradient

    def pooled(self, groups: Array) -> "PlacementDraws":
        """With the rows of each group taken as one."""
        outcomes, keys = np.zeros((groups.max() + 1, COLUMNS)), self.contexts.keys.copy()
        np.add.at(outcomes, groups, self.outcomes)
        keys[:, _ROW] = groups[keys[:, _ROW]]
        return PlacementDraws(outcomes, Contexts.merged([Contexts(keys, self.contexts.amounts)]))

    def with_prior(self, pseudo_counts: Array) -> "PlacementDraws":
        """And these draws too, made where every column was admitted once."""
        keys = np.tile(_EVERY_COLUMN, (len(pseudo_counts), 1))
        keys[:, _ROW] = np.arange(len(keys))
        columns = zip(self.contexts, (keys, pseudo_counts.sum(axis=1)), strict=True)
        return PlacementDraws(self.outcomes + pseudo_counts, Contexts(*map(np.concatenate, columns)))


@kernel
def _normalise(contexts: Contexts, table: Array, gradient: Array) -> float:
    value = 0.0
    for item in range(len(contexts.amounts)):
        row, mask, left, right = contexts.keys[item]
        weights, slopes, rest = table[row], gradient[row], mask
        total = left * weights[0] + right * weights[COLUMNS - 1]
        while rest:
            total, rest = total + weights[np.uint64(lowest_bit(rest))], rest & (rest - 1)
        value += contexts.amounts[item] * math.log(total)
        share = contexts.amounts[item] / total
        slopes[0] += left * share
        slopes[COLUMNS - 1] += right * share
        while mask:
            slopes[np.uint64(lowest_bit(mask))] += share
            mask &= mask - 1
    return value
