"""Running a recipe's stages in turn."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping

from fstalign.models.base import Model
from fstalign.support.lazy import LazyRegistry
from fstalign.support.types import State
from fstalign.training.checkpoints import Checkpoint, CheckpointFile, Progress
from fstalign.training.em import continue_em, uniform_models, with_objective
from fstalign.training.job import Job, Pass
from fstalign.training.recipe import Stage

TRAINERS = LazyRegistry[Callable[[Stage, Mapping[str, Model], Job], Iterator[Pass]]](
    "fstalign.training",
    {
        "em": "em.train_by_em",
        "emd": "emd.train_by_emd",
        "pgd": "pgd.train_by_pgd",
        "sgd": "loglinear.train_by_sgd",
    },
)

_FIGURE_NAMES = {
    "log_likelihood": "log-likelihood per word",
    "objective": "objective per word",
    "error": "mean AER on the gold",
    "active_features": "active features",
}


def run_stages(job: Job, plan: Checkpoint | None = None) -> tuple[Mapping[str, Model], list[State]]:
    """The last stage's model in each direction, and a record of each pass."""
    checkpoints = CheckpointFile(plan, job) if plan else None
    # The latest point that a run could resume from. Trainers other than EM have none inside their stage.
    safe = checkpoints.resumed() if checkpoints else None
    if safe:
        first, skipped, models, history = safe.stage, safe.passes, safe.models, list(safe.history)
    else:
        first, skipped, history = 0, 0, []
        models = uniform_models(job.recipe.lexicon, map(job.view, job.trained_directions), job.priors)
    for place, stage in list(enumerate(job.recipe.stages))[first:]:
        labels, passes = job.pass_labels(stage)[skipped:], _passes(stage, models, job, skipped)
        models, started = next(passes).models, time.perf_counter()
        for number, (label, done) in enumerate(zip(labels, passes, strict=True), skipped + 1):
            models = done.models
            history.append({"model": stage.model.name, "pass": number, **done.figures})
            ends_stage = label == labels[-1]
            if checkpoints and not (ends_stage and stage is job.recipe.stages[-1]):
                if stage.trainer == "em" or ends_stage:
                    safe = Progress(place, number, models, list(history))
                if safe:
                    checkpoints.offer(safe)
            figures = f"{_shown(done)} ({time.perf_counter() - started:.1f} s)"
            logging.getLogger("fstalign").info(
                "%s: %s", label, figures, extra={"progress": f"finished {label}"}
            )
            started = time.perf_counter()
        skipped = 0
    return models, history


def _passes(stage: Stage, models: Mapping[str, Model], job: Job, skipped: int) -> Iterator[Pass]:
    if skipped and skipped == len(job.pass_labels(stage)):
        return iter([Pass(models, {})])
    passes = (
        continue_em(stage, models, job, skipped) if skipped else TRAINERS[stage.trainer](stage, models, job)
    )
    return with_objective(passes, job) if stage.trainer == "em" and job.recipe.lexicon.penalty else passes


def _shown(done: Pass) -> str:
    def by_direction(values: dict[str, float]) -> str:
        return ", ".join(
            f"{name} {value:{',' if isinstance(value, int) else '.4f'}}" for name, value in values.items()
        )

    return "; ".join(f"{_FIGURE_NAMES[name]} {by_direction(values)}" for name, values in done.figures.items())
