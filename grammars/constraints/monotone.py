"""No two links cross."""

import pynini

from fstalign import Pair


def grammar(pair: Pair) -> pynini.Fst:
    # The state is the last word linked. A link may stay there or move right; NULL changes nothing.
    fst = pynini.Fst()
    fst.add_states(len(pair.given))
    fst.set_start(0)
    # A choice is one given word, or two for a bi-word model.
    links = [(words[0], pair.arc(words, words[-1])) for words in pair.choices[1:]]
    for last in fst.states():
        fst.set_final(last)
        fst.add_arc(last, pair.arc(None, last))
        for first, arc in links:
            if first >= last:
                fst.add_arc(last, arc)
    return fst
