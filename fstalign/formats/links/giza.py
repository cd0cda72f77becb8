"""GIZA++'s A3 files: a header, the target sentence, then each source word with its target positions."""

import itertools
import re

from fstalign.formats.lines import at_line
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.records import AlignedPair, Lines, Record, require_inside, with_unspaced_tokens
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
        with at_line(path, third[0]):
            source, links = _linked_words(third[1].rstrip(" \t"))
            require_inside(links, (len(source), len(target)), _CURE)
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


def write_giza(pair: AlignedPair, number: int, record: Record | None = None) -> str:
    """A target word with several links is listed under each of its source words."""
    if record:
        _require_writable(record)
    pair = with_unspaced_tokens(pair)
    positions: list[list[int]] = [[] for _ in pair.source]
    for i, j in pair.links:
        positions[i].append(j)
    unlinked = sorted(set(range(len(pair.target))) - {j for _, j in pair.links})
    words = "".join(
        f"{word} ({{ {''.join(f'{j + 1} ' for j in linked)}}}) "
        for word, linked in zip(["NULL", *pair.source], [unlinked, *positions], strict=True)
    )
    return (
        f"# Sentence pair ({number}) source length {len(pair.source)} target length {len(pair.target)} "
        f"alignment score : 0\n{''.join(f'{word} ' for word in pair.target)}\n{words}\n"
    )


def _require_writable(record: Record) -> None:
    if record.words is None and record.links:  # A pair that the file left out is written empty.
        raise FstalignError("giza holds the words, which this file lacks. Give them with --corpus.")
    if record.doubtful:
        raise FstalignError("giza cannot mark a link as possible. Give --keep sure, or --keep all.")
    for word in itertools.chain(*record.words or ()):
        if not word or re.search(r"[ \t\r\n]", word):
            raise FstalignError(f"giza cannot hold the token {word[:40]!r}. Convert to jsonl instead.")
