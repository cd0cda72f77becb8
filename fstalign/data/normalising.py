"""From tokens to a model's words: letter case, Unicode composition and stemming."""

import functools
import unicodedata
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from fstalign.data.corpus import number_distinct
from fstalign.support.arrays import stored_array
from fstalign.support.errors import FstalignError
from fstalign.support.options import option
from fstalign.support.types import Array, State

_RAREST_SUFFIX = 1e-9
"""The least that a suffix weighs, seen or not, so that every word has a split."""
_LONGEST_SUFFIX = 30  # or a long address would cost the square of its length
Normaliser: TypeAlias = Callable[[str], str]
_STEMS = ("none", "prefix", "porter", "learned")


def splits_of(word: str) -> list[tuple[str, str]]:
    """Each (stem, ending), from the whole word to its first letter.

    An ending is the word's last letter and then the suffix, so the empty suffix differs by last letter.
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
        return cls(endings, np.maximum(probabilities, _RAREST_SUFFIX).astype(np.float32))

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
        size, least = len(endings) + 1, _RAREST_SUFFIX / 2
        return cls(endings, stored_array(state["probabilities"], np.float32, size, least=least))


@dataclass(frozen=True, eq=False)
class LearnedStemmer:
    """A training word has a stored cut. A new word takes its likeliest split into a known stem."""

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


@dataclass(frozen=True)
class TextOptions:
    lowercase: bool = option(True, "Ignore letter case.")
    script_aware: bool = option(
        False, "Count a prefix's letters as its script needs, and match numbers and placeholders only whole."
    )
    stem: str = option(
        "none",
        "Cut words to their first letters, by Porter's rules for English, or at a learned split point.",
        choices=_STEMS,
    )
    source_stem: str = option("inherit", "Overrides stem for the source.", choices=("inherit", *_STEMS))
    target_stem: str = option("inherit", "Overrides stem for the target.", choices=("inherit", *_STEMS))
    stem_length: int = option(4, "The letters that the prefix stemmer keeps.", within=(1, 100))
    stem_passes: int = option(3, "The passes of EM for the learned stemmer.", within=(1, 1000))
    raw: str = option(
        "neither",
        "The sides whose strings are cut as raw text. --raw sets it.",
        choices=("neither", "both", "source", "target"),
    )

    def normalise(self, token: str) -> str:
        """The word before stemming. Composed and decomposed accents always give the same one."""
        return unicodedata.normalize("NFC", token.lower() if self.lowercase else token)

    def stem_of(self, side: int) -> str:
        override = (self.source_stem, self.target_stem)[side]
        return self.stem if override == "inherit" else override

    def normaliser(self, side: int, stemmer: LearnedStemmer | None = None) -> Normaliser:
        """From a token to the model's word. A side that has yet to learn its stemmer keeps words whole."""
        if self.stem_of(side) == "prefix":
            return lambda token: self.normalise(token)[: self.stem_length]
        if self.stem_of(side) == "porter":
            porter = _porter()
            # Porter's rules leave nothing of the word "s".
            return lambda token: porter(word := self.normalise(token)) or word
        if stemmer:
            return lambda token: stemmer.stem(self.normalise(token))
        return self.normalise


@functools.cache
def _porter() -> Normaliser:
    try:
        import Stemmer
    except ImportError:
        raise FstalignError("the porter stemmer needs PyStemmer. Run: pip install PyStemmer") from None
    return Stemmer.Stemmer("porter", 0).stemWord  # no cache: each distinct word comes once


def _stored_strings(value: Any) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
        raise ValueError("a list of words is malformed")
    return value
