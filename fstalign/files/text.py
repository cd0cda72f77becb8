"""Reading the lines of a text file, or of two files side by side."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TypeVar

from fstalign.files.lines import TextFile
from fstalign.files.streams import STANDARD_STREAM, display_name, line_error
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import PathLike

Line = TypeVar("Line")


def read_lines(path: PathLike) -> Iterator[str]:
    """The lines of a text file, compressed or not, without their ends. '-' is standard input."""
    return iter(TextFile(path))


def require_one_stream(first: PathLike, second: PathLike) -> None:
    if first == second == STANDARD_STREAM:
        raise FstalignError("only one of the two files can be standard input. Name a file for the other.")


def side_by_side(
    first: PathLike,
    second: PathLike,
    first_lines: Iterable[Line],
    second_lines: Iterable[Line],
    start: int = 1,
) -> Iterator[tuple[Line, Line]]:
    """The lines of two files, which must have equally many. `start` is the next line's number."""
    require_one_stream(first, second)
    lines = itertools.zip_longest(first_lines, second_lines)
    for number, (left, right) in enumerate(lines, start):
        if left is None or right is None:
            longer, shorter = (second, first) if left is None else (first, second)
            total = number + sum(1 for _ in lines)
            raise line_error(
                longer,
                number,
                f"this file has {counted(total, 'line')}, but {display_name(shorter)} has {number - 1:,}. "
                "Both need one line for every pair: find the missing or extra lines.",
            )
        yield left, right
