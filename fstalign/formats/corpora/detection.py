"""Telling a corpus's format from its name and its start."""

import itertools
import json
import re
from collections.abc import Iterator
from dataclasses import replace

from fstalign.formats.cells import Quotes, filled_lines, looks_like_csv
from fstalign.formats.compression import content_suffix
from fstalign.formats.corpora import po, translation_memories as xliff
from fstalign.formats.corpora.plain import SEPARATOR, PlainLines
from fstalign.formats.corpora.po import po_pairs
from fstalign.formats.corpora.reader import Reading, Request
from fstalign.formats.corpora.records import json_pairs, parquet_pairs
from fstalign.formats.corpora.tables import table_pairs
from fstalign.formats.corpora.translation_memories import tmx_pairs
from fstalign.formats.lines import TextFile
from fstalign.formats.streams import warn
from fstalign.formats.tables import TableFile
from fstalign.formats.xml import xml_elements
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

_SUFFIXES = {
    **{suffix: suffix for suffix in ("tsv", "csv", "jsonl", "tmx", "xliff", "po")},
    **dict.fromkeys(("ndjson", "json"), "jsonl"),
    **dict.fromkeys(("xlf", "sdlxliff", "mqxliff", "mxliff"), "xliff"),
    "pot": "po",
}
_XML = re.compile(rb"\s*(<\?xml[^>]*>\s*(<|\Z)|<(tmx|xliff)[\s>]|<!DOCTYPE (tmx|xliff))")


def named_format(path: PathLike) -> str | None:
    return _SUFFIXES.get(content_suffix(path))


def marked_format(file: TextFile) -> str | None:
    """The format of a file that is not read by lines. Its root later tells TMX from XLIFF."""
    return file.binary_format() or ("tmx" if _XML.match(file.head()) else None)


def format_of(lines: list[str], named: str | None, is_table: bool) -> str:
    """The suffix wins where the lines fit it. Commas alone show nothing, as most sentences have some."""
    if _is_record(lines[0]):
        return "jsonl"
    if named == "po" or po.START.match(next((line for line in lines if not line.startswith("#")), "")):
        return "po"
    if SEPARATOR in lines[0]:
        joined, tabbed = (
            sum(line.count(SEPARATOR) == 1 for line in lines),
            sum("\t" in line for line in lines),
        )
        if named == "csv" and looks_like_csv(lines):
            return "csv"
        is_tsv = "\t" in lines[0] and (tabbed > joined or (tabbed == joined and named in ("tsv", "csv")))
        return "tsv" if is_tsv else "joined"
    if named == "tsv" and not any("\t" in line for line in lines) and looks_like_csv(lines):
        return "csv"
    if named:
        return named
    if any("\t" in line for line in lines[:3]):
        return "tsv"
    return "csv" if is_table else "joined"


def _is_record(line: str) -> bool:
    try:
        return line.lstrip()[0] in "{[" and bool(json.loads(line))
    except (ValueError, RecursionError):
        return False


class Part:
    """`request` holds the first file."""

    def __init__(self, request: Request, target: TextFile | None, format: str | None, quotes: Quotes) -> None:
        self.files = [request.file] if target is None else [request.file, target]
        self.format = format if target is None else "parallel"
        self.plain: PlainLines | None = None
        self._request, self._quotes = request, quotes
        self._table: TableFile | None = None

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
            self._table = TableFile(request.file, self.format, request.first, self._quotes)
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
