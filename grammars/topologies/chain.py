"""A state for the last word linked, which NULL keeps. The shape of the HMM."""

import pynini

NULL = 1


def topology(length: int) -> pynini.Fst:
    """Which choices may follow which, for a sentence of `length` given words.

    Label 1 is NULL and label i + 2 is word i. State 0 is "no link yet" and state i + 1 is "last linked
    to word i": the model's jumps are measured from there. A weight set here is an extra cost.
    """
    fst = pynini.Fst()
    fst.add_states(length + 1)
    fst.set_start(0)
    links = [pynini.Arc(word + 2, word + 2, 0, word + 1) for word in range(length)]
    for state in fst.states():
        fst.set_final(state)
        fst.add_arc(state, pynini.Arc(NULL, NULL, 0, state))
        for link in links:
            fst.add_arc(state, link)
    return fst
