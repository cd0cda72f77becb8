import logging
from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.model_source import load_or_train
from fstalign.cli.reading import Reading
from fstalign.cli.training import Training
from fstalign.support.errors import FstalignError
from fstalign.support.files import STANDARD_STREAM, write_atomically


@with_groups
def report(
    reading: Reading,
    model: arguments.SavedModel = None,
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="PAGE.html", help="- is standard output.")
    ] = "report.html",
    gold: Annotated[
        str | None, typer.Option(metavar="FILE", help="Gold for the first pairs: i-j sure, i?j possible.")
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
    from fstalign import pipeline
    from fstalign.render.report.page import report_page
    from fstalign.training.recipe_files import load_recipe
    from fstalign.workbench.report.gathering import gather_report
    from fstalign.workbench.report.inputs import checked_inputs

    if pairs < 0:
        raise FstalignError(f"--pairs is {pairs}, but must be 0 or more.")
    if (
        model is None
        and (chosen := load_recipe(recipe or "default", arguments.parsed_settings(settings))).reads_gold
    ):
        raise FstalignError(
            f"the recipe {chosen.name} learns from gold, but here --gold only scores. "
            "Run 'fstalign train --gold FILE' first, and give its model with -m."
        )
    runtime = pipeline.Runtime.create(threads=threads, progress=not quiet)
    with write_atomically(output, [*reading.files, model, recipe, gold]) as stream:
        trained, parts, inputs = load_or_train(
            reading,
            Training(recipe=recipe, settings=settings, seed=seed),
            model=model,
            templates=templates,
            direction=None,
            runtime=runtime,
            prepare=lambda text: checked_inputs(text, gold),
        )
        found = gather_report(inputs, trained, parts, runtime, pairs)
        stream.write(report_page(found).encode())
    if output != STANDARD_STREAM:
        logging.getLogger("fstalign").info(
            f"wrote {output}, which holds {len(found.cards):,} of {found.summary.pairs:,} pairs"
        )
