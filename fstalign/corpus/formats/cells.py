"""Lines cut into cells: TSV as corpora have it, and CSV as spreadsheets save it."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, TypeAlias

from fstalign.files.lines import LONGEST_LINE, TextFile
from fstalign.files.streams import line_error

Row: TypeAlias = tuple[int, list[str]]
"""The line on which a row starts, and its cells."""

_DELIMITERS = "\t;,"
_LINES_SNIFFED = 200
_QUOTED = re.compile(r'"(?!\s)((?:[^"]|"")*+)(?<!\s)"')


def tsv_rows(file: TextFile, first: int, keep_quotes: bool) -> Iterator[Row]:
    """A row a line. Quotation marks are text, so an unpaired one swallows no later line."""
    for number, line in enumerate(file, first):
        cells = line.split("\t")
        yield number, [_unquoted(cell, keep_quotes) for cell in cells] if '"' in line else cells


def _unquoted(cell: str, keep_quotes: bool) -> str:
    # Spreadsheets wrap cells. Marks that touch the words are no tokens, so dropping them moves no index.
    quoted = _QUOTED.fullmatch(cell)
    return quoted[1].replace('""', '"') if quoted and ('""' in cell or not keep_quotes) else cell


def csv_rows(file: TextFile, first: int) -> Iterator[Row]:
    """Rows by RFC 4180, with commas, semicolons or tabs. A quoted cell may span lines."""
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    lines, sample = iter(file), file.ahead(_LINES_SNIFFED)
    if sample and (stated := re.fullmatch(r'"?sep=([^"\s]|\t)"?\s*', sample[0])):  # Excel's own mark
        delimiter, lines, first = stated[1], itertools.islice(lines, 1, None), first + 1
    else:
        delimiter = _delimiter(sample, file, first)
    reader, number = _reader(lines, delimiter), first
    try:
        for cells in reader:
            yield number, cells
            number = first + reader.line_num
    except csv.Error as error:
        raise line_error(
            file.path,
            number,
            f'a quoted cell is broken ({error}). Wrap the whole cell in " and double each " inside it. '
            "For tabs without quoting, give --input-format tsv.",
        ) from None


def _reader(lines: Iterator[str], delimiter: str) -> Any:
    # To the csv module a stray CR ends a row. A space keeps every token and offset.
    ended = (line.replace("\r", " ") + "\n" for line in lines)
    return csv.reader(ended, delimiter=delimiter, strict=True, skipinitialspace=True)


def _delimiter(sample: list[str], file: TextFile, first: int) -> str:
    """The one that cuts the most rows into equally many cells."""
    fits = {delimiter: _fit(sample, delimiter) for delimiter in _DELIMITERS}
    best = [delimiter for delimiter, fit in fits.items() if fit == max(fits.values())]
    if best == [";", ","] and fits[","]:
        raise line_error(
            file.path, first, "commas and semicolons fit equally well. Add a first line 'sep=,' or 'sep=;'."
        )
    return best[0] if fits[best[0]] else ","


def _fit(sample: list[str], delimiter: str) -> int:
    widths: Counter[int] = Counter()
    try:
        for cells in _reader(iter(sample), delimiter):
            widths[len(cells)] += 1
    except csv.Error:  # the wrong delimiter, or a sample that ends inside a cell
        pass
    return max((count for width, count in widths.items() if width > 1), default=0)
