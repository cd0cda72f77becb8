"""The commands by name, and the layout of their help."""

from collections.abc import Callable
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from fstalign.support.lazy import LazyRegistry
from fstalign.support.version import __version__

COMMANDS = LazyRegistry[Callable[..., None]](
    "fstalign.cli",
    {
        "align": "aligning.align",
        "train": "aligning.train",
        "score": "aligning.score",
        "eval": "links.evaluate",
        "symmetrize": "links.symmetrize",
        "convert": "links.convert",
        "lexicon": "tasks.lexicon",
        "phrases": "tasks.phrases",
        "project": "tasks.project",
        "tags": "tasks.tags",
        "fast-align": "fast_align.fast_align",
        "explain": "inspecting.explain",
        "draw": "inspecting.draw",
        "report": "pages.report",
        "review": "pages.review",
        "grammars": "listings.grammars",
        "recipes": "listings.recipes",
        "info": "listings.info",
    },
)
COMMAND_GROUPS = {
    "Align": ("align", "train", "score", "eval"),
    "Use the links": ("tags", "project", "lexicon", "phrases"),
    "Correct and look inside": ("review", "report", "explain", "draw", "info"),
    "Work with other aligners": ("convert", "symmetrize", "fast-align"),
    "List what is built in": ("recipes", "grammars"),
}
_FLAG_GROUPS = {
    "Constraining the links": ("--known", "--constraint", "--beam"),
    "Reading the corpus": (
        *("--raw-side", "--encoding", "--input-format", "--columns", "--header", "--skip-bad-lines"),
    ),
    "Training": ("--dictionary", "--from", "--seed", "--resume", "--checkpoint", "--checkpoint-minutes"),
    "Running": ("--threads", "--memory", "--scheduler", "--engine", "--quiet", "--verbose"),
}
_COMMON_FLAGS = ("--output", "--model", "--raw", "--recipe", "--set", "--gold")
_MOST_UNGROUPED = 10


def build_app(wanted: str = "") -> typer.Typer:
    """The Typer app. If `wanted` names a command, only that one is declared, which saves time."""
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


def grouped_flags(command: str | None, parameters: list[Any]) -> dict[str, list[Any]]:
    """The flags under each heading of the help. Flags that no group names come first."""
    flags = {
        max(each.opts, key=len): each
        for each in parameters
        if each.param_type_name == "option" and not each.hidden
    }
    # The flags of fast_align are kept in its order.
    groups = _FLAG_GROUPS if len(flags) > _MOST_UNGROUPED and command != "fast-align" else {}
    grouped = {
        heading: [flags.pop(name) for name in names if name in flags]
        for heading, names in groups.items()
        if heading != "Training" or "--recipe" in flags  # Elsewhere `--from` names a format, not a model.
    }
    common = [flags.pop(name) for name in _COMMON_FLAGS if name in flags]
    return {"Options": [*common, *flags.values()], **grouped}


class GroupedCommand(TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(name for name, _ in self.argument_rows())]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections = {"Arguments": self.argument_rows()}
        for heading, flags in grouped_flags(self.name, self.get_params(ctx)).items():
            sections[heading] = [each.get_help_record(ctx) for each in flags]
        for heading, rows in sections.items():
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def argument_rows(self) -> list[tuple[str, str]]:
        arguments: list[Any] = [each for each in self.params if each.param_type_name == "argument"]
        return [(each.metavar or each.name.upper(), each.help or "") for each in arguments]


class GroupedCommands(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, names in COMMAND_GROUPS.items():
            commands = [self.commands[name] for name in names if name in self.commands]
            with formatter.section(heading):
                formatter.write_dl([(f"{each.name:10}", _summary(each)) for each in commands])
        with formatter.section("Options"):
            formatter.write_dl([each.get_help_record(ctx) for each in self.get_params(ctx)])


def _summary(command: Any) -> str:
    """The first sentence of a command's help."""
    return " ".join(command.help.split()).split(". ")[0].removesuffix(".") + "."
