"""A line of links for each pair: Pharaoh's 0-based `i-j` and `i?j`, and TALP's 1-based `i-j` and `ipj`."""

import itertools
import re
from collections.abc import Iterator

from fstalign.formats.lines import at_line
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.records import AlignedPair, Lines, Record, shifted
from fstalign.formats.streams import line_error, warn
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

_LINK = re.compile(r"([0-9]{1,9})([-?!ps])([0-9]{1,9})(?:[-:/]?([SPsp]))?")
_SCORE = re.compile(r"\s*-?([0-9.]+(e[-+]?[0-9]+)?|inf|nan)\s*")
_CURE = "Write 0-based 'i-j' for a link, and in gold 'i?j' for a possible one, with spaces between them."
_ENOUGH_TO_EXPECT_A_ZERO = 10  # pairs with links


def marked_links(line: str, marks: str, cure: str) -> dict[str, list[Link]]:
    """A line's links, grouped by the mark between their two positions. Only `marks` are allowed."""
    links: dict[str, list[Link]] = {mark: [] for mark in marks}
    for item in line.split():
        match = _LINK.fullmatch(item)
        if not match or (mark := _mark_of(match)) not in links:
            raise FstalignError(f"{item[:40]!r} is not a link. {cure}")
        links[mark].append((int(match[1]), int(match[3])))
    return links


def _mark_of(match: re.Match[str]) -> str:
    """`0-1S` and `0s1` are sure, and `0-1P` is possible."""
    if match[4]:
        return {"-s": "-", "-p": "?"}.get(match[2] + match[4].lower(), "")
    return match[2].replace("s", "-")


def holds_links(text: str) -> bool:
    """Whether this is links and nothing else, or blank."""
    return all(map(_LINK.fullmatch, text.split()))


def links_field(line: str) -> str:
    """The links of a line that may have the text before them and a score after, parted by '|||'."""
    fields = line.split("|||")
    return fields[-2] if len(fields) > 1 and _SCORE.fullmatch(fields[-1]) else fields[-1]


def read_inline(path: PathLike, lines: Lines, base: int | None = None) -> Iterator[Record]:
    """With no `base`, a file counts from 1 only if it has an `ipj` link and no position 0."""
    parsed = (_parse(path, number, line) for number, line in lines)
    head: list[tuple[Record, bool]] = []
    if base is None:
        for record, has_p in parsed:
            head.append((record, has_p))
            if _has_zero(record):
                break
        base = _base_of(path, head)
    zero_line = head[-1][0].line if head and _has_zero(head[-1][0]) else 0
    for record, has_p in itertools.chain(head, parsed):
        if has_p and zero_line:
            warn(path, f"'ipj' links usually count from 1, but line {zero_line} has a 0. Counting from 0.")
            zero_line = 0
        if base:
            if _has_zero(record):
                raise line_error(
                    path, record.line, "talp counts from 1, but here is a 0. Name the format pharaoh."
                )
            record = Record(record.line, shifted(record.links, -1, -1), shifted(record.doubtful, -1, -1))
        yield record


def _base_of(path: PathLike, head: list[tuple[Record, bool]]) -> int:
    if not head or _has_zero(head[-1][0]):
        return 0
    if any(has_p for _, has_p in head):
        return 1
    if sum(bool(record.links) for record, _ in head) >= _ENOUGH_TO_EXPECT_A_ZERO:
        warn(
            path, "counting from 0, though no link has a 0. If the file counts from 1, name its format talp."
        )
    return 0


def _has_zero(record: Record) -> bool:
    return any(0 in link for link in record.links)


def _parse(path: PathLike, number: int, line: str) -> tuple[Record, bool]:
    """The line's record, and whether it has an `ipj` link."""
    with at_line(path, number):
        links = marked_links(links_field(line), "-?p", _CURE)
    doubtful = {*links["?"], *links["p"]}.difference(links["-"])
    return Record(number, Alignment([*links["-"], *doubtful]), Alignment(doubtful)), bool(links["p"])


def write_inline(pair: AlignedPair, number: int, record: Record | None = None, *, base: int) -> str:
    doubtful, mark = record.doubtful if record else (), "p" if base else "?"
    links = (f"{i + base}{mark if (i, j) in doubtful else '-'}{j + base}" for i, j in pair.links)
    return " ".join(links) + "\n"
