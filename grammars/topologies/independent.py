"""One state: no choice depends on the one before. The shape of Models 1 and 2."""

import pynini


def topology(length: int) -> pynini.Fst:
    """Which choices may follow which, for a sentence of `length` given words.

    Label 1 is NULL and label i + 2 is word i. fstalign unrolls this machine once for each generated
    word and puts the model's weights on it. A weight set here is an extra cost.
    """
    fst = pynini.Fst()
    state = fst.add_state()
    fst.set_start(state).set_final(state)
    for label in range(1, length + 2):
        fst.add_arc(state, pynini.Arc(label, label, 0, state))
    return fst
