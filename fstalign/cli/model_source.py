"""A corpus and the model to align it with: a saved one, or one trained on it."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

from fstalign.cli import arguments
from fstalign.support.errors import FstalignError

if TYPE_CHECKING:
    from fstalign.corpus.corpus import Corpus
    from fstalign.pipeline import Part, Runtime
    from fstalign.training.trained import Trained

Prepared = TypeVar("Prepared")


def load_or_train(
    corpus: str,
    target: str | None,
    *,
    model: str | None,
    templates: list[str] | None,
    recipe: str | None,
    settings: list[str] | None,
    gold: str | None = None,
    may_learn_from_gold: bool = True,
    direction: str | None,
    seed: int,
    runtime: "Runtime",
    prepare: Callable[["Corpus"], Prepared],
) -> tuple["Trained", Iterator["Part"], Prepared]:
    """`prepare` sees the corpus before training, so that a file which does not fit it is refused early."""
    from fstalign import pipeline, storage
    from fstalign.corpus.reading import read_corpus
    from fstalign.training.gold import check_gold_use, gold_from_file, gold_readers
    from fstalign.training.recipe_files import load_recipe

    if model and recipe:
        raise FstalignError("a saved model already has its recipe. Give -m or --recipe, not both.")
    if model and gold is not None:
        raise FstalignError(
            f"a saved model learns nothing from --gold. Leave it out, or train {gold_readers()} without -m."
        )
    if templates and model is None:
        raise FstalignError(
            "--templates goes with -m. To train with a file, add it to the recipe's templates."
        )
    changes = arguments.parsed_settings(settings)
    saved = storage.read_model(model, templates or ()).decoding_with(changes) if model is not None else None
    chosen = saved.recipe if saved else load_recipe(recipe or "default", changes)
    if not saved:
        if chosen.reads_gold and not may_learn_from_gold:
            raise FstalignError(
                f"the recipe {chosen.name} learns from gold, but here --gold only scores. "
                "Run 'fstalign train --gold FILE' first, and give its model with -m."
            )
        check_gold_use(chosen, gold is not None)
    pairs = read_corpus(corpus, target)
    prepared = prepare(pairs)
    if saved:
        return saved, pipeline.parts_of(pairs, saved, runtime.workers), prepared
    references = [] if gold is None else gold_from_file(gold, pairs)
    trained, whole = pipeline.train_corpus(pairs, chosen, direction or "both", seed, runtime, references)
    return trained, iter([whole]), prepared
