"""Aligning under constraints. Masks act on the trellis, and any other grammar goes through OpenFst."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.data.bitext import REVERSE
from fstalign.data.corpus import Corpus, origin_of
from fstalign.data.indexed import Shard
from fstalign.data.known_links import Masks, PositionError
from fstalign.data.screening import warn_of_lines
from fstalign.decoding.completing import with_links
from fstalign.decoding.decoder import Decoder
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.known import KnownLinks
from fstalign.formats.links.table import LinkTable
from fstalign.fst.building import build_lattice
from fstalign.fst.constraints import Restriction, constraint, describe, split_rules
from fstalign.fst.lattice import Lattice, NoPathError
from fstalign.fst.pair import Pair
from fstalign.fst.trellis import Trellis, Trellises
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array

Result = TypeVar("Result")

_LEAST_GAIN = 1e-6  # Rounding must not pass for a gain, or a climb would never end.


def known_constraint(known: KnownLinks) -> list[Restriction]:
    return (
        [constraint("known", list(known.forced), list(known.forbidden))]
        if known.forced or known.forbidden
        else []
    )


def no_path(restrictions: Sequence[Restriction], has_known: bool) -> NoPathError:
    names = [describe(restrictions)] * bool(restrictions) + ["the known links"] * has_known
    return NoPathError(f"the constraints leave no path ({' & '.join(names)}). Drop or loosen one.")


class Constraints:
    """The constraints of one run over a corpus. It notes the pairs that cannot meet them.

    `known` starts at the pair that the user's input numbers `first`. If `is_strict`, such a pair is an error.
    """

    def __init__(
        self, for_all: Sequence[Restriction], known: Masks, first: int, beam: float | None, is_strict: bool
    ) -> None:
        rules, self._grammars = split_rules(for_all)
        self._for_all, self._masks, self._has_known = for_all, replace(known, rules=rules), bool(known)
        self._first, self._beam, self._is_strict = first, beam, is_strict
        self._unmet: list[int] = []
        self._place = "", ""

    def masked(self, shard: Shard) -> Shard:
        return shard.masked(self._masks.select(shard.numbers + origin_of(shard.corpus).first - self._first))

    def decoder_under(self, decoder: Decoder) -> Decoder:
        """Two links that a grammar keeps apart cannot both have a posterior over a half. Corrections can."""
        plain = replace(decoder.options, head=False, link_weights=(), grow=0)
        return replace(decoder, options=plain) if self._for_all else decoder

    def restrict(self, shard: Shard, trellises: Trellises, scores: dict[str, Grids], method: str) -> Array:
        """Give a masked shard's batch the scores of the paths that obey. Returns which pairs have none."""
        batch = next(iter(trellises.values())).batch
        numbers, unmet = shard.numbers[batch.pairs.start : batch.pairs.stop], np.zeros(len(batch.pairs), bool)
        for trellis in trellises.values():
            unmet |= trellis.unmet is not None and trellis.unmet
        if self._is_strict:
            self._check(_pair(shard.corpus, numbers[0]), unmet[0])
        for index in np.flatnonzero(~unmet).tolist() if self._grammars else ():
            unmet[index] = not self._rescore(
                shard.corpus, int(numbers[index]), index, trellises, scores, method
            )
        origin = origin_of(shard.corpus)
        self._unmet.extend((numbers[unmet] + origin.first).tolist())
        self._place = shard.corpus.name, origin.unit
        return unmet

    def choose_links(
        self, shard: Shard, decoder: Decoder, trellises: Trellises, scores: dict[str, Grids]
    ) -> LinkTable:
        """The links of a masked shard's batch. `scores` become those of the paths that obey."""
        unmet = self.restrict(shard, trellises, scores, decoder.options.method)
        batch = next(iter(trellises.values())).batch
        known = batch.view.bitext.masks.forced.select(np.arange(batch.pairs.start, batch.pairs.stop))
        # A word with two forced links splits its posterior between them, so thresholds could lose both.
        forced = np.concatenate(
            [LinkTable.repeating(self._masks.rules.forced, len(unmet)).rows(), known.rows()]
        )
        table = with_links(self.decoder_under(decoder).choose_links(trellises, scores), forced)
        return table.filtered(np.repeat(~unmet, np.diff(table.starts)))

    def warning_after(self, results: Iterable[Result]) -> Iterator[Result]:
        """The same results, and then one warning for all the pairs that were left without links."""
        try:
            yield from results
        finally:
            description = "that cannot meet the constraints left without links"
            warn_of_lines(*self._place, sorted(self._unmet), description)

    def _check(self, pair: Pair, is_unmet: bool) -> None:
        rules = self._masks.rules
        for link in *rules.required, *rules.forced, *rules.forbidden, *(last for _, last in rules.spans):
            pair.orient(*link)
        if is_unmet:
            raise no_path(self._for_all, self._has_known)

    def _rescore(
        self,
        corpus: Corpus,
        number: int,
        index: int,
        trellises: Trellises,
        scores: dict[str, Grids],
        method: str,
    ) -> bool:
        """Replace one pair's scores with those of the paths that the grammars accept, if there are any."""
        try:
            for direction, trellis in trellises.items():
                pair = _pair(corpus, number, direction == REVERSE)
                lattice = _accepted(trellis, index, pair, self._grammars, self._beam)
                scores[direction].matrix(index)[:] = _scores(lattice, method)
        except FstalignError as error:
            if isinstance(error, NoPathError | PositionError) and not self._is_strict:
                return False
            origin = origin_of(corpus)
            raise type(error)(f"{corpus.name}, {origin.unit} {origin.first + number}: {error}") from None
        return True


def _accepted(
    trellis: Trellis, index: int, pair: Pair, grammars: Sequence[Restriction], beam: float | None
) -> Lattice:
    """The paths that the grammars accept. A model that lists its paths climbs among the accepted ones."""
    if (search := trellis.search) is None:
        return build_lattice(trellis, index, pair, beam).intersect(*grammars)
    free = build_lattice(trellis, index, pair)
    try:
        if (lattice := free.intersect(*grammars)).best() == free.best():
            return lattice
    except NoPathError:
        pass
    lattice = build_lattice(search.start, index, pair, beam).intersect(*grammars)
    center, weight = lattice.best(), -np.inf
    while paths := search.around(index, _choices(center, pair)):
        lattice = build_lattice(trellis._replace(paths=paths), index, pair).intersect(*grammars)
        best = lattice.best()
        if best == center or best.log_weight <= weight + _LEAST_GAIN:
            break
        center, weight = best, best.log_weight
    return lattice


def _pair(corpus: Corpus, number: int, is_reverse: bool = False) -> Pair:
    source, target = corpus[number]
    return Pair(tuple(source), tuple(target), is_reverse)


def _chosen(links: Alignment, pair: Pair) -> Array:
    """Shape (J, I + 1): 1 at each link."""
    chosen = np.zeros((len(pair.generated), len(pair.given) + 1))
    for link in links:
        given, generated = pair.orient(*link)
        chosen[generated, given + 1] = 1
    return chosen


def _choices(links: Alignment, pair: Pair) -> Array:
    return _chosen(links, pair).argmax(axis=1)


def _scores(lattice: Lattice, method: str) -> Array:
    return lattice.posteriors() if method == "posterior" else _chosen(lattice.best(), lattice.pair)
