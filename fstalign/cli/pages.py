"""The commands that make web pages: report and review."""

import gc
import logging
from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.arguments import with_groups
from fstalign.cli.reading import CorpusFlags
from fstalign.cli.training import TrainingFlags
from fstalign.formats.streams import STANDARD_STREAM
from fstalign.formats.writing import write_atomically
from fstalign.support.errors import FstalignError


@with_groups
def report(
    reading: CorpusFlags,
    model: arguments.SavedModel = None,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="PAGE.html", help="- is standard output.")
    ] = "report.html",
    gold: Annotated[
        str | None, typer.Option(metavar="FILE", help="A file from review, or gold for the first pairs.")
    ] = None,
    pairs: Annotated[
        int, typer.Option(metavar="N", help="How many pairs the page holds. The summary covers all.")
    ] = 200,
    templates: arguments.Templates = None,
    recipe: arguments.RecipeName = None,
    settings: arguments.Settings = None,
    threads: arguments.Threads = None,
    seed: arguments.Seed = 0,
    quiet: arguments.Quiet = False,
) -> None:
    """Write one HTML page about a corpus's links, doubtful pairs first. Without -m, train first."""
    from fstalign.training.recipe_files import load_recipe
    from fstalign.viewer.report.cards import checked_inputs

    chosen = load_recipe(recipe or "default", arguments.parsed_settings(settings)) if model is None else None
    if chosen and chosen.reads_gold:
        raise FstalignError(
            f"the recipe {chosen.name} learns from gold, but here --gold only scores. "
            "Run 'fstalign train --gold FILE' first, and give its model with -m."
        )
    training = TrainingFlags(recipe=recipe, settings=settings, seed=seed)
    with write_atomically(output, [*reading.files, model, recipe, gold]) as stream:
        aligner = training.load(model, templates, threads=threads, progress=not quiet) if model else None
        corpus = reading.open(aligner.raw if aligner else training.raw())
        # Gold that does not fit the corpus is refused before training.
        inputs = checked_inputs(corpus.read(threads), gold, pairs)
        if aligner is None:
            aligner = training.train(corpus, templates, threads=threads, progress=not quiet, keep_index=True)
        shown = aligner.write_report(inputs.corpus, stream, gold=inputs.gold, pairs=pairs)
    if output != STANDARD_STREAM:
        logging.getLogger("fstalign").info(
            f"wrote {output}, which holds {shown:,} of {len(inputs.corpus):,} pairs"
        )


@with_groups
def review(
    reading: CorpusFlags,
    gold: Annotated[
        str,
        typer.Option(metavar="FILE", help="The JSON Lines file of accepted pairs, to start or go on with."),
    ],
    model: arguments.SavedModel = None,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="MODEL", help="What Learn writes.  [default: GOLD.tuned.model]"
        ),
    ] = None,
    constraints: Annotated[
        list[str] | None,
        typer.Option(
            "--constraint", "-c", metavar="GRAMMAR[:ARG,...]", help="Add this to the page's grammars."
        ),
    ] = None,
    port: Annotated[int, typer.Option(metavar="N", help="0 is any free port.")] = 0,
    browser: Annotated[bool, typer.Option(help="Whether to open the address that is printed.")] = True,
    templates: arguments.Templates = None,
    recipe: arguments.RecipeName = None,
    settings: arguments.Settings = None,
    threads: arguments.Threads = None,
    seed: arguments.Seed = 0,
    quiet: arguments.Quiet = False,
) -> None:
    """Correct links in a browser, and have the aligner learn from them. Without -m, train first."""
    from fstalign.training.recipe_files import load_recipe
    from fstalign.viewer.review.server import listening_socket
    from fstalign.viewer.review.store import review_files

    if model is None and load_recipe(recipe or "default", arguments.parsed_settings(settings)).reads_gold:
        raise FstalignError("here the page's Learn does the tuning. Choose a recipe that reads no gold.")
    # What can be refused is refused before training. Learn may replace the model that an earlier Learn wrote.
    review_files(gold, output, [*reading.files, recipe, model if output else None])
    listening_socket(port).close()
    grammars, training = arguments.parsed_constraints(constraints), TrainingFlags(recipe, settings, seed=seed)
    aligner = training.load(model, templates, threads=threads, progress=not quiet) if model else None
    corpus = reading.open(aligner.raw if aligner else training.raw())
    aligner = aligner or training.train(corpus, templates, threads=threads, progress=not quiet)
    gc.freeze()  # A server runs for hours, so it needs the frequent collections that a command goes without.
    gc.set_threshold(50_000)
    aligner.review(corpus, gold, output=output, constraints=grammars, port=port, browser=browser)
