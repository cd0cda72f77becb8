"""The output of `align`: its formats, and links that count words or characters instead of tokens."""

import bisect
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.records import AlignedPair, Spans
from fstalign.formats.links.registry import FORMATS
from fstalign.support.errors import FstalignError, check_name
from fstalign.support.types import OutputFormat, Positions

WRITERS = {name: FORMATS[name].write for name in get_args(OutputFormat)}
"""The formats that `align` writes. A writer takes a pair and its number, counted from 1."""


def check_output_format(format: str, with_scores: bool) -> None:
    check_name("format", format, WRITERS)
    if with_scores and format != "jsonl":
        raise FstalignError(f"the {format} format has no place for scores. Choose the format jsonl.")


def check_positions(positions: str, format: str | None = None) -> None:
    """Refuse positions that the output cannot hold. `format` is None if no file is written."""
    check_name("positions", positions, get_args(Positions))
    if positions == "characters" and format is None:
        raise FstalignError(
            "an Alignment cannot hold characters. Take the offsets of align_stream's records."
        )
    if positions == "characters" and format not in ("pharaoh", "jsonl"):
        raise FstalignError(f"the {format} format has no place for characters. Choose pharaoh or jsonl.")


def in_words(
    pair: AlignedPair, words: tuple[Sequence[str], Sequence[str]], spans: tuple[Spans, Spans]
) -> AlignedPair:
    """Turn links between tokens into links between `words`, whose offsets are `spans`.

    Two words are linked if any of their tokens are, with the highest probability among those links.
    """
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
    """The words that each token overlaps: one, unless the token holds white space, as a tag may."""
    if tokens == words:
        return [range(place, place + 1) for place in range(len(words))]
    starts = [start for start, _ in words]
    return [range(bisect.bisect(starts, start) - 1, bisect.bisect_left(starts, end)) for start, end in tokens]
