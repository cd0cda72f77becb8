"""Constraints that judge each link alone, so that a trellis can obey them by losing some of its choices."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from fstalign.formats.links.alignment import Link
from fstalign.formats.links.table import LinkTable
from fstalign.support.types import Array

_NO_LINKS = LinkTable.of([])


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
