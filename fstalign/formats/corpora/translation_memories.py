"""The translation memory formats TMX and XLIFF."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast
from xml.etree.ElementTree import Element

from fstalign.formats.columns import Columns
from fstalign.formats.corpora.reader import Reading, Request
from fstalign.formats.corpora.segments import codes_between, revised_segment, segment_words, segment_xml
from fstalign.formats.edits import REVIEW_FIELD, REVIEW_NOTE, Edit, Revision, Unit
from fstalign.formats.languages import base_language, language_tag
from fstalign.formats.streams import warn
from fstalign.formats.xml import Node, xml_elements
from fstalign.support.errors import FstalignError, counted

_XLIFF_UNITS = ("trans-unit", "unit")
_MOST_UNITS_AHEAD = 1000
_UNTRANSLATED = ("new", "needs-translation", "initial")
_ACCEPTED = ("translated", "signed-off", "final")
_SCRIPTS = {"zh-cn": "hans", "zh-sg": "hans", "zh-tw": "hant", "zh-hk": "hant"}


class _TmxUnit(NamedTuple):
    variants: dict[str, Element]
    """The `<tuv>` of each language."""
    source: str
    """The language that the unit, or else the header, calls the source."""
    id: str | None


class _Segment(NamedTuple):
    source: Element | None
    target: Element | None
    id: str
    status: Element | None
    """The element that has the `state`: `<target>` in XLIFF 1.2, and `<segment>` in XLIFF 2."""


def xml_pairs(request: Request) -> Iterator[Reading]:
    file = request.file
    elements = xml_elements(file.path, file.unsplit(), ("tu", *_XLIFF_UNITS), request.keeps_codes)
    depth, root = next(elements)
    if root.tag not in ("tmx", "xliff"):
        raise FstalignError(
            f"{request.name}: this XML is a <{root.tag[:40]}>, not TMX or XLIFF. Export it as one of those."
        )
    read = _tmx_pairs if root.tag == "tmx" else _xliff_pairs
    return read(itertools.chain([(depth, root)], elements), request)


def _reading(
    request: Request, source: Any, target: Any, id: str | None, mark: Callable[[], Iterable[Edit]] | None
) -> Reading:
    """`source` and `target` are elements or None. `mark` gives the edits that ask for a review.

    It is None where the pair's target is the file's source, which must not change.
    """
    if not request.keeps_codes:
        return segment_words(source), segment_words(target)
    pair = segment_xml(source), segment_xml(target)

    def edits(revision: Revision) -> Iterator[Edit]:
        if revision.text == pair[1]:
            return
        if mark is None:
            raise request.source_would_change(target.line)
        if (content := revised_segment(source, target, revision)) is None:
            problem = "the source's tags would cross the target's, so this target is left as it was"
            warn(f"{request.name}, line {target.line}", problem)
        else:
            yield target.with_content(content)
        if revision.is_doubtful or (content is None and revision.is_doubtful is not None):
            yield from mark()

    return Unit(pair, id, edits)


def _tmx_pairs(elements: Iterator[tuple[int, Element]], request: Request) -> Iterator[Reading]:
    """A unit that lacks one of the two languages gives an empty side."""
    units, languages = _tmx_units(elements), request.columns
    if languages is None:
        top = list(itertools.islice(units, _MOST_UNITS_AHEAD))
        units, languages = itertools.chain(top, units), _languages(top, request)
    source, target = map(language_tag, languages)
    seen: dict[str, Element] = {}
    taken: dict[str, dict[str, None]] = {source: {}, target: {}}
    for variants, _, name in units:
        seen |= variants
        sides = []
        for tag, other in ((source, target), (target, source)):
            language = _language_for(variants, tag, other)
            if language is not None and language not in taken[tag]:
                taken[tag][language] = None
                _require_one_script(list(taken[tag]), request)
            sides.append(Element("tuv") if language is None else variants[language])
        yield _reading(
            request, sides[0].find("seg"), sides[1].find("seg"), name, partial(_tmx_mark, sides[1])
        )
    for tag, found in taken.items():
        if not found:
            raise FstalignError(
                f"{request.name}: no language {tag!r}. Give --columns A,B from: {', '.join(seen)}."
            )


def _tmx_units(elements: Iterator[tuple[int, Element]]) -> Iterator[_TmxUnit]:
    source = ""
    for _, element in elements:
        if element.tag == "header":
            source = element.get("srclang", "")
        elif element.tag == "tu":
            variants: dict[str, Element] = {}
            for variant in element.findall("tuv"):
                variants.setdefault(language_tag(variant.get("xml:lang") or variant.get("lang", "")), variant)
            yield _TmxUnit(variants, language_tag(element.get("srclang") or source), element.get("tuid"))


def _tmx_mark(variant: Any) -> Iterator[Edit]:
    if variant.find(f"prop[@type='x-{REVIEW_FIELD}']") is None:
        start = variant.find("seg").start
        yield Edit(start, start, f'<prop type="x-{REVIEW_FIELD}">{REVIEW_NOTE}</prop>')


def _languages(top: list[_TmxUnit], request: Request) -> Columns:
    """The source is the language that most units call so. It is the same for every pair."""
    found = list(dict.fromkeys(tag for unit in top for tag in unit.variants))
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


def _language_for(languages: Iterable[str], tag: str, other: str) -> str | None:
    """'en' also stands for 'en-us', unless that is the other side."""
    if tag in languages:
        return tag
    return next((each for each in languages if base_language(each) == tag and each != other), None)


def _require_one_script(languages: list[str], request: Request) -> None:
    scripts = {script for tag in languages for script in re.findall(r"\b[a-z]{4}\b", _SCRIPTS.get(tag, tag))}
    if len(scripts) > 1:
        raise FstalignError(
            f"{request.name}: {' and '.join(languages)} are in different scripts. "
            "Name one of them in --columns A,B."
        )


def _xliff_pairs(elements: Iterator[tuple[int, Element]], request: Request) -> Iterator[Reading]:
    """An untranslated segment has an empty target.

    What is marked as not for translation gives no pair, nor does a `<file>` of other languages than asked.
    """
    translates, languages, drafts, has_match = [True], ("", ""), 0, False
    is_swapped: bool | None = False
    for depth, element in elements:
        del translates[depth:]
        translates.append(element.get("translate", "yes" if translates[-1] else "no") != "no")
        if source := element.get("source-language") or element.get("srcLang"):
            target = element.get("target-language") or element.get("trgLang") or "target"
            if languages != (languages := (language_tag(source), language_tag(target))):
                is_swapped = request.order_of(languages)
                has_match |= is_swapped is not None
                if not request.columns:
                    request.announce(*languages, is_certain=True)
        if element.tag in _XLIFF_UNITS and translates[-1] and is_swapped is not None:
            segments = _segments(element)
            for segment in segments:
                name = element.get("id")
                name = f"{name}/{segment.id}" if name and len(segments) > 1 else name
                is_draft = not request.keeps_codes and _is_draft(element, segment)
                drafts += is_draft
                sides = segment.source, None if is_draft else segment.target
                mark = None if is_swapped else partial(_xliff_mark, element, segment)
                reading = _reading(request, sides[is_swapped], sides[not is_swapped], name, mark)
                if isinstance(reading, Unit) and segment is segments[0] and not is_swapped:
                    reading = _with_codes_between(reading, element)
                yield reading
    if is_swapped is None and not has_match:
        raise request.other_sides(languages)
    if drafts:
        problem = "read as untranslated, being a copy of the source or a fuzzy match that awaits review"
        warn(request.name, f"{counted(drafts, 'target')} {problem}")


def _with_codes_between(first: Unit, unit: Any) -> Unit:
    """The edits of a unit's first segment also restore the codes that lie outside the segments."""
    source, target = unit.find("seg-source"), unit.find("target")
    sources, targets = (cast(dict[str, Node], _marked(side)) for side in (source, target))
    if not sources or list(sources) != list(targets) or not segment_words(target).strip():
        return first
    between = list(codes_between(source, list(sources.values()), target, list(targets.values())))
    return replace(first, edits=lambda revision: [*first.edits(revision), *between])


def _is_draft(unit: Element, segment: _Segment) -> bool:
    """Whether the target is no translation of the source yet."""
    if segment.status is None or unit.get("approved") == "yes":
        return False
    state = segment.status.get("state")
    if state in _ACCEPTED or not (state or segment.status.get("state-qualifier")):
        return False
    target = segment_words(segment.target)
    is_copy = state in _UNTRANSLATED and target == segment_words(segment.source)
    return bool(target) and (is_copy or segment.status.get("state-qualifier") == "fuzzy-match")


def _xliff_mark(unit: Any, segment: _Segment) -> Iterator[Edit]:
    """Trados and memoQ keep a status beside the standard's."""
    assert isinstance(segment.status, Node)
    if unit.tag == "unit":
        yield segment.status.with_attributes(state="initial", subState="fstalign:check-tags")
        return
    yield segment.status.with_attributes(state="needs-review-translation")
    unconfirmed = {"approved": "no", "mq:status": "PartiallyEdited"}
    yield unit.with_attributes(**{name: value for name, value in unconfirmed.items() if name in unit.attrib})
    for status in unit.findall("seg-defs/seg"):
        if status.get("id") == segment.id:
            yield status.with_attributes(conf="Draft")


def _segments(unit: Element) -> list[_Segment]:
    """Suggestions from a memory lie deeper, and are skipped."""
    if unit.tag == "unit":
        return [
            _Segment(segment.find("source"), segment.find("target"), segment.get("id", str(number)), segment)
            for number, segment in enumerate(unit.findall("segment"), 1)
        ]
    target = unit.find("target")
    sources, targets = _marked(unit.find("seg-source")), _marked(target)
    if sources and (targets or not segment_words(target).strip()):
        return [_Segment(source, targets.get(name), name, target) for name, source in sources.items()]
    return [_Segment(unit.find("source"), target, "1", target)]


def _marked(side: Element | None) -> dict[str, Element]:
    marks = [] if side is None else [mark for mark in side.iter("mrk") if mark.get("mtype") == "seg"]
    return {mark.get("mid", str(place)): mark for place, mark in enumerate(marks)}
