"""Whole jobs on a corpus: train, align, or both over one index."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from fstalign.corpus.corpus import Corpus, sides_of
from fstalign.corpus.screening import usable_pairs
from fstalign.inference.decoding import Decoder, decode
from fstalign.inference.trellis import Engine, Trellis
from fstalign.lexicon.bitext import Batch, Bitext, View
from fstalign.links.table import LinkTable
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.workers import Workers, split_by_cost
from fstalign.training.run import train_corpus as train_corpus
from fstalign.training.runtime import Part as Part
from fstalign.training.runtime import Runtime as Runtime
from fstalign.training.trained import Trained, directions_named

Result = TypeVar("Result")

_CELLS_A_PART = 1 << 24  # a trained model indexes new text a part at a time, to bound memory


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
