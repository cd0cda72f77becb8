"""The one reader of tables, under corpora, dictionaries, gold and classes."""

import itertools
import re
from collections import deque
from collections.abc import Iterator

from fstalign.files.cells import Quotes, Row, csv_rows, filled_lines, looks_like_csv, tsv_rows
from fstalign.files.compression import content_suffix
from fstalign.files.lines import TextFile
from fstalign.files.parquet import parquet_rows
from fstalign.files.streams import line_error
from fstalign.files.workbooks import workbook_rows
from fstalign.support.errors import FstalignError

ROWS_JUDGED = 50


class Table:
    """The rows of a tsv, csv, xlsx or parquet file, whose next line has the number `first`. Iterate once."""

    def __init__(self, file: TextFile, format: str, first: int = 1, quotes: Quotes = "wrap") -> None:
        self.path, self.format, self._file = file.path, format, file
        if format == "tsv":
            self._rows = tsv_rows(file, first, quotes)
        elif format == "csv":
            self._rows = csv_rows(file, first)
        else:
            self._rows = workbook_rows(file) if format == "xlsx" else parquet_rows(file)
        self._waiting: deque[Row] = deque()
        self._error: FstalignError | None = None

    def __iter__(self) -> Iterator[Row]:
        while self._waiting:
            yield self._waiting.popleft()
        if self._error:
            raise self._error
        yield from self._rows

    def ready(self) -> bool:
        """Whether a row can be had without waiting."""
        return bool(self._waiting) or self._has_more_ready()

    def ahead(self, most: int, least: int = 1) -> list[Row]:
        """The next rows, which stay unread. Past `least`, only those that have arrived."""
        try:
            while len(self._waiting) < most and (len(self._waiting) < least or self._has_more_ready()):
                if self._error or (row := next(self._rows, None)) is None:
                    break
                self._waiting.append(row)
        except FstalignError as error:  # The rows before it are still read.
            self._error = error
        if self._error and not self._waiting:
            raise self._error
        return list(itertools.islice(self._waiting, most))

    def skip_through(self, row: Row) -> None:
        """Count a row of `ahead`, and all before it, as read."""
        while self._waiting and self._waiting[0].line <= row.line:
            self._waiting.popleft()

    def sound_rows(self) -> Iterator[Row]:
        """All the rows, where a broken one is an error."""
        for row in self:
            if row.problem:
                raise line_error(self.path, row.line, row.problem)
            yield row

    def _has_more_ready(self) -> bool:
        return self.format in ("xlsx", "parquet") or self._file.ready()


def open_table(file: TextFile, quotes: Quotes = "wrap") -> Table:
    """A table of words or links, in the format that it shows. A line with no delimiter is one cell."""
    if binary := file.binary_format():
        return Table(file, binary)
    sample = filled_lines(file)
    is_csv = bool(sample) and (
        content_suffix(file.path) == "csv"
        or (not re.search(r"\t|\|\|\|", sample[0]) and looks_like_csv(sample))
    )
    return Table(file, "csv" if is_csv else "tsv", quotes=quotes)


def words_in(row: Row) -> list[str]:
    """The cells up to the last filled one. A line with no delimiter is cut at '|||', or else at spaces."""
    cells = row.cells
    if len(cells) == 1:
        # Other tools keep a no-break space inside a word, so not all white space separates.
        cells = cells[0].split("|||") if "|||" in cells[0] else re.findall(r"[^ ]+", cells[0])
    cells = [cell.strip(" ") for cell in cells]
    while cells and not cells[-1].strip():
        cells.pop()
    return cells
