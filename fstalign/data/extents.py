"""Runs of lines in plain files, which another process can read for itself."""

import itertools
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fstalign.data.chunks import read_whole
from fstalign.data.corpus import Corpus
from fstalign.formats.corpora.source import CorpusSpec, PairSource
from fstalign.formats.streams import BLOCK_SIZE, STANDARD_STREAM, ByteRange
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike, Tokenization

_LINES_AN_EXTENT = 20_000
_BYTES_STAMPED = 1 << 16

Stamp: TypeAlias = tuple[int, int, int] | None


@dataclass(frozen=True)
class Extent:
    """The same lines of each file of a layout."""

    spec: CorpusSpec
    tokenization: Tokenization
    ranges: tuple[ByteRange, ...]
    stamps: tuple[Stamp, ...]
    is_quiet: bool = False

    def read(self) -> Corpus:
        if stamps_of([each.path for each in self.ranges]) != self.stamps:
            raise FstalignError(
                f"{' and '.join(each.path for each in self.ranges)}: changed during the run, or is hidden "
                "from a worker that joined later. Leave it alone, and let all workers or none see it."
            )
        return read_whole(PairSource(self.spec, self.tokenization, self.ranges, self.is_quiet), threads=1)


Chunk: TypeAlias = Corpus | Extent


def corpus_in(chunk: Chunk) -> Corpus:
    return chunk.read() if isinstance(chunk, Extent) else chunk


def stamps_of(paths: Sequence[PathLike], exact: bool = False) -> tuple[Stamp, ...]:
    """What shows that files are the same. A file that cannot be read has None.

    Machines that share a disk may round its times, so only an `exact` stamp has fractions of a second.
    """

    def stamp(path: Path) -> Stamp:
        try:
            with path.open("rb") as stream:
                status = os.fstat(stream.fileno())
                changed = status.st_mtime_ns if exact else int(status.st_mtime)
                return status.st_size, changed, zlib.crc32(stream.read(_BYTES_STAMPED))
        except OSError:
            return None

    return tuple(stamp(Path(path)) if os.path.isfile(path) else None for path in paths)  # noqa: PTH113 (never raises)


def chunks_for_others(
    spec: CorpusSpec, tokenization: Tokenization, is_shared: Callable[[Sequence[PathLike]], bool]
) -> Iterator[Chunk] | None:
    """The first lines as a corpus, for the checks that judge those, and the rest as extents.

    None unless the files are plain lines of UTF-8, and `is_shared` says that the others can read them.
    """
    if spec.encoding or not all(path != STANDARD_STREAM and Path(path).is_file() for path in spec.paths):
        return None
    paths = [str(Path(path).resolve()) for path in spec.paths]
    if not is_shared(paths) or not PairSource(spec, tokenization).can_be_cut():
        return None
    stamps = stamps_of(paths)
    extents = (Extent(spec, tokenization, ranges, stamps) for ranges in _ranges(paths))
    return itertools.chain([next(extents).read()], extents)


def _ranges(paths: list[str]) -> Iterator[tuple[ByteRange, ...]]:
    """The last ones reach to the files' ends, so that reading them finds any lines without a partner."""
    starts, first = (0,) * len(paths), itertools.count(1, _LINES_AN_EXTENT)
    sizes = tuple(Path(path).stat().st_size for path in paths)
    for stops in itertools.chain(zip(*map(_cuts, paths), strict=False), [sizes]):
        if stops != starts:
            yield tuple(map(ByteRange, paths, starts, stops, [next(first)] * len(paths)))
        starts = stops


def _cuts(path: str) -> Iterator[int]:
    """The offset after each `_LINES_AN_EXTENT` lines."""
    offset = lines = 0
    with Path(path).open("rb") as stream:
        while block := stream.read(BLOCK_SIZE):
            ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord("\n")) + offset + 1
            yield from ends[(-lines - 1) % _LINES_AN_EXTENT :: _LINES_AN_EXTENT].tolist()
            offset, lines = offset + len(block), lines + len(ends)
