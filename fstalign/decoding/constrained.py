"""Aligning under constraints.

Masks take choices from the trellis. Any other grammar is swept together with it, and then also holds the
final links, which merging two directions could otherwise take outside the grammar.
"""

import contextlib
import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from fstalign.compiled.grids import Grids
from fstalign.compiled.product import Automaton, LogWeights, accepts_every_pick, sweep_product
from fstalign.data.corpus import consecutive_pairs, origin_of
from fstalign.data.indexed import Shard
from fstalign.data.known_links import Masks, PositionError, check_link
from fstalign.data.screening import warn_of_lines
from fstalign.decoding.completing import with_links
from fstalign.decoding.decoder import Decoder
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.known import KnownLinks
from fstalign.formats.links.table import LinkTable
from fstalign.fst import compiled_engine
from fstalign.fst.building import build_lattice, lattice_under
from fstalign.fst.constraints import (
    NoPathError,
    Restriction,
    conflict_among,
    conjuncts,
    constraint,
    describe,
    no_path,
    reads_words,
    split_rules,
)
from fstalign.fst.intersection import automaton_for, sweep_under
from fstalign.fst.lattice import Lattice
from fstalign.fst.pair import Pair, source_first
from fstalign.fst.trellis import Trellis, Trellises
from fstalign.models.base import Model, trellis_filler
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array

Result = TypeVar("Result")

_LEAST_GAIN = 1e-6  # Rounding must not pass for a gain, or a climb would never end.
_CACHED_CELLS = 1 << 21  # of acceptors, at 12 bytes each
_FORCED_GAIN = 1e6
_START_BEAM = 20.0  # for a pair from which a model that lists its paths cannot climb


def known_constraint(known: KnownLinks) -> list[Restriction]:
    return (
        [constraint("known", list(known.forced), list(known.forbidden))]
        if known.forced or known.forbidden
        else []
    )


class _KnownLink(NamedTuple):
    link: Link
    is_forced: bool


class Constraints:
    """The constraints of one run over a corpus. It notes the pairs that cannot meet them.

    `known` starts at the pair that the user's input numbers `first`. If `is_strict`, such a pair is an error.
    """

    def __init__(
        self,
        models: Mapping[str, Model],
        for_all: Sequence[Restriction],
        known: Masks,
        first: int = 1,
        is_strict: bool = False,
    ) -> None:
        rules, self._grammars = split_rules(for_all)
        self._models, self._for_all, self._masks = models, for_all, replace(known, rules=rules)
        self._first, self._is_strict = first, is_strict
        self._automata: dict[object, Automaton] = {}
        self._cached_cells = 0
        self._unmet: list[int] = []
        self._first_unmet: Shard | None = None
        self._lock = threading.Lock()

    def masked(self, shard: Shard) -> Shard:
        return shard.masked(self._masks.select(shard.numbers + origin_of(shard.corpus).first - self._first))

    def decoder_under(self, decoder: Decoder) -> Decoder:
        """Growing and learned corrections know nothing of constraints, so they are left out."""
        plain = replace(decoder.options, head=False, link_weights=(), grow=0)
        return replace(decoder, options=plain) if self._for_all else decoder

    def restrict(
        self, shard: Shard, decoder: Decoder, trellises: Trellises, scores: dict[str, Grids], best: bool
    ) -> Array:
        """Give a masked shard's batch the scores of the paths that obey. Returns which pairs have none."""
        pairs = next(iter(trellises.values())).batch.pairs
        if self._is_strict:
            rules = self._masks.rules
            for link in *rules.required, *rules.forced, *rules.forbidden, *(last for _, last in rules.spans):
                check_link(link, *shard.corpus[0])
        unmet = np.zeros(len(pairs), bool)
        for direction, trellis in trellises.items():
            unmet |= trellis.unmet is not None and trellis.unmet
            if self._grammars:
                scores[direction] = self._accepted_scores(shard, decoder, trellis, best, unmet)
        if unmet.any():
            self._note_unmet(shard, np.flatnonzero(unmet) + pairs.start)
        return unmet

    def choose_links(
        self, shard: Shard, decoder: Decoder, trellises: Trellises, scores: dict[str, Grids]
    ) -> LinkTable:
        """The links of a masked shard's batch. `scores` become those of the paths that obey."""
        unmet = self.restrict(shard, decoder, trellises, scores, best=decoder.options.method == "viterbi")
        batch = next(iter(trellises.values())).batch
        known = batch.view.bitext.masks.forced.select(np.arange(batch.pairs.start, batch.pairs.stop))
        # A word with two forced links splits its posterior between them, so thresholds could lose both.
        forced = with_links(known, LinkTable.repeating(self._masks.rules.forced, len(unmet)).rows())
        table = with_links(self.decoder_under(decoder).choose_links(trellises, scores), forced.rows())
        if self._grammars:
            table = self._held_to_grammars(
                shard, table, forced, trellises, scores, decoder.options.threshold, unmet
            )
        has_known = len(self._masks.forced.links) or len(self._masks.forbidden.links)
        names = filter(None, [describe(self._for_all), "the known links" if has_known else ""])
        decoder.record("constraints", table, forced=forced, constraints=" and ".join(names))
        return table.filtered(np.repeat(~unmet, np.diff(table.starts)))

    def warning_after(self, results: Iterable[Result]) -> Iterator[Result]:
        """The same results, and then one warning for all the pairs that were left without links."""
        try:
            yield from results
        finally:
            if shard := self._first_unmet:
                description = "that cannot meet the constraints left without links"
                cause = f". In the first, no path obeys {self._conflict(shard)}"
                warn_of_lines(
                    shard.corpus.name, origin_of(shard.corpus).unit, sorted(self._unmet), description, cause
                )

    def _automaton(self, pair: Pair) -> Automaton:
        """Pairs of the same lengths share the acceptor of grammars that do not read the words."""
        key = (
            pair
            if reads_words(self._grammars)
            else (len(pair.given), len(pair.generated), pair.is_reverse, pair.doubles)
        )
        if (automaton := self._automata.get(key)) is None:
            automaton = automaton_for(self._grammars, pair)
            self._cached_cells += automaton.weights.size + len(pair.generated)
            if self._cached_cells > _CACHED_CELLS:
                self._automata, self._cached_cells = {}, automaton.weights.size
            self._automata[key] = automaton
        return automaton

    def _accepted_scores(
        self, shard: Shard, decoder: Decoder, trellis: Trellis, best: bool, unmet: Array
    ) -> Grids:
        """One direction's link scores under the grammars. It marks in `unmet` each pair that has no path."""
        is_compiled = decoder.engine is compiled_engine and trellis.paths is None
        scores = trellis.choices.zeros_like() if is_compiled else trellis.batch.empty_choices()
        for index in np.flatnonzero(~unmet).tolist():
            pair = _pair(shard, trellis, index)
            try:
                if is_compiled:
                    memory = trellis.batch.view.bitext.workers.memory
                    total, scores.matrix(index)[:] = sweep_under(
                        trellis, index, self._automaton(pair), best, memory
                    )
                    unmet[index] = total == -np.inf
                else:
                    lattice = self._accepted_lattice(trellis, index, pair)
                    scores.matrix(index)[:] = _chosen(lattice.best(), pair) if best else lattice.posteriors()
            except FstalignError as error:
                unmet[index] = isinstance(
                    error, NoPathError if self._is_strict else NoPathError | PositionError
                )
                if not unmet[index]:
                    origin = origin_of(shard.corpus)
                    line = origin.first + shard.numbers[trellis.batch.pairs[index]]
                    raise type(error)(f"{shard.corpus.name}, {origin.unit} {line}: {error}") from None
        return trellis.by_choice(scores) if is_compiled else scores

    def _accepted_lattice(self, trellis: Trellis, index: int, pair: Pair) -> Lattice:
        """By OpenFst's intersection. A model that lists its paths climbs among the accepted ones."""
        free = build_lattice(trellis, index, pair)
        if (search := trellis.search) is None:
            return free.intersect(*self._grammars)
        with contextlib.suppress(NoPathError):
            if (lattice := free.intersect(*self._grammars)).best() == free.best():
                return lattice
        total, center = sweep_under(search.start, index, self._automaton(pair), best=True)
        if total == -np.inf:
            raise no_path(describe(self._grammars))
        climbed, weight = None, -np.inf
        while paths := search.around(index, center.argmax(axis=1)):
            climbed = build_lattice(trellis._replace(paths=paths), index, pair).intersect(*self._grammars)
            best = climbed.best()
            if (_chosen(best, pair)[:, 1:] == center[:, 1:]).all() or best.log_weight <= weight + _LEAST_GAIN:
                break
            center, weight = _chosen(best, pair), best.log_weight
        return climbed or lattice_under(search.start, index, pair, _START_BEAM, None, *self._grammars)

    def _held_to_grammars(
        self,
        shard: Shard,
        table: LinkTable,
        forced: LinkTable,
        trellises: Trellises,
        scores: dict[str, Grids],
        threshold: float,
        unmet: Array,
    ) -> LinkTable:
        """The table with each pair's links made to obey, as the first of the directions reads them."""
        direction, trellis = next(iter(trellises.items()))
        weights = trellis.by_choice(trellis.choices)
        found, sure = table.alignments(), forced.alignments()
        for index in np.flatnonzero(~unmet).tolist():
            pair = _pair(shard, trellis, index)
            automaton = self._automaton(pair)
            if accepts_every_pick(automaton, chosen := _chosen(found[index], pair)):
                continue
            means = sum(
                each.matrix(index)[:, 1:] if name == direction else each.matrix(index)[:, 1:].T
                for name, each in scores.items()
            )
            gains = np.zeros(chosen.shape)
            gains[:, 1:] = means / len(scores) - threshold + _FORCED_GAIN * _chosen(sure[index], pair)[:, 1:]
            kept = _obeying(automaton, chosen, np.where(weights.matrix(index) > 0, gains, -np.inf))
            links = (source_first(pair, given, word) for word, given in np.argwhere(kept[:, 1:]).tolist())
            found[index] = Alignment({*links, *sure[index]})
        return LinkTable.of(found)

    def _note_unmet(self, shard: Shard, pairs: Array) -> None:
        if self._is_strict:
            raise no_path(self._conflict(shard))
        lines = (shard.numbers[pairs] + origin_of(shard.corpus).first).tolist()
        with self._lock:
            self._unmet += lines
            if not self._first_unmet or lines[0] < origin_of(self._first_unmet.corpus).first:
                self._first_unmet = _only(shard, int(pairs[0]))

    def _conflict(self, shard: Shard) -> str:
        """The fewest of a lone pair's constraints and known links that leave it no path."""
        bitext = shard.bitext
        assert bitext
        tables = (bitext.masks.forced, True), (bitext.masks.forbidden, False)
        known = [
            _KnownLink(link, is_forced)
            for table, is_forced in tables
            for link in table.select(np.arange(1)).alignments()[0]
        ]

        def has_path(demands: list[Restriction]) -> bool:
            links = [each for each in demands if isinstance(each, _KnownLink)]
            forced, forbidden = (
                LinkTable.of([Alignment(each.link for each in links if each.is_forced == wanted)])
                for wanted in (True, False)
            )
            masks = Masks(forced, forbidden)
            trial = Constraints(
                self._models, [each for each in demands if not isinstance(each, _KnownLink)], masks
            )
            masked = shard.masked(trial._masks)
            assert masked.bitext
            trellises = trellis_filler(self._models, masked.bitext)(range(1))
            return not trial.restrict(masked, Decoder(), trellises, {}, best=True)[0]

        conflict = conflict_among([*conjuncts(self._for_all), *known], has_path)
        links = [
            f"{each.link[0]}{'-' if each.is_forced else '!'}{each.link[1]}"
            for each in conflict
            if isinstance(each, _KnownLink)
        ]
        names = describe([each for each in conflict if not isinstance(each, _KnownLink)])
        return " & ".join(filter(None, [names, f"the known links {' '.join(links)}" * bool(links)]))


def _obeying(automaton: Automaton, chosen: Array, gains: Array) -> Array:
    """The accepted path of the greatest gain, and then each other chosen link that keeps it accepted."""
    accepts = automaton.over(np.arange(chosen.shape[1]))  # A grammar's costs are already in the gains.
    accepts = accepts._replace(weights=_unweighted(accepts.weights), finals=_unweighted(accepts.finals))
    kept = sweep_product(LogWeights.independent(gains), accepts, best=True)[1]
    others = np.argwhere(chosen > kept)
    for word, choice in others[np.argsort(-gains[chosen > kept], kind="stable")].tolist():
        kept[word, choice] = 1
        kept[word, choice] = accepts_every_pick(automaton, kept)
    return kept


def _unweighted(log_weights: Array) -> Array:
    return np.where(log_weights > -np.inf, 0.0, -np.inf)


def _only(shard: Shard, number: int) -> Shard:
    """One of the usable pairs as a shard, with its masks and its evidence."""
    assert shard.bitext
    place = int(shard.numbers[number])
    corpus = consecutive_pairs(shard.corpus, range(place, place + 1))
    return Shard(corpus, np.ones(1, bool), shard.bitext.reordered(np.array([number])))


def _pair(shard: Shard, trellis: Trellis, index: int) -> Pair:
    source, target = shard.corpus[int(shard.numbers[trellis.batch.pairs[index]])]
    return Pair(tuple(source), tuple(target), trellis.batch.view.is_reverse, trellis.doubles_of(index))


def _chosen(links: Alignment, pair: Pair) -> Array:
    """Shape (J, I + 1): 1 at each link."""
    chosen = np.zeros((len(pair.generated), len(pair.given) + 1))
    for link in links:
        given, generated = source_first(pair, *link)
        chosen[generated, given + 1] = 1
    return chosen
