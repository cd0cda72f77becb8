"""Running a recipe's stages in turn."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping

from fstalign.lexicon.bitext import FORWARD, REVERSE
from fstalign.models.base import Model
from fstalign.support.types import State
from fstalign.training.em import train_by_em, uniform_models
from fstalign.training.emd import train_by_emd
from fstalign.training.job import Job, Pass
from fstalign.training.loglinear import train_by_sgd
from fstalign.training.penalty import with_objective
from fstalign.training.pgd import train_by_pgd
from fstalign.training.recipe import Stage

TRAINERS: dict[str, Callable[[Stage, Mapping[str, Model], Job], Iterator[Pass]]] = {
    "em": train_by_em,
    "emd": train_by_emd,
    "pgd": train_by_pgd,
    "sgd": train_by_sgd,
}

_FIGURE_NAMES = {
    "log_likelihood": "log-likelihood a word",
    "objective": "objective a word",
    "error": "mean AER on the gold",
    "active_features": "active features",
}


def run_stages(job: Job) -> tuple[Mapping[str, Model], list[State]]:
    """The last stage's model in each direction, and a record of each pass."""
    directions = (FORWARD, REVERSE) if job.recipe.needs_both_directions else job.directions
    models: Mapping[str, Model] = uniform_models(job.recipe.lexicon, job.bitext, directions)
    history = []
    for stage in job.recipe.stages:
        passes = TRAINERS[stage.trainer](stage, models, job)
        if stage.trainer == "em" and job.recipe.lexicon.penalty:
            passes = with_objective(passes, job)
        models, started = next(passes).models, time.perf_counter()
        for number, (label, done) in enumerate(zip(job.pass_labels(stage), passes, strict=True), 1):
            models = done.models
            history.append({"model": stage.model.name, "pass": number, **done.figures})
            logging.getLogger("fstalign").info(
                "%s: %s (%.1f s)", label, _shown(done), time.perf_counter() - started
            )
            started = time.perf_counter()
    return models, history


def _shown(done: Pass) -> str:
    def by_direction(values: dict[str, float]) -> str:
        return ", ".join(
            f"{name} {value:{',' if isinstance(value, int) else '.4f'}}" for name, value in values.items()
        )

    return "; ".join(f"{_FIGURE_NAMES[name]} {by_direction(values)}" for name, values in done.figures.items())
