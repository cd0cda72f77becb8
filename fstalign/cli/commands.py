"""The commands by name."""

from collections.abc import Callable
from typing import Annotated

import typer

from fstalign.cli.help import GroupedCommand, GroupedCommands
from fstalign.support.lazy import LazyRegistry
from fstalign.support.version import __version__

COMMANDS = LazyRegistry[Callable[..., None]](
    "fstalign.cli",
    {
        "align": "align.align",
        "train": "train.train",
        "score": "score.score",
        "eval": "evaluate.evaluate",
        "symmetrize": "symmetrize.symmetrize",
        "convert": "convert.convert",
        "lexicon": "lexicon.lexicon",
        "phrases": "phrases.phrases",
        "project": "project.project",
        "tags": "tags.tags",
        "fast-align": "fast_align.fast_align",
        "explain": "explain.explain",
        "draw": "draw.draw",
        "report": "report.report",
        "grammars": "grammars.grammars",
        "recipes": "recipes.recipes",
        "info": "info.info",
    },
)


def build_app(wanted: str = "") -> typer.Typer:
    """With only the wanted command, if there is one of that name: each takes milliseconds to declare."""
    app = typer.Typer(
        cls=GroupedCommands,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_common)
    for name in [wanted] if wanted in COMMANDS else COMMANDS:
        app.command(name, cls=GroupedCommand)(COMMANDS[name])
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fstalign {__version__}")
        raise typer.Exit


def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Word alignment with weighted finite-state transducers.

    Start with 'fstalign align CORPUS --raw'. Every command takes --help.
    """
