"""Never link a source word to a target word."""

import pynini

from fstalign import Pair


def grammar(pair: Pair, source: int, target: int) -> pynini.Fst:
    given, generated = pair.orient(source, target)
    return pair.repeat(pair.any, generated) + pair.other_than(given) + pair.any.star
