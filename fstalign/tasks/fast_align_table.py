"""A lexicon of probabilities as fast_align's table: `given TAB generated TAB ln p`, NULL as `<eps>`."""

import math
import unicodedata
from array import array
from collections.abc import Iterator

import numpy as np

from fstalign.bitext.vocabulary import WHOLE_WORD, Vocabulary
from fstalign.files.streams import display_name, line_error
from fstalign.files.text import read_lines
from fstalign.lexicon.lexicon import Level, Lexicon
from fstalign.lexicon.table import Table
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

_NULL = "<eps>"
_UNLISTED = 1e-9  # the probability of a pair that the table lacks


def table_lines(
    lexicon: Lexicon, vocabularies: tuple[Vocabulary, Vocabulary], reverse: bool
) -> Iterator[bytes]:
    source, target = (vocabulary.words for vocabulary in vocabularies)
    for level in lexicon.levels[:1]:  # an untrained lexicon has none
        for word, weight in zip(source if reverse else target, level.null.tolist(), strict=False):
            if weight > _UNLISTED:
                yield f"{_NULL}\t{word}\t{math.log(weight):g}\n".encode()
        starts, targets, values = level.table
        for row, word in enumerate(source):
            columns = targets[starts[row] : starts[row + 1]]
            weights = values[starts[row] : starts[row + 1]] * level.inverse_total[columns if reverse else row]
            kept = weights > _UNLISTED
            for column, log in zip(columns[kept].tolist(), np.log(weights[kept]).tolist(), strict=True):
                given, generated = (target[column], word) if reverse else (word, target[column])
                yield f"{given}\t{generated}\t{log:g}\n".encode()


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
        if not line.strip():
            continue
        try:
            given, generated, text = unicodedata.normalize("NFC", line).split()
            log = float(text)
        except ValueError:
            log = math.nan
        if not log <= 1e-3:  # rounding may leave a certain pair just above 0
            raise line_error(
                path, number, f"{line[:60]!r} is not two words and a log probability. Name a table from -p."
            )
        yield given, generated, math.exp(log)
