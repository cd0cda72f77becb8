"""The public ways to name a corpus on disk."""

import copy
import os
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from pathlib import Path

from fstalign.corpus.chunks import read_chunks, read_whole
from fstalign.corpus.corpus import Corpus, joined
from fstalign.corpus.cutting import Cutting, cut_again, cutting_named
from fstalign.corpus.formats.source import Layout, PairSource
from fstalign.files.folders import files_named
from fstalign.support.choices import CorpusFormat, Raw
from fstalign.support.types import PathLike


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
    layout = Layout(path, target_path, encoding, input_format, columns, header, skip_bad_lines)
    return read_whole(PairSource(layout, cutting_named(raw, tokenize)))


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
        self._layout = Layout(path, target_path, encoding, input_format, columns, header, skip_bad_lines)
        self._cutting = cutting_named(raw, tokenize)
        self._corpora: dict[Cutting, Corpus] = {}
        self._stored: dict[Cutting, Callable[[], Iterator[Corpus]]] = {}
        """The chunks of a pipe that was too large to keep whole."""

    def read(self, threads: int | None = None) -> Corpus:
        """The whole corpus. It is read once, and later calls give the same object."""
        return self._read("spaces", threads)

    def chunks(self, threads: int | None = None) -> Iterator[Corpus]:
        """The pairs as consecutive small corpora, each as soon as it has arrived."""
        return self._chunks("spaces", threads)

    def __iter__(self) -> Iterator[tuple[list[str], list[str]]]:
        return (pair for chunk in self.chunks() for pair in chunk)

    def _cutting_or(self, usual: Cutting) -> Cutting:
        return usual if self._cutting == "spaces" else self._cutting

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

    def _read(self, usual: Cutting, threads: int | None) -> Corpus:
        for cutting, chunks in self._stored.items():
            self._corpora[cutting] = joined(list(chunks()))
        self._stored.clear()
        if (cutting := self._cutting_or(usual)) not in self._corpora:
            self._corpora[cutting] = (
                cut_again(next(iter(self._corpora.values())), cutting)
                if self._is_spent()
                else read_whole(PairSource(self._layout, cutting), threads)
            )
        return self._corpora[cutting]

    def _chunks(self, usual: Cutting, threads: int | None, is_patient: bool = False) -> Iterator[Corpus]:
        if (cutting := self._cutting_or(usual)) in self._stored:
            return self._stored[cutting]()
        if cutting in self._corpora or self._is_spent():
            return iter([self._read(usual, threads)])
        return read_chunks(PairSource(self._layout, cutting), threads, is_patient)


def files_behind(*inputs: object) -> list[PathLike | None]:
    """The files among a call's inputs, which its output must not replace."""
    named = [
        name for each in inputs for name in (each._layout.paths if isinstance(each, CorpusFile) else [each])
    ]
    return [name for name in named if isinstance(name, str | os.PathLike)]
