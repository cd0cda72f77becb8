"""JSON Lines: an object for each pair, with `links` and whatever else is known of it."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from fstalign.formats.lines import at_line
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.records import AlignedPair, GoldPair, Lines, Record, require_inside
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

START = re.compile(r"\s*\{")
_CURE = 'Write an object a line, as in {"links": [[0, 0], [1, 2]]}.'
_SIDES = ("source", "target")
# Many readers end a line at these, and `json` leaves them bare.
_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}


def read_jsonl(path: PathLike, lines: Lines) -> Iterator[Record]:
    """A blank line is no pair, since a pair with no links has an object too."""
    for number, line in lines:
        if line.strip():
            with at_line(path, number):
                yield parsed_record(number, _object(line))


def _object(line: str) -> dict[str, Any]:
    try:
        fields = json.loads(line)
    except (ValueError, RecursionError):
        raise FstalignError(f"{line[:40]!r} is not JSON. {_CURE}") from None
    if not isinstance(fields, dict) or "links" not in fields:
        raise FstalignError(f"there is no key 'links'. {_CURE}")
    return fields


def parsed_record(number: int, fields: dict[str, Any]) -> Record:
    listed = _number_pairs(fields, "links")
    doubtful = _number_pairs(fields, "possible") if "possible" in fields else []
    record = Record(number, Alignment([*listed, *doubtful]), Alignment(doubtful))
    if (values := fields.get("probabilities")) is not None:
        if not (_is_list_of(values, int, float) and len(values) == len(listed)) or not all(
            0 <= value < 1e300 for value in values
        ):
            raise FstalignError("'probabilities' does not fit 'links'. Give a number for each link.")
        given = dict(zip(listed, map(float, values), strict=True))
        record = record._replace(probabilities=dict.fromkeys(record.links, 1.0) | given)
    if all(side in fields for side in _SIDES):
        source, target = (_tokens(fields, side) for side in _SIDES)
        require_inside(record.links, (len(source), len(target)), "Count from 0, with the source first.")
        line = fields.get("corpus_line")
        if line is not None and (type(line) is not int or line < 0):
            raise FstalignError("'corpus_line' is malformed. Count from 1, or write 0 for no line.")
        record = record._replace(words=(source, target), pair=GoldPair(tuple(source), tuple(target), line))
    if all(f"{side}_offsets" in fields for side in _SIDES):
        offsets = _number_pairs(fields, "source_offsets"), _number_pairs(fields, "target_offsets")
        record = record._replace(offsets=offsets)
    return record


def _is_list_of(value: object, *types: type) -> bool:
    return isinstance(value, list) and all(type(item) in types for item in value)


def _number_pairs(fields: dict[str, Any], key: str) -> list[Link]:
    pairs = fields[key]
    if not _is_list_of(pairs, list) or not all(
        len(pair) == 2 and _is_list_of(pair, int) and min(pair) >= 0 and max(pair) < 10**9 for pair in pairs
    ):
        raise FstalignError(
            f"{key!r} is malformed. Write pairs of whole numbers from 0, as in [[0, 0], [1, 2]]."
        )
    return [(first, second) for first, second in pairs]


def _tokens(fields: dict[str, Any], side: str) -> list[str]:
    tokens = fields[side].split() if isinstance(fields[side], str) else fields[side]
    if not _is_list_of(tokens, str):
        raise FstalignError(f"{side!r} is malformed. Write a list of tokens, or a string.")
    try:
        "".join(tokens).encode()
    except UnicodeEncodeError:
        raise FstalignError(f"{side!r} has half of a surrogate pair. Remove or complete it.") from None
    return tokens


def write_jsonl(pair: AlignedPair, number: int, record: Record | None = None) -> str:
    fields = json_record(pair)
    if record and record.words is None:
        del fields["source"], fields["target"]
    if record and record.pair and record.pair.line is not None:
        fields["corpus_line"] = record.pair.line
    if record and record.doubtful:
        fields["possible"] = list(record.doubtful)
    return json_line(fields)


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
        for side, spans in zip(_SIDES, pair.offsets, strict=True):
            record[f"{side}_offsets"] = [(int(start), int(end)) for start, end in spans]
    if pair.scores is not None:  # JSON has no minus infinity.
        record["scores"] = {
            name: round(each, 6) if math.isfinite(each) else None for name, each in pair.scores.items()
        }
    return record
