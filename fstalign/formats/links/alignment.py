"""The links of one sentence pair."""

import operator
import re
from collections.abc import Iterable, Iterator, Set
from typing import TypeAlias

from fstalign.support.errors import FstalignError

Link: TypeAlias = tuple[int, int]


def _parsed(text: str) -> Link:
    if not (match := re.fullmatch(r"([0-9]{1,9})-([0-9]{1,9})", text)):
        raise FstalignError(
            f"{text[:40]!r} is not a link. Write 0-based source-target, as in '0-0 1-2'. "
            "To read a file, call fstalign.read_links."
        )
    return int(match[1]), int(match[2])


class Alignment(Set[Link]):
    """An immutable set of 0-based (source, target) links that iterates in order. It reads its own text.

    >>> links = Alignment([(1, 1), (0, 0)])
    >>> str(links), (1, 1) in links
    ('0-0 1-1', True)
    >>> Alignment("0-0 1-1") == links
    True
    """

    __slots__ = ("_links",)

    def __init__(self, links: Iterable[Link] | str = ()) -> None:
        if isinstance(links, str):
            links = list(map(_parsed, links.split()))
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
