"""Known links and the other constraints that judge each link alone. A trellis obeys them as masks."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from fstalign.data.corpus import Corpus, origin_of, sides_of
from fstalign.data.screening import warn_of_lines
from fstalign.formats.links.alignment import Link
from fstalign.formats.links.known import KnownLinks, KnownTable, read_known
from fstalign.formats.links.table import LinkTable
from fstalign.formats.streams import display_name
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import Array, PathLike

_NO_LINKS = LinkTable.of([])


class PositionError(FstalignError):
    """A constraint names a word that its sentence lacks."""


class Rules(NamedTuple):
    """What every pair must obey. Links are (source, target)."""

    required: tuple[Link, ...] = ()
    """A path holds all of these."""
    forced: tuple[Link, ...] = ()
    """A word's choice holds as many of these as any choice can."""
    forbidden: tuple[Link, ...] = ()
    spans: tuple[tuple[Link, Link], ...] = ()
    """The first and the last corner of two spans that link only to each other."""

    def joined(self, other: "Rules") -> "Rules":
        return Rules._make(mine + theirs for mine, theirs in zip(self, other, strict=True))


@dataclass(frozen=True, eq=False)
class Masks:
    """The known links of a text's first pairs, and the rules for all of them."""

    forced: LinkTable = _NO_LINKS
    forbidden: LinkTable = _NO_LINKS
    rules: Rules = Rules()  # noqa: RUF009 (it is a tuple)

    def __bool__(self) -> bool:
        return bool(len(self.forced.links) or len(self.forbidden.links) or any(self.rules))

    def select(self, pairs: Array) -> "Masks":
        """The masks of a text that is made of these pairs."""
        return replace(self, forced=self.forced.select(pairs), forbidden=self.forbidden.select(pairs))


def check_position(position: int, words: Sequence[str], side: str) -> None:
    if position not in range(len(words)):
        raise PositionError(
            f"the {side} has no position {position!r}. Its words count from 0 to {len(words) - 1}."
        )


def check_link(link: Sequence[int], source: Sequence[str], target: Sequence[str]) -> None:
    check_position(link[0], source, "source")
    check_position(link[1], target, "target")


def known_for(given: PathLike | Sequence[KnownLinks], corpus: Corpus) -> KnownTable:
    """The known links of a file or a list, which must fit the corpus's first pairs."""
    if isinstance(given, str | os.PathLike):
        name, known = display_name(given), read_known(given)
    else:
        name, known = "the known links", _table_of(given)
    if len(known) > len(corpus):
        raise FstalignError(
            f"{name} has {counted(len(known), 'line')}, but {corpus.name} has only "
            f"{len(corpus):,}. Give at most one line of known links for each pair."
        )
    rows = np.concatenate([known.forced.rows(), known.forbidden.rows()])
    lengths = np.column_stack([side.lengths[rows[:, 0]] for side in sides_of(corpus)])
    if outside := rows[((rows[:, 1:] < 0) | (rows[:, 1:] >= lengths)).any(axis=1)].tolist():
        number, *link = min(outside)
        try:
            check_link(link, *corpus[number])
        except FstalignError as error:
            raise FstalignError(f"{name}, line {number + 1}: {error}") from None
    return known


def corpus_masks(given: PathLike | Sequence[KnownLinks] | None, corpus: Corpus) -> Masks:
    if given is None:
        return Masks()
    known = known_for(given, corpus)
    return Masks(known.forced, known.forbidden)


def pair_masks(known: KnownLinks | None, source: Sequence[str], target: Sequence[str]) -> Masks:
    """The known links of a lone pair, which they must fit."""
    if known is None:
        return Masks()
    if not isinstance(known, KnownLinks):
        raise FstalignError(
            f"known is {known!r:.60}. For one pair, give fstalign.KnownLinks(forced, forbidden)."
        )
    for link in (*known.forced, *known.forbidden):
        check_link(link, source, target)
    return Masks(LinkTable.of([known.forced]), LinkTable.of([known.forbidden]))


def warn_of_contradictions(masks: Masks, corpus: Corpus) -> None:
    """For training, which sweeps a pair freely if a link of it is both forced and forbidden."""
    forced, forbidden = (table.rows() @ [1 << 40, 1 << 20, 1] for table in (masks.forced, masks.forbidden))
    origin, numbers = origin_of(corpus), np.unique(forbidden[np.isin(forbidden, forced)] >> 40)
    description = "with a link both forced and forbidden, trained as if none were known"
    warn_of_lines(corpus.name, origin.unit, (numbers + origin.first).tolist(), description)


def _table_of(known: Any) -> KnownTable:
    if isinstance(known, KnownTable):
        return known
    if not isinstance(known, Sequence):
        known = [known]
    if not all(isinstance(each, KnownLinks) for each in known):
        raise FstalignError("known must be a list of KnownLinks, or the name of a file. Give one of those.")
    try:
        return KnownTable(
            LinkTable.of([each.forced for each in known]), LinkTable.of([each.forbidden for each in known])
        )
    except OverflowError:
        raise FstalignError("a known link lies far outside its pair. Count words from 0.") from None
