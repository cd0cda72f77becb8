"""Finding the links in a table that also holds ids or the sentences."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator

from fstalign.formats.cells import Row, filled_lines
from fstalign.formats.lines import TextFile
from fstalign.formats.links import giza, jsonl, naacl
from fstalign.formats.links.inline import holds_links, links_field
from fstalign.formats.streams import line_error, warn
from fstalign.formats.tables import ROWS_JUDGED, TableFile, open_table
from fstalign.support.types import PathLike

_HEADER = re.compile(r"(gold|word)?[ _-]?(links?|alignments?|gold)", re.IGNORECASE)


def link_lines(path: PathLike) -> Iterator[tuple[int, str]]:
    """The numbered lines of a link file. Of a table, they are the cells of its column of links."""
    file = TextFile(path)
    if file.binary_format() or any(map(_is_row, filled_lines(file)[:1])):
        return _column(open_table(file))
    return enumerate(file, 1)


def _is_row(line: str) -> bool:
    is_plain = jsonl.START.match(line) or giza.HEADER.match(line) or holds_links(links_field(line))
    is_naacl = naacl.START.match(line) and not holds_links(line.split()[-1])
    return not (is_plain or is_naacl)


def _column(table: TableFile) -> Iterator[tuple[int, str]]:
    rows = [row for row in table.ahead(ROWS_JUDGED, ROWS_JUDGED) if row.filled]
    place = _named_column(table, rows)
    if place is None:
        place = _guessed_column(table, rows)
    if place is None:  # The cells hold NAACL's numbers. If not, the format's reader reports the fault.
        has_header = rows[1:] and not re.search("[0-9]", "".join(rows[0].cells))
        if has_header and naacl.START.match(" ".join(rows[1].cells)):
            table.skip_through(rows[0])
        yield from ((row.line, " ".join(row.cells)) for row in table.sound_rows())
        return
    for row in table.sound_rows():
        if place >= len(row.cells) and _places_of_links(row):
            problem = f"the links are not in column {place + 1}. Add the missing cell."
            raise line_error(table.path, row.line, problem)
        yield row.line, row.cell(place)


def _named_column(table: TableFile, rows: list[Row]) -> int | None:
    """The column that a header calls the links. The header and any titles above it are skipped."""
    for row in itertools.takewhile(lambda row: not _places_of_links(row), rows):
        named = [place for place, cell in enumerate(row.cells) if _HEADER.fullmatch(cell.strip())]
        if len(named) == 1:
            table.skip_through(row)
            return named[0]
    return None


def _guessed_column(table: TableFile, rows: list[Row]) -> int | None:
    votes = Counter(place for row in rows for place in _places_of_links(row))
    places = sorted(place for place, count in votes.items() if 2 * count > max(votes.values()))
    if not places:
        return None
    if len(places) > 1:
        raise line_error(
            table.path,
            rows[0].line,
            f"columns {' and '.join(str(place + 1) for place in places)} hold links. "
            "Keep one, with spaces between links and 'i?j' for a possible one.",
        )
    first, has_others = rows[0].cell(places[0]), any(len(row.cells) > 1 for row in rows)
    if table.format == "parquet":
        table.skip_through(rows[0])
    elif has_others and first.strip() and not re.search("[0-9]", first):
        warn(table.path, f"line {rows[0].line} is taken for a header, since {first[:30]!r} is not a link.")
        table.skip_through(rows[0])
    if has_others:
        warn(table.path, f"reading the links in column {places[0] + 1}, a row for each pair in order.")
    return places[0]


def _places_of_links(row: Row) -> list[int]:
    return [place for place, cell in enumerate(row.cells) if cell.strip() and holds_links(cell)]
