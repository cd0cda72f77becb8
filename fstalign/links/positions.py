"""Links between tokens, restated between the white-space words or the characters of the text as given."""

import bisect
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from fstalign.links.alignment import Alignment, Link
from fstalign.links.writers import AlignedPair, Spans
from fstalign.support.choices import Positions
from fstalign.support.errors import FstalignError, unknown_name


def check_positions(positions: str, format: str | None = None) -> None:
    """`format` is that of the file to be written, if there is one."""
    if positions not in get_args(Positions):
        raise unknown_name("positions", positions, get_args(Positions))
    if positions == "characters" and format is None:
        raise FstalignError(
            "an Alignment cannot hold characters. Take the offsets of align_stream's records."
        )
    if positions == "characters" and format not in ("pharaoh", "jsonl"):
        raise FstalignError(f"the {format} format has no place for characters. Choose pharaoh or jsonl.")


def in_words(
    pair: AlignedPair, words: tuple[Sequence[str], Sequence[str]], spans: tuple[Spans, Spans]
) -> AlignedPair:
    """The pair as these words. Two are linked if any of their tokens are, with the best one's probability."""
    assert pair.offsets is not None
    source, target = map(_words_touched, pair.offsets, spans)
    best: dict[Link, float] = {}
    for (i, j), chance in zip(pair.links, pair.probabilities or [0.0] * len(pair.links), strict=True):
        for left in source[i]:
            for right in target[j]:
                best[left, right] = max(chance, best.get((left, right), chance))
    links = Alignment(best)
    probabilities = None if pair.probabilities is None else [best[link] for link in links]
    return replace(
        pair, source=words[0], target=words[1], links=links, probabilities=probabilities, offsets=spans
    )


def character_line(pair: AlignedPair) -> str:
    """Each link as `start:end-start:end`, which are slices of the source and the target."""
    assert pair.offsets is not None
    source, target = ([f"{start}:{end}" for start, end in side] for side in pair.offsets)
    return " ".join(f"{source[i]}-{target[j]}" for i, j in pair.links) + "\n"


def _words_touched(tokens: Spans, words: Spans) -> list[range]:
    """A token lies in one word, unless it holds white space, as a tag with attributes does."""
    if tokens == words:
        return [range(place, place + 1) for place in range(len(words))]
    starts = [start for start, _ in words]
    return [range(bisect.bisect(starts, start) - 1, bisect.bisect_left(starts, end)) for start, end in tokens]
