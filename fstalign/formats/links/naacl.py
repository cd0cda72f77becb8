"""The NAACL 2003 workshop's format: `pair source target [S|P] [confidence]`, 1-based, with 0 for NULL."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.records import AlignedPair, Lines, Record
from fstalign.formats.streams import line_error
from fstalign.support.types import PathLike

START = re.compile(r"\s*[0-9]+\s+[0-9]+\s+[0-9]+(\s|$)")
_LINE = re.compile(
    r"([0-9]{1,9})\s+([0-9]{1,9})\s+([0-9]{1,9})(?:\s+([SPsp]))?"
    r"(?:\s+((?:[0-9]{1,9}(?:\.[0-9]*)?|\.[0-9]+)(?:[eE](?:-[0-9]{1,3}|\+?[0-9]{1,2}))?))?"
)


@dataclass
class _PairLinks:
    line: int = 0
    links: set[Link] = field(default_factory=set)
    sure: set[Link] = field(default_factory=set)
    confidences: dict[Link, float] = field(default_factory=dict)

    def record(self) -> Record:
        # The workshop takes a missing confidence as 1.
        confidences = dict.fromkeys(self.links, 1.0) | self.confidences if self.confidences else None
        return Record(self.line, Alignment(self.links), Alignment(self.links - self.sure), confidences)


def read_naacl(path: PathLike, lines: Lines) -> dict[int, Record]:
    """The records by pair number. Links to NULL are left out, as everywhere."""
    pairs: dict[int, _PairLinks] = defaultdict(_PairLinks)
    for number, line in lines:
        if not line.strip():
            continue
        if not (match := _LINE.fullmatch(line.strip())):
            cure = "Write 'pair source target', then S or P and a confidence if any, as in '1 2 3 S 0.9'."
            raise line_error(path, number, f"{line[:40]!r} is not a NAACL link. {cure}")
        pair, link = pairs[int(match[1])], (int(match[2]) - 1, int(match[3]) - 1)
        pair.line = pair.line or number
        if min(link) >= 0:
            pair.links.add(link)
            if match[4] not in ("P", "p"):
                pair.sure.add(link)
            if match[5]:
                pair.confidences[link] = float(match[5])
    return {number: pair.record() for number, pair in pairs.items()}


def write_naacl(pair: AlignedPair, number: int, record: Record | None = None) -> str:
    if not pair.links:  # Without a link from NULL to NULL, an empty first or last pair would vanish.
        return f"{number:04} 0 0 S\n"
    doubtful, confidences = record.doubtful if record else (), pair.probabilities
    ends = [""] * len(pair.links) if confidences is None else [f" {value:.6f}" for value in confidences]
    return "".join(
        f"{number:04} {i + 1} {j + 1} {'P' if (i, j) in doubtful else 'S'}{end}\n"
        for (i, j), end in zip(pair.links, ends, strict=True)
    )
