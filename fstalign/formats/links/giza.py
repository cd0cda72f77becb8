"""GIZA++'s A3 files: a header, the target sentence, then each source word with its target positions."""

import re

from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.records import Lines, Record, require_inside
from fstalign.formats.streams import line_error
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

HEADER = re.compile(r"\s*#\s*Sentence\s+pair\s+\(([0-9]{1,9})\)(?:.*?target length ([0-9]{1,9}))?")
# A word is whatever stands before a group, so it may itself be `({` or `})`. GIZA splits at ASCII spaces
# only, so a word may hold a no-break space.
_TOKEN = re.compile(r"[^ \t]+")
_WORD = re.compile(r"[ \t]*([^ \t]+)[ \t]+\(\{((?:[ \t]+[0-9]{1,9})*)[ \t]+\}\)(?![^ \t])")
_CURE = "Give a whole A3 file, with three lines for each pair."


def read_giza(path: PathLike, lines: Lines) -> dict[int, Record]:
    """The records by pair number, since MGIZA's parts are out of order."""
    records: dict[int, Record] = {}
    lines = iter(lines)
    for start, line in lines:
        if not line.strip():
            continue
        if not (header := HEADER.match(line)):
            raise line_error(path, start, f"{line[:40]!r} is not '# Sentence pair (N)'. {_CURE}")
        if (pair := int(header[1])) in records:
            problem = f"pair {pair} is also on line {records[pair].line}. Give one direction of one run."
            raise line_error(path, start, problem)
        second, third = next(lines, None), next(lines, None)
        if second is None or third is None:
            raise line_error(path, start, f"the file ends inside this pair. {_CURE}")
        target = _TOKEN.findall(second[1])
        if header[2] and int(header[2]) != len(target):
            problem = f"the header counts {header[2]} words, but here are {len(target)}. {_CURE}"
            raise line_error(path, second[0], problem)
        try:
            source, links = _linked_words(third[1].rstrip(" \t"))
            require_inside(links, (len(source), len(target)), _CURE)
        except FstalignError as error:
            raise line_error(path, third[0], str(error)) from None
        records[pair] = Record(start, links, words=(source, target))
    return records


def _linked_words(line: str) -> tuple[list[str], Alignment]:
    words, links, end = list[str](), list[tuple[int, int]](), 0
    while match := _WORD.match(line, end):
        if words:
            links += [(len(words) - 1, int(position) - 1) for position in match[2].split()]
        words.append(match[1])
        end = match.end()
    if end < len(line) or words[:1] != ["NULL"]:
        rest = line[end:] or line
        raise FstalignError(f"{rest[:40]!r} does not fit 'NULL ({{ }}) word ({{ 1 2 }}) ...'. {_CURE}")
    return words[1:], Alignment(links)
