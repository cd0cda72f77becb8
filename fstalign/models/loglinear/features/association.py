"""Features of a given word together with the word that it generates."""

import numpy as np

from fstalign.data.index import WordPairs
from fstalign.data.spelling import IDENTICAL, compare_spellings, romanise
from fstalign.models.loglinear.features.sites import Associations
from fstalign.models.loglinear.features.template import (
    CLASS_BITS,
    GIVEN,
    GIVEN_CLASS,
    WORD_BITS,
    Field,
    Template,
    class_name,
)
from fstalign.support.types import Array
from fstalign.support.workers import Workers

_PREFIX_LETTERS = 4
_LONG_WORD = 8
_DICE_BUCKETS = 10
# A log probability is divided by this, to be of size 1 like the other values.
_LOG_SCALE = 10.0


def _prefix(word: str) -> str | None:
    letters = romanise(word)
    return letters[:_PREFIX_LETTERS] if len(letters) >= _PREFIX_LETTERS else None


def _similarity(at: Associations) -> Array:
    """Near 0 for unlike words of any length. Of like words, longer ones score higher, up to 1."""
    given, generated = at.given_words.spellings, at.generated_words.spellings
    rows = np.searchsorted(at.given, np.arange(len(given.starts)))
    pairs = WordPairs(rows, at.generated.astype(np.uint32), np.zeros(0, np.uint8))
    shorter = np.minimum(np.diff(given.starts)[at.given], np.diff(generated.starts)[at.generated])
    closeness = compare_spellings(given, generated, pairs, Workers()) / IDENTICAL
    return closeness * np.minimum(shorter / _LONG_WORD, 1)


_GENERATED = Field(
    lambda at: at.generated_words.keys[at.generated], WORD_BITS, lambda key, naming: naming.generated[key]
)
_GENERATED_CLASS = Field(lambda at: at.generated_words.classes[at.generated], CLASS_BITS, class_name)
# Most coefficients are small, so the buckets are even in the square root.
_DICE = Field(
    lambda at: np.ceil(np.sqrt(at.dice) * _DICE_BUCKETS).astype(np.int64),
    4,
    lambda bucket, naming: f"up to {(bucket / _DICE_BUCKETS) ** 2:.2f}",
)

TEMPLATES = (
    Template("word_pair", Associations, (GIVEN, _GENERATED)),
    Template("identity", Associations, value=lambda at: at.is_identical, start={0: 2}),
    Template("prefix_identity", Associations, value=lambda at: at.share(_prefix), start={0: 1}),
    Template("spelling", Associations, value=_similarity, start={0: 8}),
    Template("dice", Associations, (_DICE,)),
    Template("model1_forward", Associations, value=lambda at: np.log(at.forward) / _LOG_SCALE, start={0: 6}),
    Template("model1_reverse", Associations, value=lambda at: np.log(at.reverse) / _LOG_SCALE, start={0: 10}),
    Template("model1_mean", Associations, value=lambda at: np.sqrt(at.forward * at.reverse)),
    Template("class_pair", Associations, (GIVEN_CLASS, _GENERATED_CLASS)),
)
