"""A lexicon of probabilities as fast_align's table: `given TAB generated TAB ln p`, NULL as `<eps>`."""

import math
import re
import unicodedata
from array import array
from collections.abc import Iterator

import numpy as np

from fstalign.data.vocabulary import WHOLE_WORD, Vocabulary
from fstalign.formats.lines import read_lines
from fstalign.formats.streams import display_name, line_error
from fstalign.lexicon.lexicon import Level, Lexicon
from fstalign.lexicon.table import Table
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, PathLike

_NULL = "<eps>"
_FIELD = re.compile(r"[^ \t\r]+")
_ENTRIES_AT_ONCE = 1 << 16
_UNLISTED = 1e-9  # the probability of a pair that the table lacks


def table_lines(
    lexicon: Lexicon, vocabularies: tuple[Vocabulary, Vocabulary], reverse: bool, beam_threshold: float | None
) -> Iterator[bytes]:
    """The table's lines. With a threshold t, an entry is kept if p >= (its row's highest p) ** -t."""
    source, target = (vocabulary.words for vocabulary in vocabularies)
    given, generated = (target, source) if reverse else (source, target)
    for level in lexicon.levels[:1]:  # an untrained lexicon has none
        rows, columns = level.table.sources(), level.table.targets
        if reverse:
            rows, columns = columns, rows
        null = level.null[: len(generated)]
        only_row, every_word = np.zeros(len(null), int), np.arange(len(null))
        yield from _lines([_NULL], generated, only_row, every_word, null, beam_threshold)
        weights = level.table.values * level.inverse_total[rows]
        yield from _lines(given, generated, rows, columns, weights, beam_threshold)


def _lines(
    given: list[str],
    generated: list[str],
    rows: Array,
    columns: Array,
    weights: Array,
    beam_threshold: float | None,
) -> Iterator[bytes]:
    logs = np.log(np.clip(weights, _UNLISTED / 2, 1))
    is_kept = weights > _UNLISTED
    if beam_threshold is not None:
        highest = np.full(len(given), math.log(_UNLISTED), logs.dtype)
        np.maximum.at(highest, rows, logs)
        is_kept &= logs >= -beam_threshold * highest[rows]
    kept = np.flatnonzero(is_kept)
    for some in np.array_split(kept, len(kept) // _ENTRIES_AT_ONCE + 1):
        for row, column, log in zip(
            rows[some].tolist(), columns[some].tolist(), logs[some].tolist(), strict=True
        ):
            yield f"{given[row]}\t{generated[column]}\t{log:g}\n".encode()


def read_table(path: PathLike, reverse: bool) -> tuple[tuple[Vocabulary, Vocabulary], Lexicon]:
    given: dict[str, int] = {_NULL: 0}
    generated: dict[str, int] = {}
    rows, columns, weights = array("I"), array("I"), array("f")
    for first, second, weight in _entries(path):
        rows.append(given.setdefault(first, len(given)))
        columns.append(generated.setdefault(second, len(generated)))
        weights.append(weight)
    if not weights:
        raise FstalignError(f"{display_name(path)}: the table is empty. Write one with -p.")
    sides = [(list(given), np.array(rows, np.uint32)), (list(generated), np.array(columns, np.uint32))]
    null, values = np.zeros(len(generated) + 1, np.float32), np.array(weights, np.float32)
    is_null = sides[0][1] == 0
    null[sides[1][1][is_null]] = values[is_null]
    (source, sources), (target, targets) = sides[::-1] if reverse else sides
    order = np.argsort(sources, kind="stable")
    table = Table(starts_from(np.bincount(sources, minlength=len(source) + 1)), targets[order], values[order])
    ones = np.ones(len(given) + 1, np.float32)
    level = Level(WHOLE_WORD, table, ones, ones, np.ones_like(null), null)
    first_side, second_side = (Vocabulary(words, np.ones(len(words), np.int64)) for words in (source, target))
    return (first_side, second_side), Lexicon((level,), _UNLISTED, _UNLISTED)


def _entries(path: PathLike) -> Iterator[tuple[str, str, float]]:
    for number, line in enumerate(read_lines(path), 1):
        fields = _FIELD.findall(unicodedata.normalize("NFC", line))
        # fast_align takes a lone byte-order mark or CR for a word, where we see none.
        if not fields or (line.count("\t") == 2 and len(fields) == 2 and fields[1].startswith(("-", "0"))):
            continue
        try:
            given, generated, text = fields
            log = float(text)
        except ValueError:
            log = math.nan
        if not log <= 1e-3:  # rounding may leave a certain pair just above 0
            raise line_error(
                path, number, f"{line[:60]!r} is not two words and a log probability. Name a table from -p."
            )
        yield given, generated, math.exp(log)
