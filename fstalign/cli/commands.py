"""The commands by name."""

from typing import Annotated

import typer

from fstalign.cli import (
    align,
    convert,
    draw,
    evaluate,
    explain,
    fast_align,
    grammars,
    info,
    lexicon,
    phrases,
    project,
    recipes,
    report,
    score,
    symmetrize,
    train,
)
from fstalign.support.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("align")(align.align)
app.command("train")(train.train)
app.command("score")(score.score)
app.command("eval")(evaluate.evaluate)
app.command("symmetrize")(symmetrize.symmetrize)
app.command("convert")(convert.convert)
app.command("lexicon")(lexicon.lexicon)
app.command("phrases")(phrases.phrases)
app.command("project")(project.project)
app.command("fast-align")(fast_align.fast_align)
app.command("explain")(explain.explain)
app.command("draw")(draw.draw)
app.command("report")(report.report)
app.command("grammars")(grammars.grammars)
app.command("recipes")(recipes.recipes)
app.command("info")(info.info)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"fstalign {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Word alignment with weighted finite-state transducers. Start with: fstalign align CORPUS"""
