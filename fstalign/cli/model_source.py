"""A corpus and the model to align it with: a saved one, or one trained on it."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

from fstalign.cli.reading import Reading
from fstalign.cli.training import Training
from fstalign.support.errors import FstalignError

if TYPE_CHECKING:
    from fstalign.corpus.corpus import Corpus
    from fstalign.pipeline import Part, Runtime
    from fstalign.training.trained import Trained

Prepared = TypeVar("Prepared")


def load_or_train(
    reading: Reading,
    training: Training,
    *,
    model: str | None,
    templates: list[str] | None,
    direction: str | None,
    runtime: "Runtime",
    output: str | None = None,
    prepare: Callable[["Corpus"], Prepared],
) -> tuple["Trained", Iterator["Part"], Prepared]:
    """`prepare` sees the corpus before training, so that a file which does not fit it is refused early."""
    from fstalign import pipeline

    if model is not None:
        saved, corpus = training.saved(model, templates), reading.read(runtime.workers.threads)
        return saved, pipeline.parts_of(corpus, saved, runtime.workers), prepare(corpus)
    if templates:
        raise FstalignError(
            "--templates goes with -m. To train with a file, add it to the recipe's templates."
        )
    train, corpus = training.trainer(direction, runtime, output), reading.read(runtime.workers.threads)
    prepared = prepare(corpus)
    trained, whole = train(corpus)
    return trained, iter([whole]), prepared
