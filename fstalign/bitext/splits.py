"""Words cut into a stem and a suffix, and the stemmer that has learned where to cut."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fstalign.corpus.corpus import number_distinct
from fstalign.support.arrays import stored_array
from fstalign.support.types import Array, State

RAREST_SUFFIX = 1e-9
"""The least that a suffix weighs, seen or not, so that every word has a split."""
_LONGEST_SUFFIX = 30  # or a long address would cost the square of its length


def splits_of(word: str) -> list[tuple[str, str]]:
    """Each (stem, ending), from the whole word to its first letter.

    An ending is the word's last letter and then the suffix, so each letter has its own empty suffix.
    """
    shortest = min(max(len(word) - _LONGEST_SUFFIX, 1), len(word))
    return [(word[:cut], word[-1:] + word[cut:]) for cut in range(len(word), shortest - 1, -1)]


@dataclass(frozen=True, eq=False)
class Suffixes:
    """p(suffix | the word's last letter)."""

    endings: list[str]
    probabilities: Array
    """By ending, then for an unknown one."""

    @classmethod
    def estimate(cls, endings: list[str], counts: Array) -> "Suffixes":
        letters = number_distinct(ending[:1] for ending in endings)[1]
        probabilities = np.append(counts / np.bincount(letters, counts)[letters], 0)
        return cls(endings, np.maximum(probabilities, RAREST_SUFFIX).astype(np.float32))

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {ending: number for number, ending in enumerate(self.endings)}

    def number_of(self, ending: str) -> int:
        return self._numbers.get(ending, len(self.endings))

    def state(self) -> State:
        return {"endings": self.endings, "probabilities": self.probabilities}

    @classmethod
    def restore(cls, state: State) -> "Suffixes":
        endings = _stored_strings(state["endings"])
        size, least = len(endings) + 1, RAREST_SUFFIX / 2
        return cls(endings, stored_array(state["probabilities"], np.float32, size, least=least))


@dataclass(frozen=True, eq=False)
class LearnedStemmer:
    """Each training word has its own cut. Another word takes the likeliest split onto one of their stems."""

    words: list[str]
    cuts: Array
    frequencies: Array
    suffixes: Suffixes

    @cached_property
    def _stems(self) -> dict[str, str]:
        return {word: word[:cut] for word, cut in zip(self.words, self.cuts.tolist(), strict=True)}

    @cached_property
    def _stem_counts(self) -> Counter[str]:
        counts = Counter[str]()
        for word, frequency in zip(self.words, self.frequencies.tolist(), strict=True):
            counts[self._stems[word]] += frequency
        return counts

    def stem(self, word: str) -> str:
        if word in self._stems:
            return self._stems[word]
        return max(splits_of(word), key=self._weight)[0]  # with no known stem, the first: the whole word

    def _weight(self, split: tuple[str, str]) -> float:
        stem, ending = split
        return self._stem_counts[stem] * float(self.suffixes.probabilities[self.suffixes.number_of(ending)])

    def state(self) -> State:
        arrays = {"cuts": self.cuts, "frequencies": self.frequencies}
        return {"words": self.words, **arrays, "suffixes": self.suffixes.state()}

    @classmethod
    def restore(cls, state: State) -> "LearnedStemmer":
        words = _stored_strings(state["words"])
        cuts, frequencies = (
            stored_array(state[key], np.int64, len(words)) for key in ("cuts", "frequencies")
        )
        return cls(words, cuts, frequencies, Suffixes.restore(state["suffixes"]))


def _stored_strings(value: Any) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
        raise ValueError("a list of words is malformed")
    return value
