"""Each link lies at most `distance` words from the link before it."""

import pynini

from fstalign import Pair


def grammar(pair: Pair, distance: int) -> pynini.Fst:
    # The state is the last word linked. One more state, the start, lets the first link go anywhere.
    start = len(pair.given)
    fst = pynini.Fst()
    fst.add_states(start + 1)
    fst.set_start(start)
    for last in fst.states():
        fst.set_final(last)
        fst.add_arc(last, pair.arc(None, last))
        for word in range(len(pair.given)):
            if last == start or abs(word - last) <= distance:
                fst.add_arc(last, pair.arc(word, word))
    return fst
