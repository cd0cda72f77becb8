"""Writing a file whole or not at all."""

import contextlib
import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, TypeAlias

from fstalign.formats.compression import packing
from fstalign.formats.streams import STANDARD_STREAM, files_named
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

Output: TypeAlias = PathLike | BinaryIO
_STANDARD_OUTPUT = (STANDARD_STREAM, "/dev/stdout")


def write_to(
    output: Output, inputs: Iterable[PathLike | None] = ()
) -> contextlib.AbstractContextManager[BinaryIO]:
    """A file is written atomically. A stream is the caller's, and stays open."""
    if isinstance(output, io.TextIOBase):
        raise FstalignError("the output is a text stream. Give a file's name, or open it with mode 'wb'.")
    if isinstance(output, str | os.PathLike):
        return write_atomically(output, inputs)
    return contextlib.nullcontext(output)


@contextlib.contextmanager
def write_atomically(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> Iterator[BinaryIO]:
    """A stream whose bytes replace `path` only if the block ends well. '-' is standard output.

    A name that ends in .gz, .xz, .bz2 or .zst is compressed.
    Enter it before long work: an unwritable place, or one among `inputs`, is refused at once.
    """
    if os.fspath(path).endswith("/"):  # Path would drop the slash and make a file of that name
        raise FstalignError(f"{path} names a folder. Add a file name.")
    # Under `>> log`, /dev/stdout resolves to the log, which must not be replaced.
    is_standard = path in _STANDARD_OUTPUT
    try:
        if is_standard:
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif Path(path).exists() and not Path(path).is_file():
            with Path(path).open("wb") as device, packing(device, path) as stream:
                yield stream  # A pipe or a device must not be renamed over.
        else:
            _refuse_overwriting(path, inputs)
            with _replacing(Path(path).resolve()) as file, packing(file, path) as stream:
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
    existing = [Path(name) for each in inputs if each for name in files_named(each) if Path(name).exists()]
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


class _OnlyTryingError(Exception):
    pass


def is_stream(path: PathLike) -> bool:
    """Whether this is standard output, a pipe or a device, which nothing can be stored beside."""
    if os.fspath(path) in _STANDARD_OUTPUT:
        return True
    return os.path.exists(path) and not (Path(path).is_file() or Path(path).is_dir())  # noqa: PTH110 (never raises)


def check_destination(path: PathLike, inputs: Iterable[PathLike | None] = ()) -> None:
    """Refuse an output that cannot be written, without holding a file open during long work."""
    if os.fspath(path) in _STANDARD_OUTPUT and sys.stdout.isatty():
        raise FstalignError("a model is binary, and standard output is a terminal. Name a file: -o my.model")
    if not is_stream(path):
        with contextlib.suppress(_OnlyTryingError), write_atomically(path, inputs):
            raise _OnlyTryingError
