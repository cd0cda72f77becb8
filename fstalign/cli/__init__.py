"""The command line. Commands import the library when they run, so that `--help` is quick."""

import gc
import io
import logging
import os
import signal
import sys
from typing import Annotated

import typer

from fstalign.cli import align, draw, evaluate, explain, grammars, info, recipes, report, symmetrize, train
from fstalign.support.errors import FstalignError
from fstalign.support.version import __version__

app = typer.Typer(
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.command("align")(align.align)
app.command("train")(train.train)
app.command("eval")(evaluate.evaluate)
app.command("symmetrize")(symmetrize.symmetrize)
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


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # unused here, and its idle threads spin at start-up
    gc.set_threshold(200_000)  # imports make many objects and little garbage
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter())
    logging.getLogger("fstalign").addHandler(handler)
    logging.getLogger("fstalign").setLevel(logging.INFO)
    signal.signal(
        signal.SIGTERM, lambda number, frame: sys.exit(128 + number)
    )  # unwinds, removing part files
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        app(prog_name="fstalign")
    except FstalignError as error:
        sys.exit(f"error: {error}")
    except OSError as error:
        sys.exit(f"error: {error}. Check that the output has room and may be written.")
    except MemoryError:
        sys.exit("error: out of memory. Train on part of the corpus, then align all of it with -m.")
    finally:
        gc.freeze()  # spares a last collection over everything that Numba imported
