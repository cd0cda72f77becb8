"""What an E-step finds in the neighbourhoods, besides word counts."""

from dataclasses import dataclass

import numpy as np

from fstalign.bitext.index import owners_of
from fstalign.models.fertility.cepts import Layout
from fstalign.models.fertility.distortion import Distortion
from fstalign.models.fertility.neighbors import NO_SWAP, Neighbors
from fstalign.models.fertility.placements import Contexts, PlacementDraws, count_placements
from fstalign.support.types import Array

_MOST_PARTS = 64


@dataclass
class Counts:
    """The trainer adds each batch's to the first, in order."""

    fertility: Array
    """Given word by count."""
    null: Array
    """Words without a link, and words with one."""
    outcomes: Array
    contexts: list[Contexts]

    def __radd__(self, nothing: float) -> "Counts":
        return self

    def __add__(self, other: "Counts") -> "Counts":
        self.fertility += other.fertility
        self.null += other.null
        self.outcomes += other.outcomes
        self.contexts += other.contexts
        if len(self.contexts) > _MOST_PARTS:
            self.contexts = [Contexts.merged(self.contexts)]
        return self

    @property
    def placements(self) -> PlacementDraws:
        return PlacementDraws(self.outcomes, Contexts.merged(self.contexts))


def count_neighbors(
    model: Distortion,
    layout: Layout,
    neighbors: Neighbors,
    log_totals: Array,
    is_climbed: Array,
    words: Array,
    shape: tuple[int, ...],
) -> Counts:
    """`words` numbers the batch's given tokens, and `shape` is the fertility table's."""
    pairs, used = np.arange(len(is_climbed)), neighbors.starts[-1]
    given, generated = np.diff(layout.given_starts), np.diff(layout.generated_starts)
    owners = owners_of(neighbors.starts)
    shares = np.exp(neighbors.log_ratios[:used] + (neighbors.log_weights - log_totals)[owners])

    # A slot is a pair's NULL or one of its given tokens. A move takes a word from one slot to another.
    nulls = layout.given_starts[:-1] + pairs
    slot_words = np.insert(words, layout.given_starts[:-1], 0)
    slots = np.repeat(nulls, generated) + neighbors.centers
    counts = np.bincount(slots, minlength=len(slot_words))
    is_move = neighbors.changes[:used, 2] == NO_SWAP
    (positions, choices, _), movers = neighbors.changes[:used][is_move].T, owners[is_move]
    losses = np.bincount(slots[layout.generated_starts[movers] + positions], shares[is_move], len(counts))
    gains = np.bincount(nulls[movers] + choices, shares[is_move], len(counts))

    is_word = np.repeat(is_climbed, given + 1)
    is_word[nulls] = False
    fertility = np.zeros(shape)
    for step, amounts in (-1, losses), (0, 1 - losses - gains), (1, gains):
        seen = is_word & (amounts > 0)
        np.add.at(fertility, (slot_words[seen], np.minimum(counts[seen] + step, shape[1] - 1)), amounts[seen])
    unlinked = ((counts + gains - losses)[nulls] * is_climbed).sum()
    outcomes, contexts = count_placements(model, layout, neighbors, shares, is_climbed)
    return Counts(fertility, np.array([unlinked, generated @ is_climbed - unlinked]), outcomes, [contexts])
