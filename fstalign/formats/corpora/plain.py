"""Plain text: `source ||| target` on each line, or two files with a sentence on each line.

A sentence may have a *wrapper*: an id and a tab before it, or a numbered SGML tag around it.
"""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from fstalign.formats.cells import filled_lines
from fstalign.formats.corpora.reader import Reading
from fstalign.formats.lines import TextFile, side_by_side
from fstalign.formats.streams import BadLineError, bad_line, display_name, warn
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

SEPARATOR = "|||"
MERGED_VERSE = "<range>"
"""In Bible corpora, the whole line of a verse that was translated as part of the one before."""
_TAGGED = re.compile(
    r"""\s*<(s|seg)\s+(snum|id)\s*=\s*["']?([^\s"'>]++)[^>]*>((?:(?!</\1>).)*+)(?:</\1>\s*)?""", re.IGNORECASE
)
_STRUCTURE = re.compile(r"\s*</?(srcset|refset|tstset|doc|p|hl|h1)(\s[^>]*)?>\s*", re.IGNORECASE)
_ID = re.compile(r"(?=[^\t]*[0-9])[\w.:/#-]{1,60}(?: [0-9]+[:.][0-9]+)?(?=\t|$)", re.ASCII)
_ID_HEADER = re.compile(r"(\w+_)?(id|key|index)\t", re.IGNORECASE)
_WARNINGS = {
    "tags": "the numbered tag around each sentence is dropped, and links do not count it",
    "ids": "the id before each line's tab is dropped. If it is a word, put a space for the tab",
}


def split_pair(line: str) -> tuple[str, str]:
    sides = line.split(SEPARATOR)
    if len(sides) == 1:
        raise FstalignError(f"no {SEPARATOR!r} in {line[:60]!r}. Write 'source ||| target'.")
    if len(sides) > 2:
        raise FstalignError(
            f"{len(sides) - 1} separators {SEPARATOR!r} in {line[:60]!r}. Keep one between source and target."
        )
    return sides[0], sides[1]


def _joined_pairs(
    path: PathLike, lines: Iterable[str], first: int, is_resumed: bool = False
) -> Iterator[tuple[str, str] | BadLineError]:
    """Split lines, of which the first has the number `first`. `is_resumed` says that pairs came before."""
    for number, line in enumerate(lines, first):
        try:
            source, target = split_pair(line) if line.strip() else ("", "")
        except FstalignError as error:
            other_ways = " Or give source and target as two files, or --input-format csv for a spreadsheet."
            is_doubtful = number == first and not is_resumed
            yield bad_line(path, number, f"{error}{other_ways * is_doubtful}")
        else:
            yield source.strip(), target.strip()


class _Line(NamedTuple):
    text: str
    id: str | None = None
    number: int | None = None
    """The `snum` by which NAACL gold refers to the pair."""


def _wrapper_of(sample: list[str]) -> str | None:
    """The wrapper, 'tags' or 'ids', that a file's first filled lines have."""
    body = [line for line in sample if not _STRUCTURE.fullmatch(line)]
    if body and _TAGGED.fullmatch(body[0]):
        return "tags"
    sample = sample[1:] if sample and _ID_HEADER.match(sample[0]) else sample
    ids = [match[0] for line in sample if "\t" in line and (match := _ID.match(line))]
    return "ids" if len(set(ids)) > 0.7 * len(sample) else None


def _share_keys(source: list[str], target: list[str]) -> bool:
    """Whether both samples start each line with the same key and a tab, as in 'menu.open TAB Open'."""
    keys = [[line.partition("\t")[0] for line in side if "\t" in line] for side in (source, target)]
    count = min(len(source), len(target))
    return count > 1 and keys[0][:count] == keys[1][:count] and len(set(keys[0][:count])) == count


def _sentence_lines(lines: Iterable[str], wrapper: str | None) -> Iterator[_Line]:
    """The lines of one side. A header above ids is left out, as are SGML's documents and paragraphs."""
    if wrapper == "ids":
        lines = (line for place, line in enumerate(lines) if place or not _ID_HEADER.match(line))
    return (
        _unwrapped(line, wrapper) for line in lines if wrapper != "tags" or not _STRUCTURE.fullmatch(line)
    )


def _unwrapped(line: str, wrapper: str | None) -> _Line:
    """Remove the wrapper. A line may lack it, as where training text follows a test set."""
    if wrapper == "tags" and (match := _TAGGED.fullmatch(line.rstrip())):
        is_numbered = match[2].lower() == "snum" and match[3].isdecimal() and len(match[3]) < 10
        number = int(match[3]) if is_numbered else None
        return _Line(match[4].strip(), match[3].lstrip("0") or "0", number)
    if wrapper == "ids" and ("\t" in line or _ID.match(line)):
        name, _, text = line.partition("\t")
        return _Line(text, name.lstrip("0") or name[:1])
    return _Line(line)


class PlainLines:
    """The pairs of one or two files. Unless `are_bare`, their first lines are read to find wrappers."""

    def __init__(self, files: list[TextFile], are_bare: bool = False) -> None:
        self._files, self._wrappers = files, [] if are_bare else _wrappers_of(files)
        self.number: int | None = None
        """The number that the file gives the latest pair."""

    @property
    def are_bare(self) -> bool:
        return not any(self._wrappers)

    def pairs(self, first: int, is_resumed: bool = False) -> Iterator[Reading]:
        """The unread pairs, whose next line has the number `first`."""
        source, target = self._files[0], self._files[-1]
        if not self.are_bare:
            return self._unwrapped_pairs(first)
        if source is target:
            return _joined_pairs(source.path, source, first, is_resumed)
        return side_by_side(source.path, target.path, source, target, first)

    def _unwrapped_pairs(self, first: int) -> Iterator[Reading]:
        paths = self._files[0].path, self._files[-1].path
        for path, wrapper in dict.fromkeys(zip(paths, self._wrappers, strict=True)):
            if wrapper:
                warn(path, _WARNINGS[wrapper])
        share_ids = None
        for number, sides in enumerate(self._sides(first), first):
            if isinstance(sides, BadLineError):
                yield sides
                continue
            source, target = sides
            self.number = source.number
            if source.id and target.id:
                # Some corpora number each language apart. Where the first ids agree, all must.
                share_ids = source.id == target.id if share_ids is None else share_ids
                if share_ids and source.id != target.id:
                    problem = f"the id is {target.id}, but {display_name(paths[0])} has {source.id} here."
                    yield bad_line(paths[1], number, f"{problem} Put both sides in the same order.")
                    continue
            yield source.text, target.text

    def _sides(self, first: int) -> Iterator[tuple[_Line, _Line] | BadLineError]:
        if len(self._files) == 2:
            source, target = map(_sentence_lines, self._files, self._wrappers)
            yield from side_by_side(self._files[0].path, self._files[1].path, source, target, first)
            return
        for pair in _joined_pairs(self._files[0].path, self._files[0], first):
            if isinstance(pair, BadLineError):
                yield pair
            else:
                yield _unwrapped(pair[0], self._wrappers[0]), _unwrapped(pair[1], self._wrappers[1])


def _wrappers_of(files: list[TextFile]) -> list[str | None]:
    samples = list(map(filled_lines, files))
    if len(files) == 1:
        sides = [line.partition(SEPARATOR) for line in samples[0]]
        samples = [[side[place].strip(" ") for side in sides] for place in (0, 2)]
    return ["ids", "ids"] if _share_keys(*samples) else list(map(_wrapper_of, samples))
