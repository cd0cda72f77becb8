from typing import Annotated

import typer

from fstalign.cli import arguments
from fstalign.support.files import write_atomically


def train(
    corpus: arguments.CorpusFile,
    output: Annotated[str, typer.Option("--output", "-o", metavar="MODEL", help="The model file to write.")],
    target: arguments.TargetFile = None,
    recipe: arguments.RecipeName = None,
    settings: arguments.Settings = None,
    direction: arguments.Direction = None,
    engine: arguments.EngineName = "compiled",
    threads: arguments.Threads = None,
    seed: arguments.Seed = 0,
    quiet: arguments.Quiet = False,
) -> None:
    """Train a model and save it, to align other text later."""
    from fstalign import pipeline, storage
    from fstalign.corpus.reading import read_corpus
    from fstalign.training.recipe_files import load_recipe

    runtime = pipeline.Runtime.create(engine, threads, not quiet)
    chosen = load_recipe(recipe or "default", arguments.parsed_settings(settings))
    with write_atomically(output, [corpus, target, recipe]) as stream:
        trained = pipeline.train_corpus(
            read_corpus(corpus, target), chosen, direction or "both", seed, runtime
        )[0]
        stream.write(storage.model_bytes(trained))
