"""A pair's link grid from the compiled engine, which needs no pynini and has no limit on arcs."""

import numpy as np

from fstalign.inference import compiled
from fstalign.inference.trellis import Trellis
from fstalign.lattice.pair import Pair, source_first
from fstalign.links.alignment import Alignment
from fstalign.links.files import Gold
from fstalign.render.grid_picture import LinkGrid


def unconstrained_grid(trellis: Trellis, pair: Pair, gold: Gold | None) -> LinkGrid:
    chosen = np.argwhere(compiled.best(trellis).matrix(0)[:, 1:]).tolist()
    best = Alignment(source_first(pair, given, generated) for generated, given in chosen)
    posteriors = compiled.sweep(trellis).posteriors.matrix(0)
    return LinkGrid(pair.source, pair.target, pair.is_reverse, posteriors, best, gold)
