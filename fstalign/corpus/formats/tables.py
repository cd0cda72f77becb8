"""From a table's rows to pairs: finding the header, and holding every row to one width."""

import itertools
import logging
from collections.abc import Iterator

from fstalign.corpus.formats.cells import Row
from fstalign.corpus.formats.columns import Columns, choose, folded, is_number, recognised
from fstalign.files.lines import TextFile
from fstalign.files.streams import display_name, line_error
from fstalign.support.errors import FstalignError, counted

_MOST_ROWS_ABOVE = 20


def table_pairs(
    file: TextFile, rows: Iterator[Row], columns: Columns | None, header: bool | None
) -> Iterator[tuple[str, str]]:
    """A pair for each row below the header, a blank one too. `header` None: there is one if we know it."""
    names = {folded(column) for column in columns or () if not is_number(column)}
    top = _top(file, rows, names, is_promised=bool(header or names))
    if not any(_filled(cells) for _, cells in top):
        # Blank rows tell nothing, and a pipe's writer may be waiting for their answers.
        for _ in top:
            yield "", ""
        for row in rows:
            if _filled(row[1]):
                top = [row]
                break
            yield "", ""
        else:
            return
    number, cells = top[-1] if _filled(top[-1][1]) > 1 else max(top, key=lambda row: len(row[1]))
    width = len(cells)
    while len(cells) > 2 and not cells[-1].strip() and not columns:
        cells = cells[:-1]
    try:
        source, target = choose(cells, columns)
    except FstalignError as error:
        raise line_error(file.path, number, str(error)) from None
    log = logging.getLogger("fstalign")
    if header or names or (header is None and recognised(cells)):
        top = [row for row in top if row[0] > number]
        if not (header or names):
            log.info(
                "%s: line %d is taken for a header, with source %r and target %r",
                *(display_name(file.path), number, cells[source], cells[target]),
            )
    elif header is None and all(len(cell.split()) == 1 for cell in cells) and _has_sentences(file):
        log.warning(
            "%s, line %d: %r and %r are read as a pair. If they are a header, give --header",
            *(display_name(file.path), number, cells[source][:30], cells[target][:30]),
        )
    yield from _pairs(file, itertools.chain(top, rows), width, source, target)


def _top(file: TextFile, rows: Iterator[Row], names: set[str], is_promised: bool) -> list[Row]:
    """The rows down to the first that could be the header. A title fills one cell only."""
    top: list[Row] = []
    for row in itertools.islice(rows, _MOST_ROWS_ABOVE):
        top.append(row)
        cells = row[1]
        if _filled(cells) > 1 and names <= set(map(folded, cells)):
            return top
        is_title = len(cells) == _filled(cells) == 1
        if not (is_promised or is_title or file.ready()):
            break
    # The names are nowhere, so the message should list the likeliest header.
    return [next((row for row in top if _filled(row[1]) > 1), top[0])] if names and top else top


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _has_sentences(file: TextFile) -> bool:
    return file.ready() and any(len(line.split()) > 3 for line in file.ahead(50))


def _pairs(
    file: TextFile, rows: Iterator[Row], width: int, source: int, target: int
) -> Iterator[tuple[str, str]]:
    for number, cells in rows:
        if len(cells) != width:
            if not _filled(cells):
                yield "", ""
                continue
            # One delimiter too many or too few would move text into the wrong column.
            needed = max(source, target) + 1
            if len(cells) < needed or (len(cells) > width and _filled(cells[needed:])):
                raise line_error(
                    file.path,
                    number,
                    f"{counted(len(cells), 'cell')} where the table has {width}, in {cells!r:.80}. Mend the "
                    "row. A cell that holds the delimiter or a line end needs quotes and --input-format csv; "
                    "a title needs --header.",
                )
        yield cells[source], cells[target]
