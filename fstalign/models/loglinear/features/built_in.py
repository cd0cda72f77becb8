"""The built-in templates, in five families. Model files store their names and keys, so neither may change.

association    a given word with the word that it generates
position       a link's distance from the diagonal (Blunsom and Cohn, 2006)
source         the given word alone, once for each of its links, since some words should seldom have one
path           jumps through the given sentence (after Vogel, Ney and Tillmann, 1996)
target_string  a word that generates itself and, right beside that, another word
"""

import math

import numpy as np

from fstalign.data.index import WordPairs
from fstalign.data.screening import LONGEST_SENTENCE
from fstalign.data.spelling import IDENTICAL, compare_spellings, romanise
from fstalign.models.loglinear.features.sites import (
    FIRST_MARKER_CLASS,
    MARKERS,
    NULL,
    Associations,
    Moves,
    Positions,
    Repeats,
)
from fstalign.models.loglinear.features.template import Field, Naming, Template
from fstalign.support.types import Array
from fstalign.support.workers import Workers

_PREFIX_LETTERS = 4
_LONG_WORD = 8
_DICE_BUCKETS = 10
# A log probability is divided by this, to be of size 1 like the other values.
_LOG_SCALE = 10.0
_TO_NULL, _STAY = 0, 64
_JUMPS = np.arange(-LONGEST_SENTENCE - 1, LONGEST_SENTENCE + 2)
# A jump's bucket is its sign and the whole number nearest to the logarithm of its width, base 1.3.
_BUCKETS = _STAY + np.sign(_JUMPS) * (
    1 + np.rint(np.log(np.maximum(abs(_JUMPS), 1)) / np.log(1.3)).astype(np.int64)
)
_WORD_BITS, _CLASS_BITS = 28, 10


def _class_name(number: int, naming: Naming) -> str:
    return f"class {number}" if number < FIRST_MARKER_CLASS else MARKERS[number - FIRST_MARKER_CLASS]


_GIVEN = Field(lambda at: at.given_words.keys[at.given], _WORD_BITS, lambda key, naming: naming.given[key])
_GIVEN_CLASS = Field(lambda at: at.given_words.classes[at.given], _CLASS_BITS, _class_name)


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
    lambda at: at.generated_words.keys[at.generated], _WORD_BITS, lambda key, naming: naming.generated[key]
)
_GENERATED_CLASS = Field(lambda at: at.generated_words.classes[at.generated], _CLASS_BITS, _class_name)
# Most coefficients are small, so the buckets are even in the square root.
_DICE = Field(
    lambda at: np.ceil(np.sqrt(at.dice) * _DICE_BUCKETS).astype(np.int64),
    4,
    lambda bucket, naming: f"up to {(bucket / _DICE_BUCKETS) ** 2:.2f}",
)

_ASSOCIATION = (
    Template("word_pair", Associations, (_GIVEN, _GENERATED)),
    Template("identity", Associations, value=lambda at: at.is_identical, start={0: 2}),
    Template("prefix_identity", Associations, value=lambda at: at.share(_prefix), start={0: 1}),
    Template("spelling", Associations, value=_similarity, start={0: 8}),
    Template("dice", Associations, (_DICE,)),
    Template("model1_forward", Associations, value=lambda at: np.log(at.forward) / _LOG_SCALE, start={0: 6}),
    Template("model1_reverse", Associations, value=lambda at: np.log(at.reverse) / _LOG_SCALE, start={0: 10}),
    Template("model1_mean", Associations, value=lambda at: np.sqrt(at.forward * at.reverse)),
    Template("class_pair", Associations, (_GIVEN_CLASS, _GENERATED_CLASS)),
)


def _distance(at: Positions) -> Array:
    """|i / I - j / J|, counting from 1; 0 for NULL."""
    offset = (at.given_position + 1) / at.given_length - (at.generated_position + 1) / at.generated_length
    return np.abs(offset) * at.is_link


_POSITION = (
    Template("diagonal", Positions, value=_distance, start={0: -2}),
    Template("diagonal_by_class", Positions, (_GIVEN_CLASS,), value=_distance),
)


def _log_evidence(at: Positions) -> Array:
    """0 where the evidence is 0. No weight may revive such a link, so lookup.py rules the link out."""
    if at.evidence is None:
        return np.zeros(len(at.given), np.float32)
    return np.log(np.where(at.evidence > 0, at.evidence, 1))


EVIDENCE = Template("evidence", Positions, value=_log_evidence, start={0: 1})
"""Its weight is the power that the evidence is raised to."""


_SOURCE = (
    Template("source_word", Positions, (_GIVEN,)),
    # NULL starts ahead: Model 1 has seen the training pairs, so its features overrate every link in them.
    Template("source_class", Positions, (_GIVEN_CLASS,), start={FIRST_MARKER_CLASS + NULL: 3}),
)


def _bucket(at: Moves) -> Array:
    return np.where(at.is_link, _BUCKETS[at.jump - _JUMPS[0]], _TO_NULL)


def _bucket_name(bucket: int, naming: Naming) -> str:
    jumps = _JUMPS[np.equal(_BUCKETS, bucket)]
    if not len(jumps):
        return "no link"
    return f"jump {jumps[0]:+d}" + f" to {jumps[-1]:+d}" * (len(jumps) > 1)


_FALLING_OFF = {
    bucket: 1.5 - math.log1p(min(abs(jump - 1), 30))
    for bucket, jump in zip(_BUCKETS.tolist(), _JUMPS.tolist(), strict=True)
}
_JUMP = Field(_bucket, 7, _bucket_name)
_LENGTH = Field(lambda at: at.generated_length, 16, lambda length, naming: f"length {length}")
_PREVIOUS = Field(lambda at: at.given_words.keys[at.previous], _WORD_BITS, _GIVEN.show)
_PREVIOUS_CLASS = Field(lambda at: at.given_words.classes[at.previous], _CLASS_BITS, _class_name)

_PATH = (
    Template("jump", Moves, (_JUMP,), start=_FALLING_OFF),
    Template("jump_by_length", Moves, (_JUMP, _LENGTH)),
    Template("jump_by_class", Moves, (_JUMP, _GIVEN_CLASS)),
    Template("jump_by_class_pair", Moves, (_JUMP, _PREVIOUS_CLASS, _GIVEN_CLASS)),
    Template("word_bigram", Moves, (_PREVIOUS, _GIVEN)),
    Template("class_bigram", Moves, (_PREVIOUS_CLASS, _GIVEN_CLASS)),
)


_TARGET_STRING = (Template("itself_and_other", Repeats),)


FAMILIES = {
    "association": _ASSOCIATION,
    "position": _POSITION,
    "source": _SOURCE,
    "path": _PATH,
    "target_string": _TARGET_STRING,
}
BUILT_IN = {template.name: template for family in FAMILIES.values() for template in family}
BUILT_IN[EVIDENCE.name] = EVIDENCE
