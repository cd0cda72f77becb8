"""The bytes of a file or a pipe, unpacked, in blocks."""

import contextlib
import glob
import io
import itertools
import logging
import os
import re
import select
import stat
import sys
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from fstalign.formats.compression import compression_of, unpacked_blocks
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

STANDARD_STREAM = "-"
PAUSE = b""
"""Stands among blocks where asking for the next would wait on a pipe's writer."""

BLOCK_SIZE = 1 << 20
ALWAYS_UNPACKED = 256 << 20
MOST_EXPANSION = 500
"""Text shrinks to a third or a tenth. Beyond `ALWAYS_UNPACKED` bytes, a file this dense is refused."""

_HEAD_SIZE = 256
_SPOOLED_IN_MEMORY = 8 << 20
_KINDS_OF_PIPE = stat.S_IFIFO, stat.S_IFCHR, stat.S_IFSOCK


class ByteRange(NamedTuple):
    """Whole lines of a file that is not compressed. `path` is absolute, so any process may open it."""

    path: str
    start: int
    stop: int
    first_line: int

    def blocks(self) -> Iterator[bytes]:
        with Path(self.path).open("rb") as stream:
            stream.seek(self.start)
            for offset in range(self.start, self.stop, BLOCK_SIZE):
                yield stream.read(min(BLOCK_SIZE, self.stop - offset))


class Pipe(str):
    """The name of a pipe. After `start_spooling`, what is read is kept, so that it can be read again."""

    def __init__(self, name: str) -> None:
        self.stamp = os.urandom(16)
        """Two pipes of one name do not hold the same text."""
        self._spool: Any = None

    def start_spooling(self) -> None:
        if self._spool is None:
            self._spool = tempfile.SpooledTemporaryFile(_SPOOLED_IN_MEMORY)  # noqa: SIM115 (closed below)
            self._unread = _arriving(str(self))
            weakref.finalize(self, self._spool.close)

    def blocks(self) -> Iterator[bytes]:
        if self._spool is None:
            yield from _arriving(self)
            return
        self._spool.seek(0)
        yield from iter(lambda: self._spool.read(BLOCK_SIZE), b"")
        for block in self._unread:
            try:
                self._spool.write(block)
            except OSError as error:
                raise FstalignError(
                    f"cannot keep a copy of {display_name(self)} in {tempfile.gettempdir()} "
                    f"({error.strerror or error}). Set TMPDIR to a folder with free space."
                ) from None
            yield block


def pipe_or_path(path: PathLike) -> PathLike:
    with contextlib.suppress(OSError, ValueError, TypeError):  # Reading reports a path that is wrong.
        if path == STANDARD_STREAM or stat.S_IFMT(Path(path).stat().st_mode) in _KINDS_OF_PIPE:
            return Pipe(os.fspath(path))
    return path


class BadLineError(FstalignError):
    """A fault in one line, which leaves the lines after it readable."""


def display_name(path: PathLike) -> str:
    return "standard input" if path == STANDARD_STREAM else os.fspath(path)


def line_error(path: PathLike, number: int, problem: str) -> FstalignError:
    return FstalignError(f"{display_name(path)}, line {number}: {problem}")


def bad_line(path: PathLike, number: int, problem: str) -> BadLineError:
    return BadLineError(*line_error(path, number, problem).args)


def warn(path: PathLike, message: str) -> None:
    logging.getLogger("fstalign").warning("%s: %s", display_name(path), message)


def byte_blocks(path: PathLike) -> Iterator[bytes]:
    """The content, with pauses. Compression is known by its first bytes, as a pipe has no suffix."""
    try:
        head, blocks = peek(path.blocks() if isinstance(path, Pipe) else _arriving(path))
        suffix = compression_of(head)
        yield from _unpacked(blocks, suffix, path) if suffix else blocks
    except FileNotFoundError:
        raise FstalignError(f"{display_name(path)}: no such file. Check the path.") from None
    except (FstalignError, MemoryError):
        raise
    except Exception as error:  # each decompressor has exceptions of its own
        reason = getattr(error, "strerror", None) or error
        raise FstalignError(
            f"{display_name(path)}: cannot be read ({reason}). Name a whole, readable text file."
        ) from None


def peek(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """Enough of the start to tell its kind, and all the blocks again. It waits for one line at most."""
    head = b""
    for block in blocks:
        head += block
        if len(head) >= _HEAD_SIZE or b"\n" in head:
            break
    return head, itertools.chain([head] if head else [], blocks)


def _arriving(path: PathLike) -> Iterator[bytes]:
    is_standard = path == STANDARD_STREAM
    stream: Any
    with contextlib.nullcontext(sys.stdin.buffer) if is_standard else Path(path).open("rb") as stream:
        while block := stream.read1(BLOCK_SIZE):
            yield block
            if _would_wait(stream):
                yield PAUSE


def _would_wait(stream: Any) -> bool:
    with contextlib.suppress(OSError, ValueError):
        return not select.select([stream], [], [], 0)[0]
    with contextlib.suppress(OSError, ValueError):  # Windows can ask only a socket, so any pipe might wait
        return not stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    return False  # a stream in memory never waits


class _Packed(io.RawIOBase):
    """Blocks as a file, for a decompressor to read."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks, self._rest, self.taken = filter(None, blocks), memoryview(b""), 0

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._blocks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        self.taken += size
        return size

    def readable(self) -> bool:
        return True


def _unpacked(blocks: Iterator[bytes], suffix: str, path: PathLike) -> Iterator[bytes]:
    packed, size = _Packed(blocks), 0
    for block in unpacked_blocks(io.BufferedReader(packed), suffix, BLOCK_SIZE):
        size += len(block)
        check_expansion(path, size, packed.taken)
        yield block


def check_expansion(path: PathLike, unpacked: int, packed: int) -> None:
    if unpacked > max(ALWAYS_UNPACKED, MOST_EXPANSION * packed):
        raise FstalignError(
            f"{display_name(path)}: unpacks to over {MOST_EXPANSION} times its size, which real text "
            "does not. If you trust it, unpack it first."
        )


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
