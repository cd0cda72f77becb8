"""The words that a model was trained on."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fstalign.data.corpus import number_distinct
from fstalign.data.normalising import LearnedStemmer
from fstalign.data.spelling import is_code, letters_of, shape_of
from fstalign.data.substrings import Substrings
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
        """The stemmer that made these words, if they are learned stems."""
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
    def tokens(self) -> int:
        return int(self.frequencies.sum())

    @cached_property
    def unigram(self) -> Array:
        """The probability of each word, then of an unknown one, which counts as seen once."""
        return np.append(self.frequencies, 1) / self.tokens

    @cached_property
    def unknown_rate(self) -> float:
        """The share of new text that will be unknown words, which is that of words seen once (Good, 1953)."""
        return np.count_nonzero(self.frequencies == 1) / self.tokens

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

    def letters(self, words: Sequence[str]) -> Sequence[str]:
        """What prefixes and substrings are taken from. A code has none: 2021 says nothing about 2022."""
        return ["" if is_code(word) else letters_of(word) for word in words] if self.script_aware else words

    @cached_property
    def _word_letters(self) -> Sequence[str]:
        return self.letters(self.words)

    @cached_property
    def substrings(self) -> Substrings:
        return Substrings(self._word_letters, self.frequencies)

    def prefixes(self, length: int) -> "Vocabulary":
        """The vocabulary of the same text with each word cut to `length` letters."""
        if length not in self._prefixes:
            prefixes, numbers = number_distinct(_cut(self.words, self._word_letters, length))
            self._prefix_numbers[length] = numbers
            self._prefixes[length] = Vocabulary(
                prefixes, np.bincount(numbers, self.frequencies).astype(np.int64)
            )
        return self._prefixes[length]

    def prefix_numbers(self, length: int) -> Array:
        """For each word, the number of its prefix in `self.prefixes(length)`."""
        self.prefixes(length)
        return self._prefix_numbers[length]

    def lookup(self, words: Sequence[str], prefix: int = WHOLE_WORD) -> Array:
        """The number of each word, or of its prefix in `self.prefixes(prefix)`."""
        if prefix != WHOLE_WORD:
            return self.prefixes(prefix).lookup(_cut(words, self.letters(words), prefix))
        if words is self.words:  # This holds in training, which therefore needs no dictionary.
            return np.arange(len(words), dtype=np.uint32)
        numbers, unknown = self._numbers, len(self)
        return np.array([numbers.get(word, unknown) for word in words], np.uint32)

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


def _cut(words: Sequence[str], letters: Sequence[str], length: int) -> list[str]:
    if length == SHAPE:
        return list(map(shape_of, letters))
    return [spelt[:length] or word for word, spelt in zip(words, letters, strict=True)]
