"""TMX translation memories: a pair for each `<tu>`. No DTD is fetched, and no entity may be declared."""

import itertools
import logging
from collections.abc import Iterator
from typing import NoReturn
from xml.parsers import expat

from fstalign.corpus.formats.columns import Columns
from fstalign.files.encodings import why_not_utf8
from fstalign.files.lines import LONGEST_LINE, TextFile
from fstalign.files.streams import display_name, line_error
from fstalign.support.errors import FstalignError

_FORMATTING = {"bpt", "ept", "it", "ph", "ut"}
"""Elements that hold the original document's markup, not text."""
_MOST_UNITS_AHEAD = 1000


def tmx_pairs(file: TextFile, languages: Columns | None) -> Iterator[tuple[str, str]]:
    """A unit that lacks one of the two languages gives an empty side."""
    parser = _Parser(file)
    units, name = parser.units(), display_name(file.path)
    if languages is None:
        top, languages = _first_languages(units, parser)
        units = itertools.chain(top, units)
        logging.getLogger("fstalign").info("%s: the source is %r and the target %r", name, *languages)
    source, target = map(_tag, languages)
    seen: dict[str, str] = {}
    for unit in units:
        seen |= unit
        yield _text(unit, source, target) or "", _text(unit, target, source) or ""
    for tag, other in ((source, target), (target, source)):
        if _text(seen, tag, other) is None:
            raise FstalignError(f"{name}: no language {tag!r}. Give --columns A,B from: {', '.join(seen)}.")


def _first_languages(
    units: Iterator[dict[str, str]], parser: "_Parser"
) -> tuple[list[dict[str, str]], Columns]:
    top = list(itertools.islice(units, _MOST_UNITS_AHEAD))
    found = list(dict.fromkeys(tag for unit in top for tag in unit))
    if len(bases := list(dict.fromkeys(map(_base, found)))) == 2 < len(found):
        found = bases  # en-US in one unit and en-GB in the next
    if len(found) != 2:
        raise FstalignError(
            f"{display_name(parser.file.path)}: two languages needed, found {', '.join(found) or 'none'}. "
            "Name a TMX file, and its source and target with --columns A,B."
        )
    first, second = sorted(found, key=lambda tag: (tag != parser.source, _base(tag) != _base(parser.source)))
    return top, (first, second)


def _tag(language: str) -> str:
    return language.strip().lower().replace("_", "-")


def _base(tag: str) -> str:
    return tag.partition("-")[0]


def _text(unit: dict[str, str], tag: str, other: str) -> str | None:
    """'en' also stands for 'en-us', unless that is the other side."""
    if tag in unit:
        return unit[tag]
    return next((text for own, text in unit.items() if _base(own) == tag and own != other), None)


def _why_broken(error: expat.ExpatError, block: bytes, position: int) -> str:
    if position >= 0 and block[position : position + 4].decode(errors="replace").startswith("\ufffd"):
        return why_not_utf8(block, position, after_utf8=False)
    return (
        f"broken XML at column {error.offset + 1} ({expat.ErrorString(error.code)}). "
        "Look for a bare & or <, a control character or a cut-off end, or export the file again."
    )


class _Parser:
    def __init__(self, file: TextFile) -> None:
        self.file, self.source = file, ""
        self._finished: list[dict[str, str]] = []
        self._unit: dict[str, str] = {}
        self._pieces: list[str] | None = None
        self._language, self._hidden = "", 0
        self._expat = expat.ParserCreate("utf-8")  # already decoded, whatever the file declares
        self._expat.buffer_text = True
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._start, self._end
        self._expat.CharacterDataHandler = self._characters
        self._expat.EntityDeclHandler = self._expat.SkippedEntityHandler = self._refuse_entity

    def units(self) -> Iterator[dict[str, str]]:
        """Each unit's text by language."""
        pending = done = 0
        for block in itertools.chain(filter(None, self.file.unsplit()), [b""]):
            try:
                self._expat.Parse(block, not block)
            except expat.ExpatError as error:
                yield from self._finished
                problem = _why_broken(error, block, self._expat.ErrorByteIndex - done)
                raise line_error(self.file.path, error.lineno, problem) from None
            done += len(block)
            pending = 0 if self._finished else pending + len(block)
            if pending > LONGEST_LINE:
                self._refuse(f"no </tu> within {LONGEST_LINE >> 20} MB. Name a TMX file of sentences.")
            yield from self._finished
            self._finished = []

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        if self._hidden or name in _FORMATTING:
            self._hidden += 1
        elif name == "header":
            self.source = _tag(attributes.get("srclang", ""))
        elif name == "tuv":
            self._language = _tag(attributes.get("xml:lang") or attributes.get("lang", ""))
        elif name == "seg":
            self._pieces = []

    def _characters(self, text: str) -> None:
        if self._pieces is not None and not self._hidden:
            self._pieces.append(text)

    def _end(self, name: str) -> None:
        if self._hidden:
            self._hidden -= 1
        elif name == "seg":
            self._unit.setdefault(self._language, "".join(self._pieces or ()))
            self._pieces = None
        elif name == "tu":
            self._finished.append(self._unit)
            self._unit = {}

    def _refuse_entity(self, name: str, *_: object) -> NoReturn:
        self._refuse(f"the entity {name!r} is not expanded, as TMX allows none. Write its text in its place.")

    def _refuse(self, problem: str) -> NoReturn:
        raise line_error(self.file.path, self._expat.CurrentLineNumber, problem)
