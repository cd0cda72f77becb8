"""The formats of link files, by name. Each is a module that reads and writes it, and a line here."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from fstalign.formats.links import giza, inline, jsonl, naacl
from fstalign.formats.links.records import Lines, Record
from fstalign.support.types import PathLike


class _LinkFormat(NamedTuple):
    read: Callable[[PathLike, Lines], Iterator[Record] | dict[int, Record]]
    """It gives the records in order, or by number if the format numbers its pairs."""
    write: Callable[..., str]
    """It takes an `AlignedPair`, its number from 1, and its `Record` unless it comes from the aligner."""
    first_line: re.Pattern[str] | None = None


FORMATS = {
    "pharaoh": _LinkFormat(partial(inline.read_inline, base=0), partial(inline.write_inline, base=0)),
    "talp": _LinkFormat(partial(inline.read_inline, base=1), partial(inline.write_inline, base=1)),
    "naacl": _LinkFormat(naacl.read_naacl, naacl.write_naacl, naacl.START),
    "giza": _LinkFormat(giza.read_giza, giza.write_giza, giza.HEADER),
    "jsonl": _LinkFormat(jsonl.read_jsonl, jsonl.write_jsonl, jsonl.START),
}


def detected_format(line: str) -> str | None:
    """The format whose files start with this line. It is None for pharaoh and talp, which look alike."""
    return next(
        (name for name, each in FORMATS.items() if each.first_line and each.first_line.match(line)), None
    )
