"""The report's inputs, and its chosen pairs in full: words, posteriors, links and lattice."""

import logging
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE
from fstalign.data.corpus import Corpus
from fstalign.decoding.decoder import Decoded, Step
from fstalign.decoding.verdicts import Verdicts
from fstalign.formats.links.alignment import Link
from fstalign.formats.links.files import Gold
from fstalign.formats.links.placing import without_pairs
from fstalign.fst.arcs import require_pynini
from fstalign.fst.building import build_lattice
from fstalign.fst.pair import Pair
from fstalign.fst.trellis import Engine, Trellis, Trellises
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike
from fstalign.support.workers import Workers
from fstalign.training.gold import gold_for, with_gold_pairs
from fstalign.training.indexing import local_shards
from fstalign.training.trained import Trained
from fstalign.viewer.report.content import LONGEST_GRID, Card, Errors, Reason, shown_word
from fstalign.viewer.report.survey import Survey


class ReportInputs(NamedTuple):
    corpus: Corpus
    gold: list[Gold]
    """Empty without a gold file."""
    cards: int
    """The most pairs that the page shows."""
    places: Sequence[int] | None = None
    """The number of each gold pair in the corpus. None means the first pairs."""

    @property
    def gold_by_number(self) -> dict[int, Gold]:
        return dict(zip(self.places or range(len(self.gold)), without_pairs(self.gold), strict=True))


def checked_inputs(corpus: Corpus, gold: PathLike | Sequence[Gold] | None, cards: int) -> ReportInputs:
    if cards < 0:
        raise FstalignError(f"--pairs is {cards}, but must be 0 or more.")
    if not len(corpus):
        raise FstalignError(f"{corpus.name}: no pairs to report on. Give lines like 'a cat ||| un chat'.")
    references = gold_for(gold, corpus)
    corpus, places = with_gold_pairs(corpus, references)
    return ReportInputs(corpus, references, cards, places)


BEAM = 6.0


def gather_cards(
    inputs: ReportInputs,
    trained: Trained,
    engine: Engine,
    workers: Workers,
    survey: Survey,
    errors: Mapping[int, Errors],
    chosen: Mapping[int, Reason],
    *,
    with_lattices: bool,
) -> list[Card]:
    """In corpus order. The pairs are swept again, which costs less than keeping every pair's posteriors."""
    numbers, references = sorted(chosen), inputs.gold_by_number
    decoded_pairs = _decoded_pairs(
        Corpus(inputs.corpus[number] for number in numbers), trained, engine, workers
    )

    def card(number: int) -> Card:
        (source, target), (decoded, steps, index) = inputs.corpus[number], next(decoded_pairs)
        words = [list(map(shown_word, side)) for side in (source, target)]
        verdicts = Verdicts(steps, words, index)
        gold = references.get(number)
        percents = {
            direction: np.rint(100 * grids.matrix(index)[:LONGEST_GRID, : LONGEST_GRID + 1])
            .astype(int)
            .tolist()
            for direction, grids in decoded.posteriors.items()
        }
        trellis = decoded.trellises.get(FORWARD) or decoded.trellises[REVERSE]
        lattice, note = lattice_picture(trellis, index, source, target) if with_lattices else ("", "")
        return Card(
            line=number + 1,
            reason=chosen[number],
            source=source,
            target=target,
            confidence=float(survey.confidence[number]),
            unaligned=1 - float(survey.linked_words[number].sum()) / (len(source) + len(target)),
            errors=errors[number] if gold else None,
            forward=percents.get(FORWARD),
            reverse=percents.get(REVERSE),
            links=_in_grid(sorted(verdicts.links)),
            sure=_in_grid(gold.sure) if gold else [],
            possible=_in_grid(gold.possible - gold.sure) if gold else [],
            verdicts=[[verdicts.on(side, k) for k in range(len(words[side]))] for side in (0, 1)],
            lattice=lattice,
            lattice_note=note,
        )

    # One thread: Graphviz keeps global state, and the cards take the decoded pairs in order.
    return list(Workers(1, workers.show_progress).map(card, numbers, "drawing"))


def why_no_lattices() -> str:
    """The error that building any lattice would raise here, which is also logged. Empty if there is none."""
    try:
        require_pynini()
    except FstalignError as error:
        logging.getLogger("fstalign").warning("the page has no lattices: %s", error)
        return str(error)
    return ""


def lattice_picture(trellis: Trellis, index: int, source: list[str], target: list[str]) -> tuple[str, str]:
    """The SVG, or else why there is none."""
    if max(len(source), len(target)) > LONGEST_GRID:
        return "", f"a side has over {LONGEST_GRID} words; use fstalign draw"
    pair = Pair(tuple(source), tuple(target), trellis.batch.view.is_reverse)
    try:
        return build_lattice(trellis, index, pair, BEAM)._repr_svg_(), ""
    except FstalignError as error:
        return "", str(error)


def _decoded_pairs(
    corpus: Corpus, trained: Trained, engine: Engine, workers: Workers
) -> Iterator[tuple[Decoded, list[Step], int]]:
    """Each pair's batch, the steps that chose the batch's links, and the pair's place in the batch."""
    aligning = trained.aligning(engine)

    def decode(trellises: Trellises) -> tuple[Decoded, list[Step]]:
        steps: list[Step] = []
        return replace(aligning.decoder, steps=steps).decoded(trellises), steps

    for shard in local_shards(trained, corpus, Workers(workers.threads)):
        for pairs, (decoded, steps) in aligning.map_batches(shard, decode):
            yield from ((decoded, steps, index) for index in range(len(pairs)))


def _in_grid(links: Iterable[Link]) -> list[Link]:
    return [(i, j) for i, j in links if max(i, j) < LONGEST_GRID]
