"""What an E-step finds in the neighbourhoods, besides word counts."""

from dataclasses import dataclass

import numpy as np

from fstalign.data.index import owners_of
from fstalign.models.fertility.cepts import Workspace
from fstalign.models.fertility.distortion import Distortion
from fstalign.models.fertility.neighbors import NO_SWAP, Neighbors
from fstalign.models.fertility.placements import AdmittedSets, PlacementCounts, count_placements
from fstalign.support.types import Array

_MOST_PARTS = 64


@dataclass
class FertilityCounts:
    """The trainer adds each batch's to the first, in order."""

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
    outcomes, sets = count_placements(model, workspace, neighbors, shares, is_climbed)
    return FertilityCounts(
        fertility, np.array([unlinked, generated @ is_climbed - unlinked]), outcomes, [sets]
    )
