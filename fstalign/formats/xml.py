"""XML, one small tree at a time. No DTD is fetched, and no entity may be declared."""

import itertools
import re
from collections.abc import Container, Iterable, Iterator
from typing import NoReturn
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from fstalign.formats.edits import Edit
from fstalign.formats.encodings import why_not_utf8
from fstalign.formats.lines import LONGEST_LINE
from fstalign.formats.streams import line_error
from fstalign.support.types import PathLike

DEEPEST_NESTING = 100
_START_TAG = re.compile(rb"""(?:[^"'>]++|"[^"]*+"|'[^']*+')++>""")
_ATTRIBUTE = re.compile(r"""\s([^\s=]+)\s*=\s*("[^"]*"|'[^']*')""")


def escaped(text: str) -> str:
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def unescaped(text: str) -> str:
    return text.replace("&gt;", ">").replace("&lt;", "<").replace("&amp;", "&")


class Node(Element):
    """An element that knows how its file spells it, and at which byte it starts."""

    start: int
    line: int
    spelling: bytes
    opening: str
    closing: str
    """The end tag, or '' for an element such as `<x/>`."""

    def contents(self) -> Iterator[tuple[str, "Node | None"]]:
        """The spelling of each run of text, with the child that follows it."""
        done = len(self.opening.encode())
        for child in self:
            assert isinstance(child, Node)
            yield self.spelling[done : child.start - self.start].decode(), child
            done = child.start - self.start + len(child.spelling)
        yield self.spelling[done:].decode().removesuffix(self.closing), None

    def with_content(self, content: str) -> Edit:
        stop = self.start + len(self.spelling) - len(self.closing.encode())
        return Edit(self.start + len(self.opening.encode()), stop, content)

    def with_attributes(self, **values: str) -> Edit:
        """An attribute that the element has keeps its place. The values need no escaping."""

        def changed(match: re.Match[str]) -> str:
            if match[1] not in values:
                return match[0]
            return f'{match[0].removesuffix(match[2])}"{values.pop(match[1])}"'

        tag = _ATTRIBUTE.sub(changed, self.opening)
        end = len(tag.rstrip("/> \t\r\n"))
        added = "".join(f' {name}="{value}"' for name, value in values.items())
        return Edit(self.start, self.start + len(self.opening.encode()), tag[:end] + added + tag[end:])


def xml_elements(
    path: PathLike, blocks: Iterable[bytes], units: Container[str], as_nodes: bool = False
) -> Iterator[tuple[int, Element]]:
    """Elements in order, each with its depth. A unit comes whole, and one outside the units has no content.

    Names of elements lose their prefix. An element declares each prefix that its attributes have.
    `blocks` are UTF-8. With `as_nodes`, every element of a unit is a `Node`.
    """
    return _Parser(path, units, as_nodes).elements(blocks)


class _Parser:
    def __init__(self, path: PathLike, units: Container[str], as_nodes: bool) -> None:
        self._path, self._units, self._as_nodes = path, units, as_nodes
        # For nodes, the text from the byte `_kept_from` is kept. No node starts before `_needed_from`.
        self._kept, self._kept_from, self._needed_from = b"", 0, 0
        self._finished: list[tuple[int, Element]] = []
        self._unit: TreeBuilder | None = None
        self._namespaces: dict[str, str] = {}
        self._depth = self._unit_depth = self._pending = 0
        self._expat = expat.ParserCreate("utf-8")  # The text is already decoded, whatever the file declares.
        self._expat.buffer_text = self._expat.specified_attributes = True
        self._expat.StartElementHandler, self._expat.EndElementHandler = self._start, self._end
        self._expat.CharacterDataHandler = self._characters
        self._expat.EntityDeclHandler = self._expat.SkippedEntityHandler = self._refuse_entity

    def elements(self, blocks: Iterable[bytes]) -> Iterator[tuple[int, Element]]:
        done = 0
        for block in itertools.chain(filter(None, blocks), [b""]):
            self._pending += len(block)
            if self._as_nodes:
                self._kept = self._kept[self._needed_from - self._kept_from :] + block
                self._kept_from = self._needed_from
            try:
                self._expat.Parse(block, not block)
            except expat.ExpatError as error:
                yield from self._finished
                problem = _why_broken(error, block, self._expat.ErrorByteIndex - done)
                raise line_error(self._path, error.lineno, problem) from None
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
        if not self._unit:
            self._needed_from = self._expat.CurrentByteIndex
            if name in self._units:
                self._unit, self._unit_depth = TreeBuilder(Node if self._as_nodes else None), self._depth
        if self._unit:
            if isinstance(node := self._unit.start(name, attributes), Node):
                node.start, node.line = self._expat.CurrentByteIndex, self._expat.CurrentLineNumber
        else:
            self._finish(Element(name, attributes))

    def _characters(self, text: str) -> None:
        if self._unit:
            self._unit.data(text)
        else:  # Trados keeps the whole original document in the header.
            self._pending = 0

    def _end(self, name: str) -> None:
        if self._unit:
            if isinstance(node := self._unit.end(name.rpartition(":")[2]), Node):
                self._spell(node)
            if self._depth == self._unit_depth:
                self._finish(self._unit.close())
                self._unit = None
        self._depth -= 1

    def _spell(self, node: Node) -> None:
        start, end = node.start - self._kept_from, self._expat.CurrentByteIndex - self._kept_from
        opening = _START_TAG.match(self._kept, start)
        assert opening
        if opening[0].endswith(b"/>"):
            end = stop = opening.end()
        else:
            stop = self._kept.index(b">", end) + 1
        node.opening, node.closing = opening[0].decode(), self._kept[end:stop].decode()
        node.spelling = self._kept[start:stop]

    def _finish(self, element: Element) -> None:
        self._finished.append((self._depth, element))
        self._pending = 0

    def _refuse_entity(self, name: str, *_: object) -> NoReturn:
        self._refuse(f"the entity {name!r} is not expanded. Write its text in its place.")

    def _refuse(self, problem: str) -> NoReturn:
        raise line_error(self._path, self._expat.CurrentLineNumber, problem)


def _why_broken(error: expat.ExpatError, block: bytes, position: int) -> str:
    if position >= 0 and block[position : position + 4].decode(errors="replace").startswith("\ufffd"):
        return why_not_utf8(block, position, after_utf8=False)
    return (
        f"broken XML at column {error.offset + 1} ({expat.ErrorString(error.code)}). "
        "Look for a bare & or <, a control character or a cut-off end, or export the file again."
    )
