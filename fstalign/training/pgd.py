"""Projected gradient descent on the whole objective (Schoenemann, 2011):

    -log-likelihood + sum over given words s of w(s) * (the probability that s uses)

The derivative of the first part by p(t | s) is -count(s, t) / p(t | s), so an E-step gives the gradient.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from fstalign.data.bitext import View
from fstalign.data.index import group_by
from fstalign.lexicon.cells import COUNT_UNIT
from fstalign.lexicon.estimators import probability_lexicon, row_penalties
from fstalign.lexicon.lexicon import Lexicon
from fstalign.lexicon.table import Table
from fstalign.models.base import Model
from fstalign.models.lexical import SimplexModel
from fstalign.models.simplex import Evaluation, descend, project
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.training.em import expect
from fstalign.training.job import Job, Pass
from fstalign.training.recipe import Stage


class _Evaluated(NamedTuple):
    model: SimplexModel
    log_likelihood: float


class Objective:
    """One direction's objective, as a function of one vector.

    The vector holds each given word's row with a slack entry, NULL's row, and the model's distributions.
    """

    def __init__(self, model: SimplexModel, view: View, job: Job) -> None:
        self._model, self._direction, self._job = model, view.direction, job
        self._view = view = model.lexical_view(view)
        pairs, words = view.bitext.word_pairs, len(view.given.vocabulary)
        given = pairs.targets if view.is_reverse else pairs.sources()
        rows = group_by(given, words)
        self._links = np.empty(len(given), np.int64)
        self._links[rows.members] = np.arange(len(given)) + given[rows.members]
        generated = len(view.generated.vocabulary)
        self._null = slice(len(given) + words, len(given) + words + generated)
        self.starts = starts_from([*(np.diff(rows.starts) + 1), generated, *map(len, model.distributions())])
        self._costs = np.zeros(self.starts[-1])
        self._costs[self._links] = row_penalties(job.recipe.lexicon, view)[given]

    def start(self) -> Array:
        weights, words = self._model.lexicon.weights(self._view), len(self._view.given.vocabulary)
        point = np.concatenate([np.zeros(self._null.start), weights.null, *self._model.distributions()])
        point[self._links] = weights.links
        used = np.add.reduceat(point, self.starts[:-1])
        if self._model.lexicon.levels:
            point[self.starts[1 : words + 1] - 1] = np.maximum(1 - used[:words], 0)
        else:  # a first stage: uniform over the words seen together
            point /= np.repeat(used, np.diff(self.starts))
        return project(point, self.starts)

    def __call__(self, point: Array) -> Evaluation[_Evaluated]:
        direction, positions = self._direction, point[self._null.stop :]
        model = self._model.with_distributions(self._lexicon(point), positions)
        found = expect({direction: model}, self._job.bitext, self._job.engine)[direction]
        counts = np.zeros(len(point))
        counts[self._links], counts[self._null] = found.links.fixed_point, found.null
        gradient = self._costs - counts / (COUNT_UNIT * point)
        gradient[self._null.stop :] = model.energy(positions, found.statistics)[1]
        log_likelihood = float(found.log_likelihood)
        objective = float((self._costs * point).sum()) - log_likelihood
        return Evaluation(objective, gradient, _Evaluated(model, log_likelihood))

    def _lexicon(self, point: Array) -> Lexicon:
        pairs = self._view.bitext.word_pairs
        links, null = point[self._links].astype(np.float32), np.append(point[self._null], 0)
        table = Table(np.append(pairs.starts, pairs.starts[-1]), pairs.targets, links)
        ones = np.ones(len(self._view.given.vocabulary) + 1)
        return probability_lexicon(table, ones, null, self._job.recipe.lexicon.power)


def train_by_pgd(stage: Stage, previous: Mapping[str, Model], job: Job) -> Iterator[Pass]:
    """A pass is one accepted step; its line search may sweep the corpus more than once."""
    assert issubclass(stage.model, SimplexModel)
    views = {direction: View(job.bitext, direction) for direction in previous}
    models = {name: stage.model.start(stage.options, previous[name], view) for name, view in views.items()}
    objectives = {name: Objective(models[name], view, job) for name, view in views.items()}
    paths = [descend(objective, objective.start(), objective.starts) for objective in objectives.values()]

    def step() -> dict[str, Evaluation[_Evaluated]]:
        return dict(zip(views, job.bitext.workers.map(lambda path: next(path)[1], paths), strict=True))

    yield Pass(models, {})
    words, before = {name: len(view.generated.text.tokens) for name, view in views.items()}, step()
    for _ in job.pass_labels(stage):
        after = step()
        # Like EM, a pass reports the figures of the parameters that it started from.
        log_likelihoods = {name: each.extra.log_likelihood / words[name] for name, each in before.items()}
        values = {name: each.value / words[name] for name, each in before.items()}
        figures = {"log_likelihood": log_likelihoods, "objective": values}
        yield Pass({name: each.extra.model for name, each in after.items()}, figures)
        before = after
