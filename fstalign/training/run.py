"""A whole training run, from a corpus to a model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fstalign.corpus.corpus import Corpus, sides_of
from fstalign.corpus.screening import usable_pairs
from fstalign.encoder.scores import checked_network
from fstalign.lexicon.bitext import Bitext
from fstalign.links.files import Gold
from fstalign.support.errors import FstalignError
from fstalign.training.checkpoints import Checkpointing
from fstalign.training.evidence import gather_evidence, users_matrices
from fstalign.training.gold import check_gold_use
from fstalign.training.job import Job
from fstalign.training.knowledge import Knowledge
from fstalign.training.recipe import Recipe
from fstalign.training.room import check_room
from fstalign.training.runtime import Part, Runtime
from fstalign.training.stages import run_stages
from fstalign.training.trained import Trained, directions_named
from fstalign.training.tuning import tune_decoding


def check_inputs(recipe: Recipe, direction: str, has_gold: bool, knowledge: Knowledge) -> None:
    """Refuse what does not go together. It needs no corpus, so can come before a long one is read."""
    knowledge.check(recipe, direction)
    if has_gold or not knowledge.earlier:  # without new gold, an earlier model keeps its tuning
        check_gold_use(recipe, has_gold)
    if recipe.encoder.name:
        checked_network(recipe.encoder)


def train_corpus(
    corpus: Corpus,
    recipe: Recipe,
    direction: str,
    seed: int,
    runtime: Runtime,
    gold: Sequence[Gold] = (),
    *,
    knowledge: Knowledge | None = None,
    checkpointing: Checkpointing | None = None,
    evidence: Sequence[Any] | None = None,
) -> tuple[Trained, Part]:
    """The model, and the whole corpus as one part, ready to align. `gold` must fit the corpus."""
    knowledge = knowledge or Knowledge()
    check_inputs(recipe, direction, bool(gold), knowledge)
    runtime.check(recipe, gold=gold, evidence=evidence is not None)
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
    earlier = knowledge.earlier
    bitext = Bitext((source, target), recipe.text, runtime.workers, earlier.vocabularies if earlier else None)
    job = Job(recipe, bitext, directions, runtime.engine, seed, kept, earlier=earlier)
    bitext, priors = knowledge.applied_to(bitext, recipe, job.trained_directions)
    check_room(bitext, corpus.name)
    own = users_matrices(corpus, evidence, np.flatnonzero(usable))
    encoder, bitext.evidence = gather_evidence(recipe.encoder, (source, target), own, runtime.workers)
    recipe = replace(recipe, encoder=encoder)
    if runtime.cluster:
        bitext = runtime.cluster.spread(bitext)
    job = replace(job, recipe=recipe, bitext=bitext, priors=priors)
    models, history = run_stages(job, checkpointing)
    if recipe.decode.tune and kept:
        recipe = replace(recipe, decode=tune_decoding(job, models))
    trained = Trained(recipe, direction, seed, len(bitext), bitext.vocabularies, models, history, len(kept))
    if earlier:
        trained = replace(
            trained,
            pairs=earlier.pairs + trained.pairs,
            history=earlier.history + history,
            gold_pairs=len(kept) or earlier.gold_pairs,
        )
    return trained, Part(0, usable, bitext)
