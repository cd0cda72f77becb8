"""The arguments that name a corpus and say how to read it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fstalign
from fstalign.cli import arguments

if TYPE_CHECKING:
    from fstalign.data.corpus import Corpus
    from fstalign.data.corpus_file import CorpusFile

Encoding = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The corpus's code page, such as cp1252.  [default: UTF-8 or UTF-16]"),
]
InputFormat = Annotated[
    arguments.Choice | None,
    typer.Option(
        metavar="FORMAT",
        help="joined (|||), tsv, csv, jsonl, tmx, xliff, po, xlsx or parquet.  [default: detect]",
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        metavar="A,B", help="Source and target, as column names, numbers from 1, keys or languages."
    ),
]
SkipBadLines = Annotated[
    bool, typer.Option("--skip-bad-lines", help="Give a line that cannot be read no links, and go on.")
]
Header = Annotated[
    bool | None,
    typer.Option(
        "--header/--no-header",
        help="Whether a table has a header.  [default: if its names are known]",
        show_default=False,
    ),
]
Raw = Annotated[
    bool, typer.Option("--raw", help="Cut untokenised text, in any script, into words. A model remembers it.")
]
RawSide = Annotated[
    arguments.Choice | None,
    typer.Option(
        metavar="source|target|neither", help="Cut only this side, and split the rest at white space."
    ),
]
Tokenize = Annotated[bool, typer.Option("--tokenize", hidden=True)]


@dataclass(frozen=True)
class CorpusFlags:
    corpus: arguments.CorpusPath
    target: arguments.TargetFile = None
    encoding: Encoding = None
    input_format: InputFormat = None
    columns: Columns = None
    header: Header = None
    skip_bad_lines: SkipBadLines = False
    raw: Raw = False
    raw_side: RawSide = None
    tokenize: Tokenize = False

    @property
    def files(self) -> list[str | None]:
        return [self.corpus, self.target]

    def open(self, usual: Any = False) -> "CorpusFile":
        """`usual` is the `raw` that holds when no flag says how to cut the text."""
        return fstalign.CorpusFile(
            self.corpus,
            self.target,
            encoding=self.encoding,
            input_format=self.input_format,
            columns=self.columns,
            header=self.header,
            skip_bad_lines=self.skip_bad_lines,
            raw=self.raw_side or self.raw or (not self.tokenize and usual),
            tokenize=self.tokenize,
        )

    def read(self) -> "Corpus":
        return self.open().read()


@dataclass(frozen=True)
class OptionalCorpusFlags(CorpusFlags):
    corpus: Annotated[
        str | None, typer.Argument(metavar="[CORPUS]", help="'source ||| target' lines, or the source side.")
    ] = None  # type: ignore[assignment]


@dataclass(frozen=True)
class CorpusOptionFlags(CorpusFlags):
    corpus: Annotated[
        str | None, typer.Option(metavar="FILE", help="The corpus that was aligned, or its source side.")
    ] = None  # type: ignore[assignment]
    target: Annotated[
        str | None, typer.Option(metavar="FILE", help="The target side, when --corpus holds only the source.")
    ] = None
