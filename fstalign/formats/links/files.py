"""Reading and writing link files and gold files."""

import logging
from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass, field

from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.columns import link_lines
from fstalign.formats.links.detection import check_format, read_records, record_text, sure_records
from fstalign.formats.links.inline import marked_links
from fstalign.formats.links.records import GoldPair, Record
from fstalign.formats.links.writers import WRITERS, AlignedPair
from fstalign.formats.streams import display_name, line_error
from fstalign.formats.writing import Output, write_to
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import LinkFormat, PathLike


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
        logging.getLogger("fstalign").warning(
            "%s: scoring %s at the end as pairs with no links. If the gold has only %s, remove them.",
            display_name(path),
            counted(len(gold) - last, "blank line"),
            counted(last, "pair"),
        )
    return gold


def write_links(
    pairs: Iterable[Alignment | Gold | AlignedPair], output: Output, *, format: LinkFormat = "pharaoh"
) -> None:
    """Write each pair's links to a file or a binary stream, for `read_links`, `read_gold` or another tool.

    The giza format holds the words too, so it needs the records of `Aligner.align_stream`.
    """
    check_format(format)
    with write_to(output) as stream:
        stream.writelines(_text_of(pair, number, format).encode() for number, pair in enumerate(pairs, 1))


def _text_of(pair: Alignment | Gold | AlignedPair, number: int, format: str) -> str:
    if isinstance(pair, AlignedPair):
        if format in WRITERS:
            return WRITERS[format](pair, number)
        pair = pair.links
    if format == "giza":
        raise FstalignError("the giza format holds the words too. Give the records of Aligner.align_stream.")
    if isinstance(pair, Gold):
        doubtful, words = Alignment(pair.possible - pair.sure), pair.pair and pair.pair[:2]
        return record_text(
            Record(number, pair.possible, doubtful, words=words, pair=pair.pair), number, format
        )
    return record_text(Record(number, Alignment(pair)), number, format)


def marked_lines(path: PathLike, marks: str, cure: str) -> Iterator[dict[str, list[Link]]]:
    for number, line in link_lines(path):
        try:
            yield marked_links(line, marks, cure)
        except FstalignError as error:
            raise line_error(path, number, str(error)) from None
