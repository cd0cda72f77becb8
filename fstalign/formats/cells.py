"""Reading and writing rows of cells: TSV as corpora have it, and CSV as spreadsheets save it."""

import csv
import io
import itertools
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from fstalign.formats.edits import Edit, Revision, respelled
from fstalign.formats.lines import LONGEST_LINE, TextFile
from fstalign.formats.streams import line_error

Quotes: TypeAlias = Literal["wrap", "mostly text", "text"]
"""What quotation marks around a TSV cell mean: they wrap it, or they are part of its text.

With 'mostly text' they wrap it only if all cells have them, or if the cell has a doubled mark.
"""

_LINES_SNIFFED = 200
NUMBER = re.compile(r"\s*[-+]?([0-9]++[.,]?[0-9]*+|[.,][0-9]+)([eE][-+]?[0-9]+)?\s*")

_DELIMITERS = "\t;,"
_STATED = re.compile(r'"?sep=([^"\s]|\t)"?\s*')  # This is Excel's own mark.
_QUOTED = re.compile(r' *"((?:[^"]|"")*+)" *')
SHEETS = ("tsv", "csv")
_STARTS_A_FORMULA = ("=", "+", "-", "@", "\t", "\r")


class Row(NamedTuple):
    line: int
    """Where the row starts."""
    cells: list[str]
    problem: str = ""
    """Why the line could not be split into cells."""
    spelling: str = ""
    """The row as its text file has it."""
    delimiter: str | None = None
    """None where every tab parts two cells, even between quotation marks."""

    @property
    def filled(self) -> int:
        return sum(bool(cell.strip()) for cell in self.cells)

    def cell(self, place: int) -> str:
        """The cell at this place, which is empty if the row is shorter."""
        return self.cells[place] if place < len(self.cells) else ""


def tsv_rows(file: TextFile, first: int, quotes: Quotes) -> Iterator[Row]:
    """A row a line. Quotation marks are text, so an unpaired one swallows no later line."""
    sample = filled_lines(file)
    if quotes != "text" and _has_cells_of_several_lines(sample):
        yield from _quoted_rows(iter(file), "\t", first)
        return
    is_all_quoted = _is_all_quoted(sample)
    for number, line in enumerate(file, first):
        cells = line.split("\t")
        if '"' in line and quotes != "text":
            cells = [_unquoted(cell, quotes == "mostly text", is_all_quoted) for cell in cells]
        yield Row(number, cells, "", line)


def filled_lines(file: TextFile) -> list[str]:
    """The first lines that are not blank, from which a file's format is guessed. They stay unread."""
    return [line for line in file.ahead(_LINES_SNIFFED) if line.strip()]


def _unquoted(cell: str, keep_quotes: bool, is_all_quoted: bool) -> str:
    if not (quoted := _QUOTED.fullmatch(cell)):
        return cell
    is_wrapping = is_all_quoted or '""' in quoted[1] or not (keep_quotes or _has_tokenised_quotes(quoted[1]))
    return quoted[1].replace('""', '"') if is_wrapping else cell


def _has_tokenised_quotes(inside: str) -> bool:
    """A tokeniser leaves a space inside both marks, which are then words that links count."""
    return inside[:1].isspace() and inside[-1:].isspace()


def _is_all_quoted(sample: list[str]) -> bool:
    cells = [cell for line in sample for cell in line.split("\t") if cell and not NUMBER.fullmatch(cell)]
    insides = [quoted[1] for quoted in map(_QUOTED.fullmatch, cells) if quoted]
    return len(sample) > 1 and len(insides) == len(cells) and not all(map(_has_tokenised_quotes, insides))


def _has_cells_of_several_lines(sample: list[str]) -> bool:
    """Whether the lines differ in width, and quoted line ends or tabs explain all of that."""
    widths = {line.count("\t") for line in _surely_whole(sample)}
    return len(widths) > 1 and any('"' in line for line in sample) and _fits_every_row(sample, "\t")


def csv_rows(file: TextFile, first: int) -> Iterator[Row]:
    """Rows by RFC 4180, with commas, semicolons or tabs. A quoted cell may span lines."""
    lines, sample = iter(file), file.ahead(_LINES_SNIFFED)
    if sample and (stated := _STATED.fullmatch(sample[0])):
        yield from _quoted_rows(itertools.islice(lines, 1, None), stated[1], first + 1)
    else:
        yield from _quoted_rows(lines, _delimiter(sample, file, first), first)


def _quoted_rows(lines: Iterator[str], delimiter: str, number: int) -> Iterator[Row]:
    """A broken row costs its first line only. The lines that an open quote swallowed are read again."""
    taken, again = list[str](), deque[str]()

    def feed() -> Iterator[str]:
        while (line := again.popleft() if again else next(lines, None)) is not None:
            taken.append(line)
            yield line

    while True:
        try:
            for cells in _reader(feed(), delimiter):
                yield Row(number, cells, "", "\n".join(taken), delimiter)
                number += len(taken)
                taken.clear()
            return
        except csv.Error as error:
            problem = (
                f'a quoted cell is broken ({error}). Wrap the whole cell in " and double each " inside it. '
                "For tabs without quoting, give --input-format tsv."
            )
        yield Row(number, [], problem)
        number += 1
        again.extendleft(reversed(taken[1:]))
        taken.clear()


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
    # To the csv module a stray CR ends a row. A space keeps every token and offset.
    ended = (line.replace("\r", " ") + "\n" for line in lines)
    return csv.reader(ended, delimiter=delimiter, strict=True, skipinitialspace=True)


def _delimiter(sample: list[str], file: TextFile, first: int) -> str:
    """The delimiter that splits the most rows into equally many cells."""
    fits = {delimiter: _fit(sample, delimiter) for delimiter in _DELIMITERS}
    best = [delimiter for delimiter, fit in fits.items() if fit == max(fits.values())]
    if best == [";", ","] and fits[","]:
        raise line_error(
            file.path, first, "commas and semicolons fit equally well. Add a first line 'sep=,' or 'sep=;'."
        )
    return best[0] if fits[best[0]] else ","


def _fit(sample: list[str], delimiter: str) -> int:
    widths = Counter(len(row.cells) for row in _quoted_rows(iter(sample), delimiter, 1))
    return max((count for width, count in widths.items() if width > 1), default=0)


def _fits_every_row(sample: list[str], delimiter: str) -> bool:
    """Whether quoting and this delimiter give rows of one width."""
    rows, last = _quoted_rows(iter(sample), delimiter, 1), len(_surely_whole(sample))
    widths = {len(row.cells) for row in rows if row.line <= last}
    return len(widths) == 1 and min(widths) > 1


def _surely_whole(sample: list[str]) -> list[str]:
    """The sample without its last lines, since a long sample may end inside a cell."""
    return sample[: len(sample) * 9 // 10] if len(sample) > _LINES_SNIFFED // 2 else sample


def looks_like_csv(sample: list[str]) -> bool:
    return bool(_STATED.fullmatch(sample[0])) or any(_fits_every_row(sample, mark) for mark in ",;")


def edited_row(row: Row, changes: Mapping[int, Revision]) -> Iterator[Edit]:
    """The row with new text in the cells at these places. A cell gains quotes only if it needs them."""
    if not row.spelling:  # The row is a workbook's.
        yield from (Edit(row.line, place + 1, new.text) for place, new in changes.items() if new.text)
        return
    delimiter = row.delimiter or "\t"
    mark, quoted = re.escape(delimiter), r' *"(?:[^"]|"")*+"|' if row.delimiter else ""
    cells = re.findall(f"{mark}({quoted}[^{mark}]*)", delimiter + row.spelling)
    cells += [""] * (max(changes) + 1 - len(cells))
    read = {'""': '"', "\r": " " if row.delimiter else "\r"}
    for place, revision in changes.items():
        cell, text = cells[place], revision.text
        if cell != row.cell(place) and (match := _QUOTED.fullmatch(cell)):
            text = respelled(match[1], revision, '""|.', lambda piece: read.get(piece, piece), _doubled)
            cells[place] = cell[: match.start(1)] + text + cell[match.end(1) :]
        elif row.delimiter:
            text = f'"{_doubled(text)}"' if re.search(f'^ |[{mark}"\n]', text) else text
            cells[place] = cell.removesuffix(cell.lstrip(" ")) + text
        else:
            cells[place] = text
    yield Edit(row.line, row.line + row.spelling.count("\n") + 1, delimiter.join(cells))


def _doubled(text: str) -> str:
    return text.replace('"', '""')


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
    """A cell from `sheet_lines`, without the apostrophe that keeps a spreadsheet from running it."""
    return cell.removeprefix("'") if cell[1:].startswith(_STARTS_A_FORMULA) else cell
