"""Reading a text file or a pipe as lines.

LF and CRLF end a line. A lone CR ends one only in a file that has no LF before its end.
"""

import codecs
import contextlib
import itertools
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, TypeVar

from fstalign.formats.encodings import MARK_DAMAGE, utf8_blocks, why_not_utf8
from fstalign.formats.streams import (
    PAUSE,
    STANDARD_STREAM,
    BadLineError,
    ByteRange,
    bad_line,
    byte_blocks,
    display_name,
    line_error,
    peek,
)
from fstalign.support.errors import FstalignError, counted, located
from fstalign.support.types import PathLike

LONGEST_LINE = 16 << 20
"""In bytes. It bounds the memory that a file with no line end can take."""

_BINARY_TABLES = {b"PK\x03\x04": "xlsx", b"PAR1\x15": "parquet"}
_Item = TypeVar("_Item")


class TextFile:
    """The lines of a file or a pipe, without their ends. It is opened on first use, and read once.

    With `marks_damage`, bytes that do not fit the encoding are read as `DAMAGE`, and are no error.
    With `within`, only that range of bytes is read, as UTF-8.
    """

    def __init__(
        self,
        path: PathLike,
        encoding: str | None = None,
        marks_damage: bool = False,
        within: ByteRange | None = None,
    ) -> None:
        self.path, self._marks_damage = path, marks_damage
        self._first_line = within.first_line if within else 1
        self.damage: BadLineError | None = None
        """The error for the first bytes that were not valid UTF-8."""
        self._bytes = byte_blocks(path)
        self._first_bytes: bytes | None = None
        self._text = within.blocks() if within else self._decoded(encoding)
        self._head: bytes | None = None
        self._sound = self._checked()
        # What has been read ahead, in order: lines, then text not yet split, then what ended the reading.
        self._waiting: deque[str] = deque()
        self._held = b""
        self._error: FstalignError | None = None
        self._is_paused = False

    def __iter__(self) -> Iterator[str]:
        while self._waiting or self._fill(wait=True):
            yield self._waiting.popleft()

    def ready(self) -> bool:
        """Whether a whole line can be had without waiting."""
        return bool(self._waiting or self._held) or (not self._is_paused and self._fill(wait=False))

    def ahead(self, most: int) -> list[str]:
        """The next line and those that have arrived after it, which stay unread. Empty at the end."""
        if not self._waiting:
            self._fill(wait=True)
        try:
            while 0 < len(self._waiting) < most and not self._is_paused:
                count = len(self._waiting)
                self._fill(wait=False)
                if len(self._waiting) == count:
                    break
        except FstalignError as error:  # The lines before it are still read.
            self._error = error
        return list(itertools.islice(self._waiting, most))

    def text_ahead(self, size: int, least: int = 0) -> bytes:
        """The next lines as valid UTF-8, each ended by LF. They stay unread, and so does any error.

        They fill `size` bytes or more, unless the text ends or a pipe pauses after `least` bytes.
        """
        blocks = [_text_of(list(self._waiting)), self._held]
        self._waiting.clear()
        total = sum(map(len, blocks))
        try:
            while total < size and not self._error:
                must_wait = total < least
                if (self._is_paused and not must_wait) or not (block := self._next_block(must_wait)):
                    break
                blocks.append(block)
                total += len(block)
        except FstalignError as error:
            self._error = error
        self._held = b"".join(filter(None, blocks))
        return self._held

    def skip(self, size: int) -> None:
        """Mark the first `size` bytes of `text_ahead` as read. They must be whole lines."""
        self._held = self._held[size:]

    def is_as_stored(self) -> bool:
        """Whether the file on disk is plain UTF-8 with line feeds, so that it can be split at any line."""
        text = self.text_ahead(1)
        with Path(self.path).open("rb") as stream:
            line = stream.readline(LONGEST_LINE)
            has_more = bool(stream.read(1))
        return has_more and text.startswith(line.removeprefix(codecs.BOM_UTF8).rstrip(b"\r\n") + b"\n")

    def binary_format(self) -> str | None:
        """'xlsx' or 'parquet' if the first bytes show that format, which has no lines."""
        return next((name for mark, name in _BINARY_TABLES.items() if self._start().startswith(mark)), None)

    @contextlib.contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        """The bytes as a seekable stream. A pipe or a compressed file is first copied to disk."""
        start = self._start()
        if self.path != STANDARD_STREAM and Path(self.path).is_file():
            with Path(self.path).open("rb") as stream:
                if stream.read(len(start)) == start:
                    yield stream
                    return
        with tempfile.TemporaryFile() as copy:
            copy.writelines(self._bytes)
            yield copy

    def head(self) -> bytes:
        """The first bytes of the text, which stay unread. Call this before reading any line."""
        if self._head is None:
            self._head, self._text = peek(self._text)
        return self._head

    def unsplit(self) -> Iterator[bytes]:
        """All the text as UTF-8, in blocks that may end anywhere. `PAUSE` marks where a pipe would wait."""
        return self._text

    def blocks(self) -> Iterator[bytes]:
        """All the text in large blocks of whole lines. `PAUSE` marks where a pipe would wait.

        The UTF-8 is unchecked, and a line may keep CRs at its end or a byte-order mark at its start.
        """
        rest, number = b"", self._first_line
        for block in _with_line_feeds(self._text) if number == 1 else self._text:
            if not block:
                yield PAUSE
                continue
            end = block.rfind(b"\n") + 1
            if len(rest) + (block.find(b"\n") if end else len(block)) > LONGEST_LINE:
                problem = (
                    f"no line end within {LONGEST_LINE >> 20} MB. Put each sentence on a line of its own."
                )
                raise line_error(self.path, number, problem)
            if end:
                yield rest + block[:end]
                rest, number = b"", number + block.count(b"\n")
            rest += block[end:]
        if rest:
            yield rest + b"\n"

    def _start(self) -> bytes:
        if self._first_bytes is None:
            head, self._bytes = peek(self._bytes)
            self._first_bytes = head[:8]
        return self._first_bytes

    def _decoded(self, encoding: str | None) -> Iterator[bytes]:
        self._start()
        yield from utf8_blocks(self._bytes, self.path, encoding, self._marks_damage)

    def _fill(self, wait: bool) -> bool:
        block, self._held = self._held or self._next_block(wait), b""
        self._waiting.extend(block.decode().split("\n")[:-1])
        return bool(self._waiting)

    def _next_block(self, wait: bool) -> bytes:
        if self._error:
            raise self._error
        for block in self._sound:
            self._is_paused = not block
            if block or not wait:
                return block
        return b""

    def _checked(self) -> Iterator[bytes]:
        number, after_utf8 = self._first_line, False
        for block in self.blocks():
            try:
                cleaned = _cleaned(block)
            except UnicodeDecodeError as error:
                sound = _cleaned(block[: block.rfind(b"\n", 0, error.start) + 1])
                self.damage = self.damage or bad_line(
                    self.path, number + sound.count(b"\n"), why_not_utf8(block, error.start, after_utf8)
                )
                if not self._marks_damage:
                    if sound:
                        yield sound
                    raise self.damage from None
                cleaned = _cleaned(block.decode(errors=MARK_DAMAGE).encode())
            number, after_utf8 = number + block.count(b"\n"), after_utf8 or not block.isascii()
            yield cleaned


def _cleaned(block: bytes) -> bytes:
    text = block.decode()
    if "\r" in text or "\ufeff" in text:  # files joined by cat have a mark in the middle
        return _text_of([line.rstrip("\r").removeprefix("\ufeff") for line in text.split("\n")[:-1]])
    return block


def _text_of(lines: list[str]) -> bytes:
    return "\n".join([*lines, ""]).encode()


def _with_line_feeds(blocks: Iterator[bytes]) -> Iterator[bytes]:
    # Crawled text has stray CRs inside lines. Breaking there would shift every later pair.
    head = bytearray()
    for block in blocks:
        head += block
        end = head.find(b"\n")
        if end >= 0 and (end + 1 < len(head) or b"\r" not in head.rstrip(b"\r\n")):
            yield bytes(head)
            yield from blocks
            return
        if len(head) > LONGEST_LINE:
            break
    after_return = False
    for block in filter(None, itertools.chain([bytes(head)], blocks)):
        yield block[after_return and block.startswith(b"\n") :].replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        after_return = block.endswith(b"\r")


def read_lines(path: PathLike) -> Iterator[str]:
    """The lines of a text file, compressed or not, without their ends. '-' is standard input."""
    return iter(TextFile(path))


def at_line(path: PathLike, number: int) -> contextlib.AbstractContextManager[None]:
    """Name the file and the line in any `FstalignError` that the block raises."""
    return located(f"{display_name(path)}, line {number}")


def require_one_stream(first: PathLike, second: PathLike) -> None:
    if first == second == STANDARD_STREAM:
        raise FstalignError("only one of the two files can be standard input. Name a file for the other.")


def side_by_side(
    first: PathLike,
    second: PathLike,
    first_lines: Iterable[_Item],
    second_lines: Iterable[_Item],
    start: int = 1,
) -> Iterator[tuple[_Item, _Item]]:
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
