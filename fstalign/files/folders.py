"""The files that a folder or a pattern stands for."""

import glob
import os
import re
from pathlib import Path

from fstalign.support.types import PathLike

_ABOUT_THE_DATA = re.compile(r"(readme|licen[cs]e|copying|citation)(\.(md|txt|rst|cff))?", re.IGNORECASE)


def files_named(path: PathLike) -> list[PathLike]:
    """In order of name, with numbers by value. Any other path, and a pattern with no match, is itself.

    A folder gives all the files below it, except hidden ones and those that describe the data.
    """
    name = os.fspath(path)
    if os.path.isdir(name):  # noqa: PTH112 (never raises)
        found = _matches(f"{glob.escape(name)}/**/*")
        found = [each for each in found if not _ABOUT_THE_DATA.fullmatch(Path(each).name)]
    elif re.search(r"[*?[]", name) and not os.path.lexists(name):
        found = _matches(name)
    else:
        return [path]
    return [*sorted(found, key=_place)] or [path]


def _matches(pattern: str) -> list[str]:
    names = glob.glob(pattern, recursive=True)  # noqa: PTH207 (Path.glob takes no absolute pattern)
    return [str(path) for path in map(Path, names) if not path.is_dir()]


def _place(name: str) -> tuple[list[list[str | int]], str]:
    parts = (re.split(r"([0-9]+)", part) for part in Path(name).parts)
    return [[int(run) if at % 2 else run for at, run in enumerate(runs)] for runs in parts], name
