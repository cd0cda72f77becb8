"""TMX translation memories: a pair for each `<tu>`."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree.ElementTree import Element

from fstalign.corpus.formats.inline_codes import segment_text
from fstalign.corpus.formats.reader import Pair, Request
from fstalign.files.columns import Columns
from fstalign.files.languages import base_language, language_tag
from fstalign.support.errors import FstalignError

_MOST_UNITS_AHEAD = 1000


class _Unit(NamedTuple):
    texts: dict[str, str]
    """By language."""
    source: str
    """The language that the unit, or else the header, calls the source."""


def tmx_pairs(elements: Iterator[tuple[int, Element]], request: Request) -> Iterator[Pair]:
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
                texts.setdefault(language, segment_text(variant.find("seg"), keeps_codes))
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
    return next((text for own, text in texts.items() if base_language(own) == tag and own != other), None)
