"""Keep some links and rule out others. The option --known applies this to each line of its file."""

from collections.abc import Sequence

import pynini

from fstalign import Pair


def grammar(
    pair: Pair, forced: Sequence[tuple[int, int]], forbidden: Sequence[tuple[int, int]] = ()
) -> pynini.Fst:
    wanted, banned = ([pair.orient(*link) for link in links] for links in (forced, forbidden))
    fst = pynini.accep("")
    for position in range(len(pair.generated)):
        # A word makes one choice, so of several forced links it takes one.
        musts = {given for given, generated in wanted if generated == position}
        nevers = {given for given, generated in banned if generated == position}
        if musts & nevers:
            return pynini.Fst()
        fst.concat(pair.link(*musts) if musts else pair.other_than(*nevers))
    return fst
