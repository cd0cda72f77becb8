"""Expectation maximisation, with the directions apart or in agreement."""

from dataclasses import dataclass
from threading import Lock

import numpy as np

from fstalign.inference.trellis import Engine
from fstalign.lexicon.bitext import FORWARD, Batch, Bitext, View
from fstalign.lexicon.cells import COUNT_UNIT, LinkValues, add_agreed_counts, add_counts
from fstalign.lexicon.counts import LinkCounts
from fstalign.lexicon.estimators import LexiconOptions, estimate_lexicon
from fstalign.models.base import Model
from fstalign.support.types import Array


@dataclass
class Tally:
    """What an E-step finds in one direction."""

    links: LinkCounts
    null: Array
    statistics: Array | float = 0.0
    log_likelihood: float = 0.0


def expect(
    models: dict[str, Model], bitext: Bitext, engine: Engine, agreement: bool, label: str = ""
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


def maximise(model: Model, view: View, tally: Tally, options: LexiconOptions) -> Model:
    lexicon = estimate_lexicon(options, view, tally.links, tally.null / COUNT_UNIT)
    return model.updated(lexicon, np.asarray(tally.statistics))
