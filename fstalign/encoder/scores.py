"""From an encoder's cosines to a factor for each link.

z      = cosine / the cosines' standard deviation
rivals = sqrt(softmax of sharpness * z over the source words * the same over the target words)
factor = (peak * rivals * exp(closeness * (z - 2.5))) ** trust

How far to trust an encoder on a text, which may be in a language that it does not know.

Some translations are plain from the text alone: two words that nearly always occur together, and more so
than with any other word. The agreement is how often the encoder, too, puts such words nearest each other.
"""

import itertools
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from fstalign.data.corpus import Side
from fstalign.encoder.cosines import Comparison, comparisons_by_block
from fstalign.encoder.loading import checked_network
from fstalign.encoder.options import Encoder, EncoderOptions
from fstalign.support.types import Array
from fstalign.support.workers import Workers

USUAL_DEVIATION, _USUAL_COUNT = 0.24, 100  # a prior, worth so many cosines, for texts of a few words
_USUAL_LINK = 2.5  # in deviations
_FACTORS = 1e-12, 1e6  # so that the encoder alone neither rules a link out nor overflows a sweep


class Encoding:
    """A text that is being encoded. Its first block is ready, and the others are made as they are read."""

    def __init__(self, encoder: Encoder, sides: tuple[Side, Side], workers: Workers) -> None:
        (options, adapter), network = encoder, checked_network(*encoder)
        adapted = network if adapter is None else network.adapted_by(adapter)
        self._blocks = comparisons_by_block(adapted, encoder, sides, workers)
        self._first = next(self._blocks)
        if not (options.fingerprint and options.deviation):
            cosines = [each.cosines for each in self._first]
            options = replace(
                options,
                fingerprint=network.fingerprint,
                # An adapter fixes the cosines' scale. Theirs spread less in an unknown language, and should.
                deviation=options.deviation or (USUAL_DEVIATION if adapter else _deviation(cosines)),
                trust=measured_trust(options.name, cosines, sides) if options.check else options.trust,
            )
        self.encoder = Encoder(options, adapter)
        """The same encoder, with the options that training sets."""

    def __iter__(self) -> Iterator[Comparison]:
        return itertools.chain(self._first, itertools.chain.from_iterable(self._blocks))


def _deviation(cosines: list[Array]) -> float:
    values = np.concatenate([each[~np.isnan(each)] for each in cosines], dtype=np.float64)
    squares = len(values) * values.var() if len(values) else 0.0
    return float(np.sqrt((squares + _USUAL_COUNT * USUAL_DEVIATION**2) / (len(values) + _USUAL_COUNT)))


def link_factors(cosines: Array, options: EncoderOptions) -> Array:
    """1 where the cosine is NaN."""
    factors, known = np.ones(cosines.shape), ~np.isnan(cosines)
    if known.any():
        cells = np.ix_(known.any(axis=1), known.any(axis=0))
        z = cosines[cells].astype(np.float64) / options.deviation
        rivals = sum(_log_softmax(options.sharpness * z, axis) for axis in (0, 1)) / 2
        logarithms = np.log(options.peak) + rivals + options.closeness * (z - _USUAL_LINK)
        factors[cells] = np.exp(options.trust * np.clip(logarithms, *np.log(_FACTORS)))
    return factors


def _log_softmax(logits: Array, axis: int) -> Array:
    shifted = logits - logits.max(axis=axis, keepdims=True)
    return shifted - np.log(np.exp(shifted).sum(axis=axis, keepdims=True))


LOW_TRUST = 0.4
"""Under this, the encoder is only a hint to the statistics."""

_LEAST_MEETINGS, _LEAST_DICE = 3, 0.5
_USUAL_AGREEMENT, _USUAL_PAIRS = 0.85, 3  # a prior, worth so many word pairs, for texts that show few
_AGREEMENTS, _TRUSTS = (0.4, 0.5, 0.6, 0.7, 0.75), (0.02, 0.12, 0.3, 0.7, 1.0)  # joined by straight lines


def measured_trust(name: str, cosines: Sequence[Array], sides: tuple[Side, Side]) -> float:
    """`cosines` are those of the first pairs. A low trust comes with a warning."""
    source, target = (side.select(np.arange(len(cosines))).rewritten(str.casefold) for side in sides)
    shares = _agreements(cosines, source, target)
    agreement = (shares.sum() + _USUAL_PAIRS * _USUAL_AGREEMENT) / (len(shares) + _USUAL_PAIRS)
    trust = round(float(np.interp(agreement, _AGREEMENTS, _TRUSTS)), 2)
    if trust < LOW_TRUST:
        logging.getLogger("fstalign").warning(
            "the encoder %s is of little or no use on this text: it finds only %.0f%% of the translations "
            "that the corpus makes plain, so its evidence counts %.0f%%. It may not know a language. "
            "The recipe default is much faster, or set encoder.name to another.",
            *(name, 100 * shares.mean(), 100 * trust),
        )
    return trust


def _agreements(cosines: Sequence[Array], source: Side, target: Side) -> Array:
    """For each plain translation, the share of its occurrences in which the encoder finds it."""
    partners = _plain_translations(source, target)
    found, met = np.zeros((2, len(source.words)))
    for pair, matrix in enumerate(map(np.nan_to_num, cosines)):
        left, right = (side.tokens_in(range(pair, pair + 1)) for side in (source, target))
        rows, columns = np.nonzero(partners[left, None] == right)
        by_source = right[matrix.argmax(axis=1)[rows]] == right[columns]
        by_target = left[matrix.argmax(axis=0)[columns]] == left[rows]
        np.add.at(found, left[rows], by_source / 2 + by_target / 2)
        np.add.at(met, left[rows], 1)
    return found[met > 0] / met[met > 0]


def _plain_translations(source: Side, target: Side) -> Array:
    """For each source word, its target word or -1. Any encoder matches numbers and copies, so they get -1."""
    sentences = [
        [
            np.unique(side.tokens_in(range(pair, pair + 1))).astype(np.int64)
            for pair in range(len(side.lengths))
        ]
        for side in (source, target)
    ]
    codes = [(left[:, None] << 32 | right).ravel() for left, right in zip(*sentences, strict=True)]
    distinct, meetings = np.unique(np.concatenate(codes), return_counts=True)
    words = distinct >> 32, distinct & 0xFFFFFFFF
    counts = [np.bincount(np.concatenate(each))[own] for each, own in zip(sentences, words, strict=True)]
    dice = 2 * meetings / (counts[0] + counts[1])
    is_plain = (meetings >= _LEAST_MEETINGS) & (dice >= _LEAST_DICE)
    for own in words:
        best = np.zeros(own.max() + 1)
        np.maximum.at(best, own, dice)
        is_near_best = dice > 0.8 * best[own]
        is_plain &= is_near_best & (np.bincount(own, is_near_best)[own] == 1)
    partners = np.full(len(source.words), -1)
    for left, right in zip(words[0][is_plain].tolist(), words[1][is_plain].tolist(), strict=True):
        spellings = source.words[left], target.words[right]
        if spellings[0] != spellings[1] and all(any(map(str.isalpha, each)) for each in spellings):
            partners[left] = right
    return partners
