"""One part of a corpus: a file in any format, or two parallel files."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

from fstalign.corpus.formats import xliff
from fstalign.corpus.formats.detection import format_of, marked_format, named_format
from fstalign.corpus.formats.plain import PlainLines
from fstalign.corpus.formats.po import po_pairs
from fstalign.corpus.formats.reader import Reading, Request
from fstalign.corpus.formats.records import json_pairs, parquet_pairs
from fstalign.corpus.formats.tables import table_pairs
from fstalign.corpus.formats.tmx import tmx_pairs
from fstalign.files.cells import Quotes, filled_lines
from fstalign.files.lines import TextFile
from fstalign.files.markup import xml_elements
from fstalign.files.streams import warn
from fstalign.files.tables import Table
from fstalign.support.errors import FstalignError


class Part:
    """`request` holds the first file."""

    def __init__(self, request: Request, target: TextFile | None, format: str | None, quotes: Quotes) -> None:
        self.files = [request.file] if target is None else [request.file, target]
        self.format = format if target is None else "parallel"
        self.plain: PlainLines | None = None
        self._request, self._quotes = request, quotes
        self._table: Table | None = None

    def ready(self) -> bool:
        """Whether another pair has arrived."""
        if self._table:
            return self._table.ready()
        return self.format in ("tmx", "xliff", "po", "parquet") or all(map(TextFile.ready, self.files))

    def take_as_bare(self) -> None:
        """For lines from the middle of files whose start has shown that each is just a pair, or a side."""
        self.format, self.plain = self.format or "joined", PlainLines(self.files, are_bare=True)

    def bare_lines(self) -> PlainLines | None:
        """The lines, if each is just a pair or a side of one. Ask before iterating."""
        self._detect()
        if self.format not in ("joined", "parallel") or self._request.columns or self._request.header:
            return None
        return self._plain_lines() if self._plain_lines().are_bare else None

    def __iter__(self) -> Iterator[Reading]:
        file, first = self._request.file, 1
        while not self._detect() and next(iter(file), None) is not None:
            first += 1
            yield "", ""  # A blank line shows no format, and a pipe's writer may be waiting for its answer.
        if self.format:
            yield from self._pairs(replace(self._request, first=first))

    def _detect(self) -> str | None:
        request = self._request
        self.format = self.format or marked_format(request.file)
        if not self.format:
            named = named_format(request.file.path)
            is_table = named in ("csv", "tsv") or bool(request.columns or request.header)
            # A table may have blank rows above its header. Elsewhere each is a pair.
            if "".join(request.file.ahead(100 if is_table or named == "po" else 1)).strip():
                self.format = format_of(filled_lines(request.file), named, is_table)
        return self.format

    def _plain_lines(self) -> PlainLines:
        if not self.plain:
            self.plain = PlainLines(self.files)
            named = {named_format(file.path) for file in self.files}
            if len(self.files) == 2 and self.plain.are_bare and len(named) == 1 and None not in named:
                warn(
                    self._request.name,
                    "two files are read as a source and a target, with a sentence a line. If each holds "
                    "both languages, name their folder, or a pattern in quotes",
                )
        return self.plain

    def _pairs(self, request: Request) -> Iterator[Reading]:
        if self.format in ("tmx", "xliff"):
            return _xml_pairs(request)
        if self.format in ("csv", "tsv", "xlsx"):
            self._table = Table(request.file, self.format, request.first, self._quotes)
            return table_pairs(self._table, request)
        if self.format in _READERS:
            return _READERS[self.format](request)
        if (request.columns or request.header) and request.file.ahead(1):
            raise FstalignError(
                f"{request.name}: 'source ||| target' lines have no columns or header. "
                "Drop --columns and --header, or give --input-format."
            )
        return self._plain_lines().pairs(request.first)


def _xml_pairs(request: Request) -> Iterator[Reading]:
    elements = xml_elements(request.file, ("tu", *xliff.UNITS))
    depth, root = next(elements)
    if root.tag not in ("tmx", "xliff"):
        raise FstalignError(
            f"{request.name}: this XML is a <{root.tag[:40]}>, not TMX or XLIFF. Export it as one of those."
        )
    read = tmx_pairs if root.tag == "tmx" else xliff.xliff_pairs
    return read(itertools.chain([(depth, root)], elements), request)


_READERS = {"jsonl": json_pairs, "parquet": parquet_pairs, "po": po_pairs}
