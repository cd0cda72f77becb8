"""The one place that reads text files and the one that writes files."""

import contextlib
import importlib
import itertools
import os
import secrets
import shutil
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeVar

from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import PathLike

Line = TypeVar("Line")

STANDARD_STREAM = "-"
_COMPRESSORS = {".gz": "gzip", ".xz": "lzma", ".bz2": "bz2"}
_WIDE_MARKS = (b"\xff\xfe", b"\xfe\xff")


def display_name(path: PathLike) -> str:
    return "standard input" if path == STANDARD_STREAM else os.fspath(path)


def line_error(path: PathLike, number: int, problem: str) -> FstalignError:
    return FstalignError(f"{display_name(path)}, line {number}: {problem}")


def read_lines(path: PathLike) -> Iterator[str]:
    """The lines of a UTF-8 file, compressed or not, without their ends. '-' is standard input.

    LF and CRLF end a line. CR does only in a file with no LF before its end; U+2028 and U+0085 never do.
    """
    try:
        with _open_binary(path) as stream:
            for number, raw in enumerate(_raw_lines(stream), 1):
                yield _decode(raw, path, number)
    except FileNotFoundError:
        raise FstalignError(f"{display_name(path)}: no such file. Check the path.") from None
    except FstalignError:
        raise
    except Exception as error:  # each decompressor has exceptions of its own
        reason = getattr(error, "strerror", None) or error
        raise FstalignError(
            f"{display_name(path)}: cannot be read ({reason}). Name a whole, readable text file."
        ) from None


def zip_files(
    first: PathLike, second: PathLike, read: Callable[[PathLike], Iterator[Line]]
) -> Iterator[tuple[Line, Line]]:
    """Two files side by side, which must have equally many lines."""
    if first == second == STANDARD_STREAM:
        raise FstalignError("only one of the two files can be standard input. Name a file for the other.")
    lines = itertools.zip_longest(read(first), read(second))
    for number, (left, right) in enumerate(lines, 1):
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


def _open_binary(path: PathLike) -> contextlib.AbstractContextManager[BinaryIO]:
    if path == STANDARD_STREAM:
        return contextlib.nullcontext(sys.stdin.buffer)
    if module := _COMPRESSORS.get(Path(path).suffix):
        return importlib.import_module(module).open(path, "rb")
    return Path(path).open("rb")


def _raw_lines(stream: BinaryIO) -> Iterator[bytes]:
    # Crawled text has stray CRs inside lines. Breaking there would shift every later pair.
    first = stream.readline()
    if first.endswith(b"\n") and b"\r" not in first.rstrip(b"\r\n"):
        head = [first]  # no reading ahead: a pipe's writer may be waiting for an answer
    elif second := stream.readline():
        head = [first, second]
    else:
        return iter(first.splitlines())
    return (raw.rstrip(b"\r\n") for raw in itertools.chain(head, stream))


def _decode(raw: bytes, path: PathLike, number: int) -> str:
    if number == 1 and (raw.startswith(_WIDE_MARKS) or b"\0" in raw):
        raise line_error(
            path, 1, "this is UTF-16 or binary, not UTF-8 text. Convert it: iconv -f UTF-16 -t UTF-8."
        )
    try:
        return raw.decode("utf-8").removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        raise line_error(
            path,
            number,
            f"byte {raw[error.start]:#x} is not UTF-8. Convert the file: iconv -f ITS_ENCODING -t UTF-8.",
        ) from None


@contextlib.contextmanager
def write_atomically(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Iterator[BinaryIO]:
    """A stream whose bytes replace `path` only if the block ends well. '-' is standard output.

    Enter it before long work: an unwritable place, or one among `inputs`, is refused at once.
    """
    if os.fspath(path).endswith("/"):  # Path would drop the slash and make a file of that name
        raise FstalignError(f"{path} names a folder. Add a file name.")
    # Under `>> log`, /dev/stdout resolves to the log, which must not be replaced.
    is_standard = path in (STANDARD_STREAM, "/dev/stdout")
    try:
        if is_standard:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif Path(path).exists() and not stat.S_ISREG(Path(path).stat().st_mode):
            with Path(path).open("wb") as device:  # a pipe or a device must not be renamed over
                yield device
        else:
            _refuse_overwriting(path, inputs)
            with _replacing(Path(path).resolve()) as stream:
                yield stream
    except BrokenPipeError:
        raise
    except OSError as error:
        if is_standard:
            with contextlib.suppress(OSError):
                sys.stdout.close()  # or Python would try the same bytes again at exit
        raise FstalignError(
            f"{'standard output' if is_standard else path}: cannot be written ({error.strerror}). "
            "Name a file in a writable folder with room."
        ) from None


def _refuse_overwriting(path: PathLike, inputs: Iterable[PathLike | None]) -> None:
    existing = [Path(name) for name in inputs if name and Path(name).exists()]
    if Path(path).exists() and any(other.samefile(path) for other in existing):
        raise FstalignError(f"{path} is both an input and the output. Choose another output file.")


@contextlib.contextmanager
def _replacing(destination: Path) -> Iterator[BinaryIO]:
    temporary = destination.with_name(f".{destination.name[:100]}.{secrets.token_hex(4)}.part")
    try:
        with temporary.open("xb") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        if destination.exists():
            shutil.copymode(destination, temporary)
        temporary.replace(destination)
    finally:
        temporary.unlink(missing_ok=True)
