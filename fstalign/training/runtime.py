"""What training and aligning share: how a job runs, and the pairs that it runs on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fstalign.inference.engines import engine_named
from fstalign.inference.trellis import Engine
from fstalign.lexicon.bitext import Bitext
from fstalign.support.types import Array
from fstalign.support.workers import Workers
from fstalign.training.recipe import Recipe
from fstalign.training.remote import Cluster, check_recipe, refuse


@dataclass(frozen=True)
class Runtime:
    """How a job runs. Neither threads nor a cluster change its result."""

    engine: Engine
    workers: Workers
    cluster: Cluster | None = None

    @classmethod
    def create(
        cls,
        engine: str = "compiled",
        threads: int | None = None,
        progress: bool = False,
        memory: str | float | None = None,
    ) -> "Runtime":
        return cls(engine_named(engine), Workers.create(threads, progress, memory))

    def check(self, recipe: Recipe | None = None, **given: object) -> None:
        """On a cluster, refuse a recipe that it cannot run, and any of the named inputs that is given."""
        if self.cluster:
            if recipe:
                check_recipe(recipe)
            refuse(**given)


@dataclass(frozen=True)
class Part:
    """Consecutive pairs of a corpus. The bitext holds the usable ones, and is None if there are none."""

    first: int
    usable: Array
    bitext: Bitext | None

    @cached_property
    def numbers(self) -> Array:
        """The place in the corpus of each pair of the bitext."""
        return np.flatnonzero(self.usable) + self.first
