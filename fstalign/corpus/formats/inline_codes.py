"""A segment of TMX or XLIFF as text. Its *inline codes* stand for the original document's markup."""

import unicodedata
from collections.abc import Iterator
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from fstalign.corpus.markup import BEGINNING_OF

_HALVES = {*BEGINNING_OF, *BEGINNING_OF.values()}
_ALONE = {"ph", "it", "ut", "x", "cp"}
_TEXT_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_VALUE_ESCAPES = _TEXT_ESCAPES | str.maketrans({'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"})


class _Code(NamedTuple):
    role: Literal["opens", "closes", "half", "alone"]
    """A half is an empty element that begins or ends a stretch, as `<bx/>` and `<ex/>` do."""
    element: Element


def segment_text(segment: Element | None, keeps_codes: bool) -> str:
    """The words alone, or with `keeps_codes` well-formed XML in which each code is a tag."""
    if segment is None:
        return ""
    if not len(segment) and not keeps_codes:
        return segment.text or ""
    pieces = [piece for piece in _pieces(segment) if piece]
    return "".join(map(_as_xml, pieces)) if keeps_codes else _without_codes(pieces)


def _pieces(parent: Element) -> Iterator[str | _Code]:
    yield parent.text or ""
    for child in parent:
        if child.tag in _HALVES:
            yield _Code("half", child)
        elif _is_deleted(child):
            pass
        elif child.tag == "mrk" and child.get("mtype", "").startswith(("x-sdl", "x-mq")):
            yield from _pieces(child)  # Comments and tracked changes may start inside a word.
        elif child.tag in _ALONE or not (child.text or len(child)):
            yield _Code("alone", child)
        else:
            yield _Code("opens", child)
            yield from _pieces(child)
            yield _Code("closes", child)
        yield child.tail or ""


def _is_deleted(element: Element) -> bool:
    """Whether Trados or memoQ tracks this text as deleted."""
    return element.get("mtype") == "x-sdl-deleted" or element.get("mq:tctype") == "del"


def _without_codes(pieces: list[str | _Code]) -> str:
    texts: list[str] = []
    roles: set[str] = set()
    for piece in pieces:
        if isinstance(piece, _Code):
            roles.add(piece.role)
            continue
        if roles and texts and _needs_space(texts[-1][-1], piece[0], "alone" in roles):
            texts.append(" ")
        texts.append(piece)
        roles.clear()
    return "".join(texts)


def _needs_space(before: str, after: str, is_break: bool) -> bool:
    """A code parts words. Punctuation stays with a word that only a pair of codes wraps."""
    if before.isspace() or after.isspace():
        return False
    clings = (
        unicodedata.category(before) in ("Ps", "Pi")
        or unicodedata.category(after) in ("Pe", "Pf", "Mn", "Mc")
        or after in ".,;:!?"
    )
    return is_break or not clings


def _as_xml(piece: str | _Code) -> str:
    """The original markup that a code may hold is left out."""
    if isinstance(piece, str):
        return piece.translate(_TEXT_ESCAPES)
    if piece.role == "closes":
        return f"</{piece.element.tag}>"
    attributes = (f' {key}="{value.translate(_VALUE_ESCAPES)}"' for key, value in piece.element.items())
    return f"<{piece.element.tag}{''.join(attributes)}{'' if piece.role == 'opens' else '/'}>"
