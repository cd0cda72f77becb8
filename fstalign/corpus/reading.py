"""The public ways to name a corpus on disk."""

import os
from collections.abc import Iterator, Sequence

from fstalign.corpus.chunks import read_chunks, read_whole
from fstalign.corpus.corpus import Corpus
from fstalign.corpus.cutting import Cutting
from fstalign.corpus.formats.source import Layout, PairSource
from fstalign.support.choices import CorpusFormat
from fstalign.support.types import PathLike


def read_corpus(
    path: PathLike,
    target_path: PathLike | None = None,
    *,
    encoding: str | None = None,
    input_format: CorpusFormat | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    tokenize: bool = False,
    skip_bad_lines: bool = False,
) -> Corpus:
    """Read a corpus from a file, two parallel files, a folder or a pattern. '-' is standard input.

    Every line or row gives a pair, a blank one too. Tokens are those of `str.split()`, unless `tokenize`.
    `encoding` names a code page. `input_format` overrules the file's name and content. `columns` are
    the names, languages or numbers (from 1) of source and target. `header` says whether a table has one.
    With `skip_bad_lines`, a line that cannot be read is an empty pair, and one warning counts such lines.
    """
    layout = Layout(path, target_path, encoding, input_format, columns, header, skip_bad_lines)
    return read_whole(PairSource(layout, "tokenize" if tokenize else "spaces"))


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
        skip_bad_lines: bool = False,
    ) -> None:
        self._layout = Layout(path, target_path, encoding, input_format, columns, header, skip_bad_lines)
        self._cutting: Cutting = "tokenize" if tokenize else "spaces"
        self._corpus: Corpus | None = None

    def read(self, threads: int | None = None) -> Corpus:
        """The whole corpus. It is read once, and later calls give the same object."""
        if self._corpus is None:
            self._corpus = read_whole(PairSource(self._layout, self._cutting), threads)
        return self._corpus

    def chunks(self, threads: int | None = None) -> Iterator[Corpus]:
        """The pairs as consecutive small corpora, each as soon as it has arrived."""
        return (
            read_chunks(PairSource(self._layout, self._cutting), threads)
            if self._corpus is None
            else iter([self._corpus])
        )

    def __iter__(self) -> Iterator[tuple[list[str], list[str]]]:
        return (pair for chunk in self.chunks() for pair in chunk)


def files_behind(*inputs: object) -> list[PathLike | None]:
    """The files among a call's inputs, which its output must not replace."""
    named = [
        name for each in inputs for name in (each._layout.paths if isinstance(each, CorpusFile) else [each])
    ]
    return [name for name in named if isinstance(name, str | os.PathLike)]


def as_read(pairs: object) -> object:
    """A `CorpusFile` that has been read whole stands for that corpus."""
    return pairs._corpus if isinstance(pairs, CorpusFile) else pairs
