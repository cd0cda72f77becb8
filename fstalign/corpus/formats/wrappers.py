"""Ids and tags that stand around each sentence of a plain file, and are no words of it."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fstalign.files.streams import warn
from fstalign.support.types import PathLike

MERGED_VERSE = "<range>"
"""In Bible corpora, the whole line of a verse that was translated as part of the one before."""

_TAGGED = re.compile(
    r"""\s*<(s|seg)\s+(snum|id)\s*=\s*["']?([^\s"'>]++)[^>]*>((?:(?!</\1>).)*+)(?:</\1>\s*)?""", re.IGNORECASE
)
_STRUCTURE = re.compile(r"\s*</?(srcset|refset|tstset|doc|p|hl|h1)(\s[^>]*)?>\s*", re.IGNORECASE)
_ID = re.compile(r"(?=[^\t]*[0-9])[\w.:/#-]{1,60}(?: [0-9]+[:.][0-9]+)?(?=\t|$)", re.ASCII)


_ID_HEADER = re.compile(r"(\w+_)?(id|key|index)\t", re.IGNORECASE)


class Line(NamedTuple):
    text: str
    id: str | None = None
    number: int | None = None
    """The `snum` by which NAACL gold refers to the pair."""


def wrapper_of(sample: list[str]) -> str | None:
    """'tags' or 'ids', going by some first lines that are not blank."""
    body = [line for line in sample if not _STRUCTURE.fullmatch(line)]
    if body and _TAGGED.fullmatch(body[0]):
        return "tags"
    sample = sample[1:] if sample and _ID_HEADER.match(sample[0]) else sample
    ids = [match[0] for line in sample if "\t" in line and (match := _ID.match(line))]
    return "ids" if len(set(ids)) > 0.7 * len(sample) else None


def share_keys(source: list[str], target: list[str]) -> bool:
    """Whether both samples start each line with the same key and a tab, as in 'menu.open TAB Open'."""
    keys = [[line.partition("\t")[0] for line in side if "\t" in line] for side in (source, target)]
    count = min(len(source), len(target))
    return count > 1 and keys[0][:count] == keys[1][:count] and len(set(keys[0][:count])) == count


def announce_wrapper(path: PathLike, wrapper: str | None) -> None:
    if wrapper == "tags":
        warn(path, "the numbered tag around each sentence is dropped, and links do not count it")
    elif wrapper == "ids":
        warn(path, "the id before each line's tab is dropped. If it is a word, put a space for the tab")


def sentence_lines(lines: Iterable[str], wrapper: str | None) -> Iterator[Line]:
    """The lines of one side. A header above ids is left out, as are SGML's documents and paragraphs."""
    if wrapper == "ids":
        lines = (line for place, line in enumerate(lines) if place or not _ID_HEADER.match(line))
    return (unwrapped(line, wrapper) for line in lines if wrapper != "tags" or not _STRUCTURE.fullmatch(line))


def unwrapped(line: str, wrapper: str | None) -> Line:
    """A line without the wrapper stays as it is, as where a test set is followed by training text."""
    if wrapper == "tags" and (match := _TAGGED.fullmatch(line.rstrip())):
        is_numbered = match[2].lower() == "snum" and match[3].isdecimal() and len(match[3]) < 10
        number = int(match[3]) if is_numbered else None
        return Line(match[4].strip(), match[3].lstrip("0") or "0", number)
    if wrapper == "ids" and ("\t" in line or _ID.match(line)):
        name, _, text = line.partition("\t")
        return Line(text, name.lstrip("0") or name[:1])
    return Line(line)
