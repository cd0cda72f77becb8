"""Rows of words and numbers as TSV or CSV."""

import csv
import io
import itertools
from collections.abc import Iterable, Iterator, Sequence

SHEETS = ("tsv", "csv")
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def sheet_lines(header: Sequence[str], rows: Iterable[Sequence[str | float]], format: str) -> Iterator[str]:
    """TSV is for programs, and exact. CSV is for spreadsheets, which must not run a corpus's words."""
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    if format == "csv":
        yield "\ufeff"  # or Excel reads the file in a legacy code page
    for row in itertools.chain([header], rows):
        cells = [f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in row]
        if format == "tsv":
            yield "\t".join(cells) + "\n"
            continue
        writer.writerow(f"'{cell}" if cell.startswith(_STARTS_A_FORMULA) else cell for cell in cells)
        yield buffer.getvalue()
        buffer.seek(0)
        buffer.truncate()


def unguarded(cell: str) -> str:
    """A cell of our CSV without the apostrophe that keeps a spreadsheet from running it."""
    return cell.removeprefix("'") if cell[1:].startswith(_STARTS_A_FORMULA) else cell
