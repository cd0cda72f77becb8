"""What a model's two vocabularies say of a text's languages: copies, foreign words, swapped sides."""

import functools
import logging
from typing import NamedTuple

import numpy as np

from fstalign.data.bitext import Bitext
from fstalign.data.index import owners_of
from fstalign.data.sides import KnownSide
from fstalign.data.spelling import is_code
from fstalign.data.vocabulary import Vocabulary
from fstalign.support.types import Array

_ONE_LANGUAGE = 0.6  # English and French overlap by about 0.1, with their punctuation and names.
_LEAST_SEEN = 3
_FOREIGN_RATIO = 5
_SWAP_EVIDENCE = 8.0  # A line of a few common words reaches this.
# A pure copy is penalised by more than true pairs' scores vary. Half of a true pair may be copied names.
_COPY_PENALTY, _FREELY_COPIED = 50.0, 0.5
# A true pair on a new subject has unknown words too, so these cost less.
_FOREIGN_PENALTY, _FREELY_FOREIGN = 10.0, 0.3


class _WordTraits(NamedTuple):
    """Each array has an item for each word of one side of a text."""

    weight: Array
    """1 for a word with letters, a half for a code, and 0 for punctuation."""
    copy_weight: Array
    """What a copy of the word counts: `weight`, or less for a word common in both languages, like a name."""
    is_foreign: Array
    """Whether the word has letters, and is unknown or far more common on the other side."""

    @classmethod
    def of(cls, side: KnownSide, other: Vocabulary) -> "_WordTraits":
        weight = np.array([0.5 if is_code(word) else any(map(str.isalpha, word)) for word in side.text.words])
        here, others = _counts(side, other)
        fewer, more = np.minimum(here, others), np.maximum(here, others)
        alike = (fewer >= _LEAST_SEEN) * fewer / np.maximum(more, 1)
        return cls(weight, weight * (1 - alike), (weight == 1) & (here * _FOREIGN_RATIO <= others))


@functools.lru_cache(maxsize=1)
def _overlap(source: Vocabulary, target: Vocabulary) -> float:
    """The share of the training text that its two sides have in common, from 0 to 1."""
    numbers = target.lookup(source.words)
    return float(np.minimum(source.unigram[:-1], target.unigram[numbers])[numbers < len(target)].sum())


def language_penalties(bitext: Bitext, pairs: range) -> Array:
    """What each pair's score loses for being a copy, or in other languages. Most pairs lose nothing.

    The lattice alone rewards both, since rare words that are spelt alike are its surest links.
    """
    twins, words = bitext.derived(language_penalties, lambda: _twins_and_words(bitext))
    sides, width = (bitext.source, bitext.target), len(bitext.target.text.words) + 1
    tokens = [side.text.tokens_in(pairs) for side in sides]
    owners = [owners_of(side.text.starts[pairs.start : pairs.stop + 1]) for side in sides]
    codes = owners[0] * width + twins[tokens[0]], owners[1] * width + tokens[1]

    def total(side: int, by_word: Array, counted: Array | bool = True) -> Array:
        return np.bincount(owners[side], by_word[tokens[side]] * counted, len(pairs))

    sizes = [total(side, words[side].weight) for side in (0, 1)]
    foreign = [
        total(side, words[side].is_foreign) / (sizes[side] + 1) - sides[side].vocabulary.unknown_rate
        for side in (0, 1)
    ]
    penalties = _FOREIGN_PENALTY * np.maximum(np.maximum(*foreign) - _FREELY_FOREIGN, 0)
    copied = sum(
        total(side, words[side].copy_weight, np.isin(codes[side], codes[1 - side])) for side in (0, 1)
    )
    shares = copied / np.maximum(sizes[0] + sizes[1], 0.5)
    # A model of one language does not penalise copies, since a copy is often its right answer.
    if shares.max() > _FREELY_COPIED and (overlap := _overlap(*bitext.vocabularies)) < _ONE_LANGUAGE:
        free = _FREELY_COPIED + overlap / 2
        penalties += _COPY_PENALTY * np.maximum(shares - free, 0) / (1 - free)
    return penalties


def _twins_and_words(bitext: Bitext) -> tuple[Array, tuple[_WordTraits, _WordTraits]]:
    """A source word's twin is the number of the same word among the target's, or one past the last."""
    source, target = bitext.source, bitext.target
    numbers = {word: number for number, word in enumerate(target.text.words)}
    twins = np.array([numbers.get(word, len(numbers)) for word in source.text.words], np.int64)
    return twins, (_WordTraits.of(source, target.vocabulary), _WordTraits.of(target, source.vocabulary))


def _counts(side: KnownSide, other: Vocabulary) -> tuple[Array, Array]:
    """How often training saw each word of a side on that side, and on the other."""
    here, others = (
        vocabulary.frequencies.take(keys, mode="clip") * (keys < len(vocabulary))
        for vocabulary, keys in ((side.vocabulary, side.keys()), (other, other.lookup(side.text.words)))
    )
    return here, others


def warn_if_swapped(source: KnownSide, target: KnownSide, name: str) -> bool:
    """Warn, and return True, if each side seems to be in the language of the model's other side."""
    is_swapped = (
        _foreignness(source, target.vocabulary) > _SWAP_EVIDENCE
        and _foreignness(target, source.vocabulary) > _SWAP_EVIDENCE
        and _overlap(source.vocabulary, target.vocabulary) < _ONE_LANGUAGE
    )
    if is_swapped:
        logging.getLogger("fstalign").warning(
            "%s: the sides seem swapped, since the words of each fit the model's other side. "
            "Swap them, or train a model on text in this order",
            name,
        )
    return bool(is_swapped)


def _foreignness(side: KnownSide, other: Vocabulary) -> float:
    """The text's log-likelihood under the other side's word frequencies, less that under this side's."""
    here, others = _counts(side, other)
    return side.text.frequencies @ np.log((others + 1) / (here + 1))
