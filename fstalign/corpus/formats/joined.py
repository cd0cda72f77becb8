"""`source ||| target` a line."""

from collections.abc import Iterable, Iterator

from fstalign.files.streams import BadLineError, bad_line
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

SEPARATOR = "|||"


def split_pair(line: str) -> tuple[str, str]:
    sides = line.split(SEPARATOR)
    if len(sides) == 1:
        raise FstalignError(f"no {SEPARATOR!r} in {line[:60]!r}. Write 'source ||| target'.")
    if len(sides) > 2:
        raise FstalignError(
            f"{len(sides) - 1} separators {SEPARATOR!r} in {line[:60]!r}. Keep one between source and target."
        )
    return sides[0], sides[1]


def joined_pairs(
    path: PathLike, lines: Iterable[str], first: int, is_resumed: bool = False
) -> Iterator[tuple[str, str] | BadLineError]:
    """`first` is the number of the first of these lines. `is_resumed`: earlier ones held pairs."""
    for number, line in enumerate(lines, first):
        try:
            source, target = split_pair(line) if line.strip() else ("", "")
        except FstalignError as error:
            other_ways = " Or give source and target as two files, or --input-format csv for a spreadsheet."
            is_doubtful = number == first and not is_resumed
            yield bad_line(path, number, f"{error}{other_ways * is_doubtful}")
        else:
            yield source.strip(), target.strip()
