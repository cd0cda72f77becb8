"""Reading link files and gold files."""

import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass

from fstalign.links.alignment import Alignment, Link
from fstalign.support.errors import FstalignError, counted
from fstalign.support.files import display_name, line_error, read_lines
from fstalign.support.types import PathLike

_LINK = re.compile(r"([0-9]{1,9})([-?!])([0-9]{1,9})")


@dataclass(frozen=True)
class Gold:
    """One pair's reference links. `possible` is widened to include `sure`."""

    sure: Alignment
    possible: Alignment

    def __post_init__(self) -> None:
        object.__setattr__(self, "sure", Alignment(self.sure))
        object.__setattr__(self, "possible", Alignment([*self.sure, *self.possible]))


def read_links(path: PathLike) -> list[Alignment]:
    """Read a line of 0-based `source-target` links for each pair. '-' is standard input."""
    return list(link_lines(path))


def link_lines(path: PathLike) -> Iterator[Alignment]:
    lines = marked_lines(path, "-", "Write 0-based source-target, as in '0-0 1-2'; '?' is for gold files.")
    return (Alignment(links["-"]) for links in lines)


def read_gold(path: PathLike) -> list[Gold]:
    """Read a line for each pair: 0-based, `i-j` for a sure link and `i?j` for a possible one.

    A blank line is a pair with no links. At the end of the file it draws a warning.
    """
    lines = marked_lines(path, "-?", "Write 0-based 'i-j' for a sure link and 'i?j' for a possible one.")
    gold = [Gold(Alignment(links["-"]), Alignment(links["?"])) for links in lines]
    # Gold covers only the first pairs, so an editor's last blank line counts the next pair as all wrong.
    last = max((number for number, pair in enumerate(gold, 1) if pair.possible), default=0)
    if last < len(gold):
        logging.getLogger("fstalign").warning(
            "%s: scoring %s at the end as pairs with no links. If the gold has only %s, remove them.",
            display_name(path),
            counted(len(gold) - last, "blank line"),
            counted(last, "pair"),
        )
    return gold


def marked_lines(path: PathLike, marks: str, cure: str) -> Iterator[dict[str, list[Link]]]:
    for number, line in enumerate(read_lines(path), 1):
        try:
            yield marked_links(line, marks, cure)
        except FstalignError as error:
            raise line_error(path, number, str(error)) from None


def marked_links(line: str, marks: str, cure: str) -> dict[str, list[Link]]:
    links: dict[str, list[Link]] = {mark: [] for mark in marks}
    for item in line.split():
        match = _LINK.fullmatch(item)
        if not match or match[2] not in marks:
            raise FstalignError(f"{item[:40]!r} is not a link. {cure}")
        links[match[2]].append((int(match[1]), int(match[3])))
    return links
