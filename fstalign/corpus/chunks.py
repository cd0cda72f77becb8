"""From a source of pairs to a corpus: whole, or in chunks as the text arrives."""

import dataclasses
import logging
from collections.abc import Callable, Iterator

from fstalign.corpus.corpus import Corpus, Sentence, corpus_of, origin_of, with_origin
from fstalign.corpus.cutting import cut_corpus
from fstalign.corpus.formats.joined import SEPARATOR
from fstalign.corpus.formats.source import PairSource
from fstalign.corpus.raw_text import RawTextCheck
from fstalign.files.streams import display_name
from fstalign.support.errors import FstalignError
from fstalign.support.workers import Workers

_CHUNK_PAIRS = 20_000
_CHUNK_CHARACTERS = 4 << 20
_BULK_BYTES = 200_000
"""Less text than this is not worth loading Numba for."""


def read_whole(source: PairSource, threads: int | None = None) -> Corpus:
    """The input as one corpus. `threads=None` takes every core."""
    if source.has_plain_lines() and _has_bulk(source, is_patient=len(source.files) == 1):
        corpus = _in_bulk(source, threads)
        next(source.plain_pairs(len(corpus) + 1), None)  # raises, if the kernels stopped before the end
    else:
        corpus = cut_corpus(source, source.name, source.cutting)
    return _placed(corpus, source, 1, RawTextCheck(source.cutting))


def read_chunks(source: PairSource, threads: int | None = None) -> Iterator[Corpus]:
    """The input as consecutive small corpora. A chunk ends early when a pipe has no whole line ready."""
    first, check = 1, RawTextCheck(source.cutting)
    has_plain_lines, pairs = source.has_plain_lines(), iter(source)
    while True:
        limits, error = (_CHUNK_PAIRS, _CHUNK_CHARACTERS), None
        if has_plain_lines and _has_bulk(source) and (corpus := _in_bulk(source, threads, limits)):
            pairs = source.plain_pairs(first + len(corpus))
        else:
            chunk, error = next_chunk(pairs, source.ready)
            corpus = cut_corpus(chunk, source.name, source.cutting)
        if corpus:  # the pairs before a bad line still get their answers
            yield _placed(corpus, source, first, check)
        if error:
            raise error
        if not corpus:
            return
        first += len(corpus)


def _has_bulk(source: PairSource, is_patient: bool = False) -> bool:
    """Whether enough text has arrived for the kernels.

    Only a lone file may be waited for: one writer can feed two pipes, and stall on the one not being read.
    """
    size = 0
    for file in source.files:
        if not (text := file.text_ahead(_BULK_BYTES, least=_BULK_BYTES if is_patient else 1)):
            return False
        size += len(text)
    return size >= _BULK_BYTES


def _in_bulk(source: PairSource, threads: int | None, limits: tuple[int, int] | None = None) -> Corpus:
    from fstalign.corpus.bulk import read_sides

    return corpus_of(read_sides(source.files, Workers.create(threads), limits), source.name)


def next_chunk(
    pairs: Iterator[tuple[Sentence, Sentence]], is_ready: Callable[[], bool] = lambda: True
) -> tuple[list[tuple[Sentence, Sentence]], FstalignError | None]:
    """A chunk's pairs, and the error that cut it short."""
    chunk, size = [], 0
    try:
        for pair in pairs:
            chunk.append(pair)
            size += _size(pair[0]) + _size(pair[1])
            if len(chunk) >= _CHUNK_PAIRS or size >= _CHUNK_CHARACTERS or not is_ready():
                break
    except FstalignError as error:
        return chunk, error
    return chunk, None


def _size(sentence: Sentence) -> int:
    return len(sentence) if isinstance(sentence, str) else len(sentence) + sum(map(len, sentence))


def _placed(corpus: Corpus, source: PairSource, first: int, check: RawTextCheck) -> Corpus:
    """The corpus, told where it stands in the input. Warns of what looks like a mistake."""
    check.look_at(corpus)
    if len(source.files) == 2 and first == 1 and len(corpus) and SEPARATOR in corpus[0][0]:
        logging.getLogger("fstalign").warning(
            "%s, line 1: %r is read as a word. If this file holds both languages, give it alone",
            display_name(source.files[0].path),
            SEPARATOR,
        )
    return with_origin(corpus, dataclasses.replace(origin_of(corpus), first=first, unit=source.unit))
