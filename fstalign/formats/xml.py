"""XML, one small tree at a time. No DTD is fetched, and no entity may be declared."""

import itertools
from collections.abc import Container, Iterator
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from fstalign.formats.encodings import why_not_utf8
from fstalign.formats.lines import LONGEST_LINE, TextFile
from fstalign.formats.streams import line_error

DEEPEST_NESTING = 100


def xml_elements(file: TextFile, units: Container[str]) -> Iterator[tuple[int, Element]]:
    """Elements in order, each with its depth. A unit comes whole, and one outside the units has no content.

    Names of elements lose their prefix. An element declares each prefix that its attributes have.
    """
    return _Parser(file, units).elements()


class _Parser:
    def __init__(self, file: TextFile, units: Container[str]) -> None:
        self._file, self._units = file, units
        self._finished: list[tuple[int, Element]] = []
        self._unit: TreeBuilder | None = None
        self._namespaces: dict[str, str] = {}
        self._depth = self._unit_depth = self._pending = 0
        self._expat = expat.ParserCreate("utf-8")  # The text is already decoded, whatever the file declares.
        self._expat.buffer_text = self._expat.specified_attributes = True
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._start, self._end
        self._expat.CharacterDataHandler = self._characters
        self._expat.EntityDeclHandler = self._expat.SkippedEntityHandler = self._refuse_entity

    def elements(self) -> Iterator[tuple[int, Element]]:
        done = 0
        for block in itertools.chain(filter(None, self._file.unsplit()), [b""]):
            self._pending += len(block)
            try:
                self._expat.Parse(block, not block)
            except expat.ExpatError as error:
                yield from self._finished
                problem = _why_broken(error, block, self._expat.ErrorByteIndex - done)
                raise line_error(self._file.path, error.lineno, problem) from None
            done += len(block)
            yield from self._finished
            self._finished = []
            if self._pending > LONGEST_LINE:
                self._refuse(f"no unit ends within {LONGEST_LINE >> 20} MB. Name a file of sentences.")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name, self._depth = name.rpartition(":")[2], self._depth + 1
        if self._depth > DEEPEST_NESTING:
            self._refuse(f"elements are nested over {DEEPEST_NESTING} deep. Export the file again.")
        for key in [key for key in attributes if ":" in key and key != "xml:lang"]:
            if key.startswith("xmlns:"):
                self._namespaces[key] = attributes[key]
            elif (declaration := f"xmlns:{key.partition(':')[0]}") in self._namespaces:
                attributes.setdefault(declaration, self._namespaces[declaration])
        if not self._unit and name in self._units:
            self._unit, self._unit_depth = TreeBuilder(), self._depth
        if self._unit:
            self._unit.start(name, attributes)
        else:
            self._finish(Element(name, attributes))

    def _characters(self, text: str) -> None:
        if self._unit:
            self._unit.data(text)
        else:  # Trados keeps the whole original document in the header.
            self._pending = 0

    def _end(self, name: str) -> None:
        if self._unit:
            self._unit.end(name.rpartition(":")[2])
            if self._depth == self._unit_depth:
                self._finish(self._unit.close())
                self._unit = None
        self._depth -= 1

    def _finish(self, element: Element) -> None:
        self._finished.append((self._depth, element))
        self._pending = 0

    def _refuse_entity(self, name: str, *_: object) -> NoReturn:
        self._refuse(f"the entity {name!r} is not expanded. Write its text in its place.")

    def _refuse(self, problem: str) -> NoReturn:
        raise line_error(self._file.path, self._expat.CurrentLineNumber, problem)


def _why_broken(error: expat.ExpatError, block: bytes, position: int) -> str:
    if position >= 0 and block[position : position + 4].decode(errors="replace").startswith("\ufffd"):
        return why_not_utf8(block, position, after_utf8=False)
    return (
        f"broken XML at column {error.offset + 1} ({expat.ErrorString(error.code)}). "
        "Look for a bare & or <, a control character or a cut-off end, or export the file again."
    )
