"""Reading a table in any format, and finding its header. Corpora, dictionaries and gold all use it."""

import itertools
import operator
import re
from collections import deque
from collections.abc import Iterator, Set

from fstalign.formats.cells import NUMBER, Quotes, Row, csv_rows, filled_lines, looks_like_csv, tsv_rows
from fstalign.formats.columns import folded, language_columns, named_sides
from fstalign.formats.compression import content_suffix
from fstalign.formats.languages import is_language, is_language_code
from fstalign.formats.lines import TextFile
from fstalign.formats.parquet import parquet_rows
from fstalign.formats.streams import line_error
from fstalign.formats.workbooks import workbook_rows
from fstalign.support.errors import FstalignError

ROWS_JUDGED = 50
_MOST_ROWS_ABOVE = 20


class TableFile:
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


def open_table(file: TextFile, quotes: Quotes = "wrap") -> TableFile:
    """A table of words or links, in the format that it shows. A line with no delimiter is one cell."""
    if binary := file.binary_format():
        return TableFile(file, binary)
    sample = filled_lines(file)
    is_csv = bool(sample) and (
        content_suffix(file.path) == "csv"
        or (not re.search(r"\t|\|\|\|", sample[0]) and looks_like_csv(sample))
    )
    return TableFile(file, "csv" if is_csv else "tsv", quotes=quotes)


def words_in(row: Row) -> list[str]:
    """The cells up to the last filled one. A line with no delimiter is split at '|||', or else at spaces."""
    cells = row.cells
    if len(cells) == 1:
        # Other tools keep a no-break space inside a word, so not all white space separates.
        cells = cells[0].split("|||") if "|||" in cells[0] else re.findall(r"[^ ]+", cells[0])
    cells = [cell.strip(" ") for cell in cells]
    while cells and not cells[-1].strip():
        cells.pop()
    return cells


def top_row(table: TableFile, names: Set[str] = frozenset(), is_promised: bool = False) -> Row | None:
    """The first row that could be the header: it fills several cells, and has all of `names`.

    Failing that it is the likeliest row, which may be blank, or None if no rows are left.
    `is_promised` says that the user stated a header, so it is worth waiting for on a pipe.
    """
    top: list[Row] = []
    for count in range(1, _MOST_ROWS_ABOVE + 1):
        # A pipe's writer may be waiting for the answer to a row, unless it is a title.
        must_wait = not top or is_promised or len(top[-1].cells) == top[-1].filled == 1
        top = table.ahead(count, least=count if must_wait else 1)
        if len(top) < count:
            break
        if top[-1].filled > 1 and names <= set(map(folded, top[-1].cells)):
            return top[-1]
    return max(top, key=lambda row: (row.filled > 1, bool(row.filled) * len(row.cells)), default=None)


def rows_below(table: TableFile, top: Row, least: int = 0) -> list[Row]:
    """A sample of the filled rows after `top`. On a pipe it waits for `least` rows."""
    above = sum(row.line <= top.line for row in table.ahead(_MOST_ROWS_ABOVE))
    return [row for row in table.ahead(above + ROWS_JUDGED, above + least)[above:] if row.filled]


def is_header(table: TableFile, top: Row, with_rare_languages: bool = True) -> bool:
    """Whether the row names a source and a target, or two languages, and is not like the row below."""
    places = named_sides(top.cells)
    if not places and not any(map(NUMBER.fullmatch, top.cells)):
        places = language_columns(top.cells, with_rare_languages)
    if not places:
        return False
    below = rows_below(table, top, least=1)
    names = [folded(top.cells[place]) for place in places]
    under = [folded(row.cell(place)) for row in below[:1] for place in places]
    if under == names:
        return False
    if top.filled > len(places) + 1 and not named_sides(
        top.cells
    ):  # The other cells may be a pair of sentences.
        is_alike = any(map(operator.eq, under, names)) or all(map(is_language_code, under))
        if is_alike and (below or has_sentences([top], 2)):
            return False
    # Thousands of short words are codes of rare languages, so a list of words needs a better sign.
    return bool(named_sides(top.cells)) or any(map(is_language, names)) or has_sentences(below, 2)


def has_sentences(rows: list[Row], words: int) -> bool:
    """Whether some cell has at least this many words."""
    return any(len(cell.split()) >= words for row in rows for cell in row.cells)
