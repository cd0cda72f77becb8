"""The pairs of one file in any layout, or of two parallel files."""

import json
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple, get_args

from fstalign.corpus.corpus import Sentence
from fstalign.corpus.cutting import Cutting
from fstalign.corpus.formats.cells import csv_rows, tsv_rows
from fstalign.corpus.formats.columns import parse_columns
from fstalign.corpus.formats.joined import SEPARATOR, joined_pairs
from fstalign.corpus.formats.json_lines import json_pairs
from fstalign.corpus.formats.tables import table_pairs
from fstalign.corpus.formats.tmx import tmx_pairs
from fstalign.files.lines import TextFile
from fstalign.files.streams import STANDARD_STREAM, display_name
from fstalign.files.text import side_by_side
from fstalign.support.choices import CorpusFormat
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.types import PathLike

FORMATS = get_args(CorpusFormat)
_SUFFIXES = {"tsv": "tsv", "csv": "csv", "jsonl": "jsonl", "ndjson": "jsonl", "json": "jsonl", "tmx": "tmx"}
_XML = re.compile(rb"\s*(<\?xml[^>]*>\s*(<|\Z)|<tmx[\s>]|<!DOCTYPE tmx)")


class Layout(NamedTuple):
    """Where a corpus is and how it is laid out, as `read_corpus` is told."""

    path: PathLike
    target_path: PathLike | None = None
    encoding: str | None = None
    input_format: str | None = None
    columns: str | Sequence[str | int] | None = None
    header: bool | None = None

    @property
    def paths(self) -> list[PathLike]:
        return [self.path] if self.target_path is None else [self.path, self.target_path]


class PairSource:
    """The pairs of a layout, as text. Iterate once."""

    def __init__(self, layout: Layout, cutting: Cutting = "spaces") -> None:
        _, target_path, encoding, input_format, columns, header = layout
        if input_format is not None and input_format not in FORMATS:
            raise unknown_name("input format", input_format, FORMATS)
        if target_path is not None and (input_format or columns or header):
            raise FstalignError(
                "two files hold a sentence a line. --input-format, --columns and --header are for one file."
            )
        paths = layout.paths
        encodings = (encoding or "").split(",", len(paths) - 1)
        self.files = list(map(TextFile, paths, (encodings[0], encodings[-1])))
        self.name, self.cutting = " and ".join(map(display_name, paths)), cutting
        self._format, self._header = input_format, header
        self._columns = None if columns is None else parse_columns(columns)

    @property
    def unit(self) -> str:
        """What a message should call a pair, once reading has begun."""
        return "pair" if self._format in ("tsv", "csv", "tmx") else "line"

    def ready(self) -> bool:
        """Whether another pair has arrived."""
        return self._format == "tmx" or all(map(TextFile.ready, self.files))

    def __iter__(self) -> Iterator[tuple[Sentence, Sentence]]:
        if len(self.files) == 1:
            return self._of_one(self.files[0])
        return self.plain_pairs(1)

    def has_plain_lines(self) -> bool:
        """Whether each line is a pair, or a side of one, to split at white space. Ask before iterating."""
        if self.cutting != "spaces" or self._columns or self._header:
            return False
        if len(self.files) == 2:
            return any(file.path != STANDARD_STREAM for file in self.files)
        if not self._format and not _XML.match(self.files[0].head()):
            line = "".join(self.files[0].ahead(1))
            if SEPARATOR in line and not _is_record(line):
                self._format = "joined"
        return self._format == "joined"

    def plain_pairs(self, first: int) -> Iterator[tuple[Sentence, Sentence]]:
        """The unread pairs of plain input, whose next line has the number `first`."""
        if len(self.files) == 1:
            return joined_pairs(self.files[0].path, self.files[0], first, is_resumed=first > 1)
        source, target = self.files
        return side_by_side(source.path, target.path, source, target, first)

    def _of_one(self, file: TextFile) -> Iterator[tuple[Sentence, Sentence]]:
        first = 1
        if not self._format and _XML.match(file.head()):
            self._format = "tmx"
        if not self._format:
            named = _named_format(file.path)
            # A table may have blank rows above its header. Elsewhere each is a pair, answered at once.
            is_table = named in ("csv", "tsv") or bool(self._columns or self._header)
            while (ahead := file.ahead(100 if is_table else 1)) and not "".join(ahead).strip():
                next(iter(file))
                first += 1
                yield "", ""
            lines = [line for line in ahead if line.strip()]
            self._format = _format_of(lines, named, is_table) if lines else "joined"
        yield from self._pairs(file, first)

    def _pairs(self, file: TextFile, first: int) -> Iterator[tuple[Sentence, Sentence]]:
        if self._format == "tmx":
            return tmx_pairs(file, self._columns)
        if self._format == "jsonl":
            return json_pairs(file.path, file, first, self._columns)
        if self._format in ("csv", "tsv"):
            is_raw = self.cutting != "spaces"
            rows = csv_rows(file, first) if self._format == "csv" else tsv_rows(file, first, is_raw)
            return table_pairs(file, rows, self._columns, self._header)
        if (self._columns or self._header) and file.ahead(1):
            raise FstalignError(
                f"{self.name}: 'source ||| target' lines have no columns or header. "
                "Drop --columns and --header, or give --input-format."
            )
        return joined_pairs(file.path, file, first)


def _named_format(path: PathLike) -> str | None:
    name = re.sub(r"\.(gz|xz|bz2)$", "", Path(path).name.lower())
    return _SUFFIXES.get(Path(name).suffix[1:])


def _format_of(lines: list[str], named: str | None, is_table: bool) -> str:
    """Content comes before the suffix. Commas alone show nothing, as most sentences have some."""
    if _is_record(lines[0]):
        return "jsonl"
    if SEPARATOR in lines[0]:
        return "joined"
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
