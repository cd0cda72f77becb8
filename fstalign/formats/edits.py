"""Changing the targets of a file, and no other byte.

A reader gives each pair as a `Unit`, which turns a new target into `Edit`s. `edited_file` applies the edits.
"""

import difflib
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fstalign.formats.encodings import encoding_of
from fstalign.formats.streams import byte_blocks, display_name, peek
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike, Sentence

REVIEW_FIELD, REVIEW_NOTE = "needs-review", "check tags"
"""The mark of a doubtful unit, where the format has no state for it."""
_CHARACTER = r"&\w+;|[\s\S]"


class Revision(NamedTuple):
    """A new target, and the tags that it was given."""

    text: str
    tags: Sequence[str]
    is_doubtful: bool | None
    """None means that no unit of the file is to be marked."""


class Edit(NamedTuple):
    """New text for a range: of UTF-8 bytes in XML, and of line numbers in any other text.

    In a workbook, the two numbers are a cell's row and column.
    """

    start: int
    stop: int
    text: str


@dataclass(frozen=True)
class Unit:
    """A pair, with the id that its file gives it and the edits that would write a new target."""

    pair: tuple[Sentence, Sentence]
    id: str | None
    edits: Callable[[Revision], Iterable[Edit]]


class Piece(NamedTuple):
    """A character or a code of a target. A piece with no text, such as a comment, is *hidden*."""

    text: str
    spelling: str
    """How the file has it, such as `&#233;` for é."""
    nesting: int = 0
    """1 for the start of an XML element, and -1 for the end."""
    is_cdata: bool = False


def revised(
    pieces: Sequence[Piece],
    revision: Revision,
    spell: Callable[[str], Iterable[Piece]],
    depth: Callable[..., int] = max,
) -> list[Piece]:
    """The pieces of the new target. What it shares with the old one keeps its spelling.

    `spell` makes pieces of new text, which go among hidden pieces where the nesting has its `depth`.
    """
    old = "".join(piece.text for piece in pieces)
    added, removed = _differences(old, revision.text, [*revision.tags, *(piece.text for piece in pieces)])
    result: list[Piece] = []
    hidden: list[Piece] = []
    start = 0
    for piece in [*pieces, None]:
        if piece and not piece.text:
            hidden.append(piece)
            continue
        if start in added:
            levels = [0, *itertools.accumulate(each.nesting for each in hidden)]
            place = depth(range(len(levels)), key=lambda at: (levels[at], at))
            hidden[place:place] = spell(added.pop(start))
        result += hidden
        hidden = []
        if piece:
            span = range(start, start := start + len(piece.text))
            text = "".join(added.get(at, "") + old[at] * (at not in removed) for at in span)
            result += [piece] if text == piece.text else spell(text)
    return result


def _differences(old: str, new: str, wholes: Iterable[str]) -> tuple[dict[int, str], set[int]]:
    """The text added at each offset of `old`, and the offsets removed. None of `wholes` is cut."""
    longest_first = sorted({whole for whole in wholes if len(whole) > 1}, key=len, reverse=True)
    token = re.compile("|".join([*map(re.escape, longest_first), _CHARACTER]))
    before, after = token.findall(old), token.findall(new)
    offsets = [0, *itertools.accumulate(map(len, before))]
    added, removed, read, written = defaultdict[int, str](str), set[int](), 0, 0
    for number, place, size in _shared_runs(before, after):
        removed.update(range(offsets[read], offsets[number]))
        if written < place:
            added[offsets[read]] += "".join(after[written:place])
        read, written = number + size, place + size
    return added, removed


def _shared_runs(before: list[str], after: list[str]) -> Sequence[tuple[int, int, int]]:
    """As difflib's matching blocks. Usually every old token is still there, or all but the old tags are."""
    everything = list(enumerate(before))
    characters = [(number, each) for number, each in everything if re.fullmatch(_CHARACTER, each)]
    for kept in (everything, characters):
        unread = enumerate(after)
        runs = [(number, next((at for at, new in unread if new == each), -1), 1) for number, each in kept]
        if all(place >= 0 for _, place, _ in runs):
            return [*runs, (len(before), len(after), 0)]
    return difflib.SequenceMatcher(None, before, after, autojunk=False).get_matching_blocks()


def respelled(
    spelling: str, revision: Revision, piece: str, read: Callable[[str], str], escape: Callable[[str], str]
) -> str:
    """A quoted string with a new text. The pattern `piece` cuts it up, and `read` gives a piece's text."""
    pieces = [Piece(read(each), each) for each in re.findall(piece, spelling, re.DOTALL)]
    new = revised(pieces, revision, lambda text: [Piece(text, escape(text))])
    return "".join(each.spelling for each in new)


def edited_file(path: PathLike, encoding: str | None, edits: Iterable[Edit], is_xml: bool) -> bytes:
    """The content of a text file after the edits, with the same encoding, byte-order mark and line ends."""
    head, blocks = peek(byte_blocks(path))
    mark, codec = encoding_of(head, path, encoding)
    stored = b"".join(blocks)[len(mark) :]
    text = stored if codec == "utf-8" else stored.decode(codec, "replace").encode()
    if codec != "utf-8" and text.decode().encode(codec, "replace") != stored:
        raise _encoding_error(path, f"some bytes would change if they were written again as {codec}")
    edits = sorted(set(edits))
    if is_xml:  # A character reference means nothing inside CDATA.
        edits = [each if "<![CDATA[" in each.text else _with_references(each, codec) for each in edits]
    text = spliced(text, edits if is_xml else _in_bytes(text, edits))
    try:
        return mark + (text if codec == "utf-8" else text.decode().encode(codec))
    except UnicodeEncodeError as error:
        raise _encoding_error(
            path, f"a tag holds {error.object[error.start]!r}, which {codec} lacks"
        ) from None


def spliced(text: bytes, edits: Iterable[Edit]) -> bytes:
    """The text after edits of its bytes, which are in order and do not overlap."""
    parts, done = [], 0
    for start, stop, new in edits:
        parts += [text[done:start], new.encode()]
        done = stop
    return b"".join([*parts, text[done:]])


def _with_references(edit: Edit, codec: str) -> Edit:
    return edit._replace(text=edit.text.encode(codec, "xmlcharrefreplace").decode(codec))


def _in_bytes(text: bytes, edits: Iterable[Edit]) -> Iterable[Edit]:
    """Edits of lines as edits of bytes. The lines are those of `TextFile`, and each keeps its end."""
    has_lone_returns = b"\n" not in text[:-1] and b"\r" in text.rstrip(b"\r\n")
    end = rb"\r\n?|\n" if has_lone_returns else rb"\r*\n|\r+\Z"
    breaks = [(0, 0), *(each.span() for each in re.finditer(rb"(?:%b)(?:\xef\xbb\xbf)?" % end, text))]
    breaks.append((len(text), len(text)))
    for first, stop, new in edits:
        ends = [text[slice(*span)].decode() for span in breaks[first : stop - 1]]
        ends += [text[slice(*breaks[1])].decode().rstrip("\ufeff") or "\n"] * new.count("\n")
        line, *later = new.split("\n")
        yield Edit(breaks[first - 1][1], breaks[stop - 1][0], line + "".join(map(str.__add__, ends, later)))


def _encoding_error(path: PathLike, problem: str) -> FstalignError:
    return FstalignError(
        f"{display_name(path)} cannot be written back: {problem}. Convert it to UTF-8 first."
    )
