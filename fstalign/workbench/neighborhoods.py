"""The log-linear model's neighbourhood as an explicit FST, with an arc for every candidate."""

import math
import numbers

import numpy as np

from fstalign.corpus.corpus import Sentence
from fstalign.corpus.cutting import raw_sides
from fstalign.corpus.screening import LONGEST_SENTENCE
from fstalign.inference.topology import unroll
from fstalign.inference.trellis import Trellis
from fstalign.lattice.arcs import Arcs, require_pynini
from fstalign.lattice.graph import Graph
from fstalign.lattice.lattice import Lattice, checked_beam
from fstalign.lattice.pair import Outputs
from fstalign.models.loglinear.model import LogLinear
from fstalign.support.arrays import ranges, starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.trained.trained import Trained
from fstalign.workbench.lattices import MOST_ARCS, lattice_direction, single_trellis

_OPEN_POSITION = "?"


def build_neighborhood(
    trained: Trained, given: Sentence, length: int, direction: str | None, beam: float | None
) -> Lattice:
    require_pynini()
    direction = lattice_direction(trained, direction)
    if not isinstance(length, numbers.Integral) or not 0 < length <= LONGEST_SENTENCE:
        raise FstalignError(
            f"the length is {length!r}, but must be a whole number from 1 to {LONGEST_SENTENCE:,}."
        )
    sides = given, [_OPEN_POSITION] * length
    blank, pair = single_trellis(trained, *(sides[::-1] if direction == "reverse" else sides), direction)
    model = trained.models[direction]
    if not isinstance(model, LogLinear):
        raise FstalignError(
            f"the {model.name} model has no neighbourhood. Train one with the recipe loglinear."
        )
    trellis, words, shares = model.neighbourhood(blank.batch)
    if beam is not None:
        kept = _within_beam(trellis, shares, checked_beam(beam))
        words, shares = (
            [row[keep] for row, keep in zip(rows, kept, strict=True)] for rows in (words, shares)
        )
    sizes = np.array([len(row) for row in words])
    departures = sizes * (trellis.chain.transitions.matrix(0) > 0) if trellis.chain else sizes[None]
    if (size := int(departures[0].sum() + (length - 1) * departures.sum())) > MOST_ARCS:
        raise FstalignError(
            f"this neighbourhood would have {size:,} arcs, over the limit of {MOST_ARCS:,}. "
            "Keep only each word's likeliest candidates with a beam, such as beam=4, or take a "
            "shorter sentence."
        )
    summed = unroll(trellis, 0, allowed=np.tile(sizes > 0, (length, 1)))
    repeats = sizes[summed.columns]
    entries = ranges(starts_from(sizes)[summed.columns], repeats)
    origins, destinations, inputs, _, costs = (np.repeat(column, repeats) for column in summed.arcs[:-1])
    outputs, costs = np.concatenate(words)[entries] + 1, costs - np.log(np.concatenate(shares))[entries]
    graph = Graph.of_arcs(Arcs(origins, destinations, inputs, outputs, costs, summed.arcs.final_costs))
    generated = blank.batch.view.generated
    is_raw = raw_sides(trained.recipe.text.raw)[not pair.is_reverse]
    return Lattice(graph, pair, Outputs(tuple(generated.vocabulary.words), generated.normalise, is_raw))


def _within_beam(trellis: Trellis, shares: list[Array], beam: float) -> list[Array]:
    """A word that can generate itself has its candidates in two columns, and one best over both."""
    weights = [share * total for share, total in zip(shares, trellis.choices.matrix(0)[0], strict=True)]
    choices, best = trellis.labels_of(0), np.zeros(len(shares))
    np.maximum.at(best, choices, [row.max(initial=0) for row in weights])
    return [row >= best[choice] * math.exp(-beam) for row, choice in zip(weights, choices, strict=True)]
