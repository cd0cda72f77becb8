"""One language of a bitext: its normalised words, and their numbers in a model's vocabulary."""

from functools import cached_property

import numpy as np

from fstalign.data.corpus import Side
from fstalign.data.index import Groups
from fstalign.data.normalising import LearnedStemmer, Normaliser, TextOptions
from fstalign.data.spelling import Spellings, spellings_of
from fstalign.data.vocabulary import WHOLE_WORD, Vocabulary
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array


class KnownSide:
    """`normalise` is what turned each written token into a word of `text`."""

    def __init__(
        self, text: Side, vocabulary: Vocabulary, normalise: Normaliser = str, keys: Array | None = None
    ) -> None:
        self.text = text
        self.vocabulary = vocabulary
        self.normalise = normalise
        self._keys = {} if keys is None else {WHOLE_WORD: keys}

    def keys(self, prefix: int = WHOLE_WORD) -> Array:
        """For each word of the text, its number in `vocabulary.prefixes(prefix)`."""
        if prefix not in self._keys:
            self._keys[prefix] = self._lookup(prefix)
        return self._keys[prefix]

    def in_order(self) -> "KnownSide":
        """The same text, with its words numbered in the vocabulary's order."""
        order = np.argsort(self.keys())
        words, numbers = (
            [self.text.words[word] for word in order.tolist()],
            np.argsort(order).astype(np.uint32),
        )
        text = Side(words, numbers[self.text.tokens], self.text.starts)
        return KnownSide(text, self.vocabulary, self.normalise, self.keys()[order])

    @cached_property
    def _unknown(self) -> dict[int, str]:
        """The words of the text that the vocabulary lacks, by their numbers."""
        numbers = (self.keys() == len(self.vocabulary)).nonzero()[0].tolist()
        return {number: self.text.words[number] for number in numbers}

    @cached_property
    def new_substrings(self) -> Groups:
        """For each word of the text that the vocabulary lacks, the known substrings. The others have none."""
        known, count = self.vocabulary.substrings, len(self.text.words)
        if not self._unknown:
            return Groups(np.zeros(count + 1, np.int64), known.of_words.members)
        return known.of(self.vocabulary.letters([self._unknown.get(number, "") for number in range(count)]))

    @cached_property
    def spellings(self) -> Spellings:
        return spellings_of(self.text.words, self.vocabulary.script_aware)

    def _lookup(self, prefix: int) -> Array:
        if prefix == WHOLE_WORD:
            return self.vocabulary.lookup(self.text.words)
        keys = self.vocabulary.prefix_numbers(prefix).take(self.keys(), mode="clip")
        if self._unknown:
            keys[list(self._unknown)] = self.vocabulary.lookup(list(self._unknown.values()), prefix)
        return keys


def new_sides(
    written: tuple[Side, Side],
    options: TextOptions,
    stemmers: tuple[LearnedStemmer | None, LearnedStemmer | None] = (None, None),
) -> tuple[KnownSide, KnownSide]:
    """Normalise a training text, which supplies its own vocabularies."""

    def prepare(side: int) -> KnownSide:
        normalise = options.normaliser(side, stemmers[side])
        text = written[side].rewritten(normalise)
        vocabulary = Vocabulary(text.words, text.frequencies, stemmers[side], options.script_aware)
        return KnownSide(text, vocabulary, normalise)

    return prepare(0), prepare(1)


def known_sides(
    written: tuple[Side, Side], options: TextOptions, vocabularies: tuple[Vocabulary, Vocabulary]
) -> tuple[KnownSide, KnownSide]:
    """Normalise a text as the model with these vocabularies normalised its training text."""

    def prepare(side: int) -> KnownSide:
        vocabulary = vocabularies[side]
        if options.stem_of(side) == "learned" and vocabulary.stemmer is None:
            raise FstalignError("the model lacks the learned stemmer that its recipe names. Train it again.")
        normalise = options.normaliser(side, vocabulary.stemmer)
        return KnownSide(written[side].rewritten(normalise), vocabulary, normalise)

    return prepare(0), prepare(1)
