"""One pair under the user's corrections: its links, and a look at one of its words."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fstalign.data.corpus import Corpus
from fstalign.data.known_links import pair_masks
from fstalign.decoding.constrained import Constraints
from fstalign.decoding.decoder import Step
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.known import KnownLinks
from fstalign.formats.links.records import GoldPair
from fstalign.formats.links.table import LinkTable
from fstalign.fst.building import lattice_under
from fstalign.fst.constraints import Restriction
from fstalign.fst.pair import Pair
from fstalign.fst.trellis import Engine, Trellises
from fstalign.support.errors import FstalignError
from fstalign.support.workers import Workers
from fstalign.tasks.explanation import explain_word
from fstalign.training.indexing import index_pair, local_shards, pair_trellises, usable_pair
from fstalign.training.trained import Trained
from fstalign.viewer.review.drafts import Draft

_PICTURE_BEAM = 6.0
_WORDS_AROUND, _PHRASE_REACH = 1, 3
_GRAPHVIZ = threading.Lock()  # It keeps global state.


class Solution(NamedTuple):
    links: Alignment
    percents: dict[str, list[list[int]]]
    """Each direction's posteriors, with a row for each generated word and NULL in column 0."""
    steps: list[Step]
    """How the model chose its links."""


@dataclass(frozen=True)
class Solver:
    trained: Trained
    engine: Engine

    def solve(self, pair: GoldPair, known: KnownLinks, grammars: Sequence[Restriction] = ()) -> Solution:
        """A link that joins an unlinked word to a phrase is only added, so the phrase keeps its links."""
        if grammars:  # An added link could break them.
            return self._solved(pair, known, grammars)
        solution = self._solved(pair, KnownLinks(forbidden=known.forbidden), grammars)
        joining = {link for link in known.forced if _joins(link, solution.links)}
        if holding := Alignment(known.forced - joining):
            solution = self._solved(pair, KnownLinks(holding, known.forbidden), grammars)
        return solution._replace(links=Alignment(solution.links | joining))

    def _solved(self, pair: GoldPair, known: KnownLinks, grammars: Sequence[Restriction]) -> Solution:
        """The links that `Aligner.align` gives, with the posteriors that they were chosen from."""
        aligning = self.trained.aligning(self.engine)
        constraints = Constraints(aligning.models, grammars, pair_masks(known, *pair[:2]), is_strict=True)
        shard = constraints.masked(
            next(local_shards(self.trained, Corpus([pair[:2]], "this pair"), Workers()))
        )

        def solved(trellises: Trellises) -> Solution:
            steps: list[Step] = []
            decoder = replace(aligning.decoder, steps=steps)
            scores = decoder.link_scores(trellises)
            links = constraints.choose_links(shard, decoder, trellises, scores).alignments()[0]
            if decoder.options.method != "posterior":
                scores = decoder.posteriors(trellises)
            percents = {
                name: np.rint(100 * each.matrix(0)).astype(int).tolist() for name, each in scores.items()
            }
            return Solution(links, percents, steps)

        return next(aligning.map_batches(shard, solved))[1]

    def explanation(
        self, pair: GoldPair, draft: Draft, grammars: Sequence[Restriction], direction: str, position: int
    ) -> dict[str, Any]:
        """The verdict is on the draft's links. The table's figures are from before any correction."""
        try:
            steps = self.solve(pair, draft.known, grammars).steps
        except FstalignError:  # The draft was made with another model.
            steps = self.solve(pair, KnownLinks()).steps
        edits = Step(
            "edits", LinkTable.of([draft.links]), steps[0].options, forced=LinkTable.of([draft.forced])
        )
        oriented, shard = usable_pair(self.trained, *pair[:2], direction), index_pair(self.trained, *pair[:2])
        explanation = explain_word(self.trained, self.engine, shard, oriented, position, [*steps, edits])
        return {"verdict": explanation.verdict, "rows": explanation.rows(), "notes": explanation.notes}

    def lattice(
        self,
        pair: GoldPair,
        known: KnownLinks,
        grammars: Sequence[Restriction],
        direction: str,
        position: int,
    ) -> str:
        """As SVG, the paths around a word that obey the corrections and the grammars."""
        models = {name: model.exhaustive() for name, model in self.trained.models_for(direction).items()}
        trellis = pair_trellises(self.trained, models, *pair[:2], masks=pair_masks(known, *pair[:2]))[
            direction
        ]
        oriented = Pair(pair.source, pair.target, direction == "reverse")
        if trellis.unmet is not None and trellis.unmet[0]:
            raise FstalignError("no path obeys the corrections.")
        lattice = lattice_under(trellis, 0, oriented, _PICTURE_BEAM, None, *grammars)
        picture = lattice.draw(words=range(position - _WORDS_AROUND, position + _WORDS_AROUND + 1))
        with _GRAPHVIZ:
            return picture._repr_svg_()


def _joins(link: Link, links: Alignment) -> bool:
    """Whether one of its words has no link, and the other is linked to a word close to that one."""
    for own, other in (0, 1), (1, 0):
        if all(each[own] != link[own] for each in links):
            partners = (each[own] for each in links if each[other] == link[other])
            return any(abs(partner - link[own]) <= _PHRASE_REACH for partner in partners)
    return False
