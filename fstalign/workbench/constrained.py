"""Aligning under constraints. A constrained pair goes through OpenFst, in each direction."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fstalign.corpus.corpus import Corpus, origin_of
from fstalign.inference.decoding import DecodeOptions, choose_links, link_scores
from fstalign.inference.trellis import Engine, Trellis
from fstalign.lattice.constraints import Restriction, constraint
from fstalign.lattice.lattice import Lattice
from fstalign.lattice.pair import Pair
from fstalign.lexicon.bitext import REVERSE
from fstalign.links.alignment import Alignment
from fstalign.links.known import KnownLinks
from fstalign.links.table import LinkTable
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import Array
from fstalign.workbench.lattices import build_lattice


def known_constraint(known: KnownLinks) -> list[Restriction]:
    return (
        [constraint("known", list(known.forced), list(known.forbidden))]
        if known.forced or known.forbidden
        else []
    )


@dataclass(frozen=True)
class ConstrainedDecoder:
    corpus: Corpus
    for_all: Sequence[Restriction] = ()
    known: Sequence[KnownLinks] = ()
    """For the corpus's first pairs."""
    known_name: str = ""
    beam: float | None = None

    def __post_init__(self) -> None:
        """Check the known links now, and not after training."""
        if len(self.known) > len(self.corpus):
            raise FstalignError(
                f"{self.known_name} has {counted(len(self.known), 'line')}, but {self.corpus.name} has only "
                f"{len(self.corpus):,}. Give at most one line of known links for each pair."
            )
        for number, known in enumerate(self.known):
            pair = self._pair(number, is_reverse=False)
            try:
                for link in (*known.forced, *known.forbidden):
                    pair.orient(*link)
            except FstalignError as error:
                raise FstalignError(f"{self.known_name}, line {number + 1}: {error}") from None

    def __call__(
        self, trellises: dict[str, Trellis], numbers: Array, options: DecodeOptions, engine: Engine
    ) -> LinkTable:
        scores = link_scores(trellises, options, engine)
        known = [self.known[number] if number < len(self.known) else KnownLinks() for number in numbers]
        for index, number in enumerate(numbers.tolist()):
            if restrictions := [*self.for_all, *known_constraint(known[index])]:
                for direction, trellis in trellises.items():
                    try:
                        lattice = build_lattice(
                            trellis, index, self._pair(number, direction == REVERSE), self.beam
                        )
                        scores[direction].matrix(index)[:] = _scores(
                            lattice.intersect(*restrictions), options
                        )
                    except FstalignError as error:
                        origin = origin_of(self.corpus)
                        raise type(error)(
                            f"{self.corpus.name}, {origin.unit} {number + origin.first}: {error}"
                        ) from None
        if self.for_all:
            # Two links that a grammar keeps apart cannot both have a posterior over a half. Tuned scores can.
            options = replace(options, link_weights=())
        found = choose_links(trellises, scores, options).alignments()
        # A word with two forced links splits its posterior between them, so thresholds could lose both.
        return LinkTable.of(
            [Alignment([*links, *own.forced]) for links, own in zip(found, known, strict=True)]
        )

    def _pair(self, number: int, is_reverse: bool) -> Pair:
        source, target = self.corpus[number]
        return Pair(tuple(source), tuple(target), is_reverse)


def _scores(lattice: Lattice, options: DecodeOptions) -> Array:
    if options.method == "posterior":
        return lattice.posteriors()
    chosen = np.zeros((len(lattice.pair.generated), len(lattice.pair.given) + 1))
    for link in lattice.best():
        given, generated = lattice.pair.orient(*link)
        chosen[generated, given + 1] = 1
    return chosen
