"""Running a recipe's stages in turn."""

import logging
import time
from collections.abc import Sequence

from fstalign.inference.trellis import Engine
from fstalign.lexicon.bitext import FORWARD, REVERSE, Bitext, View
from fstalign.lexicon.estimators import initial_lexicon
from fstalign.models.base import Model
from fstalign.models.ibm1 import Ibm1, Ibm1Options
from fstalign.support.types import State
from fstalign.training.em import expect, maximise
from fstalign.training.recipe import Recipe

_log = logging.getLogger("fstalign")


def run_stages(
    recipe: Recipe, bitext: Bitext, directions: Sequence[str], engine: Engine
) -> tuple[dict[str, Model], list[State]]:
    """The last stage's model in each direction, and a record of each pass."""
    if recipe.needs_both_directions:
        directions = FORWARD, REVERSE
    views = {direction: View(bitext, direction) for direction in directions}
    models: dict[str, Model] = {
        direction: Ibm1(Ibm1Options(), initial_lexicon(recipe.lexicon, view))
        for direction, view in views.items()
    }
    history = []
    for stage in recipe.stages:
        models = {name: stage.model.start(stage.options, models[name], view) for name, view in views.items()}
        passes = stage.schedule.passes_for(len(bitext))
        for number in range(1, passes + 1):
            label, started = f"{stage.model.name} pass {number}/{passes}", time.perf_counter()
            tallies = expect(models, bitext, engine, stage.schedule.agreement, label)
            models = {
                name: maximise(models[name], view, tallies[name], recipe.lexicon)
                for name, view in views.items()
            }
            per_word = {
                name: tallies[name].log_likelihood / len(view.generated.text.tokens)
                for name, view in views.items()
            }
            del tallies  # the next pass should not hold two sets of counts
            history.append({"model": stage.model.name, "pass": number, "log_likelihood": per_word})
            figures = ", ".join(f"{name} {value:.4f}" for name, value in per_word.items())
            _log.info("%s: log-likelihood a word %s (%.1f s)", label, figures, time.perf_counter() - started)
    return models, history
