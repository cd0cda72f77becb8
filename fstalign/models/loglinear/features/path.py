"""Features of the path through the given sentence (after Vogel, Ney and Tillmann, 1996).

A jump's bucket is its sign and the whole number nearest to the logarithm of its width, base 1.3.
"""

import math

import numpy as np

from fstalign.data.screening import LONGEST_SENTENCE
from fstalign.models.loglinear.features.sites import Moves
from fstalign.models.loglinear.features.template import (
    CLASS_BITS,
    GIVEN,
    GIVEN_CLASS,
    WORD_BITS,
    Field,
    Naming,
    Template,
    class_name,
)
from fstalign.support.types import Array

_TO_NULL, _STAY = 0, 64
_JUMPS = np.arange(-LONGEST_SENTENCE - 1, LONGEST_SENTENCE + 2)
_BUCKETS = _STAY + np.sign(_JUMPS) * (
    1 + np.rint(np.log(np.maximum(abs(_JUMPS), 1)) / np.log(1.3)).astype(np.int64)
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
_PREVIOUS = Field(lambda at: at.given_words.keys[at.previous], WORD_BITS, GIVEN.show)
_PREVIOUS_CLASS = Field(lambda at: at.given_words.classes[at.previous], CLASS_BITS, class_name)

TEMPLATES = (
    Template("jump", Moves, (_JUMP,), start=_FALLING_OFF),
    Template("jump_by_length", Moves, (_JUMP, _LENGTH)),
    Template("jump_by_class", Moves, (_JUMP, GIVEN_CLASS)),
    Template("jump_by_class_pair", Moves, (_JUMP, _PREVIOUS_CLASS, GIVEN_CLASS)),
    Template("word_bigram", Moves, (_PREVIOUS, GIVEN)),
    Template("class_bigram", Moves, (_PREVIOUS_CLASS, GIVEN_CLASS)),
)
