"""A whole training run, from a user's pairs to a trained model."""

import logging
from dataclasses import dataclass, field, replace
from functools import partial
from typing import NamedTuple

from fstalign.data.bitext import Bitext, Cooccurrences
from fstalign.data.corpus import Side, selected_pairs
from fstalign.data.evidence import users_matrices
from fstalign.data.executor import Executor
from fstalign.data.indexed import IndexedCorpus, PackedShards, Shard
from fstalign.data.inputs import CorpusReader
from fstalign.data.known_links import Masks, warn_of_contradictions
from fstalign.data.languages import warn_if_swapped
from fstalign.data.memory import Budget, KnownSize, MemoryPlan
from fstalign.data.screening import screened, usable_sides
from fstalign.data.sides import known_sides, new_sides
from fstalign.data.survey import CorpusSurvey
from fstalign.data.tokenization import is_raw
from fstalign.decoding.decoder import DecodeOptions
from fstalign.decoding.head import Head
from fstalign.encoder.loading import checked_network, require_torch
from fstalign.encoder.options import Encoder, EncoderOptions
from fstalign.fst import compiled_engine
from fstalign.fst.trellis import Engine
from fstalign.lexicon.table import Prior
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import State
from fstalign.training.checkpoints import Checkpoint, check_checkpoint
from fstalign.training.corpus import TrainingCorpus
from fstalign.training.evidence import encodes_part, gather_evidence, training_evidence
from fstalign.training.gold import Supervision, check_gold_use, usable_gold
from fstalign.training.heads import Fitted, head_with, moved_head, starting_weights
from fstalign.training.job import Job
from fstalign.training.knowledge import Knowledge, Sides
from fstalign.training.recipe import Recipe
from fstalign.training.stages import run_stages
from fstalign.training.trained import Trained, directions_named

_TRIAL_PAIRS = 1000
# The default's errors rise steeply below this many pairs, unless the text repeats itself.
_FEW_PAIRS, _MANY_NEW_WORDS = 400, 0.1


class _Text(NamedTuple):
    """A training text that has been read and normalised, and is yet to be indexed."""

    survey: CorpusSurvey
    plan: MemoryPlan
    resident: Shard | None
    """The whole text, unless it goes in packed shards."""
    written: tuple[Side, Side]
    sides: Sides
    priors: dict[str, Prior]
    supervision: Supervision


class _Tuned(NamedTuple):
    fitted: Fitted
    options: DecodeOptions
    head: Head | None
    record: State


@dataclass(frozen=True)
class Training:
    """All that a run needs besides its corpus."""

    recipe: Recipe
    direction: str
    executor: Executor
    engine: Engine = compiled_engine
    seed: int = 0
    knowledge: Knowledge = field(default_factory=Knowledge)
    checkpoint: Checkpoint | None = None

    def check(self, *, has_gold: bool, has_evidence: bool, has_known: bool = False) -> None:
        """Refuse what does not go together. This can come before a long corpus is read."""
        directions_named(self.direction)
        self.knowledge.check(self.recipe, self.direction)
        if has_gold or not self.knowledge.earlier:  # Without new gold, an earlier model keeps its tuning.
            check_gold_use(self.recipe, has_gold)
        if not (self.executor.is_local or self.recipe.trains_in_shards):
            raise FstalignError(
                f"the recipe {self.recipe.name} cannot be trained on a cluster, which takes only EM on ibm1, "
                "diagonal, hmm and parametric stages, without kneser-ney, an encoder or a head. Train it on "
                "one machine and align with -m, or use a recipe such as default, hmm or hmm-l1."
            )
        self.executor.refuse_on_cluster(gold=has_gold, evidence=has_evidence, constraints=has_known)
        if name := self.recipe.encoder.name:
            if has_gold and self.recipe.encoder.tune_adapter:
                require_torch("training an adapter", "Or set encoder.tune_adapter=false, to tune the head.")
            budget = Budget(self.executor.workers, self.recipe.footprint(self.direction))
            budget.require(budget.at_rest, f"the encoder {name}", "or use the default recipe")
            checked_network(*self._encoder)
        for stage in self.recipe.stages:
            stage.model.check_files(stage.options)
        if self.checkpoint:
            check_checkpoint(self.checkpoint)

    def run(
        self, reader: CorpusReader, supervision: Supervision | None = None
    ) -> tuple[Trained, IndexedCorpus]:
        """The model, and the corpus indexed for aligning."""
        text = self._read(reader, supervision or Supervision())
        if trial := self._trial_text(text):
            tried = self._with_decoder(self._fit(trial, self._encoder), trial)
            job = tried.fitted.job
            fitted = self._fit(text, Encoder(job.recipe.encoder, job.adapter), self.checkpoint)
            head = tried.head and moved_head(tried.head, job.corpus.words.vocabularies, fitted)
            outcome = tried._replace(fitted=fitted, head=head)
        else:
            outcome = self._with_decoder(self._fit(text, self._encoder, self.checkpoint), text)
        trained, corpus = self._trained(outcome, text), outcome.fitted.job.corpus
        if not (self.knowledge.earlier or trained.recipe.encoder.name) and text.supervision.evidence is None:
            _warn_of_little_text(trained, text.survey.name)
        if corpus.packed:
            return trained, corpus.packed.with_text(reader, len(text.survey))
        assert text.resident
        shard = replace(text.resident, bitext=corpus.bitext)
        return trained, IndexedCorpus.of_shard(shard, self.executor.workers, reader)

    @property
    def _encoder(self) -> Encoder:
        earlier = self.knowledge.earlier
        return Encoder(self.recipe.encoder, earlier.adapter if earlier else None)

    def _read(self, reader: CorpusReader, supervision: Supervision) -> _Text:
        survey, recipe = CorpusSurvey(reader, self.executor), self.recipe
        survey.warn_of_unusable_pairs()
        if not survey.pairs:
            raise FstalignError(
                f"{survey.name}: no pair has words on both sides. Give lines like 'a cat ||| un chat'."
            )
        footprint = recipe.footprint(self.direction, supervision.evidence is not None)
        plan_for = partial(
            MemoryPlan, survey.name, cells=survey.cells, footprint=footprint, workers=self.executor.workers
        )
        written, resident = survey.sides, None
        if supervision or not recipe.trains_in_shards:
            plan_for(written, KnownSize()).check_whole()
            is_resident = True
        else:
            is_resident = (
                self.executor.is_local and plan_for(written, self.knowledge.largest_size(recipe)).fits_whole()
            )
        if is_resident:
            corpus = survey.gathered()
            resident = Shard(corpus, screened(corpus)[0], None)
            written = usable_sides(corpus, resident.usable)
            supervision = supervision._replace(gold=usable_gold(supervision.gold, resident.usable))
        sides, listing = self.knowledge.widened(
            self._normalised(written, survey), _with_tokenization(recipe, survey.origin.tokenization)
        )
        plan = plan_for((sides[0].text, sides[1].text), self.knowledge.size(sides, listing, recipe))
        if resident:
            plan.check_whole()
        else:
            plan.check_word_pairs()
        priors = self.knowledge.priors(sides, listing, recipe, self.direction)
        if resident and supervision.known:
            warn_of_contradictions(supervision.known, resident.corpus)
        return _Text(survey, plan, resident, written, sides, priors, supervision)

    def _trial_text(self, text: _Text) -> _Text | None:
        """The start of a large text. Trying a new adapter encodes a text twice, so it is tried on this."""
        options, (gold, evidence, known), whole = self.recipe.encoder, text.supervision, text.resident
        size = len(gold) + _TRIAL_PAIRS
        if not (options.tune_adapter and options.name and whole and gold and text.survey.pairs > 2 * size):
            return None
        if options.most_pairs or self.knowledge.earlier or evidence is not None:
            return None
        numbers = whole.numbers[:size]
        reader = CorpusReader(selected_pairs(whole.corpus, numbers))
        return self._read(reader, Supervision(gold, None, known.select(numbers)))

    def _normalised(self, written: tuple[Side, Side], survey: CorpusSurvey) -> Sides:
        options, earlier = self.recipe.text, self.knowledge.earlier
        if earlier:
            sides = known_sides(written, options, earlier.vocabularies)
            warn_if_swapped(*sides, survey.name)
            return sides
        if "learned" not in (options.stem_of(0), options.stem_of(1)):
            return new_sides(written, options)
        from fstalign.models.split import learn_stemmers  # Few runs need its kernels.

        corpus = survey.whole()
        sentences = usable_sides(corpus, screened(corpus)[0])
        return new_sides(written, options, learn_stemmers(sentences, options, self.executor.workers))

    def _fit(self, text: _Text, encoder: Encoder, checkpoint: Checkpoint | None = None) -> Fitted:
        """Index the text with the encoder's evidence, and run the recipe's stages on it."""
        recipe, workers = _with_tokenization(self.recipe, text.survey.origin.tokenization), text.plan.workers
        gold, evidence, known = text.supervision
        if text.resident:
            bitext = Bitext(*text.sides, workers, index_check=text.plan.check_whole)
            text.plan.check_whole(len(bitext.word_pairs.targets), share_seen=1)
            matrices = partial(users_matrices, text.resident.corpus, evidence, text.resident.numbers)
            encoder, bitext.evidence = training_evidence(encoder, text.written, matrices(), workers)
            corpus = TrainingCorpus(bitext.masked(known.select(text.resident.numbers)) if known else bitext)
        else:
            corpus = self._packed(text)
        directions, earlier = directions_named(self.direction), self.knowledge.earlier
        recipe = _with_encoder(recipe, encoder.options, text.written)
        job = Job(
            recipe, corpus, directions, self.engine, self.seed, gold, text.priors, earlier, encoder.adapter
        )
        models, history = run_stages(job, checkpoint)
        if encodes_part(encoder.options, text.written):  # From here on the lexicon stands in for the encoder.
            bitext = Bitext(
                *text.sides, workers, evidence=gather_evidence(Encoder(), text.written, matrices(), workers)
            )
            job = replace(
                job,
                recipe=replace(recipe, encoder=EncoderOptions()),
                corpus=TrainingCorpus(bitext),
                adapter=None,
            )
        elif known:  # Only the stages see the known links. Tuning and aligning see the pairs as new ones.
            job = replace(job, corpus=TrainingCorpus(corpus.bitext.masked(Masks())))
        return Fitted(job, models, history)

    def _packed(self, text: _Text) -> TrainingCorpus:
        survey, executor = text.survey, self.executor
        words = Cooccurrences(*text.sides, executor.workers, survey.pairs, survey.batch_count)
        count, with_spelling = text.plan.shard_count(executor.capacity()), bool(self.recipe.lexicon.spelling)
        packed = PackedShards(survey, count, executor, words.vocabularies, self.recipe.text, with_spelling)
        return TrainingCorpus.of_packed(words, packed, text.plan)

    def _with_decoder(self, fitted: Fitted, text: _Text) -> _Tuned:
        """Give the model any head, and tune its choice of links on any gold."""
        job, options = fitted.job, fitted.job.recipe.decode
        is_tuned = options.tune and bool(job.gold)
        if is_tuned and len(job.directions) == 1:
            logging.getLogger("fstalign").warning(
                "one direction's links are not tuned. Align with --direction both to use the gold."
            )
        weights = (
            starting_weights(job.recipe, job.adapter, job.earlier)
            if options.head and len(fitted.models) == 2
            else None
        )
        head, tuning = None if weights is None else head_with(weights, fitted), State()
        if is_tuned and head:
            from fstalign.training.head_tuning import tuned_adapter, tuned_head

            adapter = tuned_adapter(job, text.written)
            adapted = None if adapter is None else self._fit(text, Encoder(job.recipe.encoder, adapter))
            fitted, head, outcome = tuned_head(fitted, head, adapted)
            tuning = outcome._asdict()
        elif is_tuned:
            from fstalign.training.linear_tuner import tune_decoding  # It imports SciPy, which is slow.

            options = tune_decoding(job, fitted.models)
        return _Tuned(fitted, replace(options, head=bool(head)), head, tuning)

    def _trained(self, outcome: _Tuned, text: _Text) -> Trained:
        (job, models, history), options, head, tuning = outcome
        recipe, words = replace(job.recipe, decode=options), job.corpus.words
        glossary = self.knowledge.glossary(text.sides, recipe.text.raw)
        trained = Trained(recipe, self.direction, self.seed, len(words), words.vocabularies, models, history)
        trained = replace(
            trained,
            gold_pairs=len(job.gold),
            glossary=glossary,
            tuning=tuning,
            adapter=job.adapter,
            head=head,
        )
        return trained.after(job.earlier) if job.earlier else trained


def _warn_of_little_text(trained: Trained, name: str) -> None:
    """Only for the default, since a user who chose another recipe may want just that model."""
    is_varied = min(vocabulary.unknown_rate for vocabulary in trained.vocabularies) > _MANY_NEW_WORDS
    if trained.recipe.name == "default" and trained.pairs < _FEW_PAIRS and is_varied:
        logging.getLogger("fstalign").warning(
            "%s: %s little to learn from, so many links may be wrong. Use --recipe encoder, which needs "
            "no corpus, or add more pairs of these languages",
            *(name, counted(trained.pairs, "pair") + (" is" if trained.pairs == 1 else " are")),
        )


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


def _with_tokenization(recipe: Recipe, tokenization: str) -> Recipe:
    """A model cuts new text as its corpus was cut, unless its recipe already says how."""
    if is_raw(tokenization) and not is_raw(recipe.text.raw):
        return replace(recipe, text=replace(recipe.text, raw=tokenization))
    return recipe
