import logging
from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.reading import Reading
from fstalign.cli.training import Training
from fstalign.files.streams import STANDARD_STREAM
from fstalign.files.writing import write_atomically
from fstalign.support.errors import FstalignError


@with_groups
def report(
    reading: Reading,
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
    from fstalign.workbench.report.inputs import checked_inputs

    if (
        model is None
        and (chosen := load_recipe(recipe or "default", arguments.parsed_settings(settings))).reads_gold
    ):
        raise FstalignError(
            f"the recipe {chosen.name} learns from gold, but here --gold only scores. "
            "Run 'fstalign train --gold FILE' first, and give its model with -m."
        )
    training = Training(recipe=recipe, settings=settings, seed=seed)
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
