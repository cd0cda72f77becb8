"""Links that a user knows to be right or wrong."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from fstalign.formats.lines import at_line
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.columns import link_lines
from fstalign.formats.links.inline import marked_links
from fstalign.formats.links.table import LinkTable
from fstalign.support.arrays import starts_from
from fstalign.support.types import PathLike

_MARKS = "-!?"
_MARKS_AS_NUMBERS = {ord(mark): f" {number} " for number, mark in enumerate(_MARKS)}
_PLAIN_LINE = re.compile(r"(?:[0-9]{1,9}[-!?][0-9]{1,9}(?: |$))*")


@dataclass(frozen=True)
class KnownLinks:
    """The (source, target) links that one pair must have, and those that it must not have."""

    forced: Alignment = field(default_factory=Alignment)
    forbidden: Alignment = field(default_factory=Alignment)

    def __post_init__(self) -> None:
        object.__setattr__(self, "forced", Alignment(self.forced))
        object.__setattr__(self, "forbidden", Alignment(self.forbidden))


@dataclass(frozen=True, eq=False)
class KnownTable(Sequence[KnownLinks]):
    """The known links of many pairs as flat arrays, for corpus speed."""

    forced: LinkTable
    forbidden: LinkTable

    def __len__(self) -> int:
        return len(self.forced.starts) - 1

    def __getitem__(self, number: int) -> KnownLinks:  # type: ignore[override]
        pair = np.array([range(len(self))[number]])
        return KnownLinks(*(table.select(pair).alignments()[0] for table in (self.forced, self.forbidden)))


def read_known(path: PathLike) -> KnownTable:
    """A line for each pair: `i-j` is forced and `i!j` forbidden. `i?j` is neither, so a gold file will do."""
    lines = [_plain(path, number, line) for number, line in link_lines(path)]
    numbers = " ".join(filter(None, lines)).translate(_MARKS_AS_NUMBERS)
    sources, marks, targets = np.fromstring(numbers, np.int32, sep=" ").reshape(-1, 3).T
    every = LinkTable(starts_from([len(line.split()) for line in lines]), np.column_stack([sources, targets]))
    return KnownTable(every.filtered(marks == _MARKS.index("-")), every.filtered(marks == _MARKS.index("!")))


def _plain(path: PathLike, number: int, line: str) -> str:
    """The line's links as 'i-j i!j i?j' with single spaces, which NumPy can parse in bulk."""
    if _PLAIN_LINE.fullmatch(line := line.strip()):
        return line
    with at_line(path, number):
        links = marked_links(line, _MARKS, "Write 0-based 'i-j' to force a link and 'i!j' to forbid it.")
    return " ".join(f"{i}{mark}{j}" for mark, marked in links.items() for i, j in marked)
