"""The Learn step: tuning a model's head on the accepted pairs, and judging the gain.

It reads the accepted pairs and a sample of the corpus, so it is quick however large the corpus is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fstalign.data.corpus import Corpus, selected_pairs
from fstalign.data.screening import usable_pairs
from fstalign.decoding.error_rates import evaluate
from fstalign.decoding.head import Head
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.files import Gold
from fstalign.fst.trellis import Engine
from fstalign.support.errors import FstalignError
from fstalign.support.workers import Workers
from fstalign.training.corpus import TrainingCorpus
from fstalign.training.gold import usable_gold
from fstalign.training.head_tuning import fitted_head
from fstalign.training.heads import Fitted, head_with, starting_weights
from fstalign.training.indexing import index_shard, local_shards
from fstalign.training.job import Job
from fstalign.training.recipe import Recipe
from fstalign.training.recipe_files import load_recipe
from fstalign.training.trained import Trained, directions_named

FEWEST_TO_TELL = 10
_FOLDS, _RESAMPLINGS = 5, 1000
_PAIRS_SAMPLED, _ENCODED_PAIRS_SAMPLED = 20_000, 500


@dataclass(frozen=True)
class Judgement:
    """The AER of the accepted pairs, each aligned by a model that was tuned on others."""

    before: float
    after: float
    verdict: str
    """'better' or 'worse' if 95% of the resamplings of the pairs agree, and else 'unclear'."""


@dataclass(frozen=True)
class Learner:
    trained: Trained
    corpus: Corpus
    engine: Engine
    workers: Workers

    def learn(
        self, pairs: Corpus, gold: Sequence[Gold], report: Callable[[int, int], None]
    ) -> tuple[Trained, Judgement | None]:
        """There is no judgement from too few pairs. `report` is told the steps done, and their total."""
        if self.trained.direction != "both":
            raise FstalignError("tuning needs a model of both directions. Train one without --direction.")
        if not any(each.sure for each in gold):
            raise FstalignError("there is nothing to learn from. Accept a pair with a sure link first.")
        folds = _FOLDS * (sum(bool(each.sure) for each in gold) >= FEWEST_TO_TELL)
        # Dealing the pairs with links in turn leaves some to tune on in every fold.
        dealt = sorted(range(len(gold)), key=lambda number: not gold[number].sure)
        unseen: dict[int, Alignment] = {}
        for fold in range(folds):
            report(fold, folds + 1)
            held = dealt[fold::folds]
            seen = sorted(set(dealt) - set(held))
            model = self.tuned(Corpus(pairs[number] for number in seen), [gold[number] for number in seen])
            unseen.update(zip(held, self.links(model, Corpus(pairs[number] for number in held)), strict=True))
        report(folds, folds + 1)
        tuned = self.tuned(pairs, gold)
        if not folds:
            return tuned, None
        after = [unseen[number] for number in range(len(gold))]
        return tuned, _judgement(self.links(self._untuned(), pairs), after, gold)

    def tuned(self, pairs: Corpus, gold: Sequence[Gold]) -> Trained:
        fitted = self._on(pairs, gold)
        head = fitted_head(fitted, self._head)
        return replace(
            self.trained, recipe=self._recipe, head=head, gold_pairs=len(fitted.job.gold), tuning={}
        )

    def links(self, trained: Trained, pairs: Corpus) -> list[Alignment]:
        aligning = trained.aligning(self.engine)
        return [
            links
            for shard in local_shards(trained, pairs, self.workers)
            for links in aligning.alignments(shard)
        ]

    @cached_property
    def _recipe(self) -> Recipe:
        return replace(self.trained.recipe, decode=load_recipe("default-tuned").decode)

    @cached_property
    def _head(self) -> Head:
        """With the shipped weights, since the model's own may have seen the accepted pairs already."""
        weights = starting_weights(self._recipe, self.trained.adapter)
        assert weights is not None  # A recipe that tunes always has some.
        if self.trained.head:
            return replace(self.trained.head, weights=weights)
        most = _ENCODED_PAIRS_SAMPLED if self._recipe.encoder.name else _PAIRS_SAMPLED
        numbers = np.arange(0, len(self.corpus), len(self.corpus) // most + 1)
        return head_with(weights, self._on(selected_pairs(self.corpus, numbers)))

    def _on(self, pairs: Corpus, gold: Sequence[Gold] = ()) -> Fitted:
        trained, usable = self.trained, usable_pairs(pairs)
        gold, bitext = usable_gold(gold, usable), index_shard(trained, pairs, usable, self.workers).bitext
        assert bitext
        job = Job(
            self._recipe, TrainingCorpus(bitext), directions_named("both"), self.engine, trained.seed, gold
        )
        return Fitted(job, trained.models, [])

    def _untuned(self) -> Trained:
        """A model from an earlier Learn has seen the accepted pairs, so it cannot stand for 'before'."""
        if not self.trained.recipe.decode.tune:
            return self.trained
        return replace(self.trained, recipe=self._recipe, head=self._head)


def _judgement(before: list[Alignment], after: list[Alignment], gold: Sequence[Gold]) -> Judgement:
    """A paired bootstrap tells a gain from the luck of which pairs were accepted."""
    draws = np.random.default_rng(0).multinomial(len(gold), np.full(len(gold), 1 / len(gold)), _RESAMPLINGS)

    def accuracies(found: list[Alignment]) -> np.ndarray:
        counts = [
            (len(links & own.sure) + len(links & own.possible), len(links) + len(own.sure))
            for links, own in zip(found, gold, strict=True)
        ]
        right, size = (draws @ np.array(counts)).T
        return right / np.maximum(size, 1)

    least, most = np.percentile(accuracies(after) - accuracies(before), [5, 95])
    verdict = "better" if least > 0 else "worse" if most < 0 else "unclear"
    return Judgement(evaluate(before, gold).aer, evaluate(after, gold).aer, verdict)
