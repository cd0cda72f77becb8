"""Checks on where a binary file will go, made before the long work that fills it."""

import contextlib
import os
import sys
from collections.abc import Iterable
from pathlib import Path

from fstalign.files.streams import STANDARD_STREAM
from fstalign.files.writing import write_atomically
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike


class _OnlyTryingError(Exception):
    pass


def is_stream(path: PathLike) -> bool:
    """Whether this is standard output, a pipe or a device, which nothing can be stored beside."""
    if os.fspath(path) in (STANDARD_STREAM, "/dev/stdout"):
        return True
    return os.path.exists(path) and not (Path(path).is_file() or Path(path).is_dir())  # noqa: PTH110 (never raises)


def check_destination(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Unlike a file held open while the work runs, this leaves nothing behind if the process is killed."""
    if os.fspath(path) in (STANDARD_STREAM, "/dev/stdout") and sys.stdout.isatty():
        raise FstalignError("a model is binary, and standard output is a terminal. Name a file: -o my.model")
    if not is_stream(path):
        with contextlib.suppress(_OnlyTryingError), write_atomically(path, inputs):
            raise _OnlyTryingError
