"""Telling the formats of link files apart, and going between them."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sized
from typing import get_args

from fstalign.formats.links import giza
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.columns import NAACL_START, link_lines
from fstalign.formats.links.inline import inline_line, read_inline
from fstalign.formats.links.jsonl import read_jsonl
from fstalign.formats.links.naacl import read_naacl
from fstalign.formats.links.records import Record, Words, in_order, with_words
from fstalign.formats.links.writers import WRITERS, AlignedPair, json_line, json_record, naacl_lines
from fstalign.formats.streams import display_name, line_error, warn
from fstalign.support.errors import FstalignError, counted, unknown_name
from fstalign.support.types import LinkFormat, PathLike

FORMATS = get_args(LinkFormat)
_KEEP = ("marks", "sure", "all")
_SIGNS = {
    "jsonl": re.compile(r"\s*\{"),
    "giza": giza.HEADER,
    "naacl": NAACL_START,
}
_BASES = {None: None, "pharaoh": 0, "talp": 1}


def check_format(format: str) -> None:
    if format not in FORMATS:
        raise unknown_name("link format", format, FORMATS)


def read_records(
    path: PathLike, format: str | None = None, first: int | None = None, corpus: Sized | None = None
) -> Iterator[Record]:
    """A record for each pair, in order. Without `format`, the first line that is not blank shows it."""
    if format is not None:
        check_format(format)
    lines = link_lines(path)
    if format is None:
        head = []
        for number, line in lines:
            head.append((number, line))
            if line.strip():
                format = next((name for name, sign in _SIGNS.items() if sign.match(line)), None)
                break
        lines = itertools.chain(head, lines)
    if format in ("naacl", "giza"):
        return in_order(
            path, (read_naacl if format == "naacl" else giza.read_giza)(path, lines), first, corpus
        )
    if first is not None:
        raise FstalignError(f"{display_name(path)} does not number its pairs. Leave out --first.")
    return read_jsonl(path, lines) if format == "jsonl" else read_inline(path, lines, _BASES[format])


def sure_records(path: PathLike, format: str | None = None, first: int | None = None) -> Iterator[Record]:
    """Refuses gold, which given in place of links would score well and mean nothing."""
    for record in read_records(path, format, first):
        if record.doubtful:
            cure = "To use gold as links, run it through 'fstalign convert --keep sure', or '--keep all'."
            raise line_error(path, record.line, f"a possible link is for gold files. {cure}")
        yield record


def linked_pairs(path: PathLike, pairs: Iterable[Words]) -> Iterator[AlignedPair]:
    """Each pair of a corpus with its links from a file, which must fit it."""
    for record in with_words(path, sure_records(path), pairs, whole=True):
        yield aligned_pair(record)


def converted(
    path: PathLike,
    records: Iterable[Record],
    to: str,
    keep: str,
    transpose: bool,
    pairs: Iterable[Words] | None,
) -> Iterator[str]:
    """Each record's text in the format `to`. `pairs` are matched after transposing."""
    check_format(to)
    if keep not in _KEEP:
        raise unknown_name("value of --keep", keep, _KEEP)
    if transpose:
        records = map(Record.transposed, records)
    if pairs is not None:
        records = with_words(path, records, pairs, whole=False)
    number, last_filled, has_mark, has_moved = 0, 0, False, False
    for number, record in enumerate(records, 1):
        if record.links or record.words:
            last_filled = number
        if keep != "marks":
            record = record._replace(
                links=record.sure if keep == "sure" else record.links, doubtful=Alignment()
            )
        has_mark |= bool(record.doubtful)
        has_moved |= bool(record.pair and record.pair.line not in (None, number))
        try:
            yield record_text(record, number, to)
        except FstalignError as error:
            raise line_error(path, record.line, str(error)) from None
    if not number:
        warn(path, "the file holds no pairs.")
    elif last_filled < number:
        blank = counted(number - last_filled, "pair")
        warn(path, f"keeping {blank} with no links at the end. If these are stray blank lines, remove them.")
    if has_moved and to != "jsonl":
        warn(
            path, f"{to} cannot say where a pair stands. Use this file, not its corpus, as the output's text."
        )
    if to == "talp" and number and not has_mark:
        warn(
            path,
            "with no possible link, the output does not show that it counts from 1. Read it as talp by name.",
        )


def record_text(record: Record, number: int, format: str) -> str:
    if format in ("pharaoh", "talp"):
        return inline_line(record, 0, "?") if format == "pharaoh" else inline_line(record, 1, "p")
    pair = aligned_pair(record)
    if format == "naacl":
        return naacl_lines(number, record.sure, record.links, pair.probabilities)
    if format == "jsonl":
        fields = json_record(pair)
        if record.words is None:
            del fields["source"], fields["target"]
        if record.pair and record.pair.line is not None:
            fields["corpus_line"] = record.pair.line
        return json_line(fields | ({"possible": list(record.doubtful)} if record.doubtful else {}))
    if record.words is None and record.links:  # a pair that the file left out is written empty
        raise FstalignError("giza holds the words, which this file lacks. Give them with --corpus.")
    if record.doubtful:
        raise FstalignError("giza cannot mark a link as possible. Give --keep sure, or --keep all.")
    for word in (*pair.source, *pair.target):
        if not word or re.search(r"[ \t\r\n]", word):
            raise FstalignError(f"giza cannot hold the token {word[:40]!r}. Convert to jsonl instead.")
    return WRITERS["giza"](pair, number)


def aligned_pair(record: Record) -> AlignedPair:
    known = record.probabilities
    probabilities = None if known is None else [known[link] for link in record.links]
    source, target = record.words or ((), ())
    return AlignedPair(source, target, record.links, probabilities, record.offsets)
