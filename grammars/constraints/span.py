"""Two spans, such as a name or the text in a tag, link only to each other. Both ends are included."""

import pynini

from fstalign import Pair


def grammar(
    pair: Pair, source_first: int, source_last: int, target_first: int, target_last: int
) -> pynini.Fst:
    if source_last < source_first or target_last < target_first:
        raise ValueError("a span ends before it starts")
    given_first, first = pair.orient(source_first, target_first)
    given_last, last = pair.orient(source_last, target_last)
    words = range(given_first, given_last + 1)
    inside, outside = pair.one_of(filter(set(words).issuperset, pair.choices)), pair.other_than(*words)
    return pair.repeat(outside, first) + pair.repeat(inside, last - first + 1) + outside.star
