"""Text as lines. LF and CRLF end one. CR does only in a file with no LF before its end; nothing else does."""

import itertools
from collections import deque
from collections.abc import Iterator

from fstalign.support.encodings import utf8_blocks, why_not_utf8
from fstalign.support.streams import PAUSE, line_error, peek
from fstalign.support.types import PathLike

LONGEST_LINE = 16 << 20
"""In bytes. It bounds the memory that a file with no line end can take."""


class TextFile:
    """The lines of a file or a pipe, without their ends. It is opened on first use, and read once."""

    def __init__(self, path: PathLike, encoding: str | None = None) -> None:
        self.path = path
        self._text = utf8_blocks(path, encoding)
        self._batches = self._decoded()
        self._waiting: deque[str] = deque()
        self._is_paused = False

    def __iter__(self) -> Iterator[str]:
        while self._waiting or self._fill(wait=True):
            yield self._waiting.popleft()

    def ready(self) -> bool:
        """Whether a whole line can be had without waiting."""
        return bool(self._waiting) or (not self._is_paused and self._fill(wait=False))

    def ahead(self, most: int) -> list[str]:
        """The next line and those that came with it, which stay unread. Empty at the end."""
        if not self._waiting:
            self._fill(wait=True)
        return list(itertools.islice(self._waiting, most))

    def head(self) -> bytes:
        """The first bytes, which stay unread. Ask before reading any line."""
        head, self._text = peek(self._text)
        return head

    def unsplit(self) -> Iterator[bytes]:
        """Instead of lines: all the UTF-8 in blocks that end anywhere, with pauses."""
        return self._text

    def blocks(self) -> Iterator[bytes]:
        """Instead of lines: large blocks of whole lines, each ended by LF, with pauses.

        The UTF-8 is unchecked, and a line may keep CRs at its end or a byte-order mark at its start.
        """
        rest, number = b"", 1
        for block in _with_line_feeds(self._text):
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

    def _fill(self, wait: bool) -> bool:
        for lines in self._batches:
            self._waiting.extend(lines)
            self._is_paused = not lines
            if lines or not wait:
                break
        return bool(self._waiting)

    def _decoded(self) -> Iterator[list[str]]:
        number, after_utf8 = 1, False
        for block in self.blocks():
            try:
                lines = _lines_of(block)
            except UnicodeDecodeError as error:
                if lines := _lines_of(block[: block.rfind(b"\n", 0, error.start) + 1]):
                    yield lines
                problem = why_not_utf8(block, error.start, after_utf8)
                raise line_error(self.path, number + len(lines), problem) from None
            number, after_utf8 = number + len(lines), after_utf8 or not block.isascii()
            yield lines


def _lines_of(block: bytes) -> list[str]:
    text = block.decode()
    lines = text.split("\n")[:-1]
    if "\r" in text or "\ufeff" in text:  # files joined by cat have a mark in the middle
        return [line.rstrip("\r").removeprefix("\ufeff") for line in lines]
    return lines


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
