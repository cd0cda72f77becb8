"""A whole training run, from a corpus to a model."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from fstalign.bitext.bitext import Bitext
from fstalign.bitext.languages import warn_if_swapped
from fstalign.bitext.masks import Masks
from fstalign.bitext.normalising import TextOptions
from fstalign.bitext.sides import KnownSide, known_sides, new_sides
from fstalign.corpus.corpus import Corpus, Side, origin_of
from fstalign.corpus.cutting import is_raw
from fstalign.corpus.screening import usable_pairs, usable_sides
from fstalign.encoder.scores import checked_network
from fstalign.inference import compiled
from fstalign.inference.trellis import Engine
from fstalign.jobs.executor import Executor
from fstalign.jobs.known import warn_of_contradictions
from fstalign.jobs.link_factors import gather_evidence, users_matrices
from fstalign.jobs.shards import Shard
from fstalign.links.files import Gold
from fstalign.support.errors import FstalignError
from fstalign.support.workers import Workers
from fstalign.trained.recipe import Recipe
from fstalign.trained.trained import Trained, directions_named
from fstalign.training.budget import memory_check
from fstalign.training.checkpoints import Checkpoint, check_checkpoint
from fstalign.training.gold import check_gold_use, usable_gold
from fstalign.training.job import Job
from fstalign.training.knowledge import Knowledge
from fstalign.training.stages import run_stages


@dataclass(frozen=True)
class Training:
    """All that a run needs besides its corpus."""

    recipe: Recipe
    direction: str
    executor: Executor
    engine: Engine = compiled
    seed: int = 0
    knowledge: Knowledge = field(default_factory=Knowledge)
    checkpoint: Checkpoint | None = None

    def check(self, *, has_gold: bool, has_evidence: bool, has_known: bool = False) -> None:
        """Refuse what does not go together. This can come before a long corpus is read."""
        directions_named(self.direction)
        self.knowledge.check(self.recipe, self.direction)
        if has_gold or not self.knowledge.earlier:  # Without new gold, an earlier model keeps its tuning.
            check_gold_use(self.recipe, has_gold)
        self.executor.check(self.recipe, gold=has_gold, evidence=has_evidence, constraints=has_known)
        if self.recipe.encoder.name:
            checked_network(self.recipe.encoder)
        if self.checkpoint:
            check_checkpoint(self.checkpoint)

    def run(
        self,
        corpus: Corpus,
        gold: Sequence[Gold] = (),
        evidence: Sequence[Any] | None = None,
        known: Masks | None = None,
    ) -> tuple[Trained, Shard]:
        """The model, and the whole corpus as one shard that is ready to align. `gold` must fit the corpus."""
        usable, workers, earlier = usable_pairs(corpus), self.executor.workers, self.knowledge.earlier
        if not usable.any():
            raise FstalignError(
                f"{corpus.name}: no pair has words on both sides. Give lines like 'a cat ||| un chat'."
            )
        gold, written = usable_gold(gold, usable), usable_sides(corpus, usable)
        sides = (
            known_sides(written, self.recipe.text, earlier.vocabularies)
            if earlier
            else _new_sides(written, self.recipe.text, workers)
        )
        if earlier:
            warn_if_swapped(*sides, corpus.name)
        recipe = replace(self.recipe, text=_remembering(self.recipe.text, corpus))
        sides, priors = self.knowledge.applied_to(sides, recipe, self.direction)
        index_check = memory_check(sides, workers.memory, corpus.name)
        matrices = users_matrices(corpus, evidence, np.flatnonzero(usable))
        encoder, factors = gather_evidence(self.recipe.encoder, written, matrices, workers)
        recipe = replace(recipe, encoder=encoder)
        directions = directions_named(self.direction)

        bitext = Bitext(*sides, workers, evidence=factors, index_check=index_check)
        if known:
            warn_of_contradictions(known, corpus)
            bitext = bitext.masked(known.select(np.flatnonzero(usable)))
        text = self.executor.shard(bitext)
        job = Job(recipe, text.bitext, text.sum, directions, self.engine, self.seed, gold, priors, earlier)
        models, history = run_stages(job, self.checkpoint)
        shard = Shard(corpus, usable, text)
        if known:  # Tuning and aligning see the pairs as they would see new ones.
            shard, job = shard.masked(Masks()), replace(job, bitext=bitext.masked(Masks()))
        if recipe.decode.tune and gold:
            from fstalign.training.tuning import tune_decoding  # It imports SciPy, which is slow.

            recipe = replace(recipe, decode=tune_decoding(job, models))
        pairs, vocabularies = len(text.bitext), text.bitext.vocabularies
        trained = Trained(recipe, self.direction, self.seed, pairs, vocabularies, models, history, len(gold))
        trained = replace(trained, glossary=self.knowledge.glossary(sides, recipe.text.raw))
        return trained.after(earlier) if earlier else trained, shard


def _remembering(options: TextOptions, corpus: Corpus) -> TextOptions:
    """A model cuts new text as its corpus was cut, unless its recipe already says how."""
    cutting = origin_of(corpus).cutting
    return replace(options, raw=cutting) if is_raw(cutting) and not is_raw(options.raw) else options


def _new_sides(
    written: tuple[Side, Side], options: TextOptions, workers: Workers
) -> tuple[KnownSide, KnownSide]:
    if "learned" not in (options.stem_of(0), options.stem_of(1)):
        return new_sides(written, options)
    from fstalign.models.split.stemmer import learn_stemmers  # Few runs need its kernels.

    return new_sides(written, options, learn_stemmers(written, options, workers))
