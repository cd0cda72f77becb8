"""The engine for corpora: the same recurrences as OpenFst's, on the trellis's arrays."""

import numpy as np

from fstalign.inference import first_order, zero_order
from fstalign.inference.trellis import Expectations, Trellis
from fstalign.support.grids import Grids


def sweep(trellis: Trellis, *, count_chain: bool = False) -> Expectations:
    log_totals, posteriors = np.empty(len(trellis.batch.pairs)), trellis.choices.zeros_like()
    if trellis.chain is None:
        zero_order.sweep(trellis.choices, posteriors, log_totals)
        return Expectations(trellis, log_totals, posteriors, None)
    # The kernel takes a chain either way, so that it is compiled once.
    counts = trellis.chain.zeros_like() if count_chain else trellis.chain
    scratch = first_order.scratch_for(trellis.choices)
    first_order.sweep(trellis.choices, trellis.chain, scratch, posteriors, log_totals, count_chain, counts)
    return Expectations(trellis, log_totals, posteriors, counts if count_chain else None)


def best(trellis: Trellis) -> Grids:
    chosen = trellis.choices.zeros_like()
    if trellis.chain is None:
        zero_order.best(trellis.choices, chosen)
    else:
        first_order.best(trellis.choices, trellis.chain, first_order.scratch_for(trellis.choices), chosen)
    return trellis.by_choice(chosen)
