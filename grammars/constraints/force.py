"""Link a source word to a target word."""

import pynini

from fstalign import Pair


def grammar(pair: Pair, source: int, target: int) -> pynini.Fst:
    given, generated = pair.orient(source, target)
    # A string has one symbol for each generated word: skip to ours, and allow one choice there.
    return pair.repeat(pair.any, generated) + pair.link(given) + pair.any.star
