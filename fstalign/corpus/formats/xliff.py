"""XLIFF 1.2 and 2, as Trados and memoQ write them too: a pair for each segment."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from fstalign.corpus.formats.inline_codes import segment_text
from fstalign.corpus.formats.reader import Pair, Request
from fstalign.files.languages import language_tag

UNITS = ("trans-unit", "unit")


def xliff_pairs(elements: Iterator[tuple[int, Element]], request: Request) -> Iterator[Pair]:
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
        if element.tag in UNITS and translates[-1]:
            for sides in _segments(element):
                first, second = (segment_text(side, request.keeps_codes) for side in sides)
                yield (second, first) if is_swapped else (first, second)


def _segments(unit: Element) -> list[tuple[Element | None, Element | None]]:
    """Only the unit's own children count, since suggestions from a memory have a source and a target too."""
    if unit.tag == "unit":
        return [(segment.find("source"), segment.find("target")) for segment in unit.findall("segment")]
    target = unit.find("target")
    sources, targets = _marked(unit.find("seg-source")), _marked(target)
    if sources and (targets or not segment_text(target, False).strip()):
        return [(source, targets.get(name)) for name, source in sources.items()]
    return [(unit.find("source"), target)]


def _marked(side: Element | None) -> dict[str, Element]:
    marks = [] if side is None else [mark for mark in side.iter("mrk") if mark.get("mtype") == "seg"]
    return {mark.get("mid", str(place)): mark for place, mark in enumerate(marks)}
