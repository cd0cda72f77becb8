"""Dictionaries: words and terms with their weights, from a file or a list."""

import itertools
import math
import os
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

from fstalign.formats.cells import NUMBER, Row, unguarded
from fstalign.formats.columns import folded, named_sides, recognised
from fstalign.formats.lines import TextFile
from fstalign.formats.streams import display_name, line_error, warn
from fstalign.formats.tables import (
    ROWS_JUDGED,
    TableFile,
    is_header,
    open_table,
    rows_below,
    top_row,
    words_in,
)
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

DEFAULT_WEIGHT = 0.3  # a general dictionary lists many senses that a given corpus never uses
_MOST_WEIGHT = 1e9


class DictionaryEntry(NamedTuple):
    source: str
    target: str
    weight: float


class Dictionary:
    """The entries that have any weight, packed into a sixth of the memory that Python's objects take."""

    def __init__(self, entries: Iterable[DictionaryEntry], name: str) -> None:
        self._letters, self._ends, self._weights = bytearray(), array("q", [0]), array("d")
        entry = None
        for entry in entries:
            if entry.weight:
                self._weights.append(entry.weight)
                for words in entry.source, entry.target:
                    self._letters += words.encode(errors="surrogatepass")
                    self._ends.append(len(self._letters))
        if entry is None:
            raise FstalignError(
                f"{name} holds no entry. Give a source and a target word or term on each line."
            )

    def __len__(self) -> int:
        return len(self._weights)

    def __iter__(self) -> Iterator[DictionaryEntry]:
        spans = itertools.pairwise(self._ends)
        words = (self._letters[start:end].decode(errors="surrogatepass") for start, end in spans)
        return map(DictionaryEntry, words, words, self._weights)


def read_dictionary(dictionary: PathLike | Iterable[Sequence[Any]]) -> Dictionary:
    """A list, or a file with a table of `source target [weight]`, a lexicon, or eflomal's priors."""
    if isinstance(dictionary, str | os.PathLike):
        return Dictionary(_entries_in_file(dictionary), display_name(dictionary))
    return Dictionary(_entries_in_list(dictionary), "the dictionary")


def _entries_in_file(path: PathLike) -> Iterator[DictionaryEntry]:
    for number, fields in dictionary_rows(path):
        try:
            yield _entry(fields)
        except FstalignError as error:
            raise line_error(
                path, number, f"{error} Write 'source TAB target', then any TAB weight."
            ) from None


def _entries_in_list(pairs: Iterable[Sequence[Any]]) -> Iterator[DictionaryEntry]:
    for number, pair in enumerate(pairs, 1):
        try:
            yield _entry(pair if isinstance(pair, tuple | list) else [pair])
        except FstalignError as error:
            raise FstalignError(
                f"the dictionary, entry {number}: {error} Give (source, target) or (source, target, weight)."
            ) from None


def _entry(fields: Sequence[Any]) -> DictionaryEntry:
    if len(fields) not in (2, 3) or not all(isinstance(word, str) and word.strip() for word in fields[:2]):
        raise FstalignError(f"{list(fields)!r:.80} is not a pair of words.")
    try:
        weight = float(fields[2]) if len(fields) == 3 else DEFAULT_WEIGHT
    except (TypeError, ValueError):
        weight = math.nan
    if not 0 <= weight <= _MOST_WEIGHT:
        raise FstalignError(f"the weight {fields[2]!r:.40} is not a number from 0 to {_MOST_WEIGHT:,.0f}.")
    return DictionaryEntry(fields[0].strip(), fields[1].strip(), weight)


Fields: TypeAlias = tuple[int, list[str]]
"""A line's number, and what it holds."""

_OTHER_EFLOMAL_PRIORS = ("FERF", "FERR", "HMMF", "HMMR")
_WEIGHTS = ("weight", "probability", "count", "prob", "frequency", "score")
_LEXICON_HEADERS = (["source", "target", "probability"], ["target", "source", "probability"])
_MOSES_PROBABILITY = re.compile(r"[01]\.[0-9]{7}|[0-9.]+e-[0-9]+")
_DECIMAL_COMMA = re.compile(r"0,[0-9]+|[0-9]+,(?![0-9]{3}$)[0-9]+")


def dictionary_rows(path: PathLike) -> Iterator[Fields]:
    file = TextFile(path)
    is_exact = not file.binary_format() and any(map(_is_from_an_aligner, file.ahead(1)))
    table = TableFile(file, "tsv", quotes="text") if is_exact else open_table(file)
    top = top_row(table)
    if top and (table.format == "parquet" or _has_header(table, top)):
        rows = _below_header(table, top)
    else:
        rows = _without_header(table)
    for number, fields in rows:
        if len(fields) == 3 and _DECIMAL_COMMA.fullmatch(fields[2]):
            fields[2] = fields[2].replace(",", ".")
        yield number, fields


def _is_from_an_aligner(line: str) -> bool:
    """Aligners write each word as it is, so its quotation marks are part of it."""
    cells = line.split("\t")
    is_entry = (len(cells) == 4 and cells[0] == "LEX") or (len(cells) == 3 and _is_log(cells[2]))
    return cells in _LEXICON_HEADERS or (is_entry and not all(cell.startswith('"') for cell in cells[:2]))


def _has_header(table: TableFile, top: Row) -> bool:
    names_weight = top.filled == 3 and folded(top.cells[2]) in _WEIGHTS
    return names_weight or is_header(table, top, with_rare_languages=False)


def _below_header(table: TableFile, top: Row) -> Iterator[Fields]:
    """Other columns, such as notes or parts of speech, are passed over."""
    names = [folded(cell) for cell in top.cells]
    places = recognised(top.cells) or [0, 1]
    if len(places) > 2 or len(names) < 2:
        listing = ", ".join(name[:30] for name in names[:12])
        raise line_error(
            table.path, top.line, f"which two of {listing} are wanted? Call them source and target."
        )
    if not named_sides(names) and table.format != "parquet":
        warn(
            table.path,
            f"line {top.line} is taken for a header, with source {top.cells[places[0]]!r} and target "
            f"{top.cells[places[1]]!r}. If it is an entry, move it down",
        )
    places += _weight_column(names, places, rows_below(table, top))
    is_lexicon = names in _LEXICON_HEADERS
    table.skip_through(top)
    for row in table.sound_rows():
        if table.format != "xlsx" and "".join(row.cells[len(names) :]).strip():
            problem = (
                f"{len(row.cells)} cells where the header has {len(names)}. Quote a term with a delimiter."
            )
            raise line_error(table.path, row.line, problem)
        source, target, *weight = (row.cells[place] if place < len(row.cells) else "" for place in places)
        if is_lexicon and table.format == "csv":
            source, target = unguarded(source), unguarded(target)
        if row.filled and not (is_lexicon and "NULL" in (source, target)):
            yield row.line, [source, target, *filter(str.strip, weight)]


def _weight_column(names: list[str], sides: list[int], rows: list[Row]) -> list[int]:
    if named := [names.index(name) for name in _WEIGHTS if name in names]:
        return named[:1]
    is_third = len(names) == 3 and 2 not in sides and names[2] != "id"
    return [2] if is_third and all(NUMBER.fullmatch("".join(row.cells[2:3])) for row in rows) else []


def _without_header(table: TableFile) -> Iterator[Fields]:
    sample = [row for row in table.ahead(ROWS_JUDGED, ROWS_JUDGED) if row.filled]
    weights = [fields[2] if len(fields) == 3 else "" for fields in map(words_in, sample)]
    is_moses = bool(sample) and all(
        len(row.cells) == 1 and "|||" not in row.cells[0] and _MOSES_PROBABILITY.fullmatch(weight)
        for row, weight in zip(sample, weights, strict=True)
    )
    has_logs = all(map(_is_log, weights)) and any(weight.startswith("-") for weight in weights)
    if is_moses:
        warn(
            table.path, "read as a Moses lexicon, with the target word first. If not, part the words by tabs"
        )
    elif has_logs:
        warn(table.path, "read as a fast_align table, so each weight is the logarithm of a probability")
    for row in table.sound_rows():
        fields = words_in(row)
        if not fields or (len(fields) > 2 and fields[0] in _OTHER_EFLOMAL_PRIORS):
            continue
        if len(fields) == 4 and fields[0] == "LEX":
            yield row.line, fields[1:]
        elif is_moses and len(fields) == 3:
            if "NULL" not in fields:
                yield row.line, [fields[1], fields[0], fields[2]]
        elif has_logs and len(fields) == 3 and _is_log(fields[2]):
            if fields[0] != "<eps>":
                yield row.line, [fields[0], fields[1], str(math.exp(float(fields[2])))]
        else:
            yield row.line, fields


def _is_log(weight: str) -> bool:
    """Rounding may leave a certain pair just above 0."""
    return bool(NUMBER.fullmatch(weight)) and "," not in weight and float(weight) <= 1e-3
