"""The rows of an xlsx workbook's first sheet, through openpyxl, and the workbook with some cells changed."""

import contextlib
import io
import itertools
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import IO, Any
from xml.parsers import expat

from fstalign.formats import streams
from fstalign.formats.cells import Row
from fstalign.formats.edits import Edit, spliced
from fstalign.formats.lines import LONGEST_LINE, TextFile
from fstalign.formats.streams import display_name, warn
from fstalign.formats.xml import DEEPEST_NESTING, escaped, xml_elements
from fstalign.support.errors import FstalignError, located
from fstalign.support.types import PathLike

_MOST_EXPANSION = 50
_MOST_UNPACKED = 1 << 30
_MOST_ROWS = 1 << 20  # This is Excel's own limit.
_ESCAPE = re.compile(r"_x(00[01][0-9A-Fa-f])_")
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f]")
_CURE = "Save the sheet as CSV."


def workbook_rows(file: TextFile) -> Iterator[Row]:
    """Each cell as text, and a formula as its stored value. A row ends at its last filled cell."""
    name = display_name(file.path)
    with file.seekable() as stream:
        try:
            with located(name):
                _check_archive(stream)
                yield from _first_sheet(stream, name)
        except (FstalignError, MemoryError):
            raise
        except Exception as error:  # A damaged workbook fails in many ways.
            raise FstalignError(f"{name}: not a whole xlsx workbook ({error!s:.80}). {_CURE}") from None


def _filled_sheets(stream: IO[bytes]) -> list[Any]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # They are about styles, which we do not read.
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
    return [sheet for sheet in visible if next(_rows(sheet), None)]


def _first_sheet(stream: IO[bytes], name: str) -> Iterator[Row]:
    sheets = _filled_sheets(stream)
    if len(sheets) > 1:
        warn(name, f"reading only the sheet {sheets[0].title!r} of {len(sheets)}. Save each other one alone")
    for sheet in sheets[:1]:
        yield from _rows(sheet)


def _rows(sheet: Any) -> Iterator[Row]:
    """Blank rows at the end are left out, since formatting alone makes them."""
    sheet.reset_dimensions()  # Some programs state too small a size.
    last = 0
    for number, values in enumerate(_quietly(sheet.iter_rows(values_only=True)), 1):
        if number > _MOST_ROWS:
            raise FstalignError(f"the sheet has over {_MOST_ROWS:,} rows, which no workbook may. {_CURE}")
        cells = ["" if value is None else _text(value) for value in values]
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            yield from (Row(blank, []) for blank in range(last + 1, number))
            yield Row(last := number, cells)


def _quietly(rows: Iterator[Iterable[Any]]) -> Iterator[Iterable[Any]]:
    while True:
        with warnings.catch_warnings(action="ignore"):
            some = list(itertools.islice(rows, 100))
        if not some:
            return
        yield from some


def _text(value: object) -> str:
    if isinstance(value, str):
        return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)
    return str(value).upper() if isinstance(value, bool) else str(value).removesuffix(" 00:00:00")


def edited_workbook(path: PathLike, edits: Iterable[Edit]) -> bytes:
    """Only the XML of the edited cells changes, since openpyxl would lose charts and stored values."""
    texts: dict[int, dict[int, str]] = defaultdict(dict)
    for row, column, text in edits:
        texts[row][column] = text
    with TextFile(path).seekable() as stream, zipfile.ZipFile(stream) as archive:
        sheet = _filled_sheets(stream)[0]._worksheet_path if texts else None
        shared = [archive.read(name) for name in archive.namelist() if name.endswith("sharedStrings.xml")]
        strings = (
            [each for _, each in xml_elements(path, shared, ["si"]) if each.tag == "si"] if shared else []
        )
        with zipfile.ZipFile(result := io.BytesIO(), "w") as copy:
            for member in archive.infolist():
                part = archive.read(member)
                if member.filename == sheet:
                    part = spliced(part, _cell_edits(path, part, texts, strings))
                    part = re.sub(rb"<(\w+:)?dimension [^>]*/>", b"", part, count=1)  # A column may be new.
                copy.writestr(member, part)
    return result.getvalue()


def _cell_edits(
    path: PathLike, sheet: bytes, texts: dict[int, dict[int, str]], strings: list[Any]
) -> Iterator[Edit]:
    from openpyxl.utils import coordinate_to_tuple, get_column_letter

    row: Any
    number = 0
    blocks = (sheet[at : at + streams.BLOCK_SIZE] for at in range(0, len(sheet), streams.BLOCK_SIZE))
    for row in (each for _, each in xml_elements(path, blocks, ["row"], True) if each.tag == "row"):
        number, column, cells = int(row.get("r", number + 1)), 0, {}
        for cell in row.findall("c"):
            column = coordinate_to_tuple(cell.get("r"))[1] if cell.get("r") else column + 1
            cells[column] = cell
        for column, text in sorted(texts.get(number, {}).items()):
            name, style = f"{get_column_letter(column)}{number}", ""
            last = cells[max(each for each in cells if each <= column)]
            start = stop = last.start + len(last.spelling)
            if column in cells:
                string = strings[int(last.findtext("v"))] if last.get("t") == "s" else last
                if last.find("f") is not None or string.find(".//r") is not None:
                    raise FstalignError(
                        f"{display_name(path)}: cell {name} has a formula or mixed fonts, which new text "
                        "would lose. Paste it as plain text, or save the sheet as CSV."
                    )
                start, style = last.start, f' s="{last.get("s", "0")}"'
            text = _CONTROL.sub(lambda match: f"_x{ord(match[0]):04X}_", escaped(text))
            new = f'<c r="{name}"{style} t="inlineStr"><is><t xml:space="preserve">{text}</t></is></c>'
            prefix = row.opening[1 : row.opening.index("row")]
            yield Edit(start, stop, re.sub("</?", rf"\g<0>{prefix}", new))


def _check_archive(stream: IO[bytes]) -> None:
    """Refuse a workbook that unpacks to too much or has hostile XML, as openpyxl sets no limits."""
    with zipfile.ZipFile(stream) as archive:
        members = archive.infolist()
        if "[Content_Types].xml" not in archive.namelist():
            raise FstalignError(
                "this is a zip archive, and no xlsx workbook. Unpack it, or save the sheet as CSV."
            )
        size, packed = sum(member.file_size for member in members), stream.seek(0, 2)
        if size > min(max(streams.ALWAYS_UNPACKED, _MOST_EXPANSION * packed), _MOST_UNPACKED):
            raise FstalignError(f"the workbook unpacks to {size >> 20:,} MB, which is too much. {_CURE}")
        for member in members:
            with archive.open(member) as part, contextlib.suppress(expat.ExpatError):  # A picture is no XML.
                _check_xml(part)


def _check_xml(part: IO[bytes]) -> None:
    parser, depth, last_tag = expat.ParserCreate(), 0, 0

    def step(change: int) -> None:
        nonlocal depth, last_tag
        depth, last_tag = depth + change, parser.CurrentByteIndex
        if depth > DEEPEST_NESTING:
            raise FstalignError(f"the workbook nests elements over {DEEPEST_NESTING} deep. {_CURE}")

    def refuse_entity(name: str, *_: object) -> None:
        raise FstalignError(f"the workbook declares the entity {name!r}, which is not expanded. {_CURE}")

    parser.StartElementHandler, parser.EndElementHandler = lambda *_: step(1), lambda _: step(-1)
    parser.EntityDeclHandler = refuse_entity
    while block := part.read(streams.BLOCK_SIZE):
        parser.Parse(block)
        if part.tell() - last_tag > LONGEST_LINE:
            raise FstalignError(
                f"the workbook has a cell of over {LONGEST_LINE >> 20} MB. Give a sentence a cell."
            )
