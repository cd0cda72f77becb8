"""Carrying a source's inline tags into its translation."""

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
from fstalign.tasks.spans import SourceSpan, choose_spans, confidence, is_aligned, running_sums
from fstalign.tasks.tagged_pairs import TaggedPair, tagged_pairs, words_of

_Placement: TypeAlias = tuple[list[tuple[int, int]], list[float]]
"""Each tag's number and place, in the target's order, and then the confidences in the source's."""

_CROSSING_COST, _NEIGHBOUR_GAIN, _TOUCHED_GAIN, _DISORDER_COST = 0.5, 0.5, 1.5, 1e6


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


@dataclass
class _Node:
    """An element, its source words, and the characters of the target that it is given."""

    element: Element
    words: range
    start: int = 0
    end: int = 0
    confidence: float = 0.0
    children: list["_Node"] = field(default_factory=list)


def tagged_target(pair: TaggedPair, posteriors: Array) -> TaggedText:
    text = pair.target.text
    if pair.is_finished:
        return TaggedText(text, pair.tags, [1.0] * len(pair.tags))
    places, confidences = _by_posteriors(pair, posteriors) if is_aligned(posteriors) else _in_proportion(pair)
    pieces, written = [], 0
    for tag, place in nested(pair.markup, places):
        pieces += [text[written:place], pair.tags[tag]]
        written = place
    return TaggedText("".join(pieces) + text[written:], pair.tags, confidences)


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


def _by_posteriors(pair: TaggedPair, posteriors: Array) -> _Placement:
    """Place the elements that hold words first, and then the empty elements into the gaps."""
    root = _Node(Element(-1, len(pair.tags)), range(len(pair.source.spans)), 0, len(pair.target.text), 1.0)
    family = _tree(pair, root)
    nodes = [node for node, _ in family]
    _place_spans(pair, posteriors, [node for node in nodes if node.words])
    gaps = _Gaps(pair, posteriors)
    for node, parent in family:
        if node.start == node.end:
            gaps.place(node, parent)
    by_tag = {tag: node.confidence for node in nodes for tag in node.element}
    return list(_in_target_order(root)), [by_tag[tag] for tag in sorted(by_tag)]


def _tree(pair: TaggedPair, root: _Node) -> list[tuple[_Node, _Node]]:
    """Hang the elements under `root`, and return each with its parent, in the source's order."""
    family, ancestors = [], [root]
    for element in pair.elements:
        while ancestors[-1].element.last < element.first:
            ancestors.pop()
        node = _Node(element, pair.source.touching(*(pair.places[tag] for tag in element)))
        family.append((node, ancestors[-1]))
        ancestors[-1].children.append(node)
        ancestors.append(node)
    return family


def _place_spans(pair: TaggedPair, posteriors: Array, nodes: list[_Node]) -> None:
    source, target = pair.source, pair.target
    spans = [SourceSpan(node.words, *node.element) for node in nodes]
    choices = choose_spans(posteriors, source, target, spans, keep_all=True)
    for node, choice in zip(nodes, choices, strict=True):
        if [pair.places[tag] for tag in node.element] == [0, len(source.text)]:
            node.start, node.end, node.confidence = 0, len(target.text), 1.0
        elif choice.words:
            node.start, node.end = target.spans[choice.words[0]][0], target.spans[choice.words[-1]][1]
            node.confidence = choice.confidence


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
        node.start, sureness = self._best_place(node, parent)
        node.end, node.confidence = node.start, 0.0 if node.words else sureness
        self._latest = max(self._latest, node.start)

    def _best_place(self, node: _Node, parent: _Node) -> tuple[int, float]:
        pair, word = self._pair, node.words.start
        if word <= parent.words.start:
            return parent.start, parent.confidence
        if word >= parent.words.stop:
            return parent.end, parent.confidence
        place = pair.places[node.element.first]
        touches_left = pair.source.spans[word - 1][1] == place
        starts, ends = np.array([(0, 0), *pair.target.spans, (parent.end, parent.end)]).T
        places = np.clip(ends[:-1] if touches_left else starts[1:], parent.start, parent.end)
        scores = self._scores(word, touches_left, pair.source.spans[word][0] == place)
        if node.element.first in pair.markup.closings:
            scores -= _DISORDER_COST * (places < self._latest)
        is_free = (parent.start <= starts[1:]) & (ends[:-1] <= parent.end)
        for sibling in parent.children:
            if sibling.start < sibling.end:
                is_free &= (places <= sibling.start) | (sibling.end <= places)
        best = int(np.argmax(np.where(is_free, scores, -np.inf)))
        return int(places[best]), confidence(scores, best)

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
