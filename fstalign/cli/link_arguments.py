"""Arguments of the commands that read link files."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated, BinaryIO

import typer

from fstalign.cli.reading import Reading
from fstalign.files.streams import STANDARD_STREAM
from fstalign.files.writing import write_atomically
from fstalign.support.errors import FstalignError

FORMATS = "pharaoh|talp|naacl|giza|jsonl"

LinksFile = Annotated[
    str, typer.Option("--links", "-l", metavar="FILE", help="The corpus's links; - is standard input.")
]
First = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        min=0,
        help="The number of the corpus's first pair in naacl or giza.  [default: the lowest]",
    ),
]


@dataclass(frozen=True)
class OptionalReading(Reading):
    corpus: Annotated[
        str | None, typer.Argument(metavar="[CORPUS]", help="'source ||| target' lines, or the source side.")
    ] = None  # type: ignore[assignment]


@dataclass(frozen=True)
class ReadingByOption(Reading):
    corpus: Annotated[
        str | None, typer.Option(metavar="FILE", help="The corpus that was aligned, or its source side.")
    ] = None  # type: ignore[assignment]
    target: Annotated[
        str | None, typer.Option(metavar="FILE", help="The target side, when --corpus holds only the source.")
    ] = None


def require_one_stream(inputs: list[str | None]) -> None:
    if inputs.count(STANDARD_STREAM) > 1:
        raise FstalignError("only one file can be standard input. Name a file for the others.")


def open_output(output: str, inputs: list[str | None]) -> AbstractContextManager[BinaryIO]:
    """Read the inputs inside this block, so that a bad output is refused first."""
    require_one_stream(inputs)
    return write_atomically(output, inputs)
