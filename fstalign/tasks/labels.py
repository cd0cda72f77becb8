"""A file of labels in any format, and the file in that format for the other side."""

import itertools
import logging
import re
from collections.abc import Iterable, Iterator, Sequence

from fstalign.data.corpus import Corpus
from fstalign.formats.lines import read_lines
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.streams import display_name
from fstalign.support.errors import FstalignError, counted, unknown_name
from fstalign.support.types import PathLike
from fstalign.tasks.label_columns import Conll, Conllu, LabelFormat, Lines, Numbered, format_of
from fstalign.tasks.label_records import SpanRecords, TokenRecords, holds_spans, parsed, record_of
from fstalign.tasks.projection import Carrier, by_links

_COLUMN_LAYOUTS = {"conll": Conll, "numbered": Numbered, "conllu": Conllu}
_FORMATS = ("lines", *_COLUMN_LAYOUTS, "jsonl", "spans")
_JSON = re.compile(r'\s*(\[\s*)?\{\s*("|\}|$)|\s*\[\s*("|$)')
"""How a record starts, or a whole JSON file, which is then refused with its cure."""
_LINES_JUDGED, _PAIRS_JUDGED = 1000, 5


class LabelFile:
    """`column` is a number, a CoNLL-U column or a JSON key. `names` are those of integer labels, from 0."""

    def __init__(
        self,
        path: PathLike,
        format: str | None = None,
        column: str | None = None,
        names: Sequence[str] | None = None,
    ) -> None:
        if format is not None and format not in _FORMATS:
            raise unknown_name("label format", format, _FORMATS)
        self._path, self._column, self._names = path, column, names
        self._lines: Lines = enumerate(read_lines(path), 1)
        self._first = list(
            itertools.islice((line for _, line in self._copy() if line.strip()), _LINES_JUDGED)
        )
        records = (record_of(parsed(line)) for line in self._first)
        self._records = [record for record in records if record is not None]
        if format is None and self._first and _JSON.match(self._first[0]):
            format = "spans" if holds_spans(self._records, column) else "jsonl"
        self._format = format

    @property
    def counts_characters(self) -> bool:
        return self._format == "spans"

    def check(self, corpus: Corpus, reverse: bool) -> None:
        """Refuse labels that do not fit, before time goes into training."""
        layout, pairs = self._layout(self._copy(), by_links(corpus, [Alignment()] * len(corpus), reverse, 0))
        for _ in _carried(layout, pairs):
            pass

    def projected(self, pairs: Iterable[Carrier]) -> Iterator[str]:
        """The other side's labels, a pair at a time."""
        layout, pairs = self._layout(self._lines, pairs)
        if isinstance(layout, TokenRecords):
            layout.explain()
        yield from _carried(layout, pairs)
        if layout.spans:
            logging.getLogger("fstalign").info(
                "carried %s of %s", f"{layout.carried:,}", counted(layout.spans, "span")
            )

    def _copy(self) -> Lines:
        """The lines from the start, which even a pipe then gives again."""
        self._lines, copy = itertools.tee(self._lines)
        return copy

    def _layout(self, lines: Lines, pairs: Iterable[Carrier]) -> tuple[LabelFormat, Iterable[Carrier]]:
        path, column, (pairs, early) = self._path, self._column, itertools.tee(pairs)
        format = self._format
        if format is None:
            first = list(
                itertools.islice(filter(None, (pair.source.tokens for pair in early)), _PAIRS_JUDGED)
            )
            format = format_of(list(itertools.chain(*first)), len(first[0]) if first else 0, self._first)
        if (self._names and format != "jsonl") or (column and format == "lines"):
            flag = "--label-names" if self._names else "--labels-column"
            raise FstalignError(
                f"{display_name(path)} is in the format {format}, which takes no {flag}. Drop it."
            )
        if format == "jsonl":
            return TokenRecords(path, lines, column, self._names, self._records), pairs
        if format == "spans":
            return SpanRecords(path, lines, column, self._records), pairs
        return LabelFormat(path, lines) if format == "lines" else _COLUMN_LAYOUTS[format](
            path, lines, column
        ), pairs


def _carried(layout: LabelFormat, pairs: Iterable[Carrier]) -> Iterator[str]:
    yield from map(layout.carry, pairs, itertools.count(1))
    layout.finish()
