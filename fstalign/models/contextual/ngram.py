"""The n-gram lexicon of "Word Alignment Model with Longer Contexts" (Otsuki).

    weight(word i for t at j) = diagonal(i | j) * p(t | s[i - n + 1], ..., s[i])

A boundary symbol pads the start of the sentence. Smoothing forgets the farthest word first.
"""

from dataclasses import dataclass

import numpy as np

from fstalign.data.screening import LONGEST_SENTENCE
from fstalign.data.sides import KnownSide
from fstalign.lexicon.contexts import Contexts, boundary_of
from fstalign.models.contextual.model import Contextual
from fstalign.models.diagonal import DiagonalOptions
from fstalign.support.options import option


@dataclass(frozen=True)
class NgramOptions(DiagonalOptions):
    order: int = option(
        2, "Words in a context: the linked one and those before.", within=(1, LONGEST_SENTENCE)
    )


class Ngram(Contextual):
    name = "ngram"
    Options = NgramOptions

    @staticmethod
    def contexts_in(side: KnownSide, options: NgramOptions) -> Contexts:
        text, words = side.text, side.keys()[side.text.tokens]
        positions = np.arange(len(words)) - np.repeat(text.starts[:-1], text.lengths)
        columns = [
            np.where(positions >= back, np.roll(words, back), boundary_of(side.vocabulary))
            for back in range(options.order)
        ]
        return Contexts(np.stack(columns, axis=1), np.ones(len(words), np.int64))

    @staticmethod
    def context_length(options: NgramOptions) -> int:
        return options.order
