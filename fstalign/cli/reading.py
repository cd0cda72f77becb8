"""The arguments that name a corpus and say how to read it."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from fstalign.cli import arguments

if TYPE_CHECKING:
    from fstalign.corpus.corpus import Corpus
    from fstalign.corpus.formats.source import PairSource

Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The corpus's code page, such as cp1252.  [default: UTF-8 or UTF-16]"),
]
InputFormat = Annotated[
    str | None,
    typer.Option(
        metavar="FORMAT", help="joined (|||), tsv, csv, jsonl or tmx.  [default: by content and suffix]"
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="A,B", help="Source and target, as column names, numbers from 1, keys or languages."
    ),
]
Header = Annotated[
    bool | None,
    typer.Option(
        "--header/--no-header",
        help="Whether a table has a header.  [default: if its names are known]",
        show_default=False,
    ),
]
Tokenize = Annotated[bool, typer.Option("--tokenize", help="Split punctuation from the words of raw text.")]


@dataclass(frozen=True)
class Reading:
    corpus: arguments.CorpusFile
    target: arguments.TargetFile = None
    encoding: Encoding = None
    input_format: InputFormat = None
    columns: Columns = None
    header: Header = None
    tokenize: Tokenize = False

    @property
    def files(self) -> list[str | None]:
        return [self.corpus, self.target]

    def read(self, threads: int | None = None) -> "Corpus":
        from fstalign.corpus.reading import read_whole

        return read_whole(self._source(), threads)

    def chunks(self, threads: int | None = None) -> Iterator["Corpus"]:
        """The input as consecutive small corpora, each as soon as it has arrived."""
        from fstalign.corpus.reading import read_chunks

        return read_chunks(self._source(), threads)

    def _source(self) -> "PairSource":
        from fstalign.corpus.formats.source import PairSource

        return PairSource(
            self.corpus,
            self.target,
            self.encoding,
            self.input_format,
            self.columns,
            self.header,
            self.tokenize,
        )
