"""The translation memory formats TMX and XLIFF.

A segment's *inline codes* stand for the markup of the original document.
"""

import itertools
import unicodedata
from collections import Counter
from collections.abc import Iterator
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element

from fstalign.formats.columns import Columns
from fstalign.formats.corpora.reader import Request, TextPair
from fstalign.formats.languages import base_language, language_tag
from fstalign.formats.markup import BEGINNING_OF
from fstalign.formats.xml import xml_elements
from fstalign.support.errors import FstalignError

_HALVES = {*BEGINNING_OF, *BEGINNING_OF.values()}
_ALONE = {"ph", "it", "ut", "x", "cp"}
_TEXT_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;"})
_VALUE_ESCAPES = _TEXT_ESCAPES | str.maketrans({'"': "&quot;", "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"})
_XLIFF_UNITS = ("trans-unit", "unit")
_MOST_UNITS_AHEAD = 1000


class _Code(NamedTuple):
    role: Literal["opens", "closes", "half", "alone"]
    """A half is an empty element that begins or ends a stretch, as `<bx/>` and `<ex/>` do."""
    element: Element


class _Unit(NamedTuple):
    texts: dict[str, str]
    """The text of each language."""
    source: str
    """The language that the unit, or else the header, calls the source."""


def xml_pairs(request: Request) -> Iterator[TextPair]:
    elements = xml_elements(request.file, ("tu", *_XLIFF_UNITS))
    depth, root = next(elements)
    if root.tag not in ("tmx", "xliff"):
        raise FstalignError(
            f"{request.name}: this XML is a <{root.tag[:40]}>, not TMX or XLIFF. Export it as one of those."
        )
    read = _tmx_pairs if root.tag == "tmx" else _xliff_pairs
    return read(itertools.chain([(depth, root)], elements), request)


def _tmx_pairs(elements: Iterator[tuple[int, Element]], request: Request) -> Iterator[TextPair]:
    """A unit that lacks one of the two languages gives an empty side."""
    units, languages = _units(elements, request.keeps_codes), request.columns
    if languages is None:
        top = list(itertools.islice(units, _MOST_UNITS_AHEAD))
        units, languages = itertools.chain(top, units), _languages(top, request)
    source, target = map(language_tag, languages)
    seen: dict[str, str] = {}
    for texts, _ in units:
        seen |= texts
        yield _text(texts, source, target) or "", _text(texts, target, source) or ""
    for tag, other in ((source, target), (target, source)):
        if _text(seen, tag, other) is None:
            raise FstalignError(
                f"{request.name}: no language {tag!r}. Give --columns A,B from: {', '.join(seen)}."
            )


def _units(elements: Iterator[tuple[int, Element]], keeps_codes: bool) -> Iterator[_Unit]:
    source = ""
    for _, element in elements:
        if element.tag == "header":
            source = element.get("srclang", "")
        elif element.tag == "tu":
            texts: dict[str, str] = {}
            for variant in element.findall("tuv"):
                language = language_tag(variant.get("xml:lang") or variant.get("lang", ""))
                texts.setdefault(language, _segment_text(variant.find("seg"), keeps_codes))
            yield _Unit(texts, language_tag(element.get("srclang") or source))


def _languages(top: list[_Unit], request: Request) -> Columns:
    """The source is the language that most units call so. It is the same for every pair."""
    found = list(dict.fromkeys(tag for unit in top for tag in unit.texts))
    if len(bases := list(dict.fromkeys(map(base_language, found)))) == 2 < len(found):
        found = bases  # One unit may have en-US and the next en-GB.
    if len(found) != 2:
        raise FstalignError(
            f"{request.name}: two languages needed, found {', '.join(found) or 'none'}. "
            "Name a TMX file, and its source and target with --columns A,B."
        )
    votes = Counter(unit.source for unit in top if base_language(unit.source) in bases)
    stated = max(votes, key=votes.__getitem__, default="")
    first, second = sorted(
        found, key=lambda tag: (tag != stated, base_language(tag) != base_language(stated))
    )
    request.announce(first, second, is_certain=len(set(map(base_language, votes))) == 1)
    return first, second


def _text(texts: dict[str, str], tag: str, other: str) -> str | None:
    """'en' also stands for 'en-us', unless that is the other side."""
    if tag in texts:
        return texts[tag]
    return next(
        (text for language, text in texts.items() if base_language(language) == tag and language != other),
        None,
    )


def _xliff_pairs(elements: Iterator[tuple[int, Element]], request: Request) -> Iterator[TextPair]:
    """An untranslated segment has an empty target. What is marked as not for translation gives no pair."""
    translates, is_swapped, languages = [True], False, ("", "")
    for depth, element in elements:
        del translates[depth:]
        translates.append(element.get("translate", "yes" if translates[-1] else "no") != "no")
        if source := element.get("source-language") or element.get("srcLang"):
            target = element.get("target-language") or element.get("trgLang") or "target"
            if languages != (languages := (language_tag(source), language_tag(target))):
                is_swapped = request.is_swapped(languages)
                if not request.columns:
                    request.announce(*languages, is_certain=True)
        if element.tag in _XLIFF_UNITS and translates[-1]:
            for sides in _segments(element):
                first, second = (_segment_text(side, request.keeps_codes) for side in sides)
                yield (second, first) if is_swapped else (first, second)


def _segments(unit: Element) -> list[tuple[Element | None, Element | None]]:
    """The unit's segments as (source, target). Suggestions from a memory lie deeper, and are skipped."""
    if unit.tag == "unit":
        return [(segment.find("source"), segment.find("target")) for segment in unit.findall("segment")]
    target = unit.find("target")
    sources, targets = _marked(unit.find("seg-source")), _marked(target)
    if sources and (targets or not _segment_text(target, False).strip()):
        return [(source, targets.get(name)) for name, source in sources.items()]
    return [(unit.find("source"), target)]


def _marked(side: Element | None) -> dict[str, Element]:
    marks = [] if side is None else [mark for mark in side.iter("mrk") if mark.get("mtype") == "seg"]
    return {mark.get("mid", str(place)): mark for place, mark in enumerate(marks)}


def _segment_text(segment: Element | None, keeps_codes: bool) -> str:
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
    """Whether a removed code leaves a space. Punctuation stays attached across a paired code."""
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
