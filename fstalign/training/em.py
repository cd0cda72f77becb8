"""Expectation maximisation, with the directions apart or in agreement."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from threading import Lock
from typing import Any, TypeVar, cast

import numpy as np

from fstalign.inference.trellis import Engine
from fstalign.lexicon.bitext import FORWARD, REVERSE, Batch, Bitext, View
from fstalign.lexicon.cells import COUNT_UNIT, LinkValues, add_agreed_counts, add_counts, toss_coins
from fstalign.lexicon.coins import Tails, zero_tails
from fstalign.lexicon.counts import LinkCounts
from fstalign.lexicon.estimators import LexiconOptions, estimate_lexicon, initial_lexicon
from fstalign.lexicon.lexicon import Lexicon
from fstalign.lexicon.priors import Prior
from fstalign.models.base import WORDS, Model
from fstalign.models.ibm1 import Ibm1, Ibm1Options
from fstalign.models.lexical import LexicalModel
from fstalign.support.grids import Grids
from fstalign.support.types import Array
from fstalign.training.continuing import is_plain, with_earlier_positions
from fstalign.training.job import Job, Pass
from fstalign.training.recipe import Stage
from fstalign.training.remote import RemoteBitext

Lexical = TypeVar("Lexical", bound=LexicalModel)

# Multiples of 1 / unit add exactly in float64, and so in any order, while their sum is under 2**53 / unit.
_STATISTICS_UNIT, _LIKELIHOOD_UNIT = 2.0**20, 2.0**16


@dataclass
class Tally:
    """What an E-step finds in one direction."""

    links: LinkCounts
    null: Array
    statistics: Any = 0.0
    log_likelihood: float = 0.0


def expect(
    models: Mapping[str, LexicalModel],
    bitext: Bitext,
    engine: Engine,
    agreement: bool,
    label: str = "",
    with_tails: bool = False,
    rounds_sums: bool = False,
) -> dict[str, Tally]:
    """Counts are on each model's lexical view. `with_tails` adds their distributions, without agreement.

    With `rounds_sums`, the tallies of runs of batches add up to the same bits as the tally of them all.
    """
    views = [View(bitext, direction) for direction in models]
    sweepers = [models[view.direction].sweeper(view, engine) for view in views]
    lexical_views = [models[view.direction].lexical_view(view) for view in views]
    shared = LinkCounts(bitext) if agreement else None
    tallies = [
        Tally(shared or LinkCounts(view.bitext), np.zeros(len(view.generated.text.words), np.int64))
        for view in lexical_views
    ]
    counts = [LinkValues(tally.links.fixed_point, tally.null) for tally in tallies]
    if with_tails:
        for tally, own_counts in zip(tallies, counts, strict=True):
            tally.links.tails = Tails(zero_tails(len(own_counts.links)), zero_tails(len(own_counts.null)))
    locks = {direction: Lock() for direction in models}

    def sweep_batch(pairs: range) -> list[tuple[float, Array, Grids | None]]:
        results, posteriors = [], []
        for view, sweep, lexical_view, own_counts in zip(views, sweepers, lexical_views, counts, strict=True):
            batch = Batch(view, pairs)
            found, by_cell = sweep(batch)
            statistics = models[view.direction].statistics(batch, found)
            log_likelihood = found.log_totals.sum()
            if rounds_sums:
                statistics = np.rint(statistics * _STATISTICS_UNIT) / _STATISTICS_UNIT
                log_likelihood = np.rint(log_likelihood * _LIKELIHOOD_UNIT) / _LIKELIHOOD_UNIT
            results.append((log_likelihood, statistics, by_cell if with_tails else None))
            posteriors.append(by_cell)
            if not agreement:
                add_counts(own_counts, Batch(lexical_view, pairs), by_cell, locks[view.direction])
        if agreement:
            add_agreed_counts(counts, Batch(views[0], pairs), posteriors, locks[FORWARD])
        return results

    for results, pairs in zip(bitext.workers.map(sweep_batch, bitext.runs, label), bitext.runs, strict=True):
        for tally, view, (log_likelihood, statistics, coins) in zip(
            tallies, lexical_views, results, strict=True
        ):
            tally.log_likelihood += log_likelihood
            tally.statistics = tally.statistics + statistics
            if tally.links.tails and coins:
                toss_coins(tally.links.tails, Batch(view, pairs), coins)
    return dict(zip(models, tallies, strict=True))


def maximise(
    model: Lexical, view: View, tally: Tally, options: LexiconOptions, prior: Prior | None = None
) -> Lexical:
    lexicon = estimate_lexicon(options, model.lexical_view(view), tally.links, tally.null / COUNT_UNIT, prior)
    return model.updated(lexicon, tally.statistics)


def train_by_em(stage: Stage, previous: Mapping[str, Model], job: Job) -> Iterator[Pass]:
    assert issubclass(stage.model, LexicalModel)
    models = {
        name: stage.model.start(stage.options, model, View(job.bitext, name))
        for name, model in previous.items()
    }
    return continue_em(stage, _with_earlier(models, stage, job, is_start=True), job, 0)


def continue_em(stage: Stage, started: Mapping[str, Model], job: Job, done: int) -> Iterator[Pass]:
    """The stage's passes after the first `done`. EM carries nothing between passes but the models."""
    models = cast(Mapping[str, LexicalModel], started)
    del started  # or the first tables would stay in memory
    yield Pass(models, {})
    for label in job.pass_labels(stage)[done:]:
        models, per_word = one_pass(models, job, job.recipe.lexicon, stage.schedule.agreement, label)
        models = _with_earlier(models, stage, job)
        yield Pass(models, {"log_likelihood": per_word})


def _with_earlier(
    models: Mapping[str, Lexical], stage: Stage, job: Job, is_start: bool = False
) -> Mapping[str, Lexical]:
    if job.earlier is None or stage is not job.recipe.stages[-1]:
        return models
    return {
        name: with_earlier_positions(model, job.earlier, View(job.bitext, name), is_start)
        for name, model in models.items()
    }


def one_pass(
    models: Mapping[str, Lexical], job: Job, options: LexiconOptions, agreement: bool, label: str
) -> tuple[dict[str, Lexical], dict[str, float]]:
    bitext, updated, per_word = job.bitext, dict[str, Lexical](), dict[str, float]()

    def train_together(directions: list[str]) -> None:
        own, bar = {name: models[name] for name in directions}, label * (directions is groups[0])
        if isinstance(bitext, RemoteBitext):
            tallies = bitext.expect(own, job.engine, agreement)
        else:  # rounded for the recipes that a cluster can run, so that it gives the same model
            tallies = expect(
                own, bitext, job.engine, agreement, bar, options.needs_tails, is_plain(job.recipe)
            )
        for name, tally in tallies.items():
            view = View(bitext, name)
            updated[name] = maximise(models[name], view, tally, options, job.priors.get(name))
            per_word[name] = float(tally.log_likelihood) / len(view.generated.text.tokens)

    # Directions that train apart take half the threads each, and so share no counts between cores.
    groups = [list(models)] if agreement or isinstance(bitext, RemoteBitext) else [[name] for name in models]
    if all(model.lexicon_given == WORDS for model in models.values()):
        bitext.build_index()
    bitext.workers.run(train_together, groups)
    return {name: updated[name] for name in models}, {name: per_word[name] for name in models}


def uniform_models(
    options: LexiconOptions,
    bitext: Bitext,
    directions: Sequence[str],
    priors: Mapping[str, Prior] | None = None,
) -> Mapping[str, LexicalModel]:
    return {
        name: Ibm1(Ibm1Options(), initial_lexicon(options, View(bitext, name), (priors or {}).get(name)))
        for name in directions
    }


def model_1_lexicons(options: LexiconOptions, job: Job, passes: int = 5) -> dict[str, Lexicon]:
    """For trainers that need a Model 1 besides the recipe's own stages."""
    models = uniform_models(options, job.bitext, (FORWARD, REVERSE))
    for _ in range(passes):
        models = one_pass(models, job, options, False, "ibm1 for the candidates")[0]
    return {direction: model.lexicon for direction, model in models.items()}
