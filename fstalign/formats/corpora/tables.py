"""From a table's rows to pairs: choosing two columns, and holding every row to one width."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from functools import partial

from fstalign.formats.cells import NUMBER, Row, edited_row
from fstalign.formats.columns import choose, folded, id_among, is_number, named_sides, recognised
from fstalign.formats.corpora.reader import Reading, Request
from fstalign.formats.edits import REVIEW_FIELD, REVIEW_NOTE, Edit, Revision, Unit
from fstalign.formats.languages import is_language_code
from fstalign.formats.lines import at_line
from fstalign.formats.streams import bad_line, line_error, warn
from fstalign.formats.tables import TableFile, has_sentences, is_header, rows_below, top_row
from fstalign.support.errors import counted

_NO_SENTENCE = re.compile(r"https?://\S+|(?=[^0-9]*[0-9])[!-~]+|([0-9]++[-?p][0-9]++[SP]? *)+")
"""An address, an id, or links."""


def table_pairs(table: TableFile, request: Request) -> Iterator[Reading]:
    """A pair for each row below the header, a blank one too."""
    names = {folded(column) for column in request.columns or () if not is_number(column)}
    is_promised = bool(request.header or names)
    while (top := top_row(table, names, is_promised)) and not top.filled:
        # Blank rows tell nothing, and a pipe's writer may be waiting for their answers.
        table.skip_through(top)
        yield bad_line(table.path, top.line, top.problem) if top.problem else ("", "")
    if top is None:
        return
    has_header = is_promised or (request.header is None and is_header(table, top))
    rows = [top, *rows_below(table, top)]
    if not has_header and table.format != "xlsx":  # The first row may itself be the bad one.
        width = Counter(len(row.cells) for row in rows if row.filled > 1).most_common(1)
        rows = [row for row in rows if len(row.cells) == width[0][0]] if width else rows
    source, target = _columns(rows, has_header, request)
    cells = rows[0].cells
    if has_header:
        table.skip_through(top)
        if not is_promised:
            lead, is_certain = f"line {top.line} is taken for a header, so ", bool(named_sides(cells))
            request.announce(cells[source], cells[target], is_certain, lead, "--no-header")
    elif request.header is None and _may_be_header(top, rows[1:], source, target):
        warn(
            f"{request.name}, line {top.line}",
            f"{top.cells[source][:30]!r} and {top.cells[target][:30]!r} are read as a pair. "
            "If they are a header, give --header",
        )
    header = top if has_header else None
    name = id_among(cells) if has_header else None
    # Marks go into a new column after the last one, unless the table has been marked before.
    review = cells.index(REVIEW_FIELD) if has_header and REVIEW_FIELD in cells else len(cells)
    for row in table:
        pair = _pair(table, row, len(cells), source, target)
        if request.keeps_codes and isinstance(pair, tuple) and row.filled:
            edits = partial(_edits, request, row, header, target, review)
            yield Unit(pair, None if name in (None, source, target) else row.cell(name or 0), edits)
            header = None
        else:
            yield pair


def _edits(
    request: Request, row: Row, header: Row | None, target: int, review: int, revision: Revision
) -> Iterator[Edit]:
    """The first row's edits include those of the `header`."""
    changes = {target: revision} if revision.text != row.cell(target) else {}
    if revision.is_doubtful is not None:
        if row.cell(review).strip() not in ("", REVIEW_NOTE):
            problem = f"column {review + 1} is needed for the marks, but has text. Give that column a name."
            raise line_error(request.file.path, row.line, problem)
        if header and not header.cell(review):
            yield from edited_row(header, {review: Revision(REVIEW_FIELD, (), None)})
        if revision.is_doubtful or review >= len(row.cells):
            changes[review] = Revision(REVIEW_NOTE * revision.is_doubtful, (), None)
    if changes:
        yield from edited_row(row, changes)


def _columns(rows: list[Row], has_header: bool, request: Request) -> tuple[int, int]:
    cells = rows[0].cells
    while len(cells) > 2 and not cells[-1].strip() and not request.columns:
        cells = cells[:-1]
    if len(cells) > 2 and not request.columns and not (has_header and recognised(cells)):
        columns = itertools.zip_longest(*(row.cells for row in rows[has_header:]), fillvalue="")
        places = [place for place, column in enumerate(columns) if _holds_text(column)]
        if len(places) == 2 and places[1] < len(cells):
            source, target = places
            warn(
                request.name,
                f"columns {source + 1} and {target + 1} are read as source and target, since the others "
                "hold no sentences. If not, give --columns A,B",
            )
            return source, target
    with at_line(request.file.path, rows[0].line):
        return choose(cells, request.columns, are_names=has_header)


def _holds_text(column: tuple[str, ...]) -> bool:
    cells = [cell.strip() for cell in column if cell.strip()]
    if all(NUMBER.fullmatch(cell) or _NO_SENTENCE.fullmatch(cell) for cell in cells):
        return False
    return not all(is_language_code(cell.lower()) for cell in cells)


def _may_be_header(top: Row, below: list[Row], source: int, target: int) -> bool:
    is_short = len(top.cells) > max(source, target) and all(len(cell.split()) <= 1 for cell in top.cells)
    return is_short and has_sentences(below, 3)


def _pair(table: TableFile, row: Row, width: int, source: int, target: int) -> Reading:
    cells = row.cells
    if len(cells) == width:
        return cells[source], cells[target]
    if row.problem:
        return bad_line(table.path, row.line, row.problem)
    if table.format == "xlsx" or not row.filled:  # A sheet's cells cannot slip into another column.
        return row.cell(source), row.cell(target)
    needed = max(source, target) + 1
    if len(cells) < needed or (len(cells) > width and "".join(cells[needed:]).strip()):
        # One delimiter too many or too few would move text into the wrong column.
        return bad_line(
            table.path,
            row.line,
            f"{counted(len(cells), 'cell')} where the table has {width}, in {cells!r:.80}. Mend the "
            "row. A cell that holds the delimiter or a line end needs quotes and --input-format csv; "
            "a title needs --header.",
        )
    return cells[source], cells[target]
