"""Expected fertilities and placements, and the M-step of the distortion table (Schoenemann, 2013).

An *admitted set* is a row of the table with the columns that a placement could choose from. It is stored as
a bit mask of the inner columns, and the number of positions that fell in each outer column.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fstalign.compiled.intrinsics import lowest_bit
from fstalign.compiled.kernels import helper, kernel
from fstalign.data.index import owners_of
from fstalign.models.fertility.cepts import Workspace, cepts_of, change, index_cepts, words_reached
from fstalign.models.fertility.distortion import COLUMNS, Cepts, Distortion, clipped, is_open, placement
from fstalign.models.fertility.neighbors import NO_SWAP, Neighbors
from fstalign.models.simplex import OutcomeCounts
from fstalign.support.types import Array

_MOST_PARTS = 64
_ROW, _MASK, _LEFT, _RIGHT = range(4)
_LEAST_CAPACITY = 1 << 17
_EVERY_COLUMN = (0, (1 << (COLUMNS - 1)) - 2, 1, 1)


class AdmittedSets(NamedTuple):
    keys: Array
    """Shape (sets, 4): the row, the mask, and the counts of the left and the right outer column."""
    amounts: Array

    @classmethod
    def merged(cls, parts: "list[AdmittedSets]") -> "AdmittedSets":
        """Each set once, in the order of first appearance."""
        keys, amounts = (np.concatenate(column) for column in zip(*parts, strict=True))
        kept = _merge(cls(keys, amounts), np.full(2 << len(keys).bit_length(), -1, np.int32))
        return cls(keys[:kept].copy(), amounts[:kept].copy())


@dataclass(frozen=True)
class PlacementCounts(OutcomeCounts):
    tolerance = 1e-4
    warm_start_rounds = 4

    sets: AdmittedSets

    def normalising(self, weights: Array) -> tuple[float, Array]:
        gradient = np.zeros(weights.shape)
        return _normalise(self.sets, weights, gradient), gradient

    def pooled(self, groups: Array) -> "PlacementCounts":
        """The counts with the rows of each pool taken as one."""
        outcomes, keys = np.zeros((groups.max() + 1, COLUMNS)), self.sets.keys.copy()
        np.add.at(outcomes, groups, self.outcomes)
        keys[:, _ROW] = groups[keys[:, _ROW]]
        return PlacementCounts(outcomes, AdmittedSets.merged([AdmittedSets(keys, self.sets.amounts)]))

    def with_prior(self, pseudo_counts: Array) -> "PlacementCounts":
        """Add pseudo-counts, as draws in which every column was admitted once."""
        keys = np.tile(_EVERY_COLUMN, (len(pseudo_counts), 1))
        keys[:, _ROW] = np.arange(len(keys))
        columns = zip(self.sets, (keys, pseudo_counts.sum(axis=1)), strict=True)
        return PlacementCounts(self.outcomes + pseudo_counts, AdmittedSets(*map(np.concatenate, columns)))


@dataclass
class FertilityCounts:
    """A batch's counts. The trainer adds the later batches' to the first, in order and in place."""

    fertility: Array
    """Shape (given words + 1, max_fertility + 1)."""
    null: Array
    """How many words have no link, and how many have one."""
    outcomes: Array
    sets: list[AdmittedSets]

    def __radd__(self, nothing: float) -> "FertilityCounts":
        return self

    def __add__(self, other: "FertilityCounts") -> "FertilityCounts":
        self.fertility += other.fertility
        self.null += other.null
        self.outcomes += other.outcomes
        self.sets += other.sets
        if len(self.sets) > _MOST_PARTS:
            self.sets = [AdmittedSets.merged(self.sets)]
        return self

    @property
    def placements(self) -> PlacementCounts:
        return PlacementCounts(self.outcomes, AdmittedSets.merged(self.sets))


def count_neighbors(
    model: Distortion,
    workspace: Workspace,
    neighbors: Neighbors,
    log_totals: Array,
    words: Array,
    shape: tuple[int, ...],
) -> FertilityCounts:
    """`words` numbers the batch's given tokens, and `shape` is the fertility table's."""
    is_climbed = neighbors.is_climbed
    pairs, used = np.arange(len(is_climbed)), neighbors.starts[-1]
    given, generated = np.diff(workspace.given_starts), np.diff(workspace.generated_starts)
    owners = owners_of(neighbors.starts)
    shares = np.exp(neighbors.log_ratios[:used] + (neighbors.log_weights - log_totals)[owners])

    # A slot is a pair's NULL or one of its given tokens. A move takes a word from one slot to another.
    nulls = workspace.given_starts[:-1] + pairs
    slot_words = np.insert(words, workspace.given_starts[:-1], 0)
    slots = np.repeat(nulls, generated) + neighbors.centers
    counts = np.bincount(slots, minlength=len(slot_words))
    is_move = neighbors.changes[:used, 2] == NO_SWAP
    (positions, choices, _), movers = neighbors.changes[:used][is_move].T, owners[is_move]
    losses = np.bincount(slots[workspace.generated_starts[movers] + positions], shares[is_move], len(counts))
    gains = np.bincount(nulls[movers] + choices, shares[is_move], len(counts))

    is_word = np.repeat(is_climbed, given + 1)
    is_word[nulls] = False
    fertility = np.zeros(shape)
    for step, amounts in (-1, losses), (0, 1 - losses - gains), (1, gains):
        seen = is_word & (amounts > 0)
        np.add.at(fertility, (slot_words[seen], np.minimum(counts[seen] + step, shape[1] - 1)), amounts[seen])
    unlinked = ((counts + gains - losses)[nulls] * is_climbed).sum()
    outcomes, sets = _count_placements(model, workspace, neighbors, shares)
    return FertilityCounts(
        fertility, np.array([unlinked, generated @ is_climbed - unlinked]), outcomes, [sets]
    )


@kernel
def _merge(sets: AdmittedSets, slots: Array) -> int:
    keys, kept = sets.keys, 0
    for item in range(len(keys)):
        mixed = (keys[item, _MASK] ^ keys[item, _MASK] >> 29) * 0x2545F4914F6CDD1D
        others = keys[item, _ROW] + (keys[item, _LEFT] << 24) + (keys[item, _RIGHT] << 36)
        mixed += others * 0x5851F42D4C957F2D
        slot = (mixed ^ mixed >> 32) & (len(slots) - 1)
        while slots[slot] >= 0 and not _are_equal(keys[slots[slot]], keys[item]):
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot] >= 0:
            sets.amounts[slots[slot]] += sets.amounts[item]
        else:
            for field in range(keys.shape[1]):
                keys[kept, field] = keys[item, field]
            sets.amounts[kept], slots[slot] = sets.amounts[item], kept
            kept += 1
    return kept


@helper
def _are_equal(left: Array, right: Array) -> bool:
    return left[0] == right[0] and left[1] == right[1] and left[2] == right[2] and left[3] == right[3]


def _count_placements(
    model: Distortion, workspace: Workspace, neighbors: Neighbors, shares: Array
) -> tuple[Array, AdmittedSets]:
    """Count placements by cell of the table and by admitted set. `shares` are the neighbours' posteriors."""
    most = (np.diff(neighbors.starts) + 1) * np.diff(workspace.generated_starts)
    capacity, done, parts = max(int(most.max()), _LEAST_CAPACITY), 0, []
    outcomes = np.zeros(model.table.shape)
    buffer = AdmittedSets(np.empty((capacity, 4), np.int64), np.empty(capacity))
    while done < len(most):
        done, used = _count(model, workspace, neighbors, shares, done, outcomes, buffer)
        parts.append(AdmittedSets.merged([AdmittedSets(buffer.keys[:used], buffer.amounts[:used])]))
    return outcomes, parts[0] if len(parts) == 1 else AdmittedSets.merged(parts)


@kernel
def _count(
    model: Distortion,
    workspace: Workspace,
    neighbors: Neighbors,
    shares: Array,
    first: int,
    outcomes: Array,
    sets: AdmittedSets,
) -> tuple[int, int]:
    """Count until `sets` might overflow. Returns the next pair, and the number of sets written."""
    used, unchanged, is_climbed = 0, workspace.terms[0], neighbors.is_climbed
    for pair in range(first, len(is_climbed)):
        cepts = cepts_of(workspace, neighbors.centers, pair)
        start, end = neighbors.starts[pair], neighbors.starts[pair + 1]
        if used + (end - start + 1) * len(cepts.choices) > len(sets.amounts):
            return pair, used
        if not is_climbed[pair]:
            continue
        index_cepts(cepts, workspace.followers)
        words = len(cepts.fertilities) - 1
        for word in range(words + 1):
            unchanged[word] = 1
        for neighbor in range(start, end):
            position, new, other = neighbors.changes[neighbor]
            old = cepts.choices[position]
            change(cepts, position, new, other)
            reached = words_reached(model, workspace.followers, words, old, new, workspace.reached)
            for word in workspace.reached[:reached]:
                unchanged[word] -= shares[neighbor]
                used = _record(model, cepts, word, shares[neighbor], outcomes, sets, used)
            change(cepts, position, old, other)
        for word in range(1, words + 1):
            used = _record(model, cepts, word, unchanged[word], outcomes, sets, used)
    return len(is_climbed), used


@helper
def _record(
    model: Distortion, cepts: Cepts, word: int, amount: float, outcomes: Array, sets: AdmittedSets, used: int
) -> int:
    for rank in range(cepts.fertilities[word]):
        draw, mask, left, right = placement(model, cepts, word, rank), 0, 0, 0
        for column in range(draw.first, draw.last + 1):
            admitted = int(is_open(cepts, column - draw.shift, word) if draw.only_open else True)
            left, right = left + admitted * (column <= 0), right + admitted * (column >= COLUMNS - 1)
            mask |= admitted << clipped(column)
        outcomes[draw.row, clipped(draw.chosen)] += amount
        key, sets.amounts[used] = sets.keys[used], amount
        key[_ROW], key[_MASK], key[_LEFT], key[_RIGHT] = draw.row, mask & _EVERY_COLUMN[_MASK], left, right
        used += 1
    return used


@kernel
def _normalise(sets: AdmittedSets, table: Array, gradient: Array) -> float:
    value = 0.0
    for item in range(len(sets.amounts)):
        row, mask, left, right = sets.keys[item]
        weights, slopes, rest = table[row], gradient[row], mask
        total = left * weights[0] + right * weights[COLUMNS - 1]
        while rest:
            total, rest = total + weights[np.uint64(lowest_bit(rest))], rest & (rest - 1)
        value += sets.amounts[item] * math.log(total)
        share = sets.amounts[item] / total
        slopes[0] += left * share
        slopes[COLUMNS - 1] += right * share
        while mask:
            slopes[np.uint64(lowest_bit(mask))] += share
            mask &= mask - 1
    return value
