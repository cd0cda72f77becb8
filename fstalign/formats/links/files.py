"""Reading, writing and converting files of links or gold, in any format of the registry."""

import itertools
from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass, field

from fstalign.formats.lines import at_line
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.columns import link_lines
from fstalign.formats.links.inline import marked_links, read_inline
from fstalign.formats.links.records import AlignedPair, GoldPair, Record, Words, in_order, with_words
from fstalign.formats.links.registry import FORMATS, detected_format
from fstalign.formats.streams import display_name, line_error, warn
from fstalign.formats.writing import Output, write_to
from fstalign.support.errors import FstalignError, check_name, counted
from fstalign.support.types import LinkFormat, PathLike

_KEEP = ("marks", "sure", "all")


@dataclass(frozen=True)
class Gold:
    """One pair's reference links. `possible` is widened to include `sure`."""

    sure: Alignment
    possible: Alignment
    pair: GoldPair | None = field(default=None, compare=False, repr=False, kw_only=True)
    """The tokens that a JSON Lines file gives. With them the gold needs no place in a corpus."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "sure", Alignment(self.sure))
        object.__setattr__(self, "possible", Alignment([*self.sure, *self.possible]))


def read_links(
    path: PathLike, *, format: LinkFormat | None = None, first: int | None = None
) -> list[Alignment]:
    """Read each pair's links, as 0-based (source, target). '-' is standard input.

    The file shows its `format`: pharaoh, naacl, giza or jsonl. Name talp for links that count from 1.
    `first` is the number of the corpus's first pair in a naacl or giza file, by default the lowest there.
    """
    return [record.links for record in sure_records(path, format, first)]


def read_gold(
    path: PathLike, *, format: LinkFormat | None = None, first: int | None = None, pairs: Sized | None = None
) -> list[Gold]:
    """Read each pair's sure and possible links, in any format of `read_links`.

    A blank line is a pair with no links. At the end of the file it draws a warning.
    `pairs` is the corpus or its links. Give it where the corpus and the gold skip some pair numbers.
    """
    gold = [Gold(each.sure, each.links, pair=each.pair) for each in read_records(path, format, first, pairs)]
    # Gold covers only the first pairs, so an editor's last blank line counts the next pair as all wrong.
    last = max((number for number, pair in enumerate(gold, 1) if pair.possible or pair.pair), default=0)
    if last < len(gold):
        scored = f"scoring {counted(len(gold) - last, 'blank line')} at the end as pairs with no links"
        warn(path, f"{scored}. If the gold has only {counted(last, 'pair')}, remove them.")
    return gold


def write_links(
    pairs: Iterable[Alignment | Gold | AlignedPair], output: Output, *, format: LinkFormat = "pharaoh"
) -> None:
    """Write each pair's links to a file or a binary stream, for `read_links`, `read_gold` or another tool.

    The giza format holds the words too, so it needs the records of `Aligner.align_stream`.
    """
    check_name("link format", format, FORMATS)
    with write_to(output) as stream:
        stream.writelines(_text_of(pair, number, format).encode() for number, pair in enumerate(pairs, 1))


def _text_of(pair: Alignment | Gold | AlignedPair, number: int, format: str) -> str:
    if isinstance(pair, AlignedPair):
        return FORMATS[format].write(pair, number)
    if format == "giza":
        raise FstalignError("the giza format holds the words too. Give the records of Aligner.align_stream.")
    if isinstance(pair, Gold):
        doubtful, words = Alignment(pair.possible - pair.sure), pair.pair and pair.pair[:2]
        record = Record(number, pair.possible, doubtful, words=words, pair=pair.pair)
    else:
        record = Record(number, Alignment(pair))
    return record_text(record, number, format)


def marked_lines(path: PathLike, marks: str, cure: str) -> Iterator[dict[str, list[Link]]]:
    """Each line's links, grouped by the mark between their two positions. Only `marks` are allowed."""
    for number, line in link_lines(path):
        with at_line(path, number):
            yield marked_links(line, marks, cure)


def read_records(
    path: PathLike, format: str | None = None, first: int | None = None, corpus: Sized | None = None
) -> Iterator[Record]:
    """A record for each pair, in order. Without `format`, the first line that is not blank shows it."""
    if format is not None:
        check_name("link format", format, FORMATS)
    lines = link_lines(path)
    if format is None:
        head = []
        for number, line in lines:
            head.append((number, line))
            if line.strip():
                format = detected_format(line)
                break
        lines = itertools.chain(head, lines)
    records = FORMATS[format].read(path, lines) if format else read_inline(path, lines)
    if isinstance(records, dict):
        return in_order(path, records, first, corpus)
    if first is not None:
        raise FstalignError(f"{display_name(path)} does not number its pairs. Leave out --first.")
    return records


def sure_records(path: PathLike, format: str | None = None, first: int | None = None) -> Iterator[Record]:
    """As `read_records`, but a possible link is an error: gold given as links would score well."""
    for record in read_records(path, format, first):
        if record.doubtful:
            cure = "To use gold as links, run it through 'fstalign convert --keep sure', or '--keep all'."
            raise line_error(path, record.line, f"a possible link is for gold files. {cure}")
        yield record


def linked_pairs(path: PathLike, pairs: Iterable[Words]) -> Iterator[AlignedPair]:
    """Each pair of a corpus with its links from a file, which must fit it."""
    for record in with_words(path, sure_records(path), pairs, whole=True):
        yield record.aligned_pair()


def converted(
    path: PathLike,
    records: Iterable[Record],
    to: str,
    keep: str,
    transpose: bool,
    pairs: Iterable[Words] | None,
) -> Iterator[str]:
    """Each record's text in the format `to`. The words of `pairs` are attached after transposing."""
    check_name("link format", to, FORMATS)
    check_name("value of --keep", keep, _KEEP)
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
        with at_line(path, record.line):
            yield record_text(record, number, to)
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
    return FORMATS[format].write(record.aligned_pair(), number, record)
