"""Aligning under constraints. A constrained pair goes through OpenFst, in each direction."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from fstalign.bitext.bitext import REVERSE
from fstalign.corpus.corpus import Corpus, origin_of
from fstalign.inference.decoding import DecodeOptions, choose_links
from fstalign.inference.trellis import Trellises
from fstalign.jobs.shards import Shard
from fstalign.kernels.grids import Grids
from fstalign.lattice.constraints import Restriction, constraint
from fstalign.lattice.lattice import Lattice
from fstalign.lattice.pair import Pair
from fstalign.links.alignment import Alignment
from fstalign.links.known import KnownLinks, read_known
from fstalign.links.table import LinkTable
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import Array, PathLike
from fstalign.workbench.lattices import build_lattice


def known_constraint(known: KnownLinks) -> list[Restriction]:
    return (
        [constraint("known", list(known.forced), list(known.forbidden))]
        if known.forced or known.forbidden
        else []
    )


def known_for(given: PathLike | Sequence[KnownLinks], corpus: Corpus) -> Sequence[KnownLinks]:
    """The known links of a file or a list, which must fit the corpus's first pairs."""
    name = "the known links"
    if isinstance(given, str | os.PathLike):
        name, known = os.fspath(given), read_known(given)
    else:
        known = cast(list[KnownLinks], list(given) if isinstance(given, Sequence) else [given])
    if not all(isinstance(each, KnownLinks) for each in known):
        raise FstalignError("known must be a list of KnownLinks, or the name of a file. Give one of those.")
    if len(known) > len(corpus):
        raise FstalignError(
            f"{name} has {counted(len(known), 'line')}, but {corpus.name} has only "
            f"{len(corpus):,}. Give at most one line of known links for each pair."
        )
    for number, links in enumerate(known):
        pair = _pair(corpus, number, is_reverse=False)
        try:
            for link in (*links.forced, *links.forbidden):
                pair.orient(*link)
        except FstalignError as error:
            raise FstalignError(f"{name}, line {number + 1}: {error}") from None
    return known


def known_by_line(given: PathLike | Sequence[KnownLinks], corpus: Corpus) -> dict[int, KnownLinks]:
    return dict(enumerate(known_for(given, corpus), origin_of(corpus).first))


@dataclass(frozen=True)
class Constraints:
    for_all: Sequence[Restriction] = ()
    known: Mapping[int, KnownLinks] = field(default_factory=dict)
    """By the pair's number in the user's input."""
    beam: float | None = None

    def choose_links(
        self, shard: Shard, trellises: Trellises, scores: dict[str, Grids], options: DecodeOptions
    ) -> LinkTable:
        """Given its shard, this is a `Decoder` that first replaces the scores of each constrained pair."""
        pairs, origin = next(iter(trellises.values())).batch.pairs, origin_of(shard.corpus)
        scores, forced = {name: each._replace(values=each.values.copy()) for name, each in scores.items()}, []
        for index, number in enumerate(shard.numbers[pairs.start : pairs.stop].tolist()):
            line = origin.first + number
            known = self.known.get(line) or KnownLinks()
            forced.append(known.forced)
            restrictions = [*self.for_all, *known_constraint(known)]
            for direction, trellis in trellises.items() if restrictions else ():
                try:
                    pair = _pair(shard.corpus, number, direction == REVERSE)
                    lattice = build_lattice(trellis, index, pair, self.beam).intersect(*restrictions)
                    scores[direction].matrix(index)[:] = _scores(lattice, options)
                except FstalignError as error:
                    raise type(error)(f"{shard.corpus.name}, {origin.unit} {line}: {error}") from None
        if self.for_all:
            # Two links that a grammar keeps apart cannot both have a posterior over a half. Corrections can.
            options = replace(options, head=False, link_weights=(), grow=0)
        found = choose_links(trellises, scores, options).alignments()
        # A word with two forced links splits its posterior between them, so thresholds could lose both.
        return LinkTable.of([Alignment([*links, *own]) for links, own in zip(found, forced, strict=True)])


def _pair(corpus: Corpus, number: int, is_reverse: bool) -> Pair:
    source, target = corpus[number]
    return Pair(tuple(source), tuple(target), is_reverse)


def _scores(lattice: Lattice, options: DecodeOptions) -> Array:
    if options.method == "posterior":
        return lattice.posteriors()
    chosen = np.zeros((len(lattice.pair.generated), len(lattice.pair.given) + 1))
    for link in lattice.best():
        given, generated = lattice.pair.orient(*link)
        chosen[generated, given + 1] = 1
    return chosen
