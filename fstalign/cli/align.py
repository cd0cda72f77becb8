from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.support.errors import FstalignError
from fstalign.support.files import STANDARD_STREAM, write_atomically


def align(
    corpus: arguments.CorpusFile,
    target: arguments.TargetFile = None,
    model: Annotated[
        str | None,
        typer.Option("--model", "-m", metavar="MODEL", help="Use a saved model instead of training."),
    ] = None,
    output: arguments.LinksOutput = STANDARD_STREAM,
    recipe: arguments.RecipeName = None,
    settings: arguments.Settings = None,
    direction: arguments.Direction = None,
    engine: arguments.EngineName = "compiled",
    threads: arguments.Threads = None,
    seed: arguments.Seed = 0,
    quiet: arguments.Quiet = False,
) -> None:
    """Print a line of 0-based source-target links for each pair. Without -m, train on the corpus first."""
    from fstalign import pipeline, storage
    from fstalign.corpus.reading import read_corpus
    from fstalign.training.recipe_files import load_recipe

    if model and recipe:
        raise FstalignError("a saved model already has its recipe. Give -m or --recipe, not both.")
    runtime, changes = (
        pipeline.Runtime.create(engine, threads, not quiet),
        arguments.parsed_settings(settings),
    )
    with write_atomically(output, [corpus, target, model, recipe]) as stream:
        if model:
            trained = storage.read_model(model).decoding_with(changes)
            tables = pipeline.align_corpus(trained, read_corpus(corpus, target), direction, runtime)
        else:
            chosen = load_recipe(recipe or "default", changes)
            tables = pipeline.train_and_align(
                read_corpus(corpus, target), chosen, direction or "both", seed, runtime
            )
        stream.writelines(table.pharaoh() for table in tables)
