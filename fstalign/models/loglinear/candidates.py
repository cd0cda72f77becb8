"""Which words a given word may generate (Dyer et al., section 3.3), with each pair's statistics.

NULL may generate any word, so every target is reachable and the neighbourhood depends on no target.
"""

from dataclasses import dataclass
from functools import cached_property
from threading import Lock

import numpy as np

from fstalign.data.bitext import FORWARD, Batch, Bitext, View
from fstalign.data.index import owners_of
from fstalign.lexicon.cells import COUNT_UNIT, LinkValues, add_counts
from fstalign.models.loglinear.features.sites import NULL, UNKNOWN, Associations, SideWords
from fstalign.support.arrays import ranges, stored_array
from fstalign.support.types import Array, State

_SMALLEST_PROBABILITY = 1e-7
# Model 1 has no probability for an unknown word. This is about what it gives a doubtful pair.
_UNKNOWN_PROBABILITY = 1e-3


@dataclass(frozen=True)
class CandidateTable:
    codes: Array
    """Each listed pair as `given << 32 | generated` in the vocabularies' numbers, sorted."""
    statistics: Array
    """Shape (3, codes): Model 1 in this direction, in the other, and Dice's coefficient."""
    null: Array
    """Model 1's probability of each word from NULL."""
    given_count: int
    is_everything: bool
    """Whether pairs outside `codes` are candidates too."""

    @classmethod
    def select(
        cls, view: View, forward: LinkValues, reverse: LinkValues, keep: Array, is_everything: bool
    ) -> "CandidateTable":
        """`keep` marks the word pairs of the bitext's index; the weights are Model 1's in each direction."""
        given, generated = (words[keep] for words in _pair_words(view))
        statistics = np.array(
            [forward.links[keep], reverse.links[keep], _dice(view.bitext)[keep]], np.float32
        )
        codes = given << 32 | generated
        order = np.argsort(codes)
        statistics = np.ascontiguousarray(statistics[:, order])
        return cls(codes[order], statistics, forward.null, len(view.given.vocabulary), is_everything)

    @cached_property
    def _starts(self) -> Array:
        """Where each given word's codes begin. The last row, for unknown words, is empty."""
        return np.searchsorted(self.codes, np.arange(self.given_count + 2) << 32)

    def sizes(self, keys: Array) -> Array:
        """How many candidates each of these given words has."""
        return np.where(self._admits_all(keys), len(self.null), self._starts[keys + 1] - self._starts[keys])

    def _admits_all(self, keys: Array) -> Array:
        """Which of these given words may generate any word."""
        return (keys == self.given_count + UNKNOWN) | self.is_everything

    def of_words(self, given_words: SideWords, given: Array, vocabulary: SideWords) -> Associations:
        """All candidates of these given words, which are in order, and then NULL's."""
        keys = given_words.keys[given]
        sizes = self.sizes(keys)
        everything = np.arange(vocabulary.count)
        admits_all = self._admits_all(keys)
        listed = ranges(np.where(admits_all, 0, self._starts[keys]), sizes)
        is_place = np.repeat(~admits_all, sizes)  # These index `codes`; the others are words already.
        listed[is_place] = self.codes[listed[is_place]] & 0xFFFFFFFF
        given = np.append(np.repeat(given, sizes), np.full(len(everything), given_words.marker(NULL)))
        return self.among(given_words, given, vocabulary, np.append(listed, everything))

    def among(
        self, given_words: SideWords, given: Array, generated_words: SideWords, generated: Array
    ) -> Associations:
        """The candidates among these word pairs. A pair with an unknown word is always a candidate."""
        given_keys, generated_keys = given_words.keys[given], generated_words.keys[generated]
        is_null = given_keys == self.given_count + NULL
        is_unknown = (given_keys == self.given_count + UNKNOWN) | (generated_keys == len(self.null) + UNKNOWN)
        codes = given_keys << 32 | generated_keys
        places = np.minimum(np.searchsorted(self.codes, codes), len(self.codes) - 1)
        is_listed = self.codes[places] == codes
        forward, reverse, dice = self.statistics[:, places] * is_listed
        forward[is_unknown] = reverse[is_unknown] = _UNKNOWN_PROBABILITY
        forward[is_null], reverse[is_null] = np.append(self.null, 0)[generated_keys[is_null]], 1
        forward = np.maximum(forward, _SMALLEST_PROBABILITY)
        reverse = np.maximum(reverse, _SMALLEST_PROBABILITY)
        keep = is_listed | is_null | is_unknown | self.is_everything
        statistics = forward[keep], reverse[keep], dice[keep]
        return Associations(given_words, given[keep], generated_words, generated[keep], *statistics)

    def state(self) -> State:
        return {
            "codes": self.codes,
            "statistics": self.statistics,
            "null": self.null,
            "is_everything": self.is_everything,
        }

    @classmethod
    def restore(cls, state: State, given_count: int, generated_count: int) -> "CandidateTable":
        codes = stored_array(state["codes"], np.int64, None, below=given_count << 32)
        if not len(codes) or (np.diff(codes) <= 0).any() or (codes & 0xFFFFFFFF).max() >= generated_count:
            raise ValueError("the candidates are out of order or out of range")
        statistics = stored_array(state["statistics"], np.float32, 3, len(codes))
        null = stored_array(state["null"], np.float32, generated_count)
        return cls(codes, statistics, null, given_count, bool(state["is_everything"]))


def _pair_words(view: View) -> tuple[Array, Array]:
    """The given and the generated word of each word pair of the index."""
    pairs = view.bitext.word_pairs
    # `source_first` is a swap, so it also turns (source, target) into (given, generated).
    return view.source_first(owners_of(pairs.starts), pairs.targets.astype(np.int64))


def _dice(bitext: Bitext) -> Array:
    """Dice's coefficient of each word pair, counted over sentence pairs."""
    view, sides = View(bitext, FORWARD), (bitext.source.text, bitext.target.text)
    together = LinkValues(
        np.zeros(len(bitext.word_pairs.targets), np.int64), np.zeros(len(sides[1].words), np.int64)
    )
    for pairs in bitext.batches:
        once = Batch(view, pairs).empty_choices()
        for index, pair in enumerate(pairs):
            source, target = (
                side.is_first_in_sentence[side.starts[pair] : side.starts[pair + 1]] for side in sides
            )
            once.matrix(index)[:, 1:] = target[:, None] & source
        add_counts(together, Batch(view, pairs), once, Lock())
    alone = [
        np.bincount(side.tokens, side.is_first_in_sentence)[words]
        for side, words in zip(sides, _pair_words(view), strict=True)
    ]
    return 2 * together.links / COUNT_UNIT / (alone[0] + alone[1])


def near_the_best(view: View, probabilities: Array, factor: float) -> Array:
    """Which word pairs are within this factor of their given word's likeliest."""
    given = _pair_words(view)[0]
    best = np.zeros(len(view.given.vocabulary), np.float32)
    np.maximum.at(best, given, probabilities)
    return probabilities >= factor * best[given]
