"""Expectation maximisation, with the directions apart or in agreement."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from threading import Lock
from typing import TypeVar, cast

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.bitext import FORWARD, REVERSE, Batch, Bitext, View
from fstalign.decoding.decoder import Decoder
from fstalign.decoding.error_rates import evaluate
from fstalign.fst.trellis import Engine
from fstalign.lexicon.cells import (
    COUNT_UNIT,
    LinkValues,
    add_agreed_counts,
    add_counts,
    add_occurrences,
    zero_distributions,
)
from fstalign.lexicon.counts import ExpectedCounts, LinkCounts
from fstalign.lexicon.estimators import LexiconOptions, estimate_lexicon, initial_lexicon, row_penalties
from fstalign.lexicon.lexicon import Lexicon
from fstalign.lexicon.table import Prior
from fstalign.models.base import Model, Supports
from fstalign.models.ibm1 import Ibm1, Ibm1Options
from fstalign.models.lexical import LexicalModel
from fstalign.support.types import Array
from fstalign.training.job import Job, Pass
from fstalign.training.knowledge import with_earlier_positions
from fstalign.training.recipe import Stage

Lexical = TypeVar("Lexical", bound=LexicalModel)

# Multiples of 1 / unit add exactly in float64, and so in any order, while their sum is under 2**53 / unit.
_STATISTICS_UNIT, _LIKELIHOOD_UNIT = 2.0**20, 2.0**16


def expect(
    models: Mapping[str, LexicalModel],
    bitext: Bitext,
    engine: Engine,
    *,
    agreement: bool = False,
    count_distributions: bool = False,
    rounds_sums: bool = False,
    third: int | None = None,
    label: str = "",
) -> dict[str, ExpectedCounts]:
    """The E-step. Counts are on each model's lexical view, and `count_distributions` is for Kneser-Ney.

    With `rounds_sums`, the counts of separate shards add up to the same bits as the counts of the whole text.
    With `third`, only that sample of the text is read.
    """
    if all(Supports.WORD_LEXICON in model.supports for model in models.values()):
        bitext.build_index()
    if not agreement and len(models) > 1:
        # Directions that train apart take half the threads each, and so share no counts between cores.
        def expect_one(name: str) -> ExpectedCounts:
            bar = label if name == next(iter(models)) else ""
            alone = partial(expect, count_distributions=count_distributions, rounds_sums=rounds_sums)
            return alone({name: models[name]}, bitext, engine, third=third, label=bar)[name]

        return dict(zip(models, bitext.workers.map(expect_one, list(models)), strict=True))
    sweepers = {name: model.sweeper(View(bitext, name), engine) for name, model in models.items()}
    lexical_views = {name: model.lexical_view(View(bitext, name)) for name, model in models.items()}
    shared = LinkCounts(bitext) if agreement else None
    totals, counts, locks = {}, {}, {name: Lock() for name in models}
    for name, view in lexical_views.items():
        links, null = shared or LinkCounts(view.bitext), np.zeros(len(view.generated.text.words), np.int64)
        totals[name], counts[name] = ExpectedCounts(links, null), LinkValues(links.fixed_point, null)
        if count_distributions:
            links.distributions = LinkValues(*(zero_distributions(len(each)) for each in counts[name]))

    def sweep_batch(pairs: range) -> dict[str, tuple[float, Array, Grids | None]]:
        results, posteriors = {}, []
        for name, model in models.items():
            batch = Batch(View(bitext, name), pairs)
            found, by_cell = sweepers[name](batch)
            statistics, log_likelihood = model.statistics(batch, found), found.log_totals.sum()
            if rounds_sums:
                statistics = np.rint(statistics * _STATISTICS_UNIT) / _STATISTICS_UNIT
                log_likelihood = np.rint(log_likelihood * _LIKELIHOOD_UNIT) / _LIKELIHOOD_UNIT
            results[name] = log_likelihood, statistics, by_cell if count_distributions else None
            posteriors.append(by_cell)
            if not agreement:
                add_counts(counts[name], Batch(lexical_views[name], pairs), by_cell, locks[name])
        if agreement:
            batch = Batch(View(bitext, FORWARD), pairs)
            add_agreed_counts(list(counts.values()), batch, posteriors, locks[FORWARD])
        return results

    batches = bitext.sample(third)
    for results, pairs in zip(bitext.workers.map(sweep_batch, batches, label), batches, strict=True):
        for name, (log_likelihood, statistics, by_cell) in results.items():
            total = totals[name]
            total.log_likelihood += log_likelihood
            total.tokens += len(Batch(View(bitext, name), pairs).generated_tokens)
            total.statistics = total.statistics + statistics
            if total.links.distributions and by_cell:
                add_occurrences(total.links.distributions, Batch(lexical_views[name], pairs), by_cell)
    return totals


def maximise(
    model: Lexical, view: View, total: ExpectedCounts, options: LexiconOptions, prior: Prior | None = None
) -> Lexical:
    lexicon = estimate_lexicon(options, model.lexical_view(view), total.links, total.null / COUNT_UNIT, prior)
    return model.updated(lexicon, total.statistics)


def train_by_em(stage: Stage, previous: Mapping[str, Model], job: Job) -> Iterator[Pass]:
    assert issubclass(stage.model, LexicalModel)
    models = {
        name: stage.model.start(stage.options, model, job.view(name)) for name, model in previous.items()
    }
    return continue_em(stage, _with_earlier(models, stage, job, is_start=True), job, 0)


def continue_em(stage: Stage, started: Mapping[str, Model], job: Job, done: int) -> Iterator[Pass]:
    """The stage's passes after the first `done`. EM carries nothing between passes but the models."""
    models = cast(Mapping[str, LexicalModel], started)
    del started  # or the first tables would stay in memory
    yield Pass(models, {})
    labels = job.pass_labels(stage)
    for number, label in enumerate(labels[done:], done + 1):
        # Substrings are slow, and do as much good in every second pass. The last one has them.
        options = (
            replace(job.recipe.lexicon, substrings=0) if (len(labels) - number) % 2 else job.recipe.lexicon
        )
        agreement, third = stage.schedule.agreement, job.third_for(stage, number)
        models, per_word = one_pass(models, job, options, label, agreement=agreement, third=third)
        models = best_alternatives(_with_earlier(models, stage, job), job)
        yield Pass(models, {"log_likelihood": per_word})


def _with_earlier(
    models: Mapping[str, Lexical], stage: Stage, job: Job, is_start: bool = False
) -> Mapping[str, Lexical]:
    if job.earlier is None or stage is not job.recipe.stages[-1]:
        return models
    return {
        name: with_earlier_positions(model, job.earlier, job.view(name), is_start)
        for name, model in models.items()
    }


def one_pass(
    models: Mapping[str, Lexical],
    job: Job,
    options: LexiconOptions,
    label: str,
    *,
    agreement: bool = False,
    third: int | None = None,
) -> tuple[dict[str, Lexical], dict[str, float]]:
    """The updated models, and the log-likelihood per word of the old ones."""
    e_step = partial(
        expect,
        models,
        engine=job.engine,
        agreement=agreement,
        count_distributions=options.needs_distributions,
        rounds_sums=job.recipe.supports(Supports.SHARDS),
        third=third,
        label=label,
    )
    counts, views = job.corpus.sum(e_step, label), {name: job.view(name) for name in models}
    per_word = {name: float(counts[name].log_likelihood / counts[name].tokens) for name in models}

    def m_step(name: str) -> Lexical:
        return maximise(models[name], views[name], counts.pop(name), options, job.priors.get(name))

    # In agreement the directions share their tables, which the first builds on all the threads.
    updated = map(m_step, models) if agreement else job.corpus.words.workers.map(m_step, list(models))
    return dict(zip(models, updated, strict=True)), per_word


def uniform_models(
    options: LexiconOptions,
    views: Iterable[View],
    priors: Mapping[str, Prior] | None = None,
) -> Mapping[str, LexicalModel]:
    return {
        view.direction: Ibm1(
            Ibm1Options(), initial_lexicon(options, view, (priors or {}).get(view.direction))
        )
        for view in views
    }


def model_1_lexicons(options: LexiconOptions, job: Job, passes: int = 5) -> dict[str, Lexicon]:
    """For trainers that need a Model 1 besides the recipe's own stages."""
    models = uniform_models(options, map(job.view, (FORWARD, REVERSE)))
    for _ in range(passes):
        models = one_pass(models, job, options, "ibm1 for the candidates")[0]
    return {direction: model.lexicon for direction, model in models.items()}


Kind = TypeVar("Kind", bound=Model)


def best_alternatives(models: Mapping[str, Kind], job: Job) -> dict[str, Kind]:
    """A model stays as it is unless one of its alternatives does better."""
    chosen = dict(models)
    for name, model in models.items():
        if others := model.alternatives():
            chosen[name] = min(model, *others, key=partial(_error, direction=name, job=job))
    return chosen


def _error(model: Model, direction: str, job: Job) -> float:
    view = View(job.gold_text, direction)
    fill = model.filler(view)
    trellises = ({direction: fill(Batch(view, pairs))} for pairs in view.bitext.batches)
    tables = (Decoder(engine=job.engine).decode(each) for each in trellises)
    return evaluate((links for table in tables for links in table.alignments()), job.gold).aer


def with_objective(passes: Iterator[Pass], job: Job) -> Iterator[Pass]:
    """A pass's likelihood is that of the models before it, so their penalty goes with it."""
    before = next(passes)
    yield before
    for done in passes:
        objective = {}
        for direction, log_likelihood in done.figures["log_likelihood"].items():
            model, view = before.models[direction], job.view(direction)
            assert isinstance(model, LexicalModel)
            penalty = _penalty(model.lexicon, model.lexical_view(view), job.recipe.lexicon)
            objective[direction] = penalty / int(view.generated.text.frequencies.sum()) - log_likelihood
        yield done._replace(figures={**done.figures, "objective": objective})
        before = done


def _penalty(lexicon: Lexicon, view: View, options: LexiconOptions) -> float:
    costs = row_penalties(options, view)[: len(view.given.keys())]
    if not lexicon.levels:  # uniform over the vocabulary, so each row uses all its mass
        return float(costs.sum())
    pairs, weights = view.bitext.word_pairs, replace(lexicon, power=1.0).weights(view).links
    if view.is_reverse:
        return float(costs @ np.bincount(pairs.targets, weights))
    return float(costs @ np.add.reduceat(weights, pairs.starts[:-1]))
