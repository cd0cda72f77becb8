"""How often the relatives of two words link: the words that share their substrings.

    kinship(s, s') = mean over the substrings g of s of [g is in s'] / frequency(g)
    association(s, t) = tokens * sum over the other pairs (s', t') of
                        kinship(s, s') c(s', t') kinship(t, t')

Like a level's ratio it is about 1 for words that link by chance. It finds a stem that prefixes miss because
it follows an article, a prefix or another stem.
"""

from typing import NamedTuple

import numpy as np

from fstalign.bitext.bitext import Bitext
from fstalign.bitext.index import Groups, WordPairs, thread_tasks
from fstalign.bitext.sides import KnownSide
from fstalign.bitext.substrings import WordSubstrings
from fstalign.bitext.vocabulary import Vocabulary
from fstalign.kernels.compiling import helper, inlined, kernel
from fstalign.lexicon.table import Table
from fstalign.support.arrays import stored_array
from fstalign.support.types import Array, State

SMALLEST_COUNT = 0.05
"""Smaller counts are most of a table's entries, and add next to nothing to an association."""


class Relatives(NamedTuple):
    counts: Table
    """The link counts of whole words, with no discount."""
    weight: float

    def associations(self, bitext: Bitext) -> Array:
        """The association of each word pair. Directions that share their counts work it out once."""
        latest: list[tuple[Array, Array]] = bitext.derived(Relatives, list)
        for counts, found in latest:
            if counts is self.counts.values:
                return found
        latest.clear()
        found = _associations(self.counts, bitext)
        latest.append((self.counts.values, found))
        return found

    def state(self) -> State:
        return {"counts": self.counts.state(), "weight": self.weight}

    @classmethod
    def restore(cls, state: State, vocabularies: tuple[Vocabulary, Vocabulary]) -> "Relatives":
        counts = Table.restore(state["counts"], *(len(vocabulary) + 1 for vocabulary in vocabularies))
        stored_array(counts.values, np.float32, None, least=SMALLEST_COUNT / 2)  # The kernel relies on this.
        return cls(counts, stored_array(np.array([state["weight"]], float), np.float64, 1).item())


class _Side(NamedTuple):
    text: WordSubstrings
    keys: Array
    """For each word of the text, its number in the vocabulary."""
    vocabulary: WordSubstrings
    words: Groups
    inverse_frequencies: Array

    @classmethod
    def of(cls, side: KnownSide) -> "_Side":
        known = side.vocabulary.substrings
        return cls(side.substrings, side.keys(), known.of_vocabulary, known.words, known.inverse_frequencies)


class _Scratch(NamedTuple):
    """What is known of one source word s. Between words it is all zeros."""

    by_word: Array
    """For each target word t', the sum over s' of kinship(s, s') c(s', t')."""
    own: Array
    """The part of that sum in which s' is s."""
    by_substring: Array
    """For each target substring, the sum of `by_word` over the words that have it."""
    touched: Array
    """The target words whose `by_word` is not zero."""


def _associations(counts: Table, bitext: Bitext) -> Array:
    word_pairs, source, target = bitext.word_pairs, _Side.of(bitext.source), _Side.of(bitext.target)
    found = np.empty(len(word_pairs.targets), np.float32)
    tokens = np.sqrt(np.prod([float(each.frequencies.sum()) for each in bitext.vocabularies]))

    def associate(words: range) -> None:
        size, substrings = len(bitext.target.vocabulary) + 1, len(target.inverse_frequencies)
        scratch = _Scratch(
            np.zeros(size), np.zeros(size), np.zeros(substrings), np.empty(size + 1, np.uint32)
        )
        _associate(word_pairs, words.start, words.stop, counts, source, target, tokens, scratch, found)

    bitext.workers.run(associate, thread_tasks(word_pairs.starts))
    return found


@kernel
def _associate(
    word_pairs: WordPairs,
    first: int,
    stop: int,
    counts: Table,
    source: _Side,
    target: _Side,
    tokens: float,
    scratch: _Scratch,
    found: Array,
) -> None:
    for word in range(first, stop):
        touched = scratch.touched[: _sum_over_relatives(word, counts, source, scratch)]
        for partner in touched:
            for substring in _substrings(target.vocabulary, partner):
                scratch.by_substring[substring] += scratch.by_word[partner]
        for pair in range(word_pairs.starts[word], word_pairs.starts[word + 1]):
            partner = word_pairs.targets[pair]
            own, total = scratch.own[target.keys[partner]], 0.0
            for substring in _substrings(target.text, partner):
                total += (scratch.by_substring[substring] - own) * target.inverse_frequencies[substring]
            found[pair] = max(total, 0.0) * tokens * source.text.shares[word] * target.text.shares[partner]
        for partner in touched:
            scratch.by_word[partner] = scratch.own[partner] = 0
            for substring in _substrings(target.vocabulary, partner):
                scratch.by_substring[substring] = 0


@helper
def _sum_over_relatives(word: int, counts: Table, source: _Side, scratch: _Scratch) -> int:
    """Fill `by_word`, `own` and `touched`, and return how many target words were touched."""
    touched, words = 0, source.words
    for substring in _substrings(source.text, word):
        weight = source.inverse_frequencies[substring]
        for relative in words.members[words.starts[substring] : words.starts[substring + 1]]:
            for entry in range(counts.starts[relative], counts.starts[relative + 1]):
                partner, amount = counts.targets[entry], weight * counts.values[entry]
                scratch.touched[touched] = partner
                touched += scratch.by_word[partner] == 0
                scratch.by_word[partner] += amount
                if relative == source.keys[word]:
                    scratch.own[partner] += amount
    return touched


@inlined
def _substrings(words: WordSubstrings, word: int) -> Array:
    return words.numbers[words.starts[word] : words.starts[word + 1]]
