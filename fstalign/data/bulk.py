"""Large inputs of plain lines, read by kernels. They stop before a bad line, and leave its error to Python.

Each thread numbers a chunk of one side's sentences in a table of its own. Merging the tables in order keeps
the words in order of first appearance, wherever the chunks were cut.
"""

from array import array
from typing import NamedTuple

import numpy as np

from fstalign.data.corpus import Side
from fstalign.data.word_table import WordTable, add_characters, split_lines
from fstalign.formats.lines import TextFile
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.support.workers import Workers

_BYTES_A_ROUND = 4 << 20
_PAIRS_A_ROUND = 1 << 17
_FEWEST_PAIRS_A_CHUNK = 2000


class _Sentences(NamedTuple):
    text: Array
    spans: Array


class _GrowingSide:
    def __init__(self) -> None:
        self._table = WordTable()
        self._tokens, self._lengths = array("I"), array("q")  # these grow in place, as NumPy's do not

    def add(self, table: WordTable, tokens: Array, lengths: Array) -> None:
        self._tokens.frombytes(self._table.absorb(table).take(tokens).view(np.uint8).data)
        self._lengths.frombytes(lengths.tobytes())

    def build(self) -> Side:
        return Side(self._table.words(), np.frombuffer(self._tokens, np.uint32), starts_from(self._lengths))


def read_sides(
    files: list[TextFile], workers: Workers, limits: tuple[int, int] | None = None, may_wait: bool = True
) -> tuple[Side, Side]:
    """All the sound pairs. Or up to `limits` of pairs and characters, or those that have arrived."""
    sides = _GrowingSide(), _GrowingSide()
    pairs_left, characters_left = limits or (_PAIRS_A_ROUND, 1)
    # Of two pipes, wait for one line only: their writer may be stalled on the other.
    least = 0 if not may_wait else _BYTES_A_ROUND if len(files) == 1 else 1
    while pairs_left > 0 and characters_left > 0:
        texts = [np.frombuffer(file.text_ahead(_BYTES_A_ROUND, least), np.uint8) for file in files]
        ends = [np.flatnonzero(text == ord("\n")) for text in texts]
        sentences = _sentences(texts, ends, min(pairs_left, *map(len, ends)))
        count = len(sentences[0].spans)
        if not count:
            break
        if limits:
            sizes = _characters_so_far(sentences)
            count = min(count, int(np.searchsorted(sizes, characters_left)) + 1)
            pairs_left, characters_left = pairs_left - count, characters_left - int(sizes[count - 1])
        _add(sides, sentences, count, workers)
        for file, own in zip(files, ends, strict=True):
            file.skip(int(own[count - 1]) + 1)
    return sides[0].build(), sides[1].build()


def _sentences(texts: list[Array], ends: list[Array], count: int) -> list[_Sentences]:
    """The source and target of the first `count` pairs, or of those before a bad line."""
    lines = [np.column_stack([np.append(0, own[:count] + 1)[:count], own[:count]]) for own in ends]
    if len(texts) == 2:
        return list(map(_Sentences, texts, lines))
    sources, targets = lines[0], np.empty_like(lines[0])
    sound = split_lines(texts[0], sources, targets)
    return [_Sentences(texts[0], spans[:sound]) for spans in (sources, targets)]


def _characters_so_far(sentences: list[_Sentences]) -> Array:
    sizes = np.zeros(len(sentences[0].spans), np.int64)
    for text, spans in sentences:
        add_characters(text, spans, sizes)
    return np.cumsum(sizes)


def _add(sides: tuple[_GrowingSide, ...], sentences: list[_Sentences], count: int, workers: Workers) -> None:
    chunks_a_side = max(min((workers.threads + 1) // 2, count // _FEWEST_PAIRS_A_CHUNK), 1)
    chunks = [
        _Sentences(text, own)
        for text, spans in sentences
        for own in np.array_split(spans[:count], chunks_a_side)
    ]
    for number, numbered in enumerate(workers.map(_numbered, chunks)):
        sides[number // chunks_a_side].add(*numbered)


def _numbered(chunk: _Sentences) -> tuple[WordTable, Array, Array]:
    table = WordTable()
    return table, *table.number(chunk.text, chunk.spans)
