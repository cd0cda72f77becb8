"""Expectation maximisation, with the directions apart or in agreement."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from threading import Lock

import numpy as np

from fstalign.inference.trellis import Engine
from fstalign.lexicon.bitext import FORWARD, REVERSE, Batch, Bitext, View
from fstalign.lexicon.cells import COUNT_UNIT, LinkValues, add_agreed_counts, add_counts
from fstalign.lexicon.counts import LinkCounts
from fstalign.lexicon.estimators import LexiconOptions, estimate_lexicon, initial_lexicon
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Model
from fstalign.models.ibm1 import Ibm1, Ibm1Options
from fstalign.models.lexical import LexicalModel
from fstalign.support.types import Array
from fstalign.training.job import Job, Pass
from fstalign.training.recipe import Stage


@dataclass
class Tally:
    """What an E-step finds in one direction."""

    links: LinkCounts
    null: Array
    statistics: Array | float = 0.0
    log_likelihood: float = 0.0


def expect(
    models: Mapping[str, LexicalModel], bitext: Bitext, engine: Engine, agreement: bool, label: str = ""
) -> dict[str, Tally]:
    views = [View(bitext, direction) for direction in models]
    fillers = [models[view.direction].filler(view) for view in views]
    shared = LinkCounts(bitext) if agreement else None
    tallies = [
        Tally(shared or LinkCounts(bitext), np.zeros(len(view.generated.text.words), np.int64))
        for view in views
    ]
    counts = [LinkValues(tally.links.fixed_point, tally.null) for tally in tallies]
    locks = {direction: Lock() for direction in models}

    def sweep_batch(pairs: range) -> list[tuple[float, Array]]:
        results, posteriors = [], []
        for view, fill, own_counts in zip(views, fillers, counts, strict=True):
            batch = Batch(view, pairs)
            found = engine.sweep(fill(batch), count_chain=True)
            results.append((found.log_totals.sum(), models[view.direction].statistics(batch, found)))
            posteriors.append(found.posteriors)
            if not agreement:
                add_counts(own_counts, batch, found.posteriors, locks[view.direction])
        if agreement:
            add_agreed_counts(counts, Batch(views[0], pairs), posteriors, locks[FORWARD])
        return results

    for results in bitext.workers.map(sweep_batch, bitext.runs, label):
        for tally, (log_likelihood, statistics) in zip(tallies, results, strict=True):
            tally.log_likelihood += log_likelihood
            tally.statistics = tally.statistics + statistics
    return dict(zip(models, tallies, strict=True))


def maximise(model: LexicalModel, view: View, tally: Tally, options: LexiconOptions) -> LexicalModel:
    lexicon = estimate_lexicon(options, view, tally.links, tally.null / COUNT_UNIT)
    return model.updated(lexicon, np.asarray(tally.statistics))


def train_by_em(stage: Stage, previous: Mapping[str, Model], job: Job) -> Iterator[Pass]:
    assert issubclass(stage.model, LexicalModel)
    models = {
        name: stage.model.start(stage.options, model, View(job.bitext, name))
        for name, model in previous.items()
    }
    yield Pass(models, {})
    for label in job.pass_labels(stage):
        models, per_word = _one_pass(models, job, job.recipe.lexicon, stage.schedule.agreement, label)
        yield Pass(models, {"log_likelihood": per_word})


def _one_pass(
    models: Mapping[str, LexicalModel], job: Job, options: LexiconOptions, agreement: bool, label: str
) -> tuple[dict[str, LexicalModel], dict[str, float]]:
    updated, per_word = {}, {}
    for direction, tally in expect(models, job.bitext, job.engine, agreement, label).items():
        view = View(job.bitext, direction)
        updated[direction] = maximise(models[direction], view, tally, options)
        per_word[direction] = float(tally.log_likelihood) / len(view.generated.text.tokens)
    return updated, per_word


def uniform_models(
    options: LexiconOptions, bitext: Bitext, directions: Sequence[str]
) -> Mapping[str, LexicalModel]:
    return {name: Ibm1(Ibm1Options(), initial_lexicon(options, View(bitext, name))) for name in directions}


def model_1_lexicons(options: LexiconOptions, job: Job, passes: int = 5) -> dict[str, Lexicon]:
    """For trainers that need a Model 1 besides the recipe's own stages."""
    models = uniform_models(options, job.bitext, (FORWARD, REVERSE))
    for _ in range(passes):
        models = _one_pass(models, job, options, False, "ibm1 for the candidates")[0]
    return {direction: model.lexicon for direction, model in models.items()}
