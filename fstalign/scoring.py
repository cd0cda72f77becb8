"""What a model says of each pair besides its links: how well the sides match, and how sure each link is."""

from collections.abc import Iterable, Iterator

import numpy as np

from fstalign import pipeline
from fstalign.corpus.corpus import Corpus, offsets_of, origin_of
from fstalign.inference.decoding import Decoder, decode
from fstalign.inference.trellis import Engine, Trellis
from fstalign.lexicon.bitext import REVERSE
from fstalign.links.alignment import Alignment
from fstalign.links.table import LinkTable
from fstalign.links.writers import WRITERS, AlignedPair
from fstalign.support.types import Array
from fstalign.training.trained import Trained


def score_part(trained: Trained, part: pipeline.Part, direction: str | None, engine: Engine) -> Array:
    """Each pair's log total a word, averaged over the directions. Minus infinity if it cannot be aligned."""

    def score_batch(trellises: dict[str, Trellis]) -> Array:
        return np.mean(
            [engine.sweep(each).log_totals / each.choices.rows for each in trellises.values()], axis=0
        )

    scores = np.full(len(part.usable), -np.inf)
    scores[part.usable] = np.concatenate([[], *pipeline.map_trellises(trained, part, direction, score_batch)])
    return scores


def link_probabilities(trellises: dict[str, Trellis], table: LinkTable, engine: Engine) -> Array:
    """Each link's posterior, averaged over the directions."""
    owners = np.repeat(np.arange(len(table.starts) - 1), np.diff(table.starts))
    total = np.zeros(len(owners), np.float32)
    for direction, trellis in trellises.items():
        posteriors = engine.sweep(trellis).posteriors
        given, generated = table.links.T[::-1] if direction == REVERSE else table.links.T
        total += posteriors.values[posteriors.places(owners, generated, given + 1)]
    return np.minimum(np.divide(total, len(trellises)), 1)


def aligned_pairs(
    trained: Trained,
    corpus: Corpus,
    part: pipeline.Part,
    direction: str | None,
    engine: Engine,
    decoder: Decoder,
) -> Iterator[AlignedPair]:
    """Each pair of the part, with its words, its links and their probabilities."""
    links_of = pipeline.batch_decoder(trained, part, engine, decoder)

    def decode_batch(trellises: dict[str, Trellis]) -> list[tuple[Alignment, list[float]]]:
        table = links_of(trellises)
        chances = np.split(link_probabilities(trellises, table, engine), table.starts[1:-1])
        return list(zip(table.alignments(), (each.tolist() for each in chances), strict=True))

    found = (
        each for batch in pipeline.map_trellises(trained, part, direction, decode_batch) for each in batch
    )
    for number, is_usable in enumerate(part.usable.tolist(), part.first):
        links, chances = next(found) if is_usable else (Alignment(), [])
        yield AlignedPair(*corpus[number], links, chances, offsets_of(corpus, number))


def written(
    form: str,
    trained: Trained,
    corpus: Corpus,
    part: pipeline.Part,
    direction: str | None,
    engine: Engine,
    decoder: Decoder,
) -> Iterable[bytes]:
    """The part's links in one of the formats of `WRITERS`."""
    if form == "pharaoh":  # needs no words or probabilities, and has a compiled writer
        return (table.pharaoh() for table in pipeline.link_tables(trained, part, direction, engine, decoder))
    pairs = enumerate(
        aligned_pairs(trained, corpus, part, direction, engine, decoder), origin_of(corpus).first + part.first
    )
    return (WRITERS[form](pair, number).encode() for number, pair in pairs)


def written_by_cluster(
    form: str, trained: Trained, chunks: Iterable[Corpus], direction: str | None, runtime: pipeline.Runtime
) -> Iterator[bytes]:
    """The same for a whole input, whose chunks the workers align and write."""
    assert runtime.cluster
    runtime.check(trained.recipe)
    engine = runtime.engine

    def write(model: Trained, chunk: Corpus, part: pipeline.Part) -> list[bytes]:
        return [b"".join(written(form, model, chunk, part, direction, engine, decode))]

    return pipeline.map_parts(runtime.cluster, trained, chunks, write)
