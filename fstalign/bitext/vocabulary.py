"""The words that a model was trained on."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fstalign.bitext.letters import is_code, letters_of, shape_of
from fstalign.bitext.splits import LearnedStemmer
from fstalign.bitext.substrings import Substrings, WordSubstrings
from fstalign.corpus.corpus import number_distinct
from fstalign.support.arrays import stored_array
from fstalign.support.types import Array, State

WHOLE_WORD = 0
"""The prefix length that stands for no cutting."""
SHAPE = -1
"""The prefix length that stands for keeping only a word's kind and rough length."""
_RARE_BELOW = 6


class Vocabulary:
    """Words and their frequencies. The number `len(vocabulary)` stands for every unknown word."""

    def __init__(
        self,
        words: list[str],
        frequencies: Array,
        stemmer: LearnedStemmer | None = None,
        script_aware: bool = False,
    ) -> None:
        self.words = words
        self.frequencies = frequencies
        self.stemmer = stemmer
        """What made these words, if they are learned stems."""
        self.script_aware = script_aware
        """As in `TextOptions`."""
        self._prefixes: dict[int, Vocabulary] = {WHOLE_WORD: self}
        self._prefix_numbers: dict[int, Array] = {}

    def __len__(self) -> int:
        return len(self.words)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {word: number for number, word in enumerate(self.words)}

    @cached_property
    def unigram(self) -> Array:
        """The probability of each word, then of an unknown one, which counts as seen once."""
        return np.append(self.frequencies, 1) / self.frequencies.sum()

    @cached_property
    def unknown_rate(self) -> float:
        """The share of new text that will be unknown words, which is that of words seen once (Good, 1953)."""
        return np.count_nonzero(self.frequencies == 1) / self.frequencies.sum()

    @property
    def rarity(self) -> Array:
        """For each word, how many times over it pays the L1 penalty (Schoenemann, 2011)."""
        return np.maximum(_RARE_BELOW - self.frequencies, 0)

    @property
    def shorter_lengths(self) -> tuple[int, ...]:
        """The prefixes that Kneser-Ney backs off to, longest first. Only contexts have any."""
        return ()

    def level_name(self, prefix: int) -> str:
        return {WHOLE_WORD: "whole words", SHAPE: "kind and length"}.get(prefix, f"first {prefix} letters")

    def _letters(self, words: Sequence[str]) -> Sequence[str]:
        """What prefixes and substrings are taken from. A code has none: 2021 says nothing about 2022."""
        if not self.script_aware:
            return words
        return self._own_letters if words is self.words else _letters_apart_from_codes(words)

    @cached_property
    def _own_letters(self) -> list[str]:
        return _letters_apart_from_codes(self.words)

    def _cut(self, words: Sequence[str], length: int) -> Sequence[str]:
        if length == WHOLE_WORD:
            return words
        if length == SHAPE:
            return list(map(shape_of, words))
        return [letters[:length] or word for word, letters in zip(words, self._letters(words), strict=True)]

    @cached_property
    def substrings(self) -> Substrings:
        return Substrings(self._letters(self.words), self.frequencies)

    def substrings_of(self, words: Sequence[str]) -> WordSubstrings:
        known = self.substrings
        return known.of_vocabulary if words is self.words else known.of(self._letters(words))

    def prefixes(self, length: int) -> "Vocabulary":
        """The vocabulary of the same text with each word cut to `length` letters."""
        if length not in self._prefixes:
            prefixes, numbers = number_distinct(self._cut(self.words, length))
            frequencies = np.bincount(numbers, self.frequencies).astype(np.int64)
            self._prefixes[length] = Vocabulary(prefixes, frequencies)
            self._prefix_numbers[length] = numbers
        return self._prefixes[length]

    def lookup(self, words: Sequence[str], prefix: int = WHOLE_WORD) -> Array:
        """The number of each word, or of its prefix in `self.prefixes(prefix)`."""
        prefixes = self.prefixes(prefix)
        if words is self.words:  # as in training, which so needs no dictionary
            return self._prefix_numbers[prefix].copy() if prefix else np.arange(len(words), dtype=np.uint32)
        numbers = prefixes._numbers
        unknown = len(numbers)
        return np.array([numbers.get(key, unknown) for key in self._cut(words, prefix)], np.uint32)

    def state(self) -> State:
        learned = {"stemmer": self.stemmer.state()} if self.stemmer else {}
        aware = {"script_aware": True} if self.script_aware else {}
        return {"words": self.words, "frequencies": self.frequencies, **learned, **aware}

    @classmethod
    def restore(cls, state: State) -> "Vocabulary":
        words = state["words"]
        if not all(isinstance(word, str) for word in words) or len(set(words)) != len(words):
            raise ValueError("a vocabulary is malformed")
        frequencies = stored_array(state["frequencies"], np.int64, len(words))
        if frequencies.sum() <= 0:  # the unigram divides by it
            raise ValueError("a vocabulary has no counts")
        stemmer = LearnedStemmer.restore(state["stemmer"]) if "stemmer" in state else None
        return cls(words, frequencies, stemmer, bool(state.get("script_aware")))


def _letters_apart_from_codes(words: Sequence[str]) -> list[str]:
    return ["" if is_code(word) else letters_of(word) for word in words]
