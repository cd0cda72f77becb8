"""Telling a corpus file's format from its name and its first lines, and choosing its reader."""

import json
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

from fstalign.formats.cells import SHEETS, Quotes, filled_lines, looks_like_csv
from fstalign.formats.compression import content_suffix
from fstalign.formats.corpora import po
from fstalign.formats.corpora.plain import SEPARATOR, PlainLines
from fstalign.formats.corpora.reader import Reading, Request
from fstalign.formats.corpora.records import json_pairs, parquet_pairs
from fstalign.formats.corpora.tables import table_pairs
from fstalign.formats.corpora.translation_memories import xml_pairs
from fstalign.formats.lines import TextFile
from fstalign.formats.streams import warn
from fstalign.formats.tables import TableFile
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

_XML = re.compile(rb"\s*(<\?xml[^>]*>\s*(<|\Z)|<(tmx|xliff)[\s>]|<!DOCTYPE (tmx|xliff))")


class _Reader(NamedTuple):
    pairs: Callable[[Request], Iterator[Reading]]
    suffixes: tuple[str, ...] = ()
    is_line_by_line: bool = False
    """Whether a pair from a pipe is answered as soon as its line arrives."""


_READERS = {
    "jsonl": _Reader(json_pairs, ("jsonl", "ndjson", "json"), is_line_by_line=True),
    "parquet": _Reader(parquet_pairs),
    "po": _Reader(po.po_pairs, ("po", "pot")),
    "tmx": _Reader(xml_pairs, ("tmx",)),
    "xliff": _Reader(xml_pairs, ("xliff", "xlf", "sdlxliff", "mqxliff", "mxliff")),
}
"""The formats besides plain lines and tables. A new one also needs its name in `CorpusFormat`."""


def named_format(path: PathLike) -> str | None:
    if (suffix := content_suffix(path)) in SHEETS:
        return suffix
    return next((name for name, reader in _READERS.items() if suffix in reader.suffixes), None)


def _format_of(lines: list[str], named: str | None, is_table: bool) -> str:
    """The suffix wins where the lines fit it. Commas alone show nothing, as most sentences have some."""
    if _is_record(lines[0]):
        return "jsonl"
    if named == "po" or po.START.match(next((line for line in lines if not line.startswith("#")), "")):
        return "po"
    if SEPARATOR in lines[0]:
        joined = sum(line.count(SEPARATOR) == 1 for line in lines)
        tabbed = sum("\t" in line for line in lines)
        if named == "csv" and looks_like_csv(lines):
            return "csv"
        is_tsv = "\t" in lines[0] and (tabbed > joined or (tabbed == joined and named in SHEETS))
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
    """The pairs of one file, or of two parallel files. `request` holds the first file."""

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
        reader = _READERS.get(self.format or "")
        return (reader is not None and not reader.is_line_by_line) or all(map(TextFile.ready, self.files))

    def take_as_bare(self) -> None:
        """Skip detection, for a range of a file whose lines are known to have no ids or tags."""
        self.format, self.plain = self.format or "joined", PlainLines(self.files, are_bare=True)

    def bare_lines(self) -> PlainLines | None:
        """The lines, if they are plain text with no ids or tags. Call this before iterating."""
        self.detect()
        if self.format not in ("joined", "parallel") or self._request.columns or self._request.header:
            return None
        return self._plain_lines() if self._plain_lines().are_bare else None

    def __iter__(self) -> Iterator[Reading]:
        file, first = self._request.file, 1
        while not self.detect() and next(iter(file), None) is not None:
            first += 1
            yield "", ""  # A blank line shows no format, and a pipe's writer may be waiting for its answer.
        if self.format:
            yield from self._pairs(replace(self._request, first=first))

    def detect(self) -> str | None:
        request = self._request
        self.format = self.format or request.file.binary_format()
        if not self.format and _XML.match(request.file.head()):
            self.format = "xliff" if re.search(rb"<(\w+:)?xliff\s", request.file.head()) else "tmx"
        if not self.format:
            named = named_format(request.file.path)
            is_table = named in SHEETS or bool(request.columns or request.header)
            # A table may have blank rows above its header. Elsewhere each is a pair.
            if "".join(request.file.ahead(100 if is_table or named == "po" else 1)).strip():
                self.format = _format_of(filled_lines(request.file), named, is_table)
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
        if self.format in ("csv", "tsv", "xlsx"):
            self._table = TableFile(request.file, self.format, request.first, self._quotes)
            return table_pairs(self._table, request)
        if self.format in _READERS:
            return _READERS[self.format].pairs(request)
        if (request.columns or request.header) and request.file.ahead(1):
            raise FstalignError(
                f"{request.name}: 'source ||| target' lines have no columns or header. "
                "Drop --columns and --header, or give --input-format."
            )
        return self._plain_lines().pairs(request.first)
