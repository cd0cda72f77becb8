"""Fitting placed tags among the tags that the target already has, so that no two elements cross."""

from bisect import bisect_left, bisect_right
from operator import attrgetter
from typing import NamedTuple

from fstalign.tasks.codes import Markup

_SPAN = attrgetter("start", "end")


class _Item(NamedTuple):
    start: int
    end: int
    """A tag to insert takes no room. A tag that stayed in the target's text does."""
    element: int
    tag: int | None


def nested(markup: Markup, placed: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Each tag's number and offset, in order. An element that would cross another grows to hold it.

    It also grows to hold a pinned tag that lies just beside it, if it held that tag in the source.
    """
    if not markup.pinned and not markup.enclosures:
        return placed
    ranks, offsets = {tag: rank for rank, (tag, _) in enumerate(placed)}, dict(placed)
    firsts = {tag: element.first for element in markup.elements for tag in element}
    items = [_Item(offset, offset, firsts[tag], tag) for tag, offset in markup.pinned.items()]
    items += [
        _Item(*span, -number, None) for number, pair in enumerate(markup.enclosures, 1) for span in pair
    ]
    items.sort(key=_SPAN)

    def tied(offset: int) -> tuple[int, int]:
        """The slice of the items that stand at an offset."""
        return bisect_left(items, (offset, offset), key=_SPAN), bisect_right(
            items, (offset, offset), key=_SPAN
        )

    for first, last in markup.elements:
        if first in markup.pinned:
            continue
        start, end = offsets[first], offsets[last]
        low, high = tied(start)[1], tied(end)[0]
        if start == end:  # Among tags at one offset, the order of `placed` decides.
            low = high = high + sum(ranks[item.tag or 0] < ranks[first] for item in items[high:low])
        inner = [index for index, item in enumerate(items) if first < item.element < last]
        if inner and not markup.source[markup.places[first] : markup.places[last]].strip():
            low, high, start, end = inner[0], inner[-1] + 1, items[inner[0]].start, items[inner[-1]].end
        for index in inner:
            if not markup.target[min(items[index].end, end) : max(items[index].start, start)].strip():
                low, high = min(low, index), max(high, index + 1)
        if low < high:
            low, high = _whole_elements(items, low, high)
            start, end = min(start, items[low].start), max(end, items[high - 1].end)
        if first < last:
            items.insert(high, _Item(end, end, first, last))
        items.insert(low, _Item(start, start, first, first))
    return [(item.tag, item.start) for item in items if item.tag is not None]


def _whole_elements(items: list[_Item], low: int, high: int) -> tuple[int, int]:
    """Widen a slice of the items until it has both tags of each of its elements."""
    held = {item.element for item in items[low:high]}
    indices = [index for index, item in enumerate(items) if item.element in held]
    return indices[0], indices[-1] + 1
