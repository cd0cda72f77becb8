"""From files to a corpus: whole, or in chunks as the text arrives."""

import dataclasses
import logging
from collections.abc import Iterable, Iterator, Sequence

from fstalign.corpus.corpus import Corpus, Sentence, origin_of, with_origin
from fstalign.corpus.formats.joined import SEPARATOR, split_pair
from fstalign.corpus.formats.source import PairSource
from fstalign.corpus.raw_text import RawTextCheck
from fstalign.support.errors import FstalignError
from fstalign.support.files import display_name
from fstalign.support.types import PathLike

__all__ = ["SEPARATOR", "read_chunks", "read_corpus", "split_pair"]

_CHUNK_PAIRS = 20_000
_CHUNK_CHARACTERS = 4 << 20


def read_corpus(
    path: PathLike,
    target_path: PathLike | None = None,
    *,
    encoding: str | None = None,
    input_format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    tokenize: bool = False,
) -> Corpus:
    """Read `source ||| target` lines, TSV, CSV, JSON Lines, TMX or two parallel files. '-' is standard input.

    Every line or row gives a pair, a blank one too. Tokens are those of `str.split()`, unless `tokenize`.
    `encoding` names a code page. `input_format` is joined, tsv, csv, jsonl or tmx. `columns` are the names,
    languages or numbers (from 1) of source and target. `header` says whether a table has one.
    """
    source = PairSource(path, target_path, encoding, input_format, columns, header, tokenize)
    return _corpus(source, source, 1, RawTextCheck())


def read_chunks(source: PairSource) -> Iterator[Corpus]:
    """The input as consecutive small corpora. A chunk ends early when a pipe has no whole line ready."""
    first, check = 1, RawTextCheck()
    for pairs in _batches(source):
        yield _corpus(pairs, source, first, check)
        first += len(pairs)


def _batches(source: PairSource) -> Iterator[list[tuple[Sentence, Sentence]]]:
    batch, size = [], 0
    try:
        for pair in source:
            batch.append(pair)
            size += _size(pair[0]) + _size(pair[1])
            if len(batch) >= _CHUNK_PAIRS or size >= _CHUNK_CHARACTERS or not source.ready():
                yield batch
                batch, size = [], 0
    except FstalignError:
        if batch:  # the pairs before a bad line still get their answers
            yield batch
        raise
    if batch:
        yield batch


def _size(sentence: Sentence) -> int:
    return len(sentence) if isinstance(sentence, str) else len(sentence) + sum(map(len, sentence))


def _corpus(
    pairs: Iterable[tuple[Sentence, Sentence]], source: PairSource, first: int, check: RawTextCheck
) -> Corpus:
    if source.tokenize:
        from fstalign.corpus.tokenizing import tokenized  # its patterns take time to compile

        corpus = tokenized(pairs, source.name)
    else:
        corpus = Corpus(pairs, source.name)
        check.look_at(corpus)
    if len(source.files) == 2 and first == 1 and len(corpus) and SEPARATOR in corpus[0][0]:
        logging.getLogger("fstalign").warning(
            "%s, line 1: %r is read as a word. If this file holds both languages, give it alone",
            display_name(source.files[0].path),
            SEPARATOR,
        )
    return with_origin(corpus, dataclasses.replace(origin_of(corpus), first=first, unit=source.unit))
