"""Stored files: safetensors, with arrays and a JSON document that refers to them."""

import contextlib
import json
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import safetensors
import safetensors.numpy

from fstalign.formats.compression import compression_of
from fstalign.formats.streams import byte_blocks
from fstalign.support.types import Array, PathLike, State
from fstalign.support.version import __version__

SIGNS_OF_DAMAGE = (
    safetensors.SafetensorError,
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    ArithmeticError,
    RecursionError,
)
"""What reading a malformed file, or restoring from its document, can raise."""

_DOCUMENT = "document"
_REFERENCE = "$array"


class NewerFormatError(Exception):
    """The file was written in a later format than this version reads."""


def archive_bytes(state: State, kind: str, version: int) -> bytes:
    """The file for `state`. Its metadata has one key, `kind`, as safetensors orders several at random."""
    arrays: dict[str, Array] = {}
    names: dict[int, str] = {}

    def refer_to(array: Array) -> dict[str, str]:
        # Directions trained in agreement share their tables, which are then stored once.
        name = names.setdefault(id(array), f"array.{len(names)}")
        arrays[name] = np.ascontiguousarray(array)
        return {_REFERENCE: name}

    document = json.dumps(state, default=refer_to, separators=(",", ":"))
    arrays[_DOCUMENT] = np.frombuffer(document.encode(), np.uint8)
    header = {"format": version, "written_by": __version__, "crc32": checksum(arrays)}
    return safetensors.numpy.save(arrays, {kind: json.dumps(header)})


@contextlib.contextmanager
def _opened(path: PathLike) -> Iterator[Any]:
    """safetensors maps a file into memory, so a compressed one is first unpacked into another."""
    with contextlib.ExitStack() as stack:
        if Path(path).is_file() and compression_of(_first_bytes(path)):
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "unpacked")
            with copy.open("wb") as stream:
                stream.writelines(byte_blocks(Path(path)))
            path = copy
        yield stack.enter_context(safetensors.safe_open(path, "numpy"))


def _first_bytes(path: PathLike) -> bytes:
    with Path(path).open("rb") as stream:
        return stream.read(16)


def is_archive(path: PathLike, kind: str) -> bool:
    try:
        with _opened(path) as file:
            return kind in (file.metadata() or {})
    except (OSError, ValueError, safetensors.SafetensorError):
        return False


def read_archive(path: PathLike, kind: str, version: int) -> State:
    with _opened(path) as file:
        metadata = file.metadata() or {}
        if kind not in metadata:
            raise ValueError(f"it has no {kind} header")
        header = json.loads(metadata[kind])
        if header["format"] > version:
            raise NewerFormatError(header["format"])
        arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118 (not a dict)
    if checksum(arrays) != header["crc32"]:
        raise ValueError("its checksum does not match")

    def resolve(table: dict[str, Any]) -> Any:
        return arrays[table[_REFERENCE]] if _REFERENCE in table else table

    return json.loads(arrays[_DOCUMENT].tobytes(), object_hook=resolve)


def checksum(arrays: dict[str, Array]) -> int:
    total = 0
    for name in sorted(arrays):
        total = zlib.crc32(arrays[name].reshape(-1).view(np.uint8).data, total)
    return total
