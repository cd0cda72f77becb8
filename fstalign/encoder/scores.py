"""From an encoder's cosines to a factor for each link.

z      = cosine / the cosines' standard deviation
rivals = sqrt(softmax of sharpness * z over the source words * the same over the target words)
factor = (peak * rivals * exp(closeness * (z - 2.5))) ** trust
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fstalign.corpus.corpus import Side
from fstalign.encoder.cosines import Comparison, comparisons_by_block
from fstalign.encoder.network import Network, network_named
from fstalign.encoder.options import EncoderOptions
from fstalign.encoder.trust import measured_trust
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.support.workers import Workers

USUAL_DEVIATION, _USUAL_COUNT = 0.24, 100  # a prior, worth so many cosines, for texts of a few words
_USUAL_LINK = 2.5  # in deviations
_FACTORS = 1e-12, 1e6  # so that the encoder alone neither rules a link out nor overflows a sweep


def checked_network(options: EncoderOptions) -> Network:
    network = network_named(options.name, options.layer)
    if options.fingerprint not in ("", network.fingerprint):
        raise FstalignError(
            f"{options.name} is not the encoder that this model was trained with (its checksum is "
            f"{network.fingerprint}, not {options.fingerprint}). Set encoder.name to it, or train again."
        )
    if options.weights is not None and not network.fits(options.weights):
        raise FstalignError(f"the model's adapter does not fit {options.name}. Copy the model again.")
    return network


class Encoding:
    """A text that is being encoded. Its first block is ready, and the others are made as they are read."""

    def __init__(self, options: EncoderOptions, sides: tuple[Side, Side], workers: Workers) -> None:
        network = checked_network(options)
        adapted = network if options.weights is None else network.adapted_by(options.weights)
        self._blocks = comparisons_by_block(adapted, options, sides, workers)
        self._first = next(self._blocks)
        self.options = options
        """With what training sets."""
        if not (options.fingerprint and options.deviation):
            cosines = [each.cosines for each in self._first]
            self.options = replace(
                options,
                fingerprint=network.fingerprint,
                # An adapter fixes the cosines' scale. Theirs spread less in an unknown language, and should.
                deviation=options.deviation or (USUAL_DEVIATION if options.weights else _deviation(cosines)),
                trust=measured_trust(options.name, cosines, sides) if options.check else options.trust,
            )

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
