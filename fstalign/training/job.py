"""What a trainer is given, and what it yields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, cast

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE, Bitext, View
from fstalign.data.known_links import Masks
from fstalign.formats.links.files import Gold
from fstalign.fst.trellis import Engine
from fstalign.lexicon.table import Prior
from fstalign.models.base import Model
from fstalign.support.types import Weights
from fstalign.training.corpus import TrainingCorpus
from fstalign.training.recipe import Recipe, Stage
from fstalign.training.trained import Trained


@dataclass(frozen=True)
class Job:
    recipe: Recipe
    corpus: TrainingCorpus
    directions: tuple[str, ...]
    """Those asked for. Early stages may train both anyway."""
    engine: Engine
    seed: int
    gold: Sequence[Gold] = ()
    """For the bitext's first pairs. Links are (source, target) in both directions."""
    priors: Mapping[str, Prior] = field(default_factory=dict)
    """By direction, if there is a dictionary or an earlier model."""
    earlier: Trained | None = None
    adapter: Weights | None = None
    """The encoder's, with which the corpus got its evidence."""

    @property
    def bitext(self) -> Bitext:
        return self.corpus.bitext

    def view(self, direction: str) -> View:
        """For starting a model and for its M-step. A model that trains in shards reads no sentence of it."""
        return View(cast(Bitext, self.corpus.words), direction)

    @property
    def trained_directions(self) -> tuple[str, ...]:
        return (FORWARD, REVERSE) if self.recipe.needs_both_directions else self.directions

    @cached_property
    def gold_text(self) -> Bitext:
        """The gold pairs without their known links, which would give the answers away."""
        return self.bitext.reordered(np.arange(len(self.gold))).masked(Masks())

    def pass_labels(self, stage: Stage) -> list[str]:
        passes = stage.schedule.passes_for(len(self.corpus.words))
        return [f"{stage.model.name} pass {number}/{passes}" for number in range(1, passes + 1)]

    def third_for(self, stage: Stage, number: int) -> int | None:
        """The third of the text that a pass reads, if not all. Passes count from 1 in their stage.

        Each pass takes the next third, so no pair is weighed by counts that it gave in the pass before.
        """
        if not 0 < stage.schedule.sample_from < len(self.corpus.words) or self.corpus.words.batch_count < 3:
            return None
        passes = [each.schedule.passes_for(len(self.corpus.words)) for each in self.recipe.stages]
        place = next(place for place, each in enumerate(self.recipe.stages) if each is stage)
        done = sum(passes[:place]) + number
        return None if done == sum(passes) else (done - 1) % 3


class Pass(NamedTuple):
    """A trainer yields the models before its first pass, with no figures, and again after each."""

    models: Mapping[str, Model]
    figures: dict[str, dict[str, float]]
    """By name, then by direction."""
