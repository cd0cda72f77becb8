"""Viterbi EM in turn with error rate training on a little gold (Fraser and Marcu, 2005).

A pass re-estimates the sub-models from the whole corpus's best alignments, then seeks the weights with the
least mean AER on the gold pairs, separately for each direction.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE, Batch, View
from fstalign.formats.links.files import Gold
from fstalign.lexicon.cells import COUNT_UNIT, LinkValues
from fstalign.lexicon.estimators import LexiconOptions, estimate_lexicon
from fstalign.models.base import Model
from fstalign.models.fertility.emd import IBM_4, LOWEST, Emd, Tables
from fstalign.models.fertility.ibm import Ibm4
from fstalign.models.fertility.neighbors import Neighbors
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.training.em import best_alternatives, expect, model_1_lexicons, one_pass
from fstalign.training.job import Job, Pass
from fstalign.training.line_search import Hypotheses, minimise_error
from fstalign.training.recipe import Stage

_OPPOSITE = {FORWARD: REVERSE, REVERSE: FORWARD}
_RESTART_SPREAD = 0.3


def train_by_emd(stage: Stage, previous: Mapping[str, Model], job: Job) -> Iterator[Pass]:
    model_1, models = model_1_lexicons(LexiconOptions(), job), {}
    best_only = replace(stage.options, least_ratio=1.0)
    for name, ibm4 in previous.items():
        assert isinstance(ibm4, Ibm4)
        models[name] = Emd.of(best_only, ibm4, Tables(ibm4.lexicon, model_1[name], model_1[_OPPOSITE[name]]))
    tuners = {name: _Tuner(View(job.gold_text, name), job.gold, job.seed) for name in models}

    def tuned(models: dict[str, Emd]) -> tuple[dict[str, Emd], dict[str, float]]:
        models = best_alternatives(_with_intersection(models, job), job)
        results = job.bitext.workers.map(lambda name: tuners[name].tuned(models[name]), list(models))
        best, errors = zip(*results, strict=True)
        return dict(zip(models, best, strict=True)), dict(zip(models, errors, strict=True))

    def as_stored(models: dict[str, Emd]) -> dict[str, Emd]:
        return {name: replace(model, options=stage.options) for name, model in models.items()}

    models, _ = tuned(models)
    yield Pass(as_stored(models), {})
    for label in job.pass_labels(stage):
        models, errors = tuned(one_pass(models, job, job.recipe.lexicon, label)[0])
        yield Pass(as_stored(models), {"error": errors})


def _with_intersection(models: dict[str, Emd], job: Job) -> dict[str, Emd]:
    """On best paths alone, agreement counts just the links that both directions hold."""
    updated = {}
    for name, counts in expect(models, job.bitext, job.engine, agreement=True).items():
        lexicon = estimate_lexicon(
            LexiconOptions(), View(job.bitext, name), counts.links, counts.null / COUNT_UNIT
        )
        updated[name] = replace(models[name], tables=models[name].tables._replace(intersection=lexicon))
    return updated


class _Tuner:
    """One direction's gold pairs, and every alignment that a search has found for them."""

    def __init__(self, view: View, gold: Sequence[Gold], seed: int) -> None:
        self._batch, self._gold = Batch(view, range(len(gold))), gold
        self._generator = np.random.default_rng(abs(seed))
        self._errors: list[dict[tuple[int, ...], float]] = [{} for _ in gold]

    def tuned(self, model: Emd) -> tuple[Emd, float]:
        """The model with the best of the weights that were tried, and its mean AER."""
        options, view, free = model.options, self._batch.view, model.options.submodels
        links, for_hmm = model.link_features(view), model.lexicon.weights(view)
        tried: list[tuple[float, Array]] = []

        def search(weights: Array) -> None:
            neighbors = model.with_weights(weights).filler_from(links, for_hmm)(self._batch).paths
            assert isinstance(neighbors, Neighbors)
            errors = [self._add(pair, tuple(neighbors.center(pair).tolist())) for pair in self._batch.pairs]
            tried.append((float(np.mean(errors)), weights))

        for weights in model.weights, *self._perturbed(model.weights, options.restarts, free):
            search(weights)
        for _ in range(options.rounds):
            hypotheses, best = self._hypotheses(model, links), min(tried, key=lambda each: each[0])[1]
            hypotheses = hypotheses._replace(features=hypotheses.features[:, :free])
            for start in best, *self._perturbed(best, max(options.restarts - 1, 0), free):
                weights, _ = minimise_error(
                    hypotheses, lambda sums: sums[..., 0], start[:free], LOWEST[:free]
                )
                search(_on_ibm_4s_scale(np.append(weights, np.zeros(len(best) - free))))
        error, weights = min(tried, key=lambda each: each[0])
        return model.with_weights(weights), error

    def _perturbed(self, weights: Array, count: int, free: int) -> list[Array]:
        is_free = np.arange(len(weights)) < free
        steps = self._generator.normal(0, _RESTART_SPREAD, (count, len(weights))) * is_free
        return list(np.maximum(weights + steps, LOWEST))

    def _add(self, pair: int, choices: tuple[int, ...]) -> float:
        """Add the alignment to the pair's list, and return its AER."""
        if choices not in self._errors[pair]:
            links = {
                self._batch.view.source_first(choice - 1, j) for j, choice in enumerate(choices) if choice
            }
            gold = self._gold[pair]
            right = sum((link in gold.sure) + (link in gold.possible) for link in links)
            self._errors[pair][choices] = (
                1 - right / (len(links) + len(gold.sure)) if links or gold.sure else 0.0
            )
        return self._errors[pair][choices]

    def _hypotheses(self, model: Emd, links: dict[int, LinkValues]) -> Hypotheses:
        """A pair that fell back to the HMM has no score, and no list."""
        is_climbed = model.is_climbed(self._batch.given_lengths, self._batch.generated_lengths)
        lists = [found if climbed else {} for found, climbed in zip(self._errors, is_climbed, strict=True)]
        sizes = [len(found) for found in lists]
        choices = np.array([choice for found in lists for each in found for choice in each], np.int64)
        errors = np.array([error for found in lists for error in found.values()]).reshape(-1, 1)
        features = model.features(self._batch, links, np.repeat(np.arange(len(lists)), sizes), choices)
        return Hypotheses(features, errors, starts_from(sizes))


def _on_ibm_4s_scale(weights: Array) -> Array:
    """Rescale the weights. The best alignment stays, but posteriors and float32 depend on the scale."""
    size = np.abs(weights[:-2]).sum()
    return weights * IBM_4.sum() / size if size > 1e-3 else IBM_4
