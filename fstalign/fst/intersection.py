"""A trellis under grammars, on the compiled engine. pynini builds the acceptor, and no lattice is built."""

import numpy as np

from fstalign.compiled.product import LogWeights
from fstalign.fst.trellis import Trellis


def log_weights(trellis: Trellis, pair: int) -> LogWeights:
    """One pair's weights, as `sweep_product` reads them. The trellis must not list its paths."""
    with np.errstate(divide="ignore"):
        choices = np.log(trellis.choices.matrix(pair), dtype=np.float64)
        if trellis.chain is None:
            return LogWeights.independent(choices)
        heads = trellis.heads_of(pair)
        transitions = np.log(trellis.chain.transitions.matrix(pair).take(heads, axis=1), dtype=np.float64)
        return LogWeights(
            choices, transitions, np.log(trellis.chain.finals.matrix(pair)[0], dtype=np.float64), heads
        )
