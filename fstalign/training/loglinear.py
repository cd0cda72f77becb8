"""Training the log-linear model by stochastic gradient ascent, in each direction.

The L1 penalty is cumulative (Tsuruoka, Tsujii and Ananiadou, 2009). Every weight owes the penalty of all
steps so far, and pays it when its feature next fires, but never past zero. So a step touches only the
features that fired, and noise does not lift weights off zero.

With `adaptive`, a feature's step and its penalty are both divided by sqrt(1 + its squared gradients so far)
(Duchi, Hazan and Singer, 2011). One rate then suits features that fire once and features that always fire.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import FORWARD, REVERSE, Batch, View
from fstalign.data.classes import learn_classes, read_classes
from fstalign.fst import openfst_engine as openfst
from fstalign.lexicon.estimators import LexiconOptions
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Model
from fstalign.models.loglinear.candidates import CandidateTable, near_the_best
from fstalign.models.loglinear.features.index import ABSENT, FeatureIndex, Gradient, feature_code
from fstalign.models.loglinear.features.registry import templates_named
from fstalign.models.loglinear.features.sites import Text
from fstalign.models.loglinear.joints import most_sites, slow_templates
from fstalign.models.loglinear.model import LogLinear, LogLinearOptions
from fstalign.models.loglinear.transducer import ComposedGradient
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, State
from fstalign.support.workers import split_by_cost
from fstalign.training.em import model_1_lexicons
from fstalign.training.job import Job, Pass
from fstalign.training.recipe import Stage

_SITES_A_LOOKUP = 1 << 20
_SLOW_SITES_A_SITE = 8  # A slow site keeps one template's firing, and a fast one keeps many.
_MOST_FEATURES_HELD = 8_000_000
_OWED, _PAID, _BILLED_TO, _SQUARES = range(4)


def train_by_sgd(stage: Stage, previous: Mapping[str, Model], job: Job) -> Iterator[Pass]:
    """Updates follow one another, so threads serve only to train the two directions at once."""
    models = _untrained_models(stage.options, previous, job)
    bitext = job.bitext.reordered(np.random.default_rng([0, job.seed % 2**64]).permutation(len(job.bitext)))
    _check_tags(models[job.directions[0]], View(job.bitext, job.directions[0]))
    composed = ComposedGradient() if job.engine is openfst else None
    descents = {
        direction: _Descent(model, View(bitext, direction), job, composed)
        for direction, model in models.items()
    }
    yield Pass(models, {})
    for label in job.pass_labels(stage):
        # A round is one look-up in each direction, which keeps Ctrl-C and the bar responsive.
        rounds = list(itertools.zip_longest(*(descent.start_pass() for descent in descents.values())))
        for pairs in bitext.workers.showing(rounds, len(rounds), label):
            tasks = [(descent, part) for descent, part in zip(descents.values(), pairs, strict=True) if part]
            bitext.workers.run(lambda task: task[0].descend(task[1]), tasks)
        figures: dict[str, dict[str, float]] = {}
        for direction, descent in descents.items():
            for name, value in descent.finish_pass().items():
                figures.setdefault(name, {})[direction] = value
        yield Pass({direction: descent.model for direction, descent in descents.items()}, figures)


def _untrained_models(
    options: LogLinearOptions, previous: Mapping[str, Model], job: Job
) -> dict[str, LogLinear]:
    """The previous stage's lexicons give the Model 1 features."""
    bitext, templates = job.bitext, tuple(templates_named(options.templates))

    def classes_of(side: int) -> Array:
        text = (bitext.source.text, bitext.target.text)[side]
        if file := (options.source_classes, options.target_classes)[side]:
            return read_classes(file, text.words, bitext.normalisers[side])
        return learn_classes(text, options.classes)

    classes = list(bitext.workers.map(classes_of, range(2)))
    start = {
        feature_code(number, key): weight
        for number, each in enumerate(templates)
        for key, weight in each.start.items()
        if options.start == "preset"
    }
    codes = np.array(sorted(start), np.int64)
    weights = np.array([0, *map(start.get, codes.tolist())], np.float32)
    models = {}
    for direction, candidates in _candidates(options, previous, job).items():
        swap = View(bitext, direction).source_first
        sides = swap(*bitext.vocabularies), swap(*classes)
        models[direction] = LogLinear(
            options, Lexicon((), 1.0, 1.0), *sides, candidates, templates, codes, weights
        )
    return models


def _check_tags(model: LogLinear, view: View) -> None:
    for words, side in zip(model.words_of(view), (view.given, view.generated), strict=True):
        if words.tagger:
            words.tagger.check_fits(words.sentences(side.text.tokens, side.text.lengths))


def _candidates(
    options: LogLinearOptions, previous: Mapping[str, Model], job: Job
) -> dict[str, CandidateTable]:
    views = {direction: View(job.bitext, direction) for direction in (FORWARD, REVERSE)}
    weights = {direction: previous[direction].lexicon.weights(view) for direction, view in views.items()}
    estimator = {"model1": "ml", "bayes": "bayes"}.get(options.candidates)
    likely = {direction: np.ones(len(weights[direction].links), bool) for direction in views}
    for direction, lexicon in (model_1_lexicons(LexiconOptions(estimator), job) if estimator else {}).items():
        view = views[direction]
        likely[direction] = near_the_best(view, lexicon.weights(view).links, options.candidate_factor)
    candidates = {}
    for this, other in (FORWARD, REVERSE), (REVERSE, FORWARD):
        if this in job.directions:
            keep = likely[this] | likely[other] | (job.bitext.spelling > 0) if options.widen else likely[this]
            is_everything = options.candidates == "vocabulary"
            candidates[this] = CandidateTable.select(
                views[this], weights[this], weights[other], keep, is_everything
            )
    return candidates


class _Descent:
    """One direction's descent. Features are looked up for several batches at a time, to bound memory."""

    def __init__(self, model: LogLinear, view: View, job: Job, composed: ComposedGradient | None) -> None:
        self.model, self.view, self._engine, self._composed = model, view, job.engine, composed
        self._generator = np.random.default_rng([1 + view.is_reverse, job.seed % 2**64])
        self._words = model.words_of(view)
        self._index = FeatureIndex(model.codes, can_grow=True)
        self._optimiser = CumulativeL1(model.weights, model.options.adaptive)
        self._pairs_seen, self._log_likelihood = 0, 0.0
        given, generated = view.given.text.lengths, view.generated.text.lengths
        any_word = len(view.generated.vocabulary) * model.candidates.is_everything
        sites = given * (given + generated + any_word)
        if slow_templates(model.templates):
            sizes = model.candidates.sizes(self._words[0].keys[view.given.text.tokens])
            entries = np.add.reduceat(sizes, view.given.text.starts[:-1])
            sites = sites + most_sites(model.templates, entries, given, generated) // _SLOW_SITES_A_SITE
        self._lookup_pairs = split_by_cost(starts_from(sites), _SITES_A_LOOKUP)

    def start_pass(self) -> list[range]:
        self._log_likelihood = 0.0
        return [self._lookup_pairs[number] for number in self._generator.permutation(len(self._lookup_pairs))]

    def descend(self, pairs: range) -> None:
        options, optimiser, corpus_size = self.model.options, self._optimiser, len(self.view.bitext)
        if self._index.size > _MOST_FEATURES_HELD:
            self._index = FeatureIndex(self._index.codes()[optimiser.keep_active() - 1], can_grow=True)
        lookup = self.model.whole_lookup(Text.of(self._words, Batch(self.view, pairs)), self._index)
        optimiser.reserve(self._index.size)
        weights, gradient = optimiser.weights, optimiser.gradient
        for first in self._generator.permutation(range(0, len(pairs), options.batch)).tolist():
            batch = Batch(self.view, pairs[first : first + options.batch])
            span = lookup.span(first, first + len(batch.pairs))
            with np.errstate(all="ignore"):
                self._log_likelihood += (
                    self._composed.add(lookup, span, weights, batch, gradient)
                    if self._composed
                    else lookup.add_gradient(span, weights, batch, self._engine, gradient)
                )
            self._check_progress(self._log_likelihood)
            rate = options.rate * options.decay ** (self._pairs_seen / corpus_size)
            if options.clip:
                optimiser.clip(options.clip)
            optimiser.step(rate, options.l1 * len(batch.pairs) / corpus_size)
            self._pairs_seen += len(batch.pairs)

    def _check_last_step(self) -> None:
        """Divergence shows in the batch after a step, so the last step of a pass needs one more batch."""
        model, batch = self.model, Batch(self.view, self._lookup_pairs[0][: self.model.options.batch])
        self._check_progress(float(model.weights.sum(dtype=float)))
        lookup = model.whole_lookup(Text.of(self._words, batch), FeatureIndex(model.codes, can_grow=False))
        with np.errstate(all="ignore"):
            for trellis in lookup.lattices(lookup.span(0, len(lookup)), model.weights, batch):
                self._check_progress(self._engine.sweep(trellis).log_totals.sum())

    def _check_progress(self, figure: float) -> None:
        if not math.isfinite(figure):
            raise FstalignError(
                f"training diverged in the {self.view.direction} direction after {self._pairs_seen:,} "
                "pairs, and nothing was saved. Lower the rate, as in "
                f"--set rate={min(self.model.options.rate / 10, LogLinearOptions().rate):g}, "
                "and keep the values of your own templates near 1."
            )

    def finish_pass(self) -> State:
        """The figures are per word. The likelihood is summed as the weights move, so it lags a little."""
        weights, codes = self._optimiser.weights, self._index.codes()
        active = np.flatnonzero(weights)
        active = active[np.argsort(codes[active - 1])]
        self.model = replace(self.model, codes=codes[active - 1], weights=weights[np.append(0, active)])
        self._check_last_step()
        words = len(self.view.generated.text.tokens)
        penalty = self.model.options.l1 * np.abs(weights).sum(dtype=float)
        return {
            "log_likelihood": self._log_likelihood / words,
            "objective": (penalty - self._log_likelihood) / words,
            "active_features": len(active),
        }


class CumulativeL1:
    """Weights by feature number, and the gradient gathered since the last step."""

    def __init__(self, weights: Array, adaptive: bool) -> None:
        self._adaptive = adaptive
        self._penalty_so_far = 0.0
        self._hold(weights.astype(np.float32), np.zeros((len(weights), 4), np.float32))

    def _hold(self, weights: Array, accounts: Array) -> None:
        self.weights, self._accounts, self.gradient = weights, accounts, Gradient.zeros(len(weights))

    def reserve(self, features: int) -> None:
        if features > len(self.weights):
            extra = features + features // 4 - len(self.weights)
            self._hold(np.pad(self.weights, (0, extra)), np.pad(self._accounts, ((0, extra), (0, 0))))

    def clip(self, length: float) -> None:
        """Shorten the gradient to this Euclidean length if it is longer, keeping its direction."""
        values, touched = self.gradient.values, self.gradient.touched[: self.gradient.count_touched[0]]
        if (found := math.sqrt(np.square(values[touched], dtype=float).sum())) > length:
            values[touched] *= length / found

    def step(self, rate: float, penalty: float) -> None:
        self._penalty_so_far += rate * penalty
        _step(self.gradient, rate, self._penalty_so_far, self._adaptive, self.weights, self._accounts)

    def keep_active(self) -> Array:
        """Forget the features whose weight is 0, renumbering the others. Returns their old numbers."""
        active = np.flatnonzero(self.weights)
        kept = np.append(ABSENT, active)
        self._hold(self.weights[kept], self._accounts[kept])
        return active


@kernel
def _step(
    gradient: Gradient, rate: float, penalty_so_far: float, adaptive: bool, weights: Array, accounts: Array
) -> None:
    for feature in gradient.touched[: gradient.count_touched[0]]:
        slope, account = gradient.values[feature], accounts[feature]
        account[_SQUARES] += slope * slope
        damping = 1 / math.sqrt(1 + account[_SQUARES]) if adaptive else 1.0
        account[_OWED] += (penalty_so_far - account[_BILLED_TO]) * damping
        account[_BILLED_TO] = penalty_so_far
        moved = weights[feature] + rate * damping * slope
        if moved > 0:
            weights[feature] = max(moved - (account[_OWED] + account[_PAID]), 0.0)
        else:
            weights[feature] = min(moved + (account[_OWED] - account[_PAID]), 0.0)
        account[_PAID] += weights[feature] - moved
        gradient.values[feature], gradient.is_touched[feature] = 0, False
    gradient.count_touched[0] = 0
