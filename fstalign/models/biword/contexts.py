"""The contexts of the bi-word models: each given word alone, and with each later word but the last.

They lie in the order of a trellis's columns (compiled/column_groups.py).
"""

import numpy as np

from fstalign.data.sides import KnownSide
from fstalign.data.vocabulary import Vocabulary
from fstalign.lexicon.contexts import Contexts, ContextVocabulary, boundary_of
from fstalign.support.arrays import ranges
from fstalign.support.types import Array

_RARE_BELOW = 5


class BiwordVocabulary(ContextVocabulary):
    def __init__(self, contexts: ContextVocabulary, words: Vocabulary) -> None:
        super().__init__(contexts.codes, contexts.frequencies)
        self._is_double = contexts.last_words != boundary_of(words)

    @property
    def rarity(self) -> Array:
        """Only pairs of words are penalised, and rare pairs more."""
        return self._is_double * np.maximum(_RARE_BELOW - self.frequencies, 1)

    def level_name(self, prefix: int) -> str:
        return "the head alone" if prefix else "whole words"


def doubles_in(lengths: Array, max_gap: int) -> Array:
    """How many double links a sentence of each length allows."""
    gaps = np.clip(lengths - 2, 0, max_gap)
    return gaps * (lengths - 1) - gaps * (gaps + 1) // 2


def biwords_in(side: KnownSide, max_gap: int) -> Contexts:
    text, words = side.text, side.keys()[side.text.tokens]
    later = np.repeat(text.starts[1:], text.lengths) - np.arange(len(words)) - 1
    group_sizes = 1 + np.clip(later - 1, 0, max_gap)
    heads, seconds = np.repeat(words, group_sizes), words[ranges(np.arange(len(words)), group_sizes)]
    seconds[np.cumsum(group_sizes) - group_sizes] = boundary_of(side.vocabulary)
    return Contexts(np.stack([heads, seconds], axis=1), group_sizes)
