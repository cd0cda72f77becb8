"""A whole training run, from a corpus to a model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from fstalign.data.bitext import Bitext
from fstalign.data.corpus import Corpus, Side, Tokenization, joined, origin_of, sides_of
from fstalign.data.executor import Executor
from fstalign.data.inputs import Pairs, already_read, remember, shared_chunks, small_chunks, whole_corpus
from fstalign.data.known_links import Masks
from fstalign.data.languages import warn_if_swapped
from fstalign.data.memory import fits_whole, whole_text_check
from fstalign.data.screening import usable_pairs, usable_sides
from fstalign.data.sides import known_sides, new_sides
from fstalign.data.stored_corpus import StoredCorpus
from fstalign.data.tokenization import is_raw
from fstalign.encoder.options import EncoderOptions
from fstalign.encoder.scores import checked_network
from fstalign.formats.links.files import Gold
from fstalign.fst import compiled_engine as compiled
from fstalign.fst.trellis import Engine
from fstalign.lexicon.table import Prior
from fstalign.models.base import Model
from fstalign.support.errors import FstalignError
from fstalign.support.types import State
from fstalign.training.checkpoints import Checkpoint, check_checkpoint
from fstalign.training.decoders import with_decoder
from fstalign.training.evidence import encodes_part, gather_evidence, training_evidence, users_matrices
from fstalign.training.gold import check_gold_use, usable_gold
from fstalign.training.heads import Fitted
from fstalign.training.job import Job, TrainingText, WholeText
from fstalign.training.knowledge import Knowledge, Sides
from fstalign.training.known import warn_of_contradictions
from fstalign.training.recipe import Recipe
from fstalign.training.sharded_text import ShardedText, trains_in_shards
from fstalign.training.shards import Shard
from fstalign.training.stages import run_stages
from fstalign.training.trained import Trained, directions_named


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
        for stage in self.recipe.stages:
            stage.model.check_files(stage.options)
        if self.checkpoint:
            check_checkpoint(self.checkpoint)

    def run_on(self, pairs: Pairs, tokenization: Tokenization) -> tuple[Trained, Shard | ShardedText]:
        """The model, and the indexed corpus. It goes in shards unless all of it fits in this process."""
        executor, threads = self.executor, self.executor.workers.threads
        is_here = executor.capacity() is None
        if not trains_in_shards(self.recipe):
            return self.run(whole_corpus(pairs, threads, tokenization))
        if is_here and isinstance(already_read(pairs, tokenization), Corpus):
            source, target = sides_of(corpus := whole_corpus(pairs, threads, tokenization))
            if self._fits((source, target), int(source.lengths @ target.lengths)):
                return self.run(corpus)
        chunks = shared_chunks(pairs, tokenization, executor.shares) or small_chunks(
            pairs, threads, tokenization
        )
        stored = StoredCorpus(chunks, executor)
        if stored.pairs and not (is_here and self._fits(stored.sides, stored.cells)):
            remember(pairs, tokenization, stored.chunks)
            return self._run_in_shards(stored)
        corpus = joined(list(stored.chunks()))
        del stored
        remember(pairs, tokenization, corpus)
        return self.run(corpus)

    def run(
        self,
        corpus: Corpus,
        gold: Sequence[Gold] = (),
        evidence: Sequence[Any] | None = None,
        known: Masks | None = None,
    ) -> tuple[Trained, Shard]:
        """The model, and the whole corpus as one shard that is ready to align. `gold` must fit the corpus."""
        usable, workers = usable_pairs(corpus), self.executor.workers
        if not usable.any():
            raise FstalignError(
                f"{corpus.name}: no pair has words on both sides. Give lines like 'a cat ||| un chat'."
            )
        gold, written = usable_gold(gold, usable), usable_sides(corpus, usable)
        recipe = _remembering(self.recipe, origin_of(corpus).tokenization)
        sides, priors = self._sides(written, lambda: written, recipe, corpus.name)
        index_check, numbers = whole_text_check(sides, workers.memory, corpus.name), np.flatnonzero(usable)
        if known:
            warn_of_contradictions(known, corpus)

        def fit(encoder: EncoderOptions, checkpoint: Checkpoint | None = None) -> Fitted:
            matrices = partial(users_matrices, corpus, evidence, numbers)
            encoder, factors = training_evidence(encoder, written, matrices(), workers)
            bitext = Bitext(*sides, workers, evidence=factors, index_check=index_check)
            # Only the stages see the known links. Tuning and aligning see the pairs as they would new ones.
            text = WholeText(bitext.masked(known.select(numbers)) if known else bitext)
            job = self._job(_with_encoder(recipe, encoder, written), text, priors, gold)
            models, history = run_stages(job, checkpoint)
            if encodes_part(encoder, written):  # From here on the lexicon stands in for the encoder.
                encoder = EncoderOptions()
                factors = gather_evidence(encoder, written, matrices(), workers)
                bitext = Bitext(*sides, workers, evidence=factors)
            job = replace(job, recipe=replace(job.recipe, encoder=encoder), text=WholeText(bitext))
            return Fitted(job, models, history)

        fitted, tuning = with_decoder(fit(recipe.encoder, self.checkpoint), written, fit)
        return self._trained(*fitted, tuning), Shard(corpus, usable, fitted.job.bitext)

    def _run_in_shards(self, corpus: StoredCorpus) -> tuple[Trained, ShardedText]:
        corpus.warn_of_unusable_pairs()
        recipe = _remembering(self.recipe, corpus.origin.tokenization)
        sides, priors = self._sides(corpus.sides, corpus.usable_sides, recipe, corpus.name)
        text = ShardedText(corpus, sides, recipe, self.executor)
        job = self._job(recipe, text, priors)
        return self._trained(job, *run_stages(job, self.checkpoint), tuning={}), text

    def _fits(self, written: tuple[Side, Side], cells: int) -> bool:
        return not cells or fits_whole(written, cells, self.recipe, self.executor.workers)

    def _sides(
        self, written: tuple[Side, Side], whole: Callable[[], tuple[Side, Side]], recipe: Recipe, name: str
    ) -> tuple[Sides, dict[str, Prior]]:
        """The normalised sides, and any pseudo-counts. `whole` gives the sentences, to learn stems from."""
        options, earlier = recipe.text, self.knowledge.earlier
        if earlier:
            sides = known_sides(written, options, earlier.vocabularies)
            warn_if_swapped(*sides, name)
        elif "learned" in (options.stem_of(0), options.stem_of(1)):
            from fstalign.models.split import learn_stemmers  # Few runs need its kernels.

            sides = new_sides(written, options, learn_stemmers(whole(), options, self.executor.workers))
        else:
            sides = new_sides(written, options)
        return self.knowledge.applied_to(sides, recipe, self.direction)

    def _job(
        self, recipe: Recipe, text: TrainingText, priors: dict[str, Prior], gold: Sequence[Gold] = ()
    ) -> Job:
        directions = directions_named(self.direction)
        return Job(recipe, text, directions, self.engine, self.seed, gold, priors, self.knowledge.earlier)

    def _trained(self, job: Job, models: Mapping[str, Model], history: list[State], tuning: State) -> Trained:
        bitext, recipe = job.bitext, job.recipe
        glossary = self.knowledge.glossary((bitext.source, bitext.target), recipe.text.raw)
        pairs, vocabularies = len(bitext), bitext.vocabularies
        trained = Trained(
            recipe, self.direction, self.seed, pairs, vocabularies, models, history, len(job.gold)
        )
        trained = replace(trained, glossary=glossary, tuning=tuning)
        return trained.after(job.earlier) if job.earlier else trained


def _with_encoder(recipe: Recipe, encoder: EncoderOptions, written: tuple[Side, Side]) -> Recipe:
    """Where evidence is too weak to keep the directions together, later stages agree as the first does."""
    recipe = replace(recipe, encoder=encoder)
    is_weak = encodes_part(encoder, written) or (encoder.check and encoder.trust < 1)
    if not (is_weak and recipe.stages[0].schedule.agreement):
        return recipe
    stages = (
        replace(stage, schedule=replace(stage.schedule, agreement=stage.counts_word_pairs))
        for stage in recipe.stages
    )
    return replace(recipe, stages=tuple(stages))


def _remembering(recipe: Recipe, tokenization: str) -> Recipe:
    """A model cuts new text as its corpus was cut, unless its recipe already says how."""
    if is_raw(tokenization) and not is_raw(recipe.text.raw):
        return replace(recipe, text=replace(recipe.text, raw=tokenization))
    return recipe
