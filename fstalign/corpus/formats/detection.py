"""Telling a corpus's format from its name and its start."""

import json
import re

from fstalign.corpus.formats import po
from fstalign.corpus.formats.joined import SEPARATOR
from fstalign.files.cells import looks_like_csv
from fstalign.files.compression import content_suffix
from fstalign.files.lines import TextFile
from fstalign.support.types import PathLike

_SUFFIXES = {
    **{suffix: suffix for suffix in ("tsv", "csv", "jsonl", "tmx", "xliff", "po")},
    **dict.fromkeys(("ndjson", "json"), "jsonl"),
    **dict.fromkeys(("xlf", "sdlxliff", "mqxliff", "mxliff"), "xliff"),
    "pot": "po",
}
_XML = re.compile(rb"\s*(<\?xml[^>]*>\s*(<|\Z)|<(tmx|xliff)[\s>]|<!DOCTYPE (tmx|xliff))")


def named_format(path: PathLike) -> str | None:
    return _SUFFIXES.get(content_suffix(path))


def marked_format(file: TextFile) -> str | None:
    """The format of a file that is not read by lines. Its root later tells TMX from XLIFF."""
    return file.binary_format() or ("tmx" if _XML.match(file.head()) else None)


def format_of(lines: list[str], named: str | None, is_table: bool) -> str:
    """The suffix wins where the lines fit it. Commas alone show nothing, as most sentences have some."""
    if _is_record(lines[0]):
        return "jsonl"
    if named == "po" or po.START.match(next((line for line in lines if not line.startswith("#")), "")):
        return "po"
    if SEPARATOR in lines[0]:
        joined, tabbed = (
            sum(line.count(SEPARATOR) == 1 for line in lines),
            sum("\t" in line for line in lines),
        )
        if named == "csv" and looks_like_csv(lines):
            return "csv"
        is_tsv = "\t" in lines[0] and (tabbed > joined or (tabbed == joined and named in ("tsv", "csv")))
        return "tsv" if is_tsv else "joined"
    if named == "tsv" and not any("\t" in line for line in lines) and looks_like_csv(lines):
        return "csv"
    if named:
        return named
    if any("\t" in line for line in lines[:3]):
        return "tsv"
    return "csv" if is_table else "joined"


def _is_record(line: str) -> bool:
    try:
        return line.lstrip()[0] in "{[" and bool(json.loads(line))
    except (ValueError, RecursionError):
        return False
