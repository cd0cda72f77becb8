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
    gold: arguments.TrainingGold = None,
    direction: arguments.Direction = None,
    engine: arguments.EngineName = "compiled",
    threads: arguments.Threads = None,
    seed: arguments.Seed = 0,
    quiet: arguments.Quiet = False,
) -> None:
    """Train a model and save it, to align other text later."""
    from fstalign import pipeline, storage
    from fstalign.corpus.reading import read_corpus
    from fstalign.training.gold import check_gold_use, gold_from_file
    from fstalign.training.recipe_files import load_recipe

    runtime = pipeline.Runtime.create(engine, threads, not quiet)
    chosen = load_recipe(recipe or "default", arguments.parsed_settings(settings))
    check_gold_use(chosen, gold is not None)
    with write_atomically(output, [corpus, target, recipe, gold]) as stream:
        pairs = read_corpus(corpus, target)
        references = [] if gold is None else gold_from_file(gold, pairs)
        trained = pipeline.train_corpus(pairs, chosen, direction or "both", seed, runtime, references)[0]
        stream.write(storage.model_bytes(trained))
