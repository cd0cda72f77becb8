"""A segment of TMX or XLIFF: its words, its XML, and its spelling with new tags.

A segment's *inline codes* stand for the markup of the original document.
"""

import itertools
import re
import unicodedata
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring
from xml.parsers import expat

from fstalign.formats.edits import Edit, Piece, Revision, revised
from fstalign.formats.markup import BEGINNING_OF
from fstalign.formats.xml import Node, escaped, unescaped

_HALVES = {*BEGINNING_OF, *BEGINNING_OF.values()}
"""A half is a code that begins or ends a stretch, as `<bx/>` and `<ex/>` do."""
_ALONE = {"ph", "it", "ut", "x", "cp"}
_VALUE_ESCAPES = str.maketrans({'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"})
_CODE = re.compile(r"<(bpt|ept|ph|it)\b[^>]*(?<!/)>.*?</\1>|<[^!?>][^>]*>", re.DOTALL)
_CHARACTER = re.compile(r"<!\[CDATA\[(.*?)\]\]>|<!--.*?-->|<\?.*?\?>|&[^;]+;|\r\n|.", re.DOTALL)


def _role(element: Element) -> str:
    kind = element.get("mtype", "")
    if element.tag in _HALVES:
        return "half"
    if kind in ("x-sdl-deleted", "x-sdl-feedback-deleted") or element.get("mq:tctype") == "del":
        return "deleted"
    if element.tag == "mrk" and kind.startswith(("x-sdl", "x-mq")):
        return "remark"  # The comments and tracked changes of Trados and memoQ may start inside a word.
    return "alone" if element.tag in _ALONE or not (element.text or len(element)) else "pair"


def segment_words(segment: Element | None) -> str:
    """The text without its codes."""
    if segment is None:
        return ""
    if not len(segment):
        return segment.text or ""
    texts: list[str] = []
    roles: set[str] = set()
    for role, text in _runs(segment):
        if role:
            roles.add(role)
        if text:
            if roles and texts and _needs_space(texts[-1][-1], text[0], "alone" in roles):
                texts.append(" ")
            texts.append(text)
            roles.clear()
    return "".join(texts)


def _runs(parent: Element, role: str = "") -> Iterator[tuple[str, str | None]]:
    """Each run of text, after the role of the code before it."""
    yield role, parent.text
    for child in parent:
        kind = _role(child)
        role = "" if kind in ("deleted", "remark") else kind
        if kind in ("pair", "remark"):
            yield from _runs(child, role)
        yield role, child.tail


def _needs_space(before: str, after: str, is_break: bool) -> bool:
    """Whether a removed code leaves a space. Punctuation stays attached across a paired code."""
    if before.isspace() or after.isspace():
        return False
    clings = (
        unicodedata.category(before) in ("Ps", "Pi")
        or unicodedata.category(after) in ("Pe", "Pf", "Mn", "Mc")
        or after in ".,;:!?"
    )
    return is_break or not clings


def segment_xml(segment: Element | None) -> str:
    """Well-formed XML in one spelling, without CDATA, comments or tracked changes."""
    return "" if segment is None else "".join(piece.text for piece in _pieces(segment))


def _pieces(parent: Element) -> Iterator[Piece]:
    assert isinstance(parent, Node)
    for text, child in parent.contents():
        yield from _characters(text)
        if child is None:
            return
        role = _role(child)
        if role in ("pair", "remark") and child.closing:
            is_shown = role == "pair"
            yield Piece(f"{_opening(child)}>" * is_shown, child.opening, 1)
            yield from _pieces(child)
            yield Piece(f"</{child.tag}>" * is_shown, child.closing, -1)
        else:
            yield Piece("" if role in ("deleted", "remark") else _whole(child), child.spelling.decode())


def _characters(spelling: str) -> Iterator[Piece]:
    for match in _CHARACTER.finditer(spelling):
        if match[1]:
            if spelling.endswith("]]>", 0, match.start()):
                yield Piece("", "")  # Two sections of CDATA stay two.
            for each in re.findall(r"(?s)\r\n|.", match[1]):
                yield Piece("\n" if each[0] == "\r" else escaped(each), each, is_cdata=True)
        elif match[0][0] == "&":
            yield Piece(escaped(fromstring(f"<a>{match[0]}</a>").text or ""), match[0])
        else:
            yield Piece({"<": "", "\r": "\n"}.get(match[0][0], escaped(match[0])), match[0])


def _opening(element: Element) -> str:
    attributes = (f' {key}="{escaped(value).translate(_VALUE_ESCAPES)}"' for key, value in element.items())
    return f"<{element.tag}{''.join(attributes)}"


def _whole(code: Element) -> str:
    content = escaped(code.text or "") + "".join(_whole(child) + escaped(child.tail or "") for child in code)
    return f"{_opening(code)}>{content}</{code.tag}>" if content else f"{_opening(code)}/>"


def revised_segment(source: Node, target: Node, revision: Revision) -> str | None:
    """The target's new content, in which a code is spelled as in the source. None if it would be broken."""
    old = list(_pieces(target))
    codes = {piece.text: piece for piece in [*old, *_pieces(source)] if piece.text.startswith("<")}
    if "xmlns:" in source.opening:  # The target may lack a prefix, which a code's text declares.
        codes = {text: piece._replace(spelling=text) for text, piece in codes.items()}
    token = "|".join([*map(re.escape, sorted(codes, key=len, reverse=True)), "<[^>]*>", "[^<]+"])
    is_cdata = any(piece.is_cdata for piece in old)

    def spell(text: str) -> Iterator[Piece]:
        for each in re.findall(token, text):
            if is_cdata and each[0] != "<" and "]]>" not in unescaped(each):
                yield Piece(each, unescaped(each), is_cdata=True)
            else:
                yield codes.get(each, Piece(each, each))

    revision = revision._replace(tags=[*revision.tags, *codes])
    content = min((_joined(_nested(revised(old, revision, spell, depth))) for depth in (max, min)), key=len)
    try:
        expat.ParserCreate().Parse(f"<a>{content}</a>", True)
    except expat.ExpatError:
        return None
    return content


def codes_between(source: Node, sources: list[Node], target: Node, targets: list[Node]) -> Iterator[Edit]:
    """Give a target that has no codes outside its segments those of the source, as a `<g>` around one."""
    gaps = list(zip(_gaps(source, sources), _gaps(target, targets), strict=True))
    if any("<" in gap.text for _, gap in gaps) or any("<!" in model.text for model, _ in gaps):
        return
    for model, gap in gaps:
        if _CODE.sub("", model.text) == gap.text:
            yield gap._replace(text=model.text)
        else:
            codes = "".join(code[0] for code in _CODE.finditer(model.text))
            closings = re.findall("^(?:</[^>]*>)*", codes)[0]
            yield gap._replace(text=closings + gap.text + codes.removeprefix(closings))


def _gaps(side: Node, segments: list[Node]) -> Iterator[Edit]:
    """What stands before, between and after the segments."""
    first, last, _ = side.with_content("")
    edges = [first, *(at for each in segments for at in (each.start, each.start + len(each.spelling))), last]
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        yield Edit(start, stop, side.spelling[start - side.start : stop - side.start].decode())


def _nested(pieces: list[Piece]) -> list[Piece]:
    """A comment or a tracked change that crosses a pair of tags ends before the tag, and resumes after it."""
    remarks: list[int] = []
    opened: list[tuple[int, list[int]]] = []
    for number, piece in enumerate(pieces):
        if piece.nesting and not piece.text:
            remarks = [*remarks, number] if piece.nesting > 0 else remarks[:-1]
        elif piece.nesting > 0:
            opened.append((number, remarks))
        elif piece.nesting and opened:
            ends = [opened.pop(), (number, remarks)]
            shared = len(set(ends[0][1]) & set(remarks))
            for place, around in ends:
                starts = [pieces[each].spelling for each in around[shared:]]
                closings = (f"</{start[1:].split()[0]}>" for start in reversed(starts))
                spelling = "".join([*closings, pieces[place].spelling, *starts])
                pieces[place] = pieces[place]._replace(spelling=spelling)
    return pieces


def _joined(pieces: list[Piece]) -> str:
    return "".join(
        ("<![CDATA[{}]]>" if is_cdata else "{}").format("".join(piece.spelling for piece in run))
        for is_cdata, run in itertools.groupby(pieces, lambda piece: piece.is_cdata)
    )
