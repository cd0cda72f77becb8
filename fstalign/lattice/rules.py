"""The built-in grammars that judge each link alone, restated as rules for masks. They need no pynini."""

import numbers
from collections.abc import Callable, Iterable

from fstalign.bitext.masks import Rules
from fstalign.links.alignment import Link
from fstalign.support.errors import FstalignError

_POSITIONS = range(2**31)


def _force(source: int, target: int) -> Rules:
    return Rules(required=(_link(source, target),))


def _forbid(source: int, target: int) -> Rules:
    return Rules(forbidden=(_link(source, target),))


def _known(forced: Iterable[Link], forbidden: Iterable[Link] = ()) -> Rules:
    return Rules(
        forced=tuple(_link(*each) for each in forced), forbidden=tuple(_link(*each) for each in forbidden)
    )


def _span(source_first: int, source_last: int, target_first: int, target_last: int) -> Rules:
    corners = _link(source_first, target_first), _link(source_last, target_last)
    if source_last < source_first or target_last < target_first:
        raise FstalignError("a span ends before it starts. Give each side's first word, and then its last.")
    return Rules(spans=(corners,))


def _link(source: int, target: int) -> Link:
    for side, position in ("source", source), ("target", target):
        if not isinstance(position, numbers.Integral) or int(position) not in _POSITIONS:
            raise FstalignError(f"the {side} has no position {position!r}. Count its words from 0.")
    return int(source), int(target)


AS_RULES: dict[str, Callable[..., Rules]] = {
    "force": _force,
    "forbid": _forbid,
    "known": _known,
    "span": _span,
}
