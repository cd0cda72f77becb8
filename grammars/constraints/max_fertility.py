"""A source word has at most `most` links."""

import pynini

from fstalign import Pair


def grammar(pair: Pair, source: int, most: int) -> pynini.Fst:
    if most < 0:
        raise ValueError("a word cannot have fewer than 0 links")
    given, generated = pair.orient(source, 0)
    if pair.is_reverse:
        # Here the source word makes one choice, of no more links than the cap.
        within = pair.one_of(words for words in pair.choices if len(words) <= most)
        return pair.repeat(pair.any, generated) + within + pair.any.star
    others = pair.other_than(given).star
    once_more = pair.link(given) + others
    return others + pair.repeat(once_more.ques, min(most, len(pair.generated)))
