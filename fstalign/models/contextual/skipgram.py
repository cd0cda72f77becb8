"""The skip-gram lexicon of "Word Alignment Model with Longer Contexts" (Otsuki).

    weight(word i for t at j) = diagonal(i | j) * mean over k of p(t | s[i], s[k]),   i < k <= i + window

k goes no further than one boundary symbol after the sentence. It is summed out before the best path is
sought. Smoothing forgets s[k] first.
"""

from dataclasses import dataclass

import numpy as np

from fstalign.data.screening import LONGEST_SENTENCE
from fstalign.data.sides import KnownSide
from fstalign.lexicon.contexts import Contexts, boundary_of
from fstalign.models.contextual.model import Contextual
from fstalign.models.diagonal import DiagonalOptions
from fstalign.support.arrays import ranges
from fstalign.support.options import option


@dataclass(frozen=True)
class SkipgramOptions(DiagonalOptions):
    window: int = option(5, "How far after the linked word the other may lie.", within=(1, LONGEST_SENTENCE))


class Skipgram(Contextual):
    name = "skipgram"
    Options = SkipgramOptions

    @staticmethod
    def contexts_in(side: KnownSide, options: SkipgramOptions) -> Contexts:
        text, words = side.text, side.keys()[side.text.tokens]
        tokens, ends = np.arange(len(words)), np.repeat(text.starts[1:], text.lengths)
        group_sizes = np.minimum(ends - tokens, options.window)
        others = ranges(tokens + 1, group_sizes)
        is_inside = others < np.repeat(ends, group_sizes)
        other_words = np.where(is_inside, words.take(others, mode="clip"), boundary_of(side.vocabulary))
        return Contexts(np.stack([np.repeat(words, group_sizes), other_words], axis=1), group_sizes)

    @staticmethod
    def context_length(options: SkipgramOptions) -> int:
        return 2
