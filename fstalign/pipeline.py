"""Whole jobs on a corpus: train, align, or both over one index."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any, TypeVar

import numpy as np

from fstalign.corpus.corpus import Corpus, Sentence, Side, corpus_of, sides_of, tokens_of
from fstalign.corpus.screening import LONGEST_SENTENCE, usable_pairs
from fstalign.inference.decoding import Decoder, decode
from fstalign.inference.trellis import Engine, Trellis
from fstalign.lexicon.bitext import Batch, Bitext, View
from fstalign.lexicon.evidence import checked_matrix
from fstalign.links.alignment import Alignment
from fstalign.links.table import LinkTable
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.support.workers import Workers, split_by_cost
from fstalign.training.evidence import gather_evidence, users_matrices
from fstalign.training.remote import Cluster, RemoteBitext
from fstalign.training.run import train_corpus as train_corpus
from fstalign.training.runtime import Part as Part
from fstalign.training.runtime import Runtime as Runtime
from fstalign.training.trained import Trained, directions_named

Result = TypeVar("Result")

_ONE_THREAD = Workers.create(1)
_CELLS_A_PART = 1 << 24  # a trained model indexes new text a part at a time, to bound memory


def parts_of(
    corpus: Corpus, trained: Trained, workers: Workers, evidence: Sequence[Any] | None = None
) -> Iterator[Part]:
    """`evidence` is the user's, a matrix for each pair."""
    source, target = sides_of(corpus)
    usable = usable_pairs(corpus)
    for run in _runs_of_parts(corpus, trained, usable):
        mask, bitext = usable[run.start : run.stop], None
        if mask.any():
            chosen = np.flatnonzero(mask) + run.start
            sides = (
                (source, target)
                if len(chosen) == len(corpus)
                else (source.select(chosen), target.select(chosen))
            )
            bitext = _bitext(sides, trained, workers, users_matrices(corpus, evidence, chosen))
        yield Part(run.start, mask, bitext)


def _runs_of_parts(corpus: Corpus, trained: Trained, usable: Array) -> list[range]:
    (source, target), model = sides_of(corpus), next(iter(trained.models.values()))
    cells = np.maximum(
        model.columns_for(source.lengths) * target.lengths, model.columns_for(target.lengths) * source.lengths
    )
    return split_by_cost(starts_from(cells * usable), _CELLS_A_PART)


def chunks_of(corpus: Corpus, trained: Trained) -> Iterator[Corpus]:
    """The pairs of each part as a corpus of their own, to send to a worker."""
    source, target = sides_of(corpus)
    for run in _runs_of_parts(corpus, trained, usable_pairs(corpus)):
        chosen = np.arange(run.start, run.stop)
        yield corpus_of((source.select(chosen), target.select(chosen)), corpus.name)


def map_parts(
    cluster: Cluster,
    trained: Trained,
    chunks: Iterable[Corpus],
    work: Callable[[Trained, Corpus, Part], Iterable[Result]],
) -> Iterator[Result]:
    """All that `work` gives for each part of each chunk, in order. A worker indexes each chunk."""

    def work_on(chunk: Corpus) -> list[Result]:
        return [each for part in parts_of(chunk, trained, _ONE_THREAD) for each in work(trained, chunk, part)]

    return (each for results in cluster.map(work_on, chunks) for each in results)


def part_of_pair(source: Sentence, target: Sentence, trained: Trained, evidence: Any = None) -> Part:
    """As `parts_of` gives for one pair, without the cost of a Corpus."""
    sentences = tokens_of(source), tokens_of(target)
    if not all(0 < len(each) <= LONGEST_SENTENCE for each in sentences):
        return next(parts_of(Corpus([sentences]), trained, _ONE_THREAD))
    left, right = (
        Side(each, np.arange(len(each), dtype=np.uint32), np.array([0, len(each)])) for each in sentences
    )
    own = (
        None
        if evidence is None
        else [checked_matrix(evidence, (len(left.words), len(right.words)), "evidence")]
    )
    return Part(0, np.ones(1, bool), _bitext((left, right), trained, _ONE_THREAD, own))


def _bitext(
    sides: tuple[Side, Side], trained: Trained, workers: Workers, own: Iterable[Array] | None
) -> Bitext:
    bitext = Bitext(sides, trained.recipe.text, workers, trained.vocabularies)
    bitext.evidence = gather_evidence(trained.recipe.encoder, sides, own, workers)[1]
    return bitext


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
    if isinstance(part.bitext, RemoteBitext):
        return part.bitext.map_trellises({name: trained.models[name] for name in directions}, work)
    views = [View(part.bitext, name) for name in directions]
    fillers = {view: trained.models[view.direction].filler(view) for view in views}

    def fill_and_work(pairs: range) -> Result:
        return work({view.direction: fill(Batch(view, pairs)) for view, fill in fillers.items()})

    return part.bitext.workers.map(fill_and_work, part.bitext.runs, "aligning")


def decode_batch(
    trained: Trained, part: Part, engine: Engine, decoder: Decoder, trellises: dict[str, Trellis]
) -> LinkTable:
    pairs = next(iter(trellises.values())).batch.pairs
    return decoder(trellises, part.numbers[pairs.start : pairs.stop], trained.recipe.decode, engine)


def batch_decoder(
    trained: Trained, part: Part, engine: Engine, decoder: Decoder
) -> Callable[[dict[str, Trellis]], LinkTable]:
    if not isinstance(part.bitext, RemoteBitext):
        return partial(decode_batch, trained, part, engine, decoder)
    # This travels, so it must not refer to the part. Only constraints read the pairs' numbers.
    assert decoder is decode
    options = trained.recipe.decode
    return lambda trellises: decode(trellises, np.zeros(0, np.int64), options, engine)


def link_tables(
    trained: Trained, part: Part, direction: str | None, engine: Engine, decoder: Decoder = decode
) -> Iterator[LinkTable]:
    """The part's links, a batch at a time. A pair that cannot be aligned keeps its place, with none."""

    def placed(table: LinkTable, pairs: range) -> LinkTable:
        if len(part.numbers) == len(part.usable):
            return table
        first = part.numbers[pairs.start] if pairs.start else part.first
        stop = part.numbers[pairs.stop] if pairs.stop < len(part.numbers) else part.first + len(part.usable)
        lengths = np.zeros(stop - first, np.int64)
        lengths[part.numbers[pairs.start : pairs.stop] - first] = np.diff(table.starts)
        return LinkTable(starts_from(lengths), table.links)

    tables = map_trellises(trained, part, direction, batch_decoder(trained, part, engine, decoder))
    if part.bitext is None:
        return iter([LinkTable.of([Alignment()] * len(part.usable))])
    return map(placed, tables, part.bitext.runs)


def align_part(
    trained: Trained, part: Part, direction: str | None, engine: Engine, decoder: Decoder = decode
) -> list[Alignment]:
    tables = link_tables(trained, part, direction, engine, decoder)
    return [links for table in tables for links in table.alignments()]
