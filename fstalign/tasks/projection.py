"""Projecting token labels and character spans onto a translation, by links or by posteriors."""

import re
from abc import ABC, abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from numbers import Integral
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fstalign.data.corpus import Corpus, offsets_in, texts_of
from fstalign.formats.links.alignment import Alignment, Link
from fstalign.formats.links.records import require_inside, transposed
from fstalign.support.errors import FstalignError, counted, located
from fstalign.support.types import Array
from fstalign.tasks.spans import SourceSpan, TokenizedText, choose_spans, start_after_elision

OUTSIDE = "O"
_SPAN_LABEL = re.compile(r"([BIELSU])(-.+)|([BI])")
_LEAST_VOTE = 1 / 3
"""A word takes a plain label only if its links to words with that label sum to more than this."""
_Result = TypeVar("_Result")


def spans_of(labels: Sequence[str]) -> list[tuple[str, range]]:
    """Each span's type, with its hyphen, and its words. An I that continues nothing starts a span."""
    spans: list[tuple[str, range]] = []
    open_kind = None
    for position, label in enumerate(labels):
        if not (match := _SPAN_LABEL.fullmatch(label)):
            open_kind = None
            continue
        prefix, kind = label[0], match[2] or ""
        start = spans.pop()[1].start if prefix in "IEL" and kind == open_kind else position
        spans.append((kind, range(start, position + 1)))
        open_kind = kind if prefix in "BI" else None
    return spans


def is_plain(label: str) -> bool:
    """Whether it is a label of one word, such as a part of speech, and neither O nor part of a span."""
    return label != OUTSIDE and not _SPAN_LABEL.fullmatch(label)


def _write_span(labels: list[str], kind: str, words: range) -> None:
    labels[words.start : words.stop] = [f"{'B' if word == words.start else 'I'}{kind}" for word in words]


def _checked_labels(labels: Sequence[str] | str) -> list[str]:
    labels = labels.split() if isinstance(labels, str) else list(labels)
    if not all(isinstance(label, str) for label in labels):
        raise FstalignError(
            f"labels must be strings such as 'B-PER', not {labels!r:.60}. Look up their names."
        )
    return labels


def project(
    labels: Sequence[str] | str, links: Iterable[Link], target_length: int, *, max_gap: int = 2
) -> list[str]:
    """A label for each target word, from a label for each source word.

    A span (BIO, IOB1, BIOES or BILOU) becomes at most one BIO span, which may bridge `max_gap` words in a
    row. Any other label, such as a part of speech, goes to the linked words. The rest get O.

    >>> project(["O", "B-LOC", "I-LOC"], [(0, 3), (1, 2), (2, 0)], 4)
    ['B-LOC', 'I-LOC', 'I-LOC', 'O']
    """
    labels = _checked_labels(labels)
    if max_gap < 0:
        raise FstalignError(f"max_gap is {max_gap}, but must be at least 0.")
    links = Alignment(links)
    require_inside(links, (len(labels), target_length), "Give a label for each source word.")
    targets, votes = defaultdict(list), defaultdict[int, Counter[str]](Counter)
    for i, j in links:
        targets[i].append(j)
        if is_plain(labels[i]):
            votes[j][labels[i]] += 1
    projected = [votes[j].most_common(1)[0][0] if j in votes else OUTSIDE for j in range(target_length)]
    reached = [(kind, sorted(j for i in words for j in targets[i])) for kind, words in spans_of(labels)]
    taken: set[int] = set()
    for kind, positions in sorted(reached, key=lambda span: -len(span[1])):
        if words := _best_stretch(positions, taken, max_gap):
            taken.update(words)
            _write_span(projected, kind, words)
    return projected


def _best_stretch(positions: list[int], taken: set[int], max_gap: int) -> range:
    """The free stretch with most links, so that one stray link does not swallow the sentence."""
    stretches: list[list[int]] = []
    for position in positions:
        if position in taken:
            continue
        if (
            stretches
            and position - stretches[-1][-1] <= max_gap + 1
            and taken.isdisjoint(range(stretches[-1][-1], position))
        ):
            stretches[-1].append(position)
        else:
            stretches.append([position])
    best = max(stretches, key=len, default=None)
    return range(best[0], best[-1] + 1) if best else range(0)


class ProjectedSpan(NamedTuple):
    """The slice `text[start:end]` of a translation, and a confidence from 0 to 1."""

    start: int
    end: int
    confidence: float


@dataclass(frozen=True)
class Carrier(ABC):
    """One pair, across which labels and spans are projected. `source` is the side that has them."""

    source: TokenizedText
    target: TokenizedText

    @abstractmethod
    def labels(self, labels: Sequence[str]) -> list[str]:
        """A label for each target word, from one for each source word."""

    @abstractmethod
    def _choose(self, spans: list[SourceSpan]) -> Sequence[tuple[range, float]]:
        """Each span's target words, which may be none, and a confidence."""

    @abstractmethod
    def _weights(self) -> Array:
        """How strongly each source word is linked to each target word."""

    def _start(self, words: range, translation: range) -> int:
        """The offset at which a span's translation starts."""
        start, end = self.target.spans[translation[0]][0], self.target.spans[translation[-1]][1]
        later = start_after_elision(self._weights(), self.source, self.target, words, start)
        return later if later < end else start

    def spans(self, spans: Iterable[Sequence[Any]]) -> list[ProjectedSpan | None]:
        """The target span for each source span, or None. Part of a word stands for the whole word."""
        slices = [checked_slice(span, self.source.text) for span in spans]
        asked = [SourceSpan(self.source.touching(*edges), *edges) for edges in slices]
        choices, places = iter(self._choose([span for span in asked if span.words])), self.target.spans
        found = (next(choices) if span.words else (range(0), 0.0) for span in asked)
        return [
            ProjectedSpan(self._start(span.words, words), places[words[-1]][1], confidence) if words else None
            for span, (words, confidence) in zip(asked, found, strict=True)
        ]


@dataclass(frozen=True)
class _ByLinks(Carrier):
    links: Alignment
    max_gap: int

    def labels(self, labels: Sequence[str]) -> list[str]:
        return project(labels, self.links, len(self.target.spans), max_gap=self.max_gap)

    def _weights(self) -> Array:
        weights = np.zeros((len(self.source.spans), len(self.target.spans)), bool)
        for link in self.links:
            weights[link] = True
        return weights

    def _choose(self, spans: list[SourceSpan]) -> list[tuple[range, float]]:
        """Project the spans as labels, in several rounds if some of them overlap."""
        rounds: list[list[str]] = []
        for number, (words, *_) in enumerate(spans):
            free = (row for row in rounds if all(row[word] == OUTSIDE for word in words))
            if (labels := next(free, None)) is None:
                rounds.append(labels := [OUTSIDE] * len(self.source.spans))
            _write_span(labels, f"-{number}", words)
        found = dict(span for labels in rounds for span in spans_of(self.labels(labels)))
        return [(found.get(f"-{number}", range(0)), 1.0) for number in range(len(spans))]


@dataclass(frozen=True)
class _ByPosteriors(Carrier):
    posteriors: Array

    def labels(self, labels: Sequence[str]) -> list[str]:
        labels = _checked_labels(labels)
        if len(labels) != len(self.source.spans):
            raise FstalignError(
                f"{counted(len(labels), 'label')} for {counted(len(self.source.spans), 'word')}. "
                "Give a label for each token, or give the sentence as a list of tokens."
            )
        projected = [OUTSIDE] * len(self.target.spans)
        best = [_LEAST_VOTE] * len(projected)
        for label in dict.fromkeys(filter(is_plain, labels)):
            votes = self.posteriors[[other == label for other in labels]].sum(0)
            for word in (votes > best).nonzero()[0]:
                projected[word], best[word] = label, votes[word]
        spans = spans_of(labels)
        choices = self._choose([SourceSpan(words, words.start, words.stop) for _, words in spans])
        for (kind, words), (found, _) in zip(spans, choices, strict=True):
            if found:
                _write_span(
                    projected,
                    kind,
                    self.target.touching(self._start(words, found), self.target.spans[found[-1]][1]),
                )
        return projected

    def _weights(self) -> Array:
        return self.posteriors

    def _choose(self, spans: list[SourceSpan]) -> Sequence[tuple[range, float]]:
        return choose_spans(self.posteriors, self.source, self.target, spans)


def checked_slice(span: Any, text: str) -> tuple[int, int]:
    """The start and end of a span, which may have more items after them."""
    edges = span[:2] if isinstance(span, Sequence) else ()
    if len(edges) < 2 or not all(isinstance(edge, Integral) for edge in edges):
        raise FstalignError(f"expected a span's start and end, not {span!r:.60}. Give two whole numbers.")
    if not 0 <= edges[0] <= edges[1] <= len(text):
        raise FstalignError(
            f"the span {edges[0]}:{edges[1]} is no slice of a text of {counted(len(text), 'character')}. "
            "Count characters from 0, not bytes or words."
        )
    return int(edges[0]), int(edges[1])


def by_links(corpus: Corpus, links: Iterable[Alignment], reverse: bool, max_gap: int) -> Iterator[Carrier]:
    for number, alignment in enumerate(links):
        yield _ByLinks(
            *_sides(corpus, number, reverse), transposed(alignment) if reverse else alignment, max_gap
        )


def by_posteriors(
    chunks: Iterable[Corpus], posteriors_of: Callable[[Corpus], Iterable[Array]], reverse: bool
) -> Iterator[Carrier]:
    for chunk in chunks:
        for number, posteriors in enumerate(posteriors_of(chunk)):
            yield _ByPosteriors(*_sides(chunk, number, reverse), posteriors.T if reverse else posteriors)


def carry_each(
    pairs: Iterable[Carrier], items: Iterable[Any], carry: Callable[[Carrier, Any], _Result]
) -> Iterator[_Result]:
    """What `carry` gives for each pair and its item. An error names the pair."""
    for number, (pair, item) in enumerate(zip_longest(pairs, items), 1):
        with located(f"pair {number:,}"):
            if pair is None or not isinstance(item, Iterable):
                raise FstalignError(
                    "the pairs and their labels or spans are out of step. Give a list for each pair."
                )
            yield carry(pair, item)


def _sides(corpus: Corpus, number: int, reverse: bool) -> tuple[TokenizedText, TokenizedText]:
    tokens, texts = corpus[number], texts_of(corpus, number) or (None, None)
    source, target = (
        TokenizedText(" ".join(words) if text is None else text, spans)
        for text, words, spans in zip(texts, tokens, offsets_in(texts, tokens), strict=True)
    )
    return (target, source) if reverse else (source, target)
