"""How often the relatives of two words link: the words that share their substrings.

    kinship(s, s') = mean over the substrings g of s of [g is in s'] / frequency(g)
    association(s, t) = tokens * sum over the other pairs (s', t') of
                        kinship(s, s') c(s', t') kinship(t, t')

Like a back-off ratio, an association is about 1 for words that link by chance.
It finds stems that prefixes miss, because they follow an article, a prefix or another stem.
"""

import math
import threading
from typing import NamedTuple

import numpy as np

from fstalign.compiled.kernels import helper, inlined, kernel
from fstalign.data.bitext import Bitext
from fstalign.data.index import Groups, WordPairs, thread_tasks
from fstalign.data.sides import KnownSide
from fstalign.data.vocabulary import Vocabulary
from fstalign.lexicon.table import Table
from fstalign.support.arrays import stored_array
from fstalign.support.types import Array, State

SMALLEST_COUNT = 0.25
"""Smaller counts are most of a table's entries, and add next to nothing to an association."""

_threads = threading.local()


class Relatives(NamedTuple):
    counts: Table
    """The link counts of whole words, with no discount."""
    weight: float

    def associations(self, bitext: Bitext) -> Array:
        """The association of each word pair. It is cached for a second direction with the same counts."""
        latest: list[tuple[Array, Array]] = bitext.derived(Relatives, list)
        for counts, found in latest:
            if counts is self.counts.values:
                return found
        latest.clear()
        found = _associations(self, bitext)
        latest.append((self.counts.values, found))
        return found

    def state(self) -> State:
        return {"counts": self.counts.state(), "weight": self.weight}

    @classmethod
    def restore(cls, state: State, vocabularies: tuple[Vocabulary, Vocabulary]) -> "Relatives":
        counts = Table.restore(state["counts"], *(len(vocabulary) + 1 for vocabulary in vocabularies))
        stored_array(counts.values, np.float32, None, least=SMALLEST_COUNT / 2)  # The kernel relies on this.
        return cls(counts, stored_array(np.array([state["weight"]], float), np.float64, 1).item())


class _SideSubstrings(NamedTuple):
    keys: Array
    """For each word of the text, its number in the vocabulary."""
    of_known: Groups
    """The substrings of each word of the vocabulary."""
    of_unknown: Groups
    """The substrings of each word of the text, if it is unknown."""
    words: Groups
    inverse_frequencies: Array

    @classmethod
    def of(cls, side: KnownSide) -> "_SideSubstrings":
        known = side.vocabulary.substrings
        return cls(side.keys(), known.of_words, side.new_substrings, known.words, known.inverse_frequencies)


class _RelativeSums(NamedTuple):
    """What is known of one source word s. Between words the sums are all zeros."""

    by_word: Array
    """For each target word t', the sum over s' of kinship(s, s') c(s', t')."""
    direct: Array
    """The part of that sum in which s' is s."""
    by_substring: Array
    """For each target substring, the sum of `by_word` over the words that have it."""
    touched: Array
    """The target words whose `by_word` is not zero."""


def _scratch(words: int, substrings: int) -> _RelativeSums:
    """Each thread reuses one scratch, since allocating would take most of the time for a single pair."""
    kept = getattr(_threads, "scratch", None)
    if kept is None or len(kept.by_word) < words or len(kept.by_substring) < substrings:
        kept = _RelativeSums(
            np.zeros(words), np.zeros(words), np.zeros(substrings), np.empty(words + 1, np.uint32)
        )
        _threads.scratch = kept
    return kept


def _associations(relatives: Relatives, bitext: Bitext) -> Array:
    word_pairs = bitext.word_pairs
    source, target = _SideSubstrings.of(bitext.source), _SideSubstrings.of(bitext.target)
    found, counts = np.empty(len(word_pairs.targets), np.float32), relatives.counts
    tokens = math.sqrt(bitext.source.vocabulary.tokens * bitext.target.vocabulary.tokens)

    def associate(words: range) -> None:
        scratch = _scratch(len(bitext.target.vocabulary) + 1, len(target.inverse_frequencies))
        _associate(word_pairs, words.start, words.stop, counts, source, target, tokens, scratch, found)

    # A word's relatives cost about as much as this many word pairs.
    bitext.workers.run(associate, thread_tasks(word_pairs.starts + 200 * np.arange(len(word_pairs.starts))))
    return found


@kernel
def _associate(
    word_pairs: WordPairs,
    first: int,
    stop: int,
    counts: Table,
    source: _SideSubstrings,
    target: _SideSubstrings,
    tokens: float,
    scratch: _RelativeSums,
    found: Array,
) -> None:
    for word in range(first, stop):
        touched = scratch.touched[: _sum_over_relatives(word, counts, source, scratch)]
        for partner in touched:
            for substring in _members(target.of_known, partner):
                scratch.by_substring[substring] += scratch.by_word[partner]
        for pair in range(word_pairs.starts[word], word_pairs.starts[word + 1]):
            partner = word_pairs.targets[pair]
            substrings, total = _substrings(target, partner), 0.0
            direct = scratch.direct[target.keys[partner]]
            for substring in substrings:
                total += (scratch.by_substring[substring] - direct) * target.inverse_frequencies[substring]
            found[pair] = max(total, 0.0) * tokens / max(len(substrings), 1)
        for partner in touched:
            scratch.by_word[partner] = scratch.direct[partner] = 0
            for substring in _members(target.of_known, partner):
                scratch.by_substring[substring] = 0


@helper
def _sum_over_relatives(word: int, counts: Table, source: _SideSubstrings, scratch: _RelativeSums) -> int:
    """Fill `by_word`, `direct` and `touched`, and return how many target words were touched."""
    touched, substrings, key = 0, _substrings(source, word), source.keys[word]
    for substring in substrings:
        kinship = source.inverse_frequencies[substring] / len(substrings)
        for relative in _members(source.words, substring):
            for entry in range(np.uint64(counts.starts[relative]), np.uint64(counts.starts[relative + 1])):
                partner, amount = counts.targets[entry], kinship * counts.values[entry]
                scratch.touched[touched] = partner
                touched += scratch.by_word[partner] == 0
                scratch.by_word[partner] += amount
                if relative == key:
                    scratch.direct[partner] += amount
    return touched


@inlined
def _substrings(side: _SideSubstrings, word: int) -> Array:
    is_known = side.keys[word] < len(side.of_known.starts) - 1
    return _members(side.of_known, side.keys[word]) if is_known else _members(side.of_unknown, word)


@inlined
def _members(groups: Groups, key: int) -> Array:
    return groups.members[groups.starts[key] : groups.starts[key + 1]]
