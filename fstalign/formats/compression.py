"""The kinds of compression. An input shows its kind by its first bytes, and an output by its name."""

import contextlib
import importlib
import io
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from fstalign.support.types import PathLike

_MODULES = {
    ".gz": "gzip",
    ".xz": "lzma",
    ".bz2": "bz2",
    ".zst": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd",
}
_MARKS = {
    ".gz": rb"\x1f\x8b",
    ".xz": rb"\xfd7zXZ\0",
    ".bz2": rb"BZh[1-9](1AY&SY|\x17rE8P\x90)",
    ".zst": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",  # pzstd starts with a frame to skip.
}
# Python's readers of these two stop without an error at padding, or at a damaged stream after the first.
_DECOMPRESSORS = {".xz": "LZMADecompressor", ".bz2": "BZ2Decompressor"}
_PACKED_BLOCK = 1 << 18


def compression_of(head: bytes) -> str | None:
    """The usual suffix of a file that starts so, if it is compressed."""
    return next((suffix for suffix, mark in _MARKS.items() if re.match(mark, head)), None)


def content_suffix(path: PathLike) -> str:
    """What the name says of the content: 'tsv' for corpus.TSV.gz."""
    name = Path(Path(path).name.lower())
    return (Path(name.stem) if name.suffix in _MODULES else name).suffix[1:]


def unpacked_blocks(packed: BinaryIO, suffix: str, size: int) -> Iterator[bytes]:
    """The content of all the file's streams, at most `size` bytes at a time."""
    module = importlib.import_module(_MODULES[suffix])
    if suffix not in _DECOMPRESSORS:
        with module.open(packed, "rb") as stream:
            yield from iter(lambda: stream.read(size), b"")
        return
    waiting = b""
    while waiting := waiting or packed.read(_PACKED_BLOCK):
        if not (waiting := waiting.lstrip(b"\0")):  # Zeros may pad a stream, and no stream starts with one.
            continue
        decompressor = getattr(module, _DECOMPRESSORS[suffix])()
        while not decompressor.eof:
            if decompressor.needs_input and not (waiting := waiting or packed.read(_PACKED_BLOCK)):
                raise EOFError("it ends inside a compressed stream")
            if block := decompressor.decompress(waiting, size):
                yield block
            waiting = b""
        waiting = decompressor.unused_data


def packing(stream: BinaryIO, path: PathLike) -> contextlib.AbstractContextManager[BinaryIO]:
    """`stream`, behind a compressor if the name asks for one. It stays open."""
    if (suffix := Path(path).suffix.lower()) not in _MODULES:
        return contextlib.nullcontext(stream)
    module = importlib.import_module(_MODULES[suffix])
    if suffix == ".gz":  # With no name and no time in it, the same content gives the same bytes.
        return io.BufferedWriter(module.GzipFile("", "wb", 6, stream, mtime=0))
    return io.BufferedWriter(module.open(stream, "wb"))
