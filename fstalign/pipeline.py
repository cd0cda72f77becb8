"""Whole jobs on a corpus: train, align, or both over one index."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from fstalign.corpus.corpus import Corpus, sides_of
from fstalign.corpus.screening import usable_pairs
from fstalign.inference.decoding import Decoder, decode
from fstalign.inference.engines import engine_named
from fstalign.inference.trellis import Engine, Trellis
from fstalign.lexicon.bitext import Batch, Bitext, View
from fstalign.links.files import Gold
from fstalign.links.table import LinkTable
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.support.workers import Workers, split_by_cost
from fstalign.training.gold import check_gold_use
from fstalign.training.job import Job
from fstalign.training.recipe import Recipe
from fstalign.training.stages import run_stages
from fstalign.training.trained import Trained, directions_named
from fstalign.training.tuning import tune_decoding

Result = TypeVar("Result")

_CELLS_A_PART = 1 << 24  # a trained model indexes new text a part at a time, to bound memory


@dataclass(frozen=True)
class Runtime:
    """How a job runs. Threads never change its result."""

    engine: Engine
    workers: Workers

    @classmethod
    def create(
        cls, engine: str = "compiled", threads: int | None = None, progress: bool = False
    ) -> "Runtime":
        return cls(engine_named(engine), Workers.create(threads, progress))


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


def train_corpus(
    corpus: Corpus, recipe: Recipe, direction: str, seed: int, runtime: Runtime, gold: Sequence[Gold] = ()
) -> tuple[Trained, Part]:
    """The model, and the whole corpus as one part, ready to align. `gold` must fit the corpus."""
    check_gold_use(recipe, bool(gold))
    directions, usable = directions_named(direction), usable_pairs(corpus)
    if not usable.any():
        raise FstalignError(
            f"{corpus.name}: no pair has words on both sides. Give lines like 'a cat ||| un chat'."
        )
    kept = [reference for reference, is_usable in zip(gold, usable, strict=False) if is_usable]
    if gold and not any(reference.sure for reference in kept):
        raise FstalignError(
            "the gold has no sure link in a pair that can be aligned. Write sure links as 'i-j'."
        )
    source, target = (
        side if usable.all() else side.select(np.flatnonzero(usable)) for side in sides_of(corpus)
    )
    bitext = Bitext((source, target), recipe.text, runtime.workers)
    job = Job(recipe, bitext, directions, runtime.engine, seed, kept)
    models, history = run_stages(job)
    if recipe.decode.tune:
        recipe = replace(recipe, decode=tune_decoding(job, models))
    trained = Trained(recipe, direction, seed, len(bitext), bitext.vocabularies, models, history, len(kept))
    return trained, Part(0, usable, bitext)


def parts_of(corpus: Corpus, trained: Trained, workers: Workers) -> Iterator[Part]:
    source, target = sides_of(corpus)
    usable = usable_pairs(corpus)
    model = next(iter(trained.models.values()))
    cells = np.maximum(
        model.columns_for(source.lengths) * target.lengths, model.columns_for(target.lengths) * source.lengths
    )
    for run in split_by_cost(starts_from(cells * usable), _CELLS_A_PART):
        mask, bitext = usable[run.start : run.stop], None
        if mask.any():
            chosen = np.flatnonzero(mask) + run.start
            sides = (
                (source, target)
                if len(chosen) == len(corpus)
                else (source.select(chosen), target.select(chosen))
            )
            bitext = Bitext(sides, trained.recipe.text, workers, trained.vocabularies)
        yield Part(run.start, mask, bitext)


def map_trellises(
    trained: Trained, part: Part, direction: str | None, work: Callable[[dict[str, Trellis]], Result]
) -> Iterator[Result]:
    """Apply `work` to each batch's trellises, by direction. `None` is the direction of training."""
    directions = directions_named(direction or trained.direction)
    if any(name not in trained.models for name in directions):
        raise FstalignError(
            f"this model holds only the {trained.direction} direction. Ask for that, or train both."
        )
    if part.bitext is None:
        return iter(())
    views = [View(part.bitext, name) for name in directions]
    fillers = {view: trained.models[view.direction].filler(view) for view in views}

    def fill_and_work(pairs: range) -> Result:
        return work({view.direction: fill(Batch(view, pairs)) for view, fill in fillers.items()})

    return part.bitext.workers.map(fill_and_work, part.bitext.runs, "aligning")


def align_part(
    trained: Trained, part: Part, direction: str | None, engine: Engine, decoder: Decoder = decode
) -> LinkTable:
    def align_batch(trellises: dict[str, Trellis]) -> LinkTable:
        pairs = next(iter(trellises.values())).batch.pairs
        return decoder(trellises, part.numbers[pairs.start : pairs.stop], trained.recipe.decode, engine)

    tables = list(map_trellises(trained, part, direction, align_batch))
    if not tables:
        return LinkTable(np.zeros(len(part.usable) + 1, np.int64), np.zeros((0, 2), np.int32))
    lengths = np.zeros(len(part.usable), np.int64)
    lengths[part.usable] = np.concatenate([table.starts[1:] - table.starts[:-1] for table in tables])
    return LinkTable(starts_from(lengths), np.concatenate([table.links for table in tables]))
