"""The arguments that name a corpus and say how to read it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

import fstalign
from fstalign.cli import arguments

if TYPE_CHECKING:
    from fstalign import Corpus, CorpusFile


@dataclass(frozen=True)
class CorpusFlags:
    corpus: arguments.CorpusPath
    target: arguments.TargetFile = None
    encoding: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The corpus's code page, such as cp1252.  [default: UTF-8 or UTF-16]"
        ),
    ] = None
    input_format: Annotated[
        arguments.Choice | None,
        typer.Option(
            metavar="FORMAT",
            help="joined (|||), tsv, csv, jsonl, tmx, xliff, po, xlsx or parquet.  [default: detect]",
        ),
    ] = None
    columns: Annotated[
        str | None,
        typer.Option(
            metavar="A,B", help="Source and target, as column names, numbers from 1, keys or languages."
        ),
    ] = None
    header: Annotated[
        bool | None,
        typer.Option(
            "--header/--no-header",
            help="Whether a table has a header.  [default: if its names are known]",
            show_default=False,
        ),
    ] = None
    skip_bad_lines: Annotated[
        bool, typer.Option("--skip-bad-lines", help="Give a line that cannot be read no links, and go on.")
    ] = False
    raw: Annotated[
        bool,
        typer.Option("--raw", help="Cut untokenised text, in any script, into words. A model remembers it."),
    ] = False
    raw_side: Annotated[
        arguments.Choice | None,
        typer.Option(
            metavar="source|target|neither", help="Cut only this side, and split the rest at white space."
        ),
    ] = None
    tokenize: Annotated[bool, typer.Option("--tokenize", hidden=True)] = False

    @property
    def files(self) -> list[str | None]:
        return [self.corpus, self.target]

    def open(self, usual: Any = False) -> "CorpusFile":
        """The corpus. `usual` names the sides to tokenize as raw text if no flag does."""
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
