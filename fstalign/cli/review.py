import gc
from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.cli.groups import with_groups
from fstalign.cli.reading import Reading
from fstalign.cli.training import Training
from fstalign.support.errors import FstalignError


@with_groups
def review(
    reading: Reading,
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
    from fstalign.workbench.review.files import review_files
    from fstalign.workbench.review.server import listening_socket

    if model is None and load_recipe(recipe or "default", arguments.parsed_settings(settings)).reads_gold:
        raise FstalignError("here the page's Learn does the tuning. Choose a recipe that reads no gold.")
    # What can be refused is refused before training. Learn may replace the model that an earlier Learn wrote.
    review_files(gold, output, [*reading.files, recipe, model if output else None])
    listening_socket(port).close()
    grammars, training = arguments.parsed_constraints(constraints), Training(recipe, settings, seed=seed)
    aligner = training.load(model, templates, threads=threads, progress=not quiet) if model else None
    corpus = reading.open(aligner.raw if aligner else training.raw())
    aligner = aligner or training.train(corpus, templates, threads=threads, progress=not quiet)
    gc.freeze()  # A server runs for hours, so it needs the frequent collections that a command goes without.
    gc.set_threshold(50_000)
    aligner.review(corpus, gold, output=output, constraints=grammars, port=port, browser=browser)
