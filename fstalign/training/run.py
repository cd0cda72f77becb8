"""A whole training run, from a corpus to a model."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fstalign.corpus.corpus import Corpus, sides_of
from fstalign.corpus.screening import usable_pairs
from fstalign.lexicon.bitext import Bitext
from fstalign.links.files import Gold
from fstalign.support.errors import FstalignError
from fstalign.training.gold import check_gold_use
from fstalign.training.job import Job
from fstalign.training.recipe import Recipe
from fstalign.training.runtime import Part, Runtime
from fstalign.training.stages import run_stages
from fstalign.training.trained import Trained, directions_named
from fstalign.training.tuning import tune_decoding


def train_corpus(
    corpus: Corpus, recipe: Recipe, direction: str, seed: int, runtime: Runtime, gold: Sequence[Gold] = ()
) -> tuple[Trained, Part]:
    """The model, and the whole corpus as one part, ready to align. `gold` must fit the corpus."""
    check_gold_use(recipe, bool(gold))
    directions, usable = directions_named(direction), usable_pairs(corpus)
    if not usable.any():
        raise FstalignError(
            f"{corpus.name}: no pair has words on both sides. Give lines like 'a cat ||| un chat'."
        )
    kept = [reference for reference, is_usable in zip(gold, usable, strict=False) if is_usable]
    if gold and not any(reference.sure for reference in kept):
        raise FstalignError(
            "the gold has no sure link in a pair that can be aligned. Write sure links as 'i-j'."
        )
    source, target = (
        side if usable.all() else side.select(np.flatnonzero(usable)) for side in sides_of(corpus)
    )
    bitext = Bitext((source, target), recipe.text, runtime.workers)
    job = Job(recipe, bitext, directions, runtime.engine, seed, kept)
    models, history = run_stages(job)
    if recipe.decode.tune:
        recipe = replace(recipe, decode=tune_decoding(job, models))
    trained = Trained(recipe, direction, seed, len(bitext), bitext.vocabularies, models, history, len(kept))
    return trained, Part(0, usable, bitext)
