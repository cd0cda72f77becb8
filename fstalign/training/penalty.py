"""The regularised objective of EM's passes, for the log."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fstalign.bitext.bitext import View
from fstalign.lexicon.estimators import LexiconOptions, row_penalties
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.lexical import LexicalModel
from fstalign.training.job import Job, Pass


def with_objective(passes: Iterator[Pass], job: Job) -> Iterator[Pass]:
    """A pass's likelihood is that of the models before it, so their penalty goes with it."""
    before = next(passes)
    yield before
    for done in passes:
        objective = {}
        for direction, log_likelihood in done.figures["log_likelihood"].items():
            model, view = before.models[direction], View(job.bitext, direction)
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
