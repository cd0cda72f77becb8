"""Keep some links and rule out others. The option --known does this for each line of its file."""

from collections.abc import Sequence

import pynini

from fstalign import Pair


def grammar(
    pair: Pair, forced: Sequence[tuple[int, int]], forbidden: Sequence[tuple[int, int]] = ()
) -> pynini.Fst:
    wanted, banned = ([pair.orient(*link) for link in links] for links in (forced, forbidden))
    fst = pynini.accep("")
    for position in range(len(pair.generated)):
        musts = {given for given, generated in wanted if generated == position}
        nevers = {given for given, generated in banned if generated == position}
        if musts & nevers:
            return pynini.Fst()
        # A word makes one choice, which holds as many of its forced links as any choice can.
        held = {words: len(musts.intersection(words)) for words in pair.choices if nevers.isdisjoint(words)}
        most = max(held.values())
        fst.concat(pair.one_of(words for words in held if held[words] == most))
    return fst
