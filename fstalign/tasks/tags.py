"""Carrying a source's inline tags into its translation."""

import itertools
import logging
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np

from fstalign.data.corpus import Corpus, origin_of
from fstalign.support.types import Array
from fstalign.tasks.codes import Element
from fstalign.tasks.nesting import nested
from fstalign.tasks.placeholders import Placeholders
from fstalign.tasks.spans import (
    SourceSpan,
    choose_spans,
    confidence,
    is_aligned,
    running_sums,
    start_after_elision,
)
from fstalign.tasks.tagged_pairs import TaggedPair, tagged_pairs, words_of

_Placement: TypeAlias = tuple[list[tuple[int, int]], list[float]]
"""Each tag's number and place, in the target's order, and then the confidences in the source's."""

_CROSSING_COST, _NEIGHBOUR_GAIN, _TOUCHED_GAIN = 0.5, 0.5, 1.5
_DISORDER_COST, _CLASH_COST = 1e4, 1e8


@dataclass(frozen=True)
class TaggedText:
    """A translation with its source's tags in place, as `Aligner.place_tags` gives it.

    `tags` lists them in the source's order. `confidences` has a number from 0 to 1 for each, which an opening
    tag shares with its closing one. `id` names the unit, if its file does.
    """

    text: str
    tags: list[str]
    confidences: list[float]
    id: str | None = None


def place_tags(
    chunks: Iterable[Corpus], posteriors_of: Callable[[Corpus], Iterable[Array]]
) -> Iterator[TaggedText]:
    log, has_warned, has_tags, name = logging.getLogger("fstalign"), False, False, ""
    for chunk in chunks:
        pairs, origin, name = tagged_pairs(chunk), origin_of(chunk), chunk.name
        has_tags |= any(pair.tags for pair in pairs)
        weighed = zip(pairs, posteriors_of(words_of(pairs, chunk)), strict=True)
        for number, (pair, posteriors) in enumerate(weighed, origin.first):
            if not has_warned and not pair.is_finished and pair.markup.enclosures:
                has_warned = True
                log.warning(
                    "%s, %s %d: the target has tags that the source lacks. Here and in later pairs they "
                    "stay where they are",
                    *(name, origin.unit, number),
                )
            yield tagged_target(pair, posteriors)
    if name and not has_tags:
        log.warning("%s: no source has a tag. Put the tagged side first", name)


@dataclass(eq=False)
class _Node:
    """An element, its source words, and the characters of the target that it is given."""

    element: Element
    words: range
    parent: "_Node | None" = None
    start: int = 0
    end: int = 0
    confidence: float = 0.0
    is_placed: bool = False
    sequences: int = 0
    """A bit for each sequence of codes that must keep its order, and has a code in this element."""
    children: list["_Node"] = field(default_factory=list)

    def put(self, start: int, end: int, confidence: float) -> None:
        self.start, self.end, self.confidence, self.is_placed = start, end, confidence, True

    def lineage(self) -> Iterator["_Node"]:
        """This node, and then its ancestors."""
        node: _Node | None = self
        while node:
            yield node
            node = node.parent


def tagged_target(pair: TaggedPair, posteriors: Array) -> TaggedText:
    text = pair.target.text
    if pair.is_finished:
        return TaggedText(text, pair.tags, [1.0] * len(pair.tags))
    placeholders = Placeholders(pair.source, pair.target, posteriors, pair.markup.opaque)
    places, confidences = (
        _by_posteriors(pair, posteriors, placeholders) if is_aligned(posteriors) else _in_proportion(pair)
    )
    pieces, written = [], 0
    for offset, group in itertools.groupby(nested(pair.markup, places), key=lambda each: each[1]):
        pieces += [text[written:offset], _spaced(pair, [tag for tag, _ in group], offset, placeholders)]
        written = offset
    return TaggedText("".join(pieces) + text[written:], pair.tags, confidences)


def _spaced(pair: TaggedPair, tags: list[int], offset: int, placeholders: Placeholders) -> str:
    """The tags at one offset, with the spaces that values need, which stay outside the values' elements."""
    values = [
        at for at, tag in enumerate(tags) if tag in pair.markup.values and tag not in pair.markup.pinned
    ]
    pieces = [*(pair.tags[tag] for tag in tags), ""]
    if values:
        opening = {element.first for element in pair.elements if element.first < element.last}
        closing = {element.last for element in pair.elements if element.first < element.last}
        *before, after = placeholders.spacing.around([pair.places[tags[at]] for at in values], offset)
        for at in itertools.compress(values, before):
            while at and tags[at - 1] in opening:
                at -= 1
            pieces[at] = " " + pieces[at]
        beyond = next((at for at in range(values[-1] + 1, len(tags)) if tags[at] not in closing), len(tags))
        pieces[beyond] = " " * after + pieces[beyond]
    return "".join(pieces)


def _in_proportion(pair: TaggedPair) -> _Placement:
    """Without links, each tag goes as far into the target's words as it stood in the source's."""
    source, target, places = pair.source, pair.target, [0]
    for place in pair.places:
        before = len(source.touching(0, place))
        gap = round(before * len(target.spans) / max(len(source.spans), 1))
        touches_left = before and source.spans[before - 1][1] == place
        if before and (place == len(source.text) or (gap == len(target.spans) and not touches_left)):
            found = len(target.text)
        else:
            found = gap and (target.spans[gap - 1][1] if touches_left else target.spans[gap][0])
        places.append(max(found, places[-1]))
    return list(enumerate(places[1:])), [0.0] * len(pair.tags)


def _by_posteriors(pair: TaggedPair, posteriors: Array, placeholders: Placeholders) -> _Placement:
    """Place the elements that hold words first, then the values, and then the other empty elements."""
    root = _Node(Element(-1, len(pair.tags)), range(len(pair.source.spans)))
    root.put(0, len(pair.target.text), 1.0)
    nodes = _tree(pair, root)
    _place_spans(pair, posteriors, [node for node in nodes if node.words])
    for node in nodes:
        if node.element.first in (pinned := pair.markup.pinned):
            node.put(pinned[node.element.first], pinned[node.element.last], 1.0)
    for parent in [*reversed(nodes), root]:
        if parent.start < parent.end:
            _place_values(pair, placeholders, parent)
    gaps = _Gaps(pair, posteriors)
    for node in nodes:
        if node.parent and not node.is_placed:
            gaps.place(node, node.parent)
    by_tag = {tag: node.confidence for node in nodes for tag in node.element}
    return list(_in_target_order(root)), [by_tag[tag] for tag in sorted(by_tag)]


def _tree(pair: TaggedPair, root: _Node) -> list[_Node]:
    """Hang the elements under `root`, and return them in the source's order."""
    nodes, ancestors = [], [root]
    for element in pair.elements:
        while ancestors[-1].element.last < element.first:
            ancestors.pop()
        node = _Node(element, pair.source.touching(*(pair.places[tag] for tag in element)), ancestors[-1])
        nodes.append(node)
        ancestors[-1].children.append(node)
        ancestors.append(node)
    for bit, members in enumerate(pair.markup.ordered):
        for member in members:
            for node in nodes[member].lineage():
                node.sequences |= 1 << bit
    return nodes


def _place_spans(pair: TaggedPair, posteriors: Array, nodes: list[_Node]) -> None:
    source, target, pinned, spans = pair.source, pair.target, pair.markup.pinned, []
    for node in nodes:
        first, last = node.element
        known = target.touching(pinned[first], pinned[last]) if first in pinned else None
        spans.append(SourceSpan(node.words, first, last, known, node.sequences))
    choices = choose_spans(posteriors, source, target, spans, keep_all=True)
    for node, choice in zip(nodes, choices, strict=True):
        if [pair.places[tag] for tag in node.element] == [0, len(source.text)]:
            node.put(0, len(target.text), 1.0)
        elif choice.words and node.parent:
            start, end = target.spans[choice.words[0]][0], target.spans[choice.words[-1]][1]
            later = max(start_after_elision(posteriors, source, target, node.words, start), node.parent.start)
            # A span with no rival can still be wrong, if little of the source's span links into it.
            links = posteriors[np.ix_(node.words, choice.words)]
            coverage = 1.0 if len(node.words) == len(posteriors) else np.minimum(links.sum(axis=1), 1).mean()
            node.put(later if later < end else start, end, choice.confidence * float(coverage) ** 0.5)


def _place_values(pair: TaggedPair, placeholders: Placeholders, parent: _Node) -> None:
    """Place the children that hold a value and no word. The parent grows to take in a value beside it."""
    nodes = [
        node
        for node in parent.children
        if not node.is_placed
        and not pair.markup.values.isdisjoint(range(node.element.first, node.element.last + 1))
        and placeholders.spacing.is_a_word(pair.places[node.element.first])
    ]
    if not nodes:
        return
    offsets, (start, end) = placeholders.offsets, _room_to_grow(pair, parent)
    is_outside = (offsets < start) | (end < offsets)
    costs = np.array([_CLASH_COST * is_outside + _sibling_costs(node, parent, offsets) for node in nodes])
    places = [pair.places[node.element.first] for node in nodes]
    keeps_order = any(one.sequences & other.sequences for one, other in itertools.combinations(nodes, 2))
    for node, (offset, sureness) in zip(nodes, placeholders.choose(places, costs, keeps_order), strict=True):
        node.put(offset, offset, 0.0 if node.words else sureness)
        for ancestor in parent.lineage():
            ancestor.start, ancestor.end = min(ancestor.start, offset), max(ancestor.end, offset)


def _room_to_grow(pair: TaggedPair, node: _Node) -> tuple[int, int]:
    """An element may grow over the spaces beside it, as far as no other element is there."""
    text = pair.target.text
    start, end = len(text[: node.start].rstrip()), len(text) - len(text[node.end :].lstrip())
    for each in node.lineage():
        if each.element.first in pair.markup.pinned:
            return max(start, each.start), min(end, each.end)
        for sibling in each.parent.children if each.parent else ():
            if sibling.is_placed and sibling.end <= each.start:
                start = max(start, sibling.end)
            elif sibling.is_placed and each.end <= sibling.start:
                end = min(end, sibling.start)
    return start, end


def _sibling_costs(node: _Node, parent: _Node, offsets: Array) -> Array:
    """An empty element cannot go inside a sibling, and must not pass a sibling of the same sequence."""
    costs = np.zeros(len(offsets))
    for sibling in parent.children:
        if sibling.start < sibling.end:
            costs += _CLASH_COST * ((sibling.start < offsets) & (offsets < sibling.end))
        if sibling.is_placed and sibling.sequences & node.sequences:
            is_earlier = sibling.element < node.element
            costs += _DISORDER_COST * (offsets < sibling.end if is_earlier else sibling.start < offsets)
    return costs


class _Gaps:
    """Places the elements that hold no target word. Gap k lies before the target's word k."""

    def __init__(self, pair: TaggedPair, posteriors: Array) -> None:
        self._pair, self._posteriors = pair, posteriors
        self._latest = 0

    @cached_property
    def _linked_before(self) -> Array:
        """Row i has each target word's posteriors summed over the source words up to i."""
        return self._posteriors.cumsum(0)

    def place(self, node: _Node, parent: _Node) -> None:
        """An element that should have held words gets no confidence."""
        offset, sureness = self._best_place(node, parent)
        node.put(offset, offset, 0.0 if node.words else sureness)
        self._latest = max(self._latest, offset)

    def _best_place(self, node: _Node, parent: _Node) -> tuple[int, float]:
        pair, word = self._pair, node.words.start
        if not parent.words.start < word < parent.words.stop:
            return self._at_an_edge(node, parent), parent.confidence
        place = pair.places[node.element.first]
        touches_left = pair.source.spans[word - 1][1] == place
        starts, ends = np.array([(0, 0), *pair.target.spans, (parent.end, parent.end)]).T
        places = np.clip(ends[:-1] if touches_left else starts[1:], parent.start, parent.end)
        scores = self._scores(word, touches_left, pair.source.spans[word][0] == place)
        if node.element.first in pair.markup.closings:
            scores -= _DISORDER_COST * (places < self._latest)
        is_free = (parent.start <= starts[1:]) & (ends[:-1] <= parent.end)
        scores -= _sibling_costs(node, parent, places)
        best = int(np.argmax(np.where(is_free, scores, -np.inf)))
        return int(places[best]), confidence(scores, best)

    def _at_an_edge(self, node: _Node, parent: _Node) -> int:
        """The parent's start or end, unless a code of the node's sequence must come between."""
        is_first = node.words.start <= parent.words.start
        placed = [sibling for sibling in parent.children if sibling.is_placed]
        edges = np.sort(
            [parent.start, parent.end, *(edge for each in placed for edge in (each.start, each.end))]
        )
        edges = np.clip(edges if is_first else edges[::-1], parent.start, parent.end)
        return int(edges[np.argmin(_sibling_costs(node, parent, edges))])

    def _scores(self, word: int, touches_left: bool, touches_right: bool) -> Array:
        """Few links should cross a gap, and a tag that touches a word should touch its translation."""
        posteriors = self._posteriors
        crossing = running_sums(self._linked_before[-1] - 2 * self._linked_before[word - 1])
        left = _TOUCHED_GAIN if touches_left else _NEIGHBOUR_GAIN
        right = _TOUCHED_GAIN if touches_right and not touches_left else _NEIGHBOUR_GAIN
        return (
            left * np.append(0, posteriors[word - 1])
            + right * np.append(posteriors[word], 0)
            - _CROSSING_COST * crossing
        )


def _in_target_order(root: _Node) -> Iterator[tuple[int, int]]:
    """Each tag's number and place. Tags at one place keep the source's order."""
    waiting: list[_Node | tuple[int, int]] = [*_last_first(root)]
    while waiting:
        node = waiting.pop()
        if isinstance(node, tuple):
            yield node
            continue
        yield node.element.first, node.start
        if node.element.first < node.element.last:
            waiting += [(node.element.last, node.end), *_last_first(node)]


def _last_first(parent: _Node) -> list[_Node]:
    return sorted(parent.children, key=lambda node: (node.start, node.end, node.element), reverse=True)
