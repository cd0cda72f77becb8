"""The contexts that a model was trained on. A context is a row of word numbers, most important first.

    code(context) = number(context less its last word) * radix + its last word

A context's number is the rank of its code, so no length of context overflows a code.
"""

from typing import Self

import numpy as np

from fstalign.bitext.vocabulary import WHOLE_WORD, Vocabulary
from fstalign.support.arrays import stored_array
from fstalign.support.types import Array, State

_RADIX = 1 << 32  # above every word number


def boundary_of(words: Vocabulary) -> int:
    """The number that pads a context beyond its sentence. The one before it is for unknown words."""
    return len(words) + 1


def nameless(count: int) -> list[str]:
    """Contexts are known by number alone: to spell millions of them would cost more than to train."""
    return [""] * count


def number_contexts(contexts: Array) -> tuple[list[Array], Array]:
    """The sorted codes of each length from 1, and the number of each context among the longest."""
    codes, numbers = [], np.zeros(len(contexts), np.int64)
    for words in contexts.T:
        distinct, numbers = np.unique(numbers * _RADIX + words, return_inverse=True)
        codes.append(distinct)
    return codes, numbers


class ContextVocabulary(Vocabulary):
    """Its words are contexts, and a prefix is a context's first few words."""

    def __init__(self, codes: list[Array], frequencies: Array) -> None:
        super().__init__(nameless(len(frequencies)), frequencies)
        self.codes = codes

    @classmethod
    def of(cls, contexts: Array) -> Self:
        codes, numbers = number_contexts(contexts)
        return cls(codes, np.bincount(numbers))

    @property
    def last_words(self) -> Array:
        return self.codes[-1] % _RADIX

    @property
    def shorter_lengths(self) -> tuple[int, ...]:
        return tuple(range(len(self.codes) - 1, 0, -1))

    def level_name(self, prefix: int) -> str:
        if (prefix or len(self.codes)) == 1:
            return "the word alone"
        return f"contexts of {prefix or len(self.codes)} words"

    def prefixes(self, length: int) -> Vocabulary:
        if not 0 <= length <= len(self.codes):
            raise ValueError("a level has no such length of context")
        if length not in self._prefixes:
            frequencies = self.frequencies
            for codes in self.codes[: length - 1 : -1]:
                frequencies = np.bincount(codes // _RADIX, frequencies).astype(np.int64)
            self._prefixes[length] = ContextVocabulary(self.codes[:length], frequencies)
        return self._prefixes[length]

    def lookup_contexts(self, contexts: Array, prefix: int = WHOLE_WORD) -> Array:
        """The number of each context, or of its prefix in `self.prefixes(prefix)`."""
        numbers = np.zeros(len(contexts), np.int64)
        for codes, words in zip(self.codes[: prefix or None], contexts.T, strict=False):
            wanted = numbers * _RADIX + words
            places = np.searchsorted(codes, wanted)
            numbers = np.where(codes.take(places, mode="clip") == wanted, places, len(codes))
        return numbers.astype(np.uint32)

    def state(self) -> State:
        return {"codes": list(self.codes), "frequencies": self.frequencies}

    @classmethod
    def restore(cls, state: State) -> Self:
        codes, shorter = [], 1
        for stored in state["codes"]:
            codes.append(stored_array(stored, np.int64, None, below=shorter * _RADIX))
            if (np.diff(codes[-1]) <= 0).any() or len(np.unique(codes[-1] // _RADIX)) != shorter:
                raise ValueError("the contexts are malformed")
            shorter = len(codes[-1])
        return cls(codes, stored_array(state["frequencies"], np.int64, len(codes[-1]), least=1))
