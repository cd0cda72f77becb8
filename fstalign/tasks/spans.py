"""Choosing target spans for all of a pair's source spans together, from the link posteriors.

A target span's score for a source span is

    inside - 0.5 outside - 0.15 words + 0.5 ln(0.1 + inside / source words)
    - 0.2 |ln stretch| - unbalanced - 0.2 stranded

A link's weight is its posterior times that posterior's share of its source word's highest.
`inside` sums the weights of the span's links to the source span, and `outside` those of its other links.
`stretch` is its length in characters over the length that the two sentences' lengths predict. `unbalanced`
is 1 if it leaves another number of brackets open than the source span does. `stranded` counts the
words that touch it with no space between, as in Chinese, as far as no other source word claims them.
"""

import bisect
import itertools
import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fstalign.data.corpus import Spans
from fstalign.data.screening import LONGEST_SENTENCE
from fstalign.support.types import Array

_OUTSIDE_COST, _WORD_COST = 0.5, 0.15
_COVERAGE_GAIN, _LEAST_COVERAGE = 0.5, 0.1
_STRETCH_COST, _BRACKET_COST, _STRANDED_COST = 0.2, 1.0, 0.2
_LOSS = -0.6
"""The score of leaving a span out, so that a name which was not translated labels nothing."""
_FORCED_LOSS = -10.0
"""The same for a span that is left out only if the others leave it no room."""
_SHARPNESS, _SHARPNESS_OF_TAGS = 5.0, 7.0
"""Scores are multiplied by this before they are turned into confidences."""
_EDGES, _CANDIDATES, _BEAM = 24, 48, 16
_BRACKETS = {"Ps": 1, "Pe": -1}
_CASELESS_LETTERS = ("Lo", "Lm", "Mn", "Mc")
_QUOTES = '"“”„«»'
_LONE_WORDS = frozenset("的了在中从将把请和或与是")
"""Chinese particles, prepositions and conjunctions. Such a token is no piece of its neighbour."""
_ELIDED = re.compile(
    r"([cdjlmnt]|\w{0,5}qu|un|(?:a|da|de|ne|su|que)ll|quest) ?['\u2019] ?"
    r"(?!(?:abord|accord|ailleurs)\b)(\w+)",
    re.IGNORECASE,
)
"""An elided word of French, Italian or Catalan, and the word that it leans on. `s'` belongs to its verb."""
_LONGEST_ARTICLE, _WEAK_LINK = 4, 0.25


class TokenizedText(NamedTuple):
    """A sentence, and where each of its words starts and ends."""

    text: str
    spans: Spans

    @property
    def tokens(self) -> list[str]:
        return [self.text[start:end] for start, end in self.spans]

    def touching(self, start: int, end: int) -> range:
        """The words that have a character in `text[start:end]`."""
        first = bisect.bisect_right(self.spans, start, key=lambda span: span[1])
        stop = bisect.bisect_left(self.spans, end, key=lambda span: span[0])
        return range(first, stop if start < end else first)


class SourceSpan(NamedTuple):
    """`words` is never empty. `start` and `stop` are in any finer unit, and say how spans nest.

    `pinned` has the target words, if they are known. Spans whose `sequences` share a bit keep their order.
    """

    words: range
    start: int
    stop: int
    pinned: range | None = None
    sequences: int = 0


class _Choice(NamedTuple):
    """`words` is empty if the span is left out."""

    words: range
    confidence: float


class _Candidates(NamedTuple):
    """One source span's target spans. The last is empty, and stands for leaving it out."""

    starts: Array
    stops: Array
    scores: Array


def choose_spans(
    posteriors: Array,
    source: TokenizedText,
    target: TokenizedText,
    spans: Sequence[SourceSpan],
    *,
    keep_all: bool = False,
) -> list[_Choice]:
    """A choice for each span. `posteriors` has a row for each source word and a column for each target word.

    Spans that are apart stay apart, in any order, and nested ones stay nested. With `keep_all` a span is left
    out only for lack of room, and those inside it go with it.
    """
    if not spans or not is_aligned(posteriors):
        return [_Choice(range(0), 0.0)] * len(spans)
    scorer = _Scorer(posteriors, source, target)
    candidates = [scorer.candidates(span, _FORCED_LOSS if keep_all else _LOSS) for span in spans]
    chosen, sharpness = (
        _best_together(spans, candidates, keep_all),
        _SHARPNESS_OF_TAGS if keep_all else _SHARPNESS,
    )
    return [
        _Choice(range(offered.starts[best], offered.stops[best]), confidence(offered.scores, best, sharpness))
        for offered, best in zip(candidates, chosen, strict=True)
    ]


def start_after_elision(
    links: Array, source: TokenizedText, target: TokenizedText, words: range, start: int
) -> int:
    """Where the translation of `words` starts, once an elided word such as `d'` at `start` is left out.

    The elided word stays if it is part of a name, or if it translates the first of the words.
    """
    elided = _ELIDED.match(target.text, start)
    if not elided or len(words) == len(source.spans):
        return start
    first = source.text[slice(*source.spans[words.start])].lower()
    opens_sentence = not re.search(r"[\w,]\s*\Z", target.text[:start])
    if re.split("['\u2019]", first)[0] == elided[1].lower() or not (elided[1].islower() or opens_sentence):
        return start
    both = target.touching(*elided.span())
    is_article = (
        len(first) <= _LONGEST_ARTICLE
        and not elided[2].lower().startswith(first)
        and np.delete(links[words.start], both).sum() < 2 * _WEAK_LINK
        and (links[words.start + 1 :, both[-1]] >= _WEAK_LINK).any()
    )
    return start if is_article else elided.start(2)


def is_aligned(posteriors: Array) -> bool:
    """False for a pair with an empty side or too many words, whose posteriors are all zero."""
    return max(posteriors.shape) <= LONGEST_SENTENCE and bool(posteriors.any())


def confidence(scores: Array, chosen: int, sharpness: float = _SHARPNESS) -> float:
    """The chosen score's share under a softmax."""
    weights = np.exp(sharpness * (scores - scores.max()))
    return float(weights[chosen] / weights.sum())


def running_sums(values: Sequence[float] | Array) -> Array:
    """Item k is the sum of the first k values."""
    return np.concatenate([[0], np.cumsum(values)])


class _Marks(NamedTuple):
    """Running sums over a sentence's words."""

    characters: Array
    open_brackets: Array
    quotes: Array

    @classmethod
    def of(cls, words: Sequence[str]) -> "_Marks":
        marks = ["" if word.isalnum() else word for word in words]
        return cls(
            running_sums([max(len(word), 1) for word in words]),
            running_sums([sum(map(_bracket, word_marks)) for word_marks in marks]),
            running_sums([sum(mark in _QUOTES for mark in word_marks) for word_marks in marks]),
        )

    def between(self, starts: Array | int, stops: Array | int) -> "_Marks":
        return _Marks(*(sums[stops] - sums[starts] for sums in self))


def _bracket(mark: str) -> int:
    """Which way a quotation mark faces depends on the language, so those are counted apart."""
    return 0 if mark in _QUOTES else _BRACKETS.get(unicodedata.category(mark), 0)


def _unspaced_gaps(words: TokenizedText) -> Array:
    """For each gap around the words, whether it may cut a word of an unspaced script."""
    inner = (
        end == start
        and all(unicodedata.category(mark) in _CASELESS_LETTERS for mark in words.text[end - 1 : end + 1])
        and _LONE_WORDS.isdisjoint((words.text[first:end], words.text[start:last]))
        for (first, end), (start, last) in itertools.pairwise(words.spans)
    )
    return np.array([False, *inner, False])


class _Scorer:
    def __init__(self, posteriors: Array, source: TokenizedText, target: TokenizedText) -> None:
        # A rare name collects the words that nothing else explains, so a word's lesser links count for less.
        self._weights = posteriors**2 / np.maximum(posteriors.max(1, keepdims=True), 1e-9)
        self._totals = self._weights.sum(0)
        self._source, self._target = _Marks.of(source.tokens), _Marks.of(target.tokens)
        self._is_unspaced = _unspaced_gaps(target)

    def candidates(self, span: SourceSpan, loss: float) -> _Candidates:
        words, known = span.words, span.pinned
        if known is None and len(words) == len(self._weights):  # A sentence translates as the whole sentence.
            known = range(len(self._totals))
        if known is not None:
            scores = np.array([len(self._weights), loss])
            return _Candidates(np.array([known.start, 0]), np.array([known.stop, 0]), scores)
        inside = self._weights[words.start : words.stop].sum(0)
        gains = running_sums(inside - _OUTSIDE_COST * (self._totals - inside) - _WORD_COST)
        starts, stops = _promising_spans(gains)
        unclaimed = np.pad(np.maximum(1 - (self._totals - inside), 0), 1)
        stranded = (
            self._is_unspaced[starts] * unclaimed[starts] + self._is_unspaced[stops] * unclaimed[stops + 1]
        )
        held = running_sums(inside)
        original, other = self._source.between(words.start, words.stop), self._target.between(starts, stops)
        expected = original.characters * self._target.characters[-1] / self._source.characters[-1]
        unbalanced = (other.open_brackets != original.open_brackets) | (
            other.quotes % 2 != original.quotes % 2
        )
        scores = (
            (gains[stops] - gains[starts])
            + _COVERAGE_GAIN * np.log(_LEAST_COVERAGE + (held[stops] - held[starts]) / len(words))
            - _STRETCH_COST * np.abs(np.log((other.characters + 1) / (expected + 1)))
            - _BRACKET_COST * unbalanced
            - _STRANDED_COST * stranded
        )
        best = highest(scores, _CANDIDATES)
        return _Candidates(
            np.append(starts[best], 0), np.append(stops[best], 0), np.append(scores[best], loss)
        )


def _promising_spans(gains: Array) -> tuple[Array, Array]:
    """The spans between the best starts and the best stops, so that time grows only with the length."""
    best_from = np.maximum.accumulate(gains[:0:-1])[::-1] - gains[:-1]
    best_to = gains[1:] - np.minimum.accumulate(gains[:-1])
    starts, stops = highest(best_from, _EDGES), highest(best_to, _EDGES) + 1
    rows, columns = np.nonzero(starts[:, None] < stops)
    return starts[rows], stops[columns]


def highest(scores: Array, count: int) -> Array:
    """The places of the highest scores. The earlier wins a tie."""
    return np.argsort(-scores, kind="stable")[:count]


def _best_together(spans: Sequence[SourceSpan], candidates: list[_Candidates], keep_all: bool) -> list[int]:
    """Beam search for the candidates with the highest total. Outer spans and sure spans go first."""
    firsts, lasts = np.array([(span.start, span.stop) for span in spans]).T
    holds = (firsts[:, None] <= firsts) & (lasts <= lasts[:, None])
    apart = (lasts[:, None] <= firsts) | (lasts <= firsts[:, None])
    order = np.lexsort(([-offered.scores.max() for offered in candidates], holds.sum(0)))
    totals = np.zeros(1)
    picks, starts, stops = np.zeros((3, 1, len(spans)), np.int64)  # Each has a row for each hypothesis.
    for step, span in enumerate(order):
        offered, earlier = candidates[span], order[:step]
        outer, beside = earlier[holds[earlier, span]], earlier[apart[earlier, span]]
        clashes = ((starts[:, beside, None] < offered.stops) & (offered.starts < stops[:, beside, None])).any(
            1
        )
        leaves = (offered.starts < starts[:, outer, None]) | (stops[:, outer, None] < offered.stops)
        clashes |= (leaves if keep_all else leaves & (stops[:, outer, None] > 0)).any(1)
        for other in beside:
            if spans[other].sequences & spans[span].sequences:
                is_swapped = (starts[:, other, None] < offered.starts) != (firsts[other] < firsts[span])
                clashes |= is_swapped & (stops[:, other, None] > 0)
        clashes[:, -1] = False
        sums = np.where(clashes, -np.inf, totals[:, None] + offered.scores)
        kept, pick = np.divmod(highest(sums.ravel(), min(_BEAM, (~clashes).sum())), len(offered.scores))
        totals, picks, starts, stops = sums[kept, pick], picks[kept], starts[kept], stops[kept]
        picks[:, span], starts[:, span], stops[:, span] = pick, offered.starts[pick], offered.stops[pick]
    return picks[0].tolist()
