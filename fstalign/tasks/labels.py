"""Projecting a file of labels in any format, to the other side's labels in that same format."""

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
from fstalign.tasks.label_columns import Conll, Conllu, LabelFormat, LabelLines, Numbered, format_of
from fstalign.tasks.label_records import SpanRecords, TokenRecords, holds_spans, parsed, record_of
from fstalign.tasks.projection import Carrier, by_links

_COLUMN_FORMATS = {"conll": Conll, "numbered": Numbered, "conllu": Conllu}
_FORMATS = ("lines", *_COLUMN_FORMATS, "jsonl", "spans")
_JSON = re.compile(r'\s*(\[\s*)?\{\s*("|\}|$)|\s*\[\s*("|$)')
"""How a record starts, or a whole JSON file, which is then refused with its cure."""
_LINES_JUDGED, _PAIRS_JUDGED = 1000, 5


class LabelFile:
    """A file of labels. `column` is a number, a CoNLL-U column or a JSON key; `names` name integer labels."""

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
        self._lines: LabelLines = enumerate(read_lines(path), 1)
        filled = (line for _, line in self._copy() if line.strip())
        self._first = list(itertools.islice(filled, _LINES_JUDGED))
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
        labels, pairs = self._reader(self._copy(), by_links(corpus, [Alignment()] * len(corpus), reverse, 0))
        for _ in _carried(labels, pairs):
            pass

    def projected(self, pairs: Iterable[Carrier]) -> Iterator[str]:
        """The other side's labels, a pair at a time."""
        labels, pairs = self._reader(self._lines, pairs)
        if isinstance(labels, TokenRecords):
            labels.warn_of_guesses()
        yield from _carried(labels, pairs)
        if labels.spans:
            logging.getLogger("fstalign").info(
                f"carried {labels.carried:,} of {counted(labels.spans, 'span')}"
            )

    def _copy(self) -> LabelLines:
        """The lines from the start. They are kept in memory, so even a pipe can be read again."""
        self._lines, copy = itertools.tee(self._lines)
        return copy

    def _reader(self, lines: LabelLines, pairs: Iterable[Carrier]) -> tuple[LabelFormat, Iterable[Carrier]]:
        path, column, (pairs, early) = self._path, self._column, itertools.tee(pairs)
        format = self._format
        if format is None:
            sentences = filter(None, (pair.source.tokens for pair in early))
            first = list(itertools.islice(sentences, _PAIRS_JUDGED))
            format = format_of(list(itertools.chain(*first)), len(first[0]) if first else 0, self._first)
        if (self._names and format != "jsonl") or (column and format == "lines"):
            flag = "--label-names" if self._names else "--labels-column"
            raise FstalignError(
                f"{display_name(path)} is in the format {format}, which takes no {flag}. Drop it."
            )
        if format == "jsonl":
            return TokenRecords(path, lines, column, self._records, self._names), pairs
        if format == "spans":
            return SpanRecords(path, lines, column, self._records), pairs
        if format == "lines":
            return LabelFormat(path, lines), pairs
        return _COLUMN_FORMATS[format](path, lines, column), pairs


def _carried(labels: LabelFormat, pairs: Iterable[Carrier]) -> Iterator[str]:
    yield from map(labels.carry, pairs, itertools.count(1))
    labels.finish()
