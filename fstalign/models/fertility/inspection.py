"""A fertility model's reasons for one word's choices, for `explain`."""

import numpy as np

from fstalign.fst import compiled_engine as compiled
from fstalign.fst.trellis import Trellis
from fstalign.models.base import Factor
from fstalign.models.fertility.cepts import Workspace
from fstalign.models.fertility.climbing import LogWeights, sum_placements
from fstalign.models.fertility.neighbors import NO_SWAP, Neighbors
from fstalign.support.types import Array


def move_factors(
    weights: LogWeights, workspace: Workspace, trellis: Trellis, position: int, lexical: Array
) -> list[Factor]:
    """What moving the word to each choice does, against the best alignment. The trellis has one pair."""
    assert isinstance(trellis.paths, Neighbors)
    center, (changes, _) = trellis.paths.center(0), trellis.paths.of_pair(0)
    moves = changes[(changes[:, 0] == position) & (changes[:, 2] == NO_SWAP), 1]
    choices = np.append(center[position], moves)
    alignments = np.tile(center, (len(choices), 1))
    alignments[:, position] = choices
    counted, placed = np.zeros((2, len(choices)))
    if len(moves):  # a pair that fell back to the HMM has no neighbours, and may have no score
        counts = np.array([np.bincount(each, minlength=len(lexical)) for each in alignments])
        by_word = weights.fertility[np.arange(len(lexical) - 1), counts[:, 1:]]
        counted = weights.null[counts[:, 0]] + by_word.sum(axis=1)
        sum_placements(weights.distortion, workspace, 0 * choices, alignments.ravel(), placed)
    fertility, distortion = np.ones((2, len(lexical)))
    fertility[choices], distortion[choices] = np.exp(counted - counted[0]), np.exp(placed - placed[0])
    posteriors = compiled.sweep(trellis).posteriors.matrix(0)[position]
    rest = posteriors / np.maximum(lexical * fertility * distortion, 1e-300)
    return [
        Factor("fertility", fertility, "the change in how many words each word, and NULL, generates."),
        Factor("distortion", distortion, "the change in where the words are placed."),
        Factor(
            "neighbours",
            rest / rest[center[position]],
            "what swaps and other words' moves add. The posterior is approximate: it counts only the "
            "alignments one move or swap from the best one found.",
        ),
    ]
