"""Indexing new text for a trained model: a corpus a shard at a time, or one pair as a shard of its own."""

import operator
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE, Bitext
from fstalign.data.corpus import Corpus, Side, consecutive_pairs, sides_of
from fstalign.data.evidence import checked_matrix, users_matrices
from fstalign.data.executor import Executor, Item, LocalExecutor
from fstalign.data.extents import Chunk, Extent
from fstalign.data.indexed import IndexedCorpus, Shard
from fstalign.data.inputs import CorpusReader
from fstalign.data.known_links import Masks
from fstalign.data.languages import warn_if_swapped
from fstalign.data.memory import AligningPlan, Budget
from fstalign.data.screening import LONGEST_SENTENCE, usable_pairs, usable_sides
from fstalign.data.sides import KnownSide, known_sides
from fstalign.data.tokenization import tokenize_corpus, tokenize_pair
from fstalign.fst.pair import Pair
from fstalign.fst.trellis import Trellis, Trellises
from fstalign.models.base import Model, trellis_filler
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.types import Array, Sentence
from fstalign.support.workers import Workers, split_by_cost
from fstalign.training.evidence import gather_evidence
from fstalign.training.knowledge import model_size
from fstalign.training.trained import Trained

_CELLS_TO_ENCODE = 1 << 21  # An encoder is so slow that a cluster must share out even a small text.
_PAIRS_JUDGED = 200  # The first pairs show whether a text's sides are swapped.


def index_corpus(
    trained: Trained, reader: CorpusReader, executor: Executor, evidence: Sequence[Any] | None = None
) -> IndexedCorpus:
    """Each shard is read and indexed when its turn comes. `evidence` needs the corpus whole."""
    has_encoder = bool(trained.recipe.encoder.name)
    words = sum(map(len, trained.vocabularies))
    untuned = replace(trained.recipe.encoder, tune_adapter=False)  # Aligning trains no adapter.
    footprint = replace(trained.recipe, encoder=untuned).footprint(trained.direction)
    plan = AligningPlan(footprint, words, model_size(trained), executor.workers)
    # An encoder's rounding can depend on the cuts, so memory must not move them.
    cells = _CELLS_TO_ENCODE if has_encoder else plan.cells()
    if evidence is not None:
        reader.whole()
    chunks = _judging_sides(trained, reader.stream() if has_encoder else reader.chunks_for(executor))
    cut = partial(_shard_texts, trained, plan, cells, evidence)

    def open_shards(workers: Workers, *item: Any) -> Iterator[Shard]:
        workers = Budget(workers, footprint).workers
        for corpus, usable, matrices in cut(item[0].read()) if isinstance(item[0], Extent) else [item]:
            yield index_shard(trained, corpus, usable, workers, matrices)

    items = (item for chunk in chunks for item in ([(chunk,)] if isinstance(chunk, Extent) else cut(chunk)))
    return IndexedCorpus(executor, items, open_shards)


def local_shards(trained: Trained, corpus: Corpus, workers: Workers) -> Iterator[Shard]:
    """Each shard of a corpus in turn, indexed in this process."""
    return index_corpus(trained, CorpusReader(corpus), LocalExecutor(workers)).shards()


def index_shard(
    trained: Trained, corpus: Corpus, usable: Array, workers: Workers, matrices: Iterable[Array] | None = None
) -> Shard:
    """`matrices` holds a user's evidence for the usable pairs."""
    if not usable.any():
        return Shard(corpus, usable, None)
    written = usable_sides(corpus, usable)
    sides = _known(trained, written)
    if trained.glossary:
        terms = trained.glossary.factors(sides[0].text, sides[1].text)
        matrices = terms if matrices is None else map(operator.mul, terms, matrices)
    evidence = gather_evidence(trained.encoder, written, matrices, workers)
    return Shard(corpus, usable, Bitext(*sides, workers, evidence=evidence))


def index_pair(trained: Trained, source: Sentence, target: Sentence, evidence: Any = None) -> Shard:
    corpus = tokenize_corpus([(source, target)], "the corpus", trained.recipe.tokenization())
    rows, columns = (len(side.tokens) for side in sides_of(corpus))
    if not (min(rows, columns) > 0 and max(rows, columns) <= LONGEST_SENTENCE):
        return Shard(corpus, usable_pairs(corpus), None)  # That gives the warning.
    matrices = None if evidence is None else [checked_matrix(evidence, (rows, columns), "evidence")]
    shard = index_shard(trained, corpus, np.ones(1, bool), Workers(), matrices)
    assert shard.bitext
    warn_if_swapped(shard.bitext.source, shard.bitext.target, "the pair")
    return shard


def pair_trellises(
    trained: Trained,
    models: Mapping[str, Model],
    source: Sequence[str],
    target: Sequence[str],
    evidence: Any = None,
    masks: Masks | None = None,
) -> Trellises:
    """The trellises of one usable pair."""
    bitext = index_pair(trained, source, target, evidence).bitext
    assert bitext
    return trellis_filler(models, bitext.masked(masks) if masks else bitext)(range(1))


def lattice_direction(trained: Trained, direction: str | None) -> str:
    """`None` is forward, unless the model was trained for reverse alone."""
    direction = direction or (REVERSE if trained.direction == REVERSE else FORWARD)
    if direction not in (FORWARD, REVERSE):
        raise unknown_name("direction for one lattice", direction, (FORWARD, REVERSE))
    return direction


def usable_pair(trained: Trained, source: Sentence, target: Sentence, direction: str | None) -> Pair:
    """The pair's tokens, in one direction. A side that is empty or too long is an error."""
    direction = lattice_direction(trained, direction)
    source, target = tokenize_pair(source, target, trained.recipe.text.raw)
    pair = Pair(tuple(source), tuple(target), direction == REVERSE)
    if not all(0 < len(side) <= LONGEST_SENTENCE for side in (pair.source, pair.target)):
        raise FstalignError(
            f"this pair has {len(pair.source):,} and {len(pair.target):,} words. Give from 1 to "
            f"{LONGEST_SENTENCE:,} on each side."
        )
    return pair


def single_trellis(
    trained: Trained, source: Sentence, target: Sentence, direction: str | None, evidence: Any = None
) -> tuple[Trellis, Pair]:
    pair, direction = usable_pair(trained, source, target, direction), lattice_direction(trained, direction)
    models = {name: model.exhaustive() for name, model in trained.models_for(direction).items()}
    trellis = pair_trellises(trained, models, pair.source, pair.target, evidence)[direction]
    return trellis, replace(pair, doubles=trellis.doubles_of(0))


def _shard_texts(
    trained: Trained, plan: AligningPlan, most_cells: int, evidence: Sequence[Any] | None, chunk: Corpus
) -> Iterator[Item]:
    """The pairs of each shard of a chunk, which of them are usable, and a user's evidence for those."""
    (source, target), model, usable = (
        sides_of(chunk),
        next(iter(trained.models.values())),
        usable_pairs(chunk),
    )
    cells = np.maximum(
        model.columns_for(source.lengths) * target.lengths, model.columns_for(target.lengths) * source.lengths
    )
    plan.check_pair(int(cells[usable].max(initial=0)))
    for pairs in split_by_cost(starts_from(cells * usable), most_cells):
        is_usable = usable[pairs.start : pairs.stop]
        matrices = users_matrices(chunk, evidence, np.flatnonzero(is_usable) + pairs.start)
        yield consecutive_pairs(chunk, pairs), is_usable, matrices


def _judging_sides(trained: Trained, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    """The same chunks, with one warning if the first pairs' sides seem swapped."""
    unjudged = _PAIRS_JUDGED
    for chunk in chunks:
        if isinstance(chunk, Corpus) and (count := min(len(chunk), unjudged)):
            source, target = (side.select(np.arange(count)) for side in sides_of(chunk))
            is_swapped = warn_if_swapped(*_known(trained, (source, target)), chunk.name)
            unjudged = 0 if is_swapped else unjudged - count
        yield chunk


def _known(trained: Trained, written: tuple[Side, Side]) -> tuple[KnownSide, KnownSide]:
    return known_sides(written, trained.recipe.text, trained.vocabularies)
