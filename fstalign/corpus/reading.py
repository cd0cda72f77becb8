"""From files to a corpus: whole, or in chunks as the text arrives."""

import dataclasses
import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence

from fstalign.corpus.corpus import Corpus, Sentence, corpus_of, origin_of, with_origin
from fstalign.corpus.formats.joined import SEPARATOR
from fstalign.corpus.formats.source import PairSource
from fstalign.corpus.raw_text import RawTextCheck
from fstalign.files.streams import display_name
from fstalign.support.choices import CorpusFormat
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike
from fstalign.support.workers import Workers

_CHUNK_PAIRS = 20_000
_CHUNK_CHARACTERS = 4 << 20
_BULK_BYTES = 200_000
"""Less text than this is not worth loading Numba for."""


def read_corpus(
    path: PathLike,
    target_path: PathLike | None = None,
    *,
    encoding: str | None = None,
    input_format: CorpusFormat | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    tokenize: bool = False,
) -> Corpus:
    """Read `source ||| target` lines, TSV, CSV, JSON Lines, TMX or two parallel files. '-' is standard input.

    Every line or row gives a pair, a blank one too. Tokens are those of `str.split()`, unless `tokenize`.
    `encoding` names a code page. `input_format` is joined, tsv, csv, jsonl or tmx. `columns` are the names,
    languages or numbers (from 1) of source and target. `header` says whether a table has one.
    """
    return read_whole(PairSource(path, target_path, encoding, input_format, columns, header, tokenize))


class CorpusFile:
    """A corpus that is not read until it is needed. It takes the arguments of `read_corpus`.

    `Aligner.align_stream` and `Aligner.write_links` read it in chunks, so it may be larger than memory.
    """

    def __init__(
        self,
        path: PathLike,
        target_path: PathLike | None = None,
        *,
        encoding: str | None = None,
        input_format: CorpusFormat | None = None,
        columns: str | Sequence[str | int] | None = None,
        header: bool | None = None,
        tokenize: bool = False,
    ) -> None:
        self._arguments = path, target_path, encoding, input_format, columns, header, tokenize
        self._corpus: Corpus | None = None

    def read(self, threads: int | None = None) -> Corpus:
        """The whole corpus. It is read once, and later calls give the same object."""
        if self._corpus is None:
            self._corpus = read_whole(PairSource(*self._arguments), threads)
        return self._corpus

    def chunks(self, threads: int | None = None) -> Iterator[Corpus]:
        """The pairs as consecutive small corpora, each as soon as it has arrived."""
        return (
            read_chunks(PairSource(*self._arguments), threads)
            if self._corpus is None
            else iter([self._corpus])
        )

    def __iter__(self) -> Iterator[tuple[list[str], list[str]]]:
        return (pair for chunk in self.chunks() for pair in chunk)


def files_behind(*inputs: object) -> list[PathLike | None]:
    """The files among a call's inputs, which its output must not replace."""
    named = [
        name for each in inputs for name in (each._arguments[:2] if isinstance(each, CorpusFile) else [each])
    ]
    return [name for name in named if isinstance(name, str | os.PathLike)]


def as_read(pairs: object) -> object:
    """A `CorpusFile` that has been read whole stands for that corpus."""
    return pairs._corpus if isinstance(pairs, CorpusFile) else pairs


def read_whole(source: PairSource, threads: int | None = None) -> Corpus:
    """The input as one corpus. `threads=None` takes every core."""
    if source.has_plain_lines() and _has_bulk(source, is_patient=len(source.files) == 1):
        corpus = _in_bulk(source, threads)
        next(source.plain_pairs(len(corpus) + 1), None)  # raises, if the kernels stopped before the end
    else:
        corpus = _corpus(source, source)
    return _placed(corpus, source, 1, RawTextCheck())


def read_chunks(source: PairSource, threads: int | None = None) -> Iterator[Corpus]:
    """The input as consecutive small corpora. A chunk ends early when a pipe has no whole line ready."""
    first, check = 1, RawTextCheck()
    has_plain_lines, pairs = source.has_plain_lines(), iter(source)
    while True:
        limits, error = (_CHUNK_PAIRS, _CHUNK_CHARACTERS), None
        if has_plain_lines and _has_bulk(source) and (corpus := _in_bulk(source, threads, limits)):
            pairs = source.plain_pairs(first + len(corpus))
        else:
            chunk, error = next_chunk(pairs, source.ready)
            corpus = _corpus(chunk, source)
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


def _corpus(pairs: Iterable[tuple[Sentence, Sentence]], source: PairSource) -> Corpus:
    if not source.tokenize:
        return Corpus(pairs, source.name)
    from fstalign.corpus.tokenizing import tokenized  # its patterns take time to compile

    return tokenized(pairs, source.name)


def _placed(corpus: Corpus, source: PairSource, first: int, check: RawTextCheck) -> Corpus:
    """The corpus, told where it stands in the input. Warns of what looks like a mistake."""
    if not source.tokenize:
        check.look_at(corpus)
    if len(source.files) == 2 and first == 1 and len(corpus) and SEPARATOR in corpus[0][0]:
        logging.getLogger("fstalign").warning(
            "%s, line 1: %r is read as a word. If this file holds both languages, give it alone",
            display_name(source.files[0].path),
            SEPARATOR,
        )
    return with_origin(corpus, dataclasses.replace(origin_of(corpus), first=first, unit=source.unit))
