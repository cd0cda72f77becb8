"""The public ways to name a corpus on disk."""

import copy
import os
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

from fstalign.data.chunks import read_chunks, read_whole
from fstalign.data.corpus import Corpus, joined
from fstalign.data.tokenization import Tokenization, retokenized, tokenization_named
from fstalign.formats.corpora.source import CorpusSpec, PairSource
from fstalign.formats.streams import files_named
from fstalign.support.types import CorpusFormat, PathLike, Raw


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
    layout = CorpusSpec(path, target_path, encoding, input_format, columns, header, skip_bad_lines)
    return read_whole(PairSource(layout, tokenization_named(raw, tokenize)))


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
        self._layout = CorpusSpec(path, target_path, encoding, input_format, columns, header, skip_bad_lines)
        self._tokenization = tokenization_named(raw, tokenize)
        self._corpora: dict[Tokenization, Corpus] = {}
        self._stored: dict[Tokenization, Callable[[], Iterator[Corpus]]] = {}
        """The chunks of a pipe that was too large to keep whole."""

    def read(self, threads: int | None = None) -> Corpus:
        """The whole corpus. It is read once, and later calls give the same object."""
        return self._read("spaces", threads)

    def chunks(self, threads: int | None = None) -> Iterator[Corpus]:
        """The pairs as consecutive small corpora, each as soon as it has arrived."""
        return self._chunks("spaces", threads)

    def __iter__(self) -> Iterator[tuple[list[str], list[str]]]:
        return (pair for chunk in self.chunks() for pair in chunk)

    def _cutting_or(self, usual: Tokenization) -> Tokenization:
        return usual if self._tokenization == "spaces" else self._tokenization

    @cached_property
    def _with_codes(self) -> "CorpusFile":
        """The same file with the inline codes of TMX and XLIFF as tags. A pipe is read once for both."""
        twin = copy.copy(self)
        twin._layout = self._layout._replace(keeps_codes=True)
        twin._corpora = self._corpora if self._has_pipe() else {}
        return twin

    def _has_pipe(self) -> bool:
        return not all(Path(name).is_file() for path in self._layout.paths for name in files_named(path))

    def _is_spent(self) -> bool:
        """Whether it was read from a pipe, which cannot be read again."""
        return bool(self._corpora or self._stored) and self._has_pipe()

    def _read(self, usual: Tokenization, threads: int | None) -> Corpus:
        for tokenization, chunks in self._stored.items():
            self._corpora[tokenization] = joined(list(chunks()))
        self._stored.clear()
        if (tokenization := self._cutting_or(usual)) not in self._corpora:
            self._corpora[tokenization] = (
                retokenized(next(iter(self._corpora.values())), tokenization)
                if self._is_spent()
                else read_whole(PairSource(self._layout, tokenization), threads)
            )
        return self._corpora[tokenization]

    def _chunks(self, usual: Tokenization, threads: int | None, is_patient: bool = False) -> Iterator[Corpus]:
        if (tokenization := self._cutting_or(usual)) in self._stored:
            return self._stored[tokenization]()
        if tokenization in self._corpora or self._is_spent():
            return iter([self._read(usual, threads)])
        return read_chunks(PairSource(self._layout, tokenization), threads, is_patient)


def files_behind(*inputs: object) -> list[PathLike | None]:
    """The files among a call's inputs, which its output must not replace."""
    named = [
        name for each in inputs for name in (each._layout.paths if isinstance(each, CorpusFile) else [each])
    ]
    return [name for name in named if isinstance(name, str | os.PathLike)]
