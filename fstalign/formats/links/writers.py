"""One aligned pair as text, in each format that `align` writes."""

import bisect
import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias, get_args

from fstalign.formats.links.alignment import Alignment, Link
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.types import Positions

Spans: TypeAlias = Sequence[tuple[int, int]]

# Many readers end a line at these, and `json` leaves them bare.
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


@dataclass(frozen=True)
class AlignedPair:
    """A pair's tokens and its links, as `Aligner.align_stream` gives them.

    `probabilities` has each link's posterior, in the order of `links`. `offsets` has a list for the source
    and one for the target, with each token's (start, end) in characters. `scores` has each direction's score.
    """

    source: Sequence[str]
    target: Sequence[str]
    links: Alignment
    probabilities: Sequence[float] | None = None
    offsets: tuple[Spans, Spans] | None = None
    scores: Mapping[str, float] | None = None


def check_output_format(format: str, with_scores: bool) -> None:
    if format not in WRITERS:
        raise unknown_name("format", format, WRITERS)
    if with_scores and format != "jsonl":
        raise FstalignError(f"the {format} format has no place for scores. Choose the format jsonl.")


def json_line(record: dict[str, Any] | list[Any]) -> str:
    return json.dumps(record, ensure_ascii=False).translate(_LINE_BREAKS) + "\n"


def json_record(pair: AlignedPair) -> dict[str, Any]:
    record: dict[str, Any] = {
        "source": list(pair.source),
        "target": list(pair.target),
        "links": list(pair.links),
    }
    if pair.probabilities is not None:
        record["probabilities"] = [round(float(value), 6) for value in pair.probabilities]
    if pair.offsets is not None:
        for side, spans in zip(("source", "target"), pair.offsets, strict=True):
            record[f"{side}_offsets"] = [(int(start), int(end)) for start, end in spans]
    if pair.scores is not None:  # JSON has no minus infinity.
        record["scores"] = {
            name: round(each, 6) if math.isfinite(each) else None for name, each in pair.scores.items()
        }
    return record


def unspaced(token: str) -> str:
    """The token for a format that parts words by white space, which a tag of raw text may hold."""
    return "_".join(token.split())


def with_unspaced_tokens(pair: AlignedPair) -> AlignedPair:
    return replace(pair, source=list(map(unspaced, pair.source)), target=list(map(unspaced, pair.target)))


def _pharaoh(pair: AlignedPair, number: int) -> str:
    return f"{pair.links}\n"


def _jsonl(pair: AlignedPair, number: int) -> str:
    return json_line(json_record(pair))


def _giza(pair: AlignedPair, number: int) -> str:
    """A target word with several links is listed under each of its source words."""
    pair = with_unspaced_tokens(pair)
    positions: list[list[int]] = [[] for _ in pair.source]
    for i, j in pair.links:
        positions[i].append(j)
    unlinked = sorted(set(range(len(pair.target))) - {j for _, j in pair.links})
    words = "".join(
        f"{word} ({{ {''.join(f'{j + 1} ' for j in linked)}}}) "
        for word, linked in zip(["NULL", *pair.source], [unlinked, *positions], strict=True)
    )
    return (
        f"# Sentence pair ({number}) source length {len(pair.source)} target length {len(pair.target)} "
        f"alignment score : 0\n{''.join(f'{word} ' for word in pair.target)}\n{words}\n"
    )


def naacl_lines(number: int, sure: Alignment, links: Alignment, confidences: Sequence[float] | None) -> str:
    if not links:  # NULL to NULL: without it, an empty first or last pair would vanish
        return f"{number:04} 0 0 S\n"
    ends = [""] * len(links) if confidences is None else [f" {value:.6f}" for value in confidences]
    return "".join(
        f"{number:04} {i + 1} {j + 1} {'S' if (i, j) in sure else 'P'}{end}\n"
        for (i, j), end in zip(links, ends, strict=True)
    )


def _naacl(pair: AlignedPair, number: int) -> str:
    return naacl_lines(number, pair.links, pair.links, pair.probabilities)


# Each takes a pair and its number from 1, and gives its text with line ends.
WRITERS: dict[str, Callable[[AlignedPair, int], str]] = {
    "pharaoh": _pharaoh,
    "jsonl": _jsonl,
    "giza": _giza,
    "naacl": _naacl,
}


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
