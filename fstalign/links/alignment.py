"""The links of one sentence pair."""

import operator
from collections.abc import Iterable, Iterator, Set
from typing import TypeAlias

from fstalign.support.errors import FstalignError

Link: TypeAlias = tuple[int, int]


class Alignment(Set[Link]):
    """An immutable set of 0-based (source, target) links that iterates in order.

    >>> links = Alignment([(1, 1), (0, 0)])
    >>> str(links), (1, 1) in links
    ('0-0 1-1', True)
    """

    __slots__ = ("_links",)

    def __init__(self, links: Iterable[Link] = ()) -> None:
        try:
            self._links = frozenset((operator.index(i), operator.index(j)) for i, j in links)
        except (TypeError, ValueError) as error:
            raise FstalignError(
                f"links must be (source, target) pairs of whole numbers, not {links!r:.80}. "
                "To read a file, call fstalign.read_links."
            ) from error

    def __iter__(self) -> Iterator[Link]:
        return iter(sorted(self._links))

    def __len__(self) -> int:
        return len(self._links)

    def __contains__(self, link: object) -> bool:
        return link in self._links

    def __hash__(self) -> int:
        return hash(self._links)

    def __str__(self) -> str:
        return " ".join(f"{source}-{target}" for source, target in self)

    def __repr__(self) -> str:
        return f"Alignment({list(self)})"
