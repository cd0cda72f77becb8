"""The arguments that several commands take, and the helpers that read them."""

import dataclasses
import functools
import inspect
import logging
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO, TypeAlias

import typer

from fstalign.cli.messages import Messages
from fstalign.formats.streams import STANDARD_STREAM
from fstalign.formats.writing import write_atomically
from fstalign.support.errors import FstalignError

# The library checks a choice, and its error lists the valid ones. So Typer takes any text.
if TYPE_CHECKING:
    Choice: TypeAlias = Any
else:
    Choice = str

CorpusPath = Annotated[
    str,
    typer.Argument(
        metavar="CORPUS",
        help="A file of 'source ||| target' lines, a table, or the source side alone. - is standard input.",
    ),
]
TargetFile = Annotated[
    str | None, typer.Argument(metavar="[TARGET]", help="The target side, when CORPUS holds only the source.")
]
LinksOutput = Annotated[
    str,
    typer.Option(
        "--output", "-o", metavar="LINKS", help="Write here instead of standard output.", show_default=False
    ),
]
Output = Annotated[
    str,
    typer.Option(
        "--output", "-o", metavar="FILE", help="Write here instead of standard output.", show_default=False
    ),
]
RecipeName = Annotated[
    str | None,
    typer.Option(
        "--recipe",
        metavar="NAME|FILE.toml",
        help="What to train. 'fstalign recipes' lists the choices.  [default: default]",
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a recipe key, such as hmm.passes=6. May be repeated."
    ),
]
TrainingGold = Annotated[
    str | None,
    typer.Option(
        "--gold",
        metavar="FILE",
        help="Corrected links to learn from, for a recipe such as default-tuned.",
    ),
]
EngineName = Annotated[
    Choice,
    typer.Option(
        "--engine",
        metavar="compiled|openfst",
        help="Sum the lattices in compiled code, or slowly in OpenFst.",
    ),
]
Threads = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="The number of threads. It never changes the result.  [default: all cores]"
    ),
]
Seed = Annotated[
    int,
    typer.Option(metavar="N", help="The seed for recipes that draw random numbers. The default draws none."),
]
Direction = Annotated[
    Choice | None,
    typer.Option(
        metavar="both|forward|reverse",
        help="Forward gives each target word at most one link.  [default: both]",
    ),
]
ModelFile = Annotated[
    str, typer.Option("--model", "-m", metavar="MODEL", help="A file from 'fstalign train'.")
]
SavedModel = Annotated[
    str | None, typer.Option("--model", "-m", metavar="MODEL", help="Use a saved model instead of training.")
]
OnePair = Annotated[str, typer.Argument(metavar="PAIR", help="'source ||| target', in quotes.")]
OneDirection = Annotated[
    Choice | None,
    typer.Option(
        metavar="forward|reverse",
        help="Forward generates the target, and reverse the source.  [default: forward]",
    ),
]
Constraints = Annotated[
    list[str] | None,
    typer.Option(
        "--constraint",
        "-c",
        metavar="GRAMMAR[:ARG,...]",
        help="Allow only alignments that obey this grammar, such as monotone, force:1,2 or FILE.py. "
        "'fstalign grammars' lists them. May be repeated.",
    ),
]
Known = Annotated[
    str | None,
    typer.Option(
        metavar="FILE", help="A line for each of the first pairs: i-j forces a link, i!j forbids it."
    ),
]
Beam = Annotated[
    float | None,
    typer.Option(
        metavar="B",
        help="In a drawn lattice, prune a word's choices that weigh under exp(-B) of its best.",
    ),
]
Templates = Annotated[
    list[str] | None,
    typer.Option(
        "--templates",
        metavar="FILE.py",
        help="A file of your own feature templates that the saved model uses. May be repeated.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]


def _quieten(quiet: bool) -> bool:
    if quiet:
        logging.getLogger("fstalign").setLevel(logging.WARNING)
    return quiet


Quiet = Annotated[
    bool, typer.Option("--quiet", "-q", callback=_quieten, help="Print only warnings and errors.")
]


def _make_verbose(verbose: bool) -> bool:
    Messages.is_verbose = verbose
    return verbose


Verbose = Annotated[
    bool,
    typer.Option("--verbose", "-v", callback=_make_verbose, help="Print the likelihood after each pass."),
]


def parsed_settings(settings: list[str] | None) -> dict[str, Any]:
    from fstalign.training.recipe_files import parse_setting

    return dict(map(parse_setting, settings or []))


def parsed_constraints(constraints: list[str] | None) -> list[Any]:
    from fstalign.fst.constraints import parse_constraint

    return [parse_constraint(text) for text in constraints or []]


def require_one_stream(inputs: list[str | None]) -> None:
    if inputs.count(STANDARD_STREAM) > 1:
        raise FstalignError("only one file can be standard input. Name a file for the others.")


def open_output(output: str, inputs: list[str | None]) -> AbstractContextManager[BinaryIO]:
    """Read the inputs inside this block, so that a bad output is refused first."""
    require_one_stream(inputs)
    return write_atomically(output, inputs)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a dataclass parameter as a separate parameter."""
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        each.name: each.annotation for each in parameters if dataclasses.is_dataclass(each.annotation)
    }
    flat = [
        field.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for each in parameters
        for field in (
            inspect.signature(each.annotation).parameters.values() if each.name in groups else [each]
        )
    ]

    @functools.wraps(command)
    def flattened(**given: Any) -> None:
        built = {
            name: group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
            for name, group in groups.items()
        }
        command(**given, **built)

    flattened.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    flattened.__annotations__ = {each.name: each.annotation for each in flat}
    return flattened
