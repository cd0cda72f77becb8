"""Whatever a user gives as sentence pairs, as one corpus or as a stream of small ones."""

import itertools
import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import numpy as np

from fstalign.corpus.chunks import next_chunk
from fstalign.corpus.corpus import Corpus, Origin, Sentence, checked_pair, joined_spans, with_origin
from fstalign.corpus.reading import CorpusFile
from fstalign.support.errors import FstalignError

Pairs: TypeAlias = Corpus | CorpusFile | Iterable[tuple[Sentence, Sentence]]

_NAME = "the corpus"
_WORD = re.compile(r"\S+")  # These are the tokens of str.split().


def whole_corpus(pairs: Pairs, threads: int | None = None) -> Corpus:
    if isinstance(pairs, CorpusFile):
        return pairs.read(threads)
    return pairs if isinstance(pairs, Corpus) else Corpus(_iterator(pairs))


def chunks_of(pairs: Pairs, threads: int | None = None) -> Iterable[Corpus]:
    """Consecutive corpora, each read only when it is asked for."""
    if isinstance(pairs, CorpusFile):
        return pairs.chunks(threads)
    return [pairs] if isinstance(pairs, Corpus) else _growing_chunks(_iterator(pairs))


def _iterator(pairs: Pairs) -> Iterator[tuple[Sentence, Sentence]]:
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        raise FstalignError(
            f"expected sentence pairs, not {pairs!r:.80}. To read a file, call fstalign.read_corpus."
        )
    return iter(pairs)


def _growing_chunks(pairs: Iterator[tuple[Sentence, Sentence]]) -> Iterator[Corpus]:
    """Each chunk is as long as all before it, up to a limit, so the first answers come at once."""
    checked, first = (checked_pair(pair, _NAME, number) for number, pair in enumerate(pairs, 1)), 1
    while True:
        chunk, error = next_chunk(itertools.islice(checked, first))
        if chunk:  # The pairs before a bad one still get their answers.
            source, target = (
                np.array([span for pair in chunk for span in _spans(pair[side])], np.int64).reshape(-1, 2)
                for side in (0, 1)
            )
            yield with_origin(Corpus(chunk, _NAME), Origin(first, "pair", (source, target)))
        if error:
            raise error
        if not chunk:
            return
        first += len(chunk)


def _spans(sentence: Sentence) -> list[tuple[int, int]]:
    return (
        [word.span() for word in _WORD.finditer(sentence)]
        if isinstance(sentence, str)
        else joined_spans(sentence)
    )
