"""Whatever a user gives as sentence pairs, resolved into one reader that gives it whole or in chunks."""

import copy
import itertools
import logging
import os
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Self, TypeAlias

from fstalign.data.chunks import chunk_limits, next_chunk, read_chunks, read_whole
from fstalign.data.corpus import (
    Corpus,
    checked_pair,
    consecutive_pairs,
    have_same_text,
    origin_of,
    sides_of,
    with_origin,
)
from fstalign.data.executor import Executor
from fstalign.data.extents import Chunk, chunks_for_others, stamps_of
from fstalign.data.tokenization import is_raw, retokenized, tokenization_named, tokenize_corpus
from fstalign.formats.corpora.source import CorpusSpec, PairSource
from fstalign.formats.edits import Unit
from fstalign.formats.streams import Pipe, files_named, pipe_or_path
from fstalign.support.errors import FstalignError
from fstalign.support.types import CorpusFormat, PathLike, Raw, Sentence, Tokenization

_NAME = "the corpus"


def read_corpus(
    path: PathLike,
    target_path: PathLike | None = None,
    *,
    encoding: str | None = None,
    input_format: CorpusFormat | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    raw: Raw = False,
    tokenize: bool = False,
    skip_bad_lines: bool = False,
) -> Corpus:
    """Read a corpus from a file, two parallel files, a folder or a pattern. '-' is standard input.

    Every line or row gives a pair, a blank one too. Tokens are those of `str.split()`, unless `raw`.
    `raw=True` cuts both sides into words, and 'source' or 'target' only that one. With 'neither', not even
    a model that was trained on raw text cuts them. `tokenize` is an older rule, which models forget.
    `encoding` names a code page. `input_format` overrules the file's name and content. `columns` are
    the names, languages or numbers (from 1) of source and target. `header` says whether a table has one.
    With `skip_bad_lines`, a line that cannot be read is an empty pair, and one warning counts such lines.
    """
    spec = CorpusSpec(path, target_path, encoding, input_format, columns, header, skip_bad_lines)
    return read_whole(PairSource(spec, tokenization_named(raw, tokenize)))


class CorpusFile:
    """A corpus that is not read until it is needed. It takes the arguments of `read_corpus`.

    `Aligner.align_stream` and `Aligner.write_links` read it in chunks, so it may be larger than memory.
    Without `raw`, an aligner cuts it as its own training text was cut.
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
        raw: Raw = False,
        tokenize: bool = False,
        skip_bad_lines: bool = False,
    ) -> None:
        source, target = pipe_or_path(path), target_path and pipe_or_path(target_path)
        self._spec = CorpusSpec(source, target, encoding, input_format, columns, header, skip_bad_lines)
        self._tokenization = tokenization_named(raw, tokenize)
        self._corpus: Corpus | None = None

    def read(self, threads: int | None = None) -> Corpus:
        """The whole corpus. It is read once, and later calls give the same object."""
        self._corpus = CorpusReader(self, threads=threads).whole()
        return self._corpus

    def chunks(self, threads: int | None = None) -> Iterator[Corpus]:
        """The pairs as consecutive small corpora, each as soon as it has arrived."""
        return CorpusReader(self, threads=threads).stream()

    def __iter__(self) -> Iterator[tuple[list[str], list[str]]]:
        return (pair for chunk in self.chunks() for pair in chunk)


Pairs: TypeAlias = Corpus | CorpusFile | Iterable[tuple[Sentence, Sentence]]


class CorpusReader:
    """A user's pairs with their tokenization settled: the one that they name, or else `default`."""

    def __init__(self, pairs: Pairs, default: Tokenization = "spaces", threads: int | None = None) -> None:
        if isinstance(pairs, str) or not isinstance(pairs, Iterable):
            raise FstalignError(
                f"expected sentence pairs, not {pairs!r:.80}. To read a file, call fstalign.read_corpus."
            )
        self._pairs, self._default, self._threads = pairs, default, threads
        self._spec = pairs._spec if isinstance(pairs, CorpusFile) else None
        self._stamps = self._spec and _stamps(self._spec)
        self.named = named = _tokenization_of(pairs)
        """The tokenization that the pairs name themselves."""
        self.tokenization = default if named == "spaces" else named
        self.corpus: Corpus | None = None
        """The pairs, once they are all in memory."""
        if isinstance(pairs, Corpus):
            self.corpus = retokenized(pairs, default) if named == "spaces" and is_raw(default) else pairs
        elif isinstance(pairs, CorpusFile) and self.tokenization == named:
            self.corpus = pairs._corpus

    def whole(self) -> Corpus:
        if self.corpus is None:
            self.corpus = (
                read_whole(self._source(spools=True), self._threads)
                if self._spec
                else tokenize_corpus(self._pairs, _NAME, self.tokenization)
            )
        return self.corpus

    def read_whole(self) -> Self:
        """Read it now, so that a bad line is reported before any answer is given."""
        self.whole()
        return self

    def stream(self) -> Iterator[Corpus]:
        """Consecutive chunks, each as soon as its pairs have arrived."""
        return self._chunks(scale=0)

    def chunks_for(self, executor: Executor, scale: int = 0) -> Iterator[Chunk]:
        """`scale` is as in `read_chunks`. A cluster's workers read shared files for themselves."""
        if executor.is_local:
            return self._chunks(scale)
        if self.corpus is not None:
            every, size = range(len(self.corpus)), chunk_limits(scale)[0]
            return (consecutive_pairs(self.corpus, every[start:][:size]) for start in every[::size] or [0])
        shared = self._spec and chunks_for_others(self._spec, self.tokenization, executor.shares)
        return shared or self._chunks(scale)

    def _chunks(self, scale: int) -> Iterator[Corpus]:
        if self.corpus is not None:
            return iter([self.corpus])
        if self._spec:
            return read_chunks(self._source(spools=scale > 0), self._threads, scale)
        return self._chunks_of_iterable(scale)

    def _source(self, spools: bool) -> PairSource:
        """A pipe that is read to its end may be wanted again, as when training is followed by aligning."""
        assert self._spec
        if spools:
            spooled_spec(self._pairs)
        return PairSource(self._spec, self.tokenization)

    def _chunks_of_iterable(self, scale: int) -> Iterator[Corpus]:
        """In a stream a chunk is as long as all before it, up to a limit, so the first answers come soon."""
        pairs, first = map(checked_pair, self._pairs, itertools.repeat(_NAME), itertools.count(1)), 1
        # A stream's records give offsets in the text, which 'spaces' does not keep.
        tokenization = "neither" if self.tokenization == "spaces" and not scale else self.tokenization
        while True:
            chunk, error = next_chunk(pairs if scale else itertools.islice(pairs, first), chunk_limits(scale))
            if chunk or (scale and first == 1):  # The pairs before a bad one still get their answers.
                corpus = tokenize_corpus(chunk, _NAME, tokenization)
                unit = "line" if scale else "pair"
                yield with_origin(corpus, replace(origin_of(corpus), first=first, unit=unit))
            if error:
                raise error
            if not chunk:
                return
            first += len(chunk)

    def gives_the_same_as(self, other: "CorpusReader") -> bool:
        """Whether both read the same unchanged files in the same way, or hold the same text."""
        if self._spec and other._spec:
            return all(
                getattr(self, key) == getattr(other, key) for key in ("_spec", "_stamps", "tokenization")
            )
        return (
            self.corpus is not None and other.corpus is not None and have_same_text(self.corpus, other.corpus)
        )

    def warn_of_other_tokens(self) -> None:
        """Warn where links will count other tokens than the user expects."""
        log, default = logging.getLogger("fstalign"), self._default
        if is_raw(default) and self.named not in ("spaces", "neither", default):
            log.warning(
                "this text is cut in another way than the model's was (raw sides: %s), so fewer of its words "
                "may be known. Without a flag, the model cuts it in its own way",
                default,
            )
        if isinstance(self._pairs, Corpus) and any(
            (old.lengths != new.lengths).any()
            for old, new in zip(sides_of(self._pairs), sides_of(self.whole()), strict=True)
        ):
            log.warning(
                "%s was split at white space, and is cut again as raw text, so links do not count the tokens "
                "that this Corpus shows. Read it with raw=%r, or ask for positions='words'",
                self._pairs.name,
                default == "both" or default,
            )


def _tokenization_of(pairs: Pairs) -> Tokenization:
    if isinstance(pairs, CorpusFile):
        return pairs._tokenization
    return origin_of(pairs).tokenization if isinstance(pairs, Corpus) else "spaces"


def _stamps(spec: CorpusSpec) -> list[object]:
    names = (name for path in spec.paths for name in files_named(path))
    return [name.stamp if isinstance(name, Pipe) else stamps_of([name], exact=True) for name in names]


def with_codes(pairs: Pairs, units: deque[Unit | None] | None = None) -> Pairs:
    """A file of TMX or XLIFF then gives each segment as XML, with its inline codes as tags.

    `units` is as in `CorpusSpec`.
    """
    if not isinstance(pairs, CorpusFile):
        return pairs
    coded = copy.copy(pairs)
    coded._spec, coded._corpus = pairs._spec._replace(keeps_codes=True, units=units), None
    return coded


def spooled_spec(pairs: Pairs) -> CorpusSpec | None:
    """Where a `CorpusFile` is. From now on, a pipe can be read again."""
    if not isinstance(pairs, CorpusFile):
        return None
    for path in pairs._spec.paths:
        if isinstance(path, Pipe):
            path.start_spooling()
    return pairs._spec


def files_behind(*inputs: object) -> list[PathLike | None]:
    """The files among a call's inputs, which its output must not replace."""
    named = [
        name for each in inputs for name in (each._spec.paths if isinstance(each, CorpusFile) else [each])
    ]
    return [name for name in named if isinstance(name, str | os.PathLike)]
