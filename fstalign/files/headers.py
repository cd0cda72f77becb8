"""Whether a table starts with a header."""

import operator
from collections.abc import Set

from fstalign.files.cells import NUMBER, Row
from fstalign.files.columns import folded, language_columns, named_sides
from fstalign.files.languages import is_language, is_language_code
from fstalign.files.tables import ROWS_JUDGED, Table

_MOST_ROWS_ABOVE = 20


def top_row(table: Table, names: Set[str] = frozenset(), is_promised: bool = False) -> Row | None:
    """The first row that could be the header, with all of `names`. A title above it fills one cell only.

    Failing that it is the likeliest row, which may be blank. None if the table has no more rows.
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


def rows_below(table: Table, top: Row, least: int = 0) -> list[Row]:
    """Some filled rows after `top`. It waits for `least` more rows."""
    above = sum(row.line <= top.line for row in table.ahead(_MOST_ROWS_ABOVE))
    return [row for row in table.ahead(above + ROWS_JUDGED, above + least)[above:] if row.filled]


def is_header(table: Table, top: Row, with_rare_languages: bool = True) -> bool:
    """Whether the row names a source and a target, or two languages, and is not like the row below."""
    places = named_sides(top.cells)
    if not places and not any(map(NUMBER.fullmatch, top.cells)):
        places = language_columns(top.cells, with_rare_languages)
    if not places:
        return False
    below = rows_below(table, top, least=1)
    names = [folded(top.cells[place]) for place in places]
    under = [folded("".join(row.cells[place:][:1])) for row in below[:1] for place in places]
    if under == names:
        return False
    if top.filled > len(places) + 1 and not named_sides(top.cells):  # The rest may be a pair of sentences.
        is_alike = any(map(operator.eq, under, names)) or all(map(is_language_code, under))
        if is_alike and (below or has_sentences([top], 2)):
            return False
    # Thousands of short words are codes of rare languages, so a list of words needs a better sign.
    return bool(named_sides(top.cells)) or any(map(is_language, names)) or has_sentences(below, 2)


def has_sentences(rows: list[Row], words: int) -> bool:
    """Whether some cell has so many words."""
    return any(len(cell.split()) >= words for row in rows for cell in row.cells)
