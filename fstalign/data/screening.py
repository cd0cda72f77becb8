"""Which pairs can be aligned. The others keep their place in the output, with no links."""

import logging

import numpy as np

from fstalign.data.corpus import Corpus, Side, origin_of, sides_of
from fstalign.support.errors import counted
from fstalign.support.types import Array

LONGEST_SENTENCE = 2000
"""A pair's cells grow with the square of its length, and most models' time with the cube."""

_VERY_LONG = 500
_NUMBERS_SHOWN = 5


def unusable_pairs(corpus: Corpus) -> dict[str, Array]:
    """For each reason to leave a pair out, a mask over the pairs. No pair is in two."""
    source, target = sides_of(corpus)
    empty = np.minimum(source.lengths, target.lengths) == 0
    too_long = ~empty & (np.maximum(source.lengths, target.lengths) > LONGEST_SENTENCE)
    return {"an empty side": empty, f"a side of over {LONGEST_SENTENCE:,} words": too_long}


def usable_pairs(corpus: Corpus) -> Array:
    """A mask over the pairs. Logs one warning for each reason to leave some out, and one for long pairs."""
    usable, warnings = screened(corpus)
    for description, lines in warnings.items():
        warn_of_lines(corpus.name, origin_of(corpus).unit, lines, description)
    return usable


def screened(corpus: Corpus) -> tuple[Array, dict[str, Array]]:
    """The mask of the usable pairs, and the lines that each warning is about."""
    usable, masks, origin = np.ones(len(corpus), bool), {}, origin_of(corpus)
    for reason, mask in unusable_pairs(corpus).items():
        usable &= ~mask
        masks[f"with {reason} left without links"] = mask
    is_long = np.maximum(*(side.lengths for side in sides_of(corpus))) > _VERY_LONG
    masks[f"with a side of over {_VERY_LONG} words, better cut into sentences"] = usable & is_long

    def lines_of(mask: Array) -> Array:
        found = (np.flatnonzero(mask) + origin.first).tolist()
        return np.array([line for line in found if line not in origin.excused], np.int64)

    return usable, {description: lines_of(mask) for description, mask in masks.items()}


def warn_of_lines(name: str, unit: str, lines: list[int] | Array, description: str, more: str = "") -> None:
    """One warning that counts these pairs of a corpus, if there are any, and names the first few."""
    if len(lines):
        shown = ", ".join(map(str, lines[:_NUMBERS_SHOWN])) + ", ..." * (len(lines) > _NUMBERS_SHOWN)
        unit += "s" * (len(lines) > 1)
        logging.getLogger("fstalign").warning(
            "%s: %s %s (%s %s)%s", name, counted(len(lines), "pair"), description, unit, shown, more
        )


def usable_sides(corpus: Corpus, usable: Array) -> tuple[Side, Side]:
    if usable.all():
        return sides_of(corpus)
    source, target = (side.select(np.flatnonzero(usable)) for side in sides_of(corpus))
    return source, target
