"""The engine for corpora: the same recurrences as OpenFst's, on the trellis's arrays."""

import numpy as np

from fstalign.compiled import banded, first_order, zero_order
from fstalign.compiled.column_groups import MAXIMUM, SUM, choose_in_groups, fold_groups, share_out
from fstalign.compiled.grids import Grids
from fstalign.fst.trellis import Expectations, Trellis
from fstalign.support.types import Array

NAME = "compiled"

# Up to about this many states, the vectorised sweep over all jumps is the quicker one.
_BANDED_FROM, _BANDED_FROM_A_REACH = 100, 25


def sweep(trellis: Trellis, *, count_chain: bool = False) -> Expectations:
    # Without a chain the columns are swept as they are. Folding rounds each group its own way, and so would
    # teach unequal weights to words that tie.
    if trellis.group_sizes is not None and trellis.chain is not None:
        heads = sweep(without_seconds(trellis), count_chain=count_chain)
        by_column = trellis.choices.zeros_like()
        share_out(heads.by_column, trellis.group_sizes, trellis.choices, by_column)
        return heads._replace(trellis=trellis, by_column=by_column)
    log_totals, posteriors = np.empty(len(trellis.batch.pairs)), trellis.choices.zeros_like()
    if trellis.paths is not None:
        trellis.paths.sweep(posteriors, log_totals)
        return Expectations(trellis, log_totals, posteriors, None)
    if trellis.chain is None:
        zero_order.sweep(trellis.choices, posteriors, log_totals)
        return Expectations(trellis, log_totals, posteriors, None)
    # The kernel takes a chain either way, so that it is compiled once.
    counts = trellis.chain.zeros_like() if count_chain else trellis.chain
    scratch = first_order.scratch_for(trellis.choices)
    choices, chain, wanted = trellis.choices, trellis.chain, counts if count_chain else None
    is_long = choices.columns > (_BANDED_FROM + _BANDED_FROM_A_REACH * chain.reach if chain.reach else np.inf)
    first_order.sweep(
        choices, chain, scratch, posteriors, log_totals, count_chain, counts, (~is_long).nonzero()[0]
    )
    for pair in is_long.nonzero()[0].tolist():
        log_totals[pair] = banded.sweep_pair(
            choices.matrix(pair), chain, pair, posteriors.matrix(pair), wanted
        )
    return Expectations(trellis, log_totals, posteriors, wanted)


def best(trellis: Trellis) -> Grids:
    chosen = trellis.choices.zeros_like()
    if trellis.group_sizes is not None:
        choose_in_groups(
            best(without_seconds(trellis, MAXIMUM)), trellis.group_sizes, trellis.choices, chosen
        )
    elif trellis.paths is not None:
        trellis.paths.mark_best(chosen)
    elif trellis.chain is None:
        zero_order.best(trellis.choices, chosen)
    else:
        first_order.best(trellis.choices, trellis.chain, first_order.scratch_for(trellis.choices), chosen)
    return trellis.by_choice(chosen)


def best_choices(trellis: Trellis) -> Array:
    """The best path's choice for each generated token of the batch. It must have no doubles."""
    chosen = best(trellis)
    return np.flatnonzero(chosen.values) - chosen.row_starts()


def without_seconds(trellis: Trellis, how: int = SUM) -> Trellis:
    """The trellis of heads, with any second links summed or maximised out."""
    if trellis.group_sizes is None:
        return trellis
    heads = Grids.zeros(trellis.choices.rows, trellis.batch.given_lengths + 1)
    fold_groups(trellis.choices, trellis.group_sizes, how, heads)
    return trellis._replace(choices=heads, group_sizes=None)
