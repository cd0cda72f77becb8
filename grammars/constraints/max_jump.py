"""Each link lies at most `distance` words from the link before it."""

import pynini

from fstalign import Pair


def grammar(pair: Pair, distance: int) -> pynini.Fst:
    # The state is the last word linked. One more state, the start, lets the first link go anywhere.
    start = len(pair.given)
    fst = pynini.Fst()
    fst.add_states(start + 1)
    fst.set_start(start)
    # A bi-word model's double link jumps by its first word.
    links = [(words[0], pair.arc(words, words[0])) for words in pair.choices[1:]]
    for last in fst.states():
        fst.set_final(last)
        fst.add_arc(last, pair.arc(None, last))
        for word, arc in links:
            if last == start or abs(word - last) <= distance:
                fst.add_arc(last, arc)
    return fst
