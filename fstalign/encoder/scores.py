"""From an encoder's vectors to a factor for each link.

logit  = sharpness * cosine / the cosines' standard deviation
factor = peak * sqrt(softmax over the source words * softmax over the target words)
"""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fstalign.corpus.corpus import Side
from fstalign.encoder.network import Network, network_named
from fstalign.encoder.options import EncoderOptions
from fstalign.encoder.words import word_vectors
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.support.workers import Workers, split_by_cost

_WORDS_A_BLOCK = 40_000  # their vectors are held at once
_LEAST_DEVIATION = 0.01
_LEAST_FACTOR = 1e-12  # so that the encoder alone rules no link out


def checked_network(options: EncoderOptions) -> Network:
    network = network_named(options.name, options.layer)
    if options.fingerprint not in ("", network.fingerprint):
        raise FstalignError(
            f"{options.name} is not the encoder that this model was trained with (its checksum is "
            f"{network.fingerprint}, not {options.fingerprint}). Set encoder.name to it, or train again."
        )
    return network


def encoder_factors(
    options: EncoderOptions, sides: tuple[Side, Side], workers: Workers
) -> tuple[EncoderOptions, Iterator[Array]]:
    """The options with what training sets, from the first block of text; and each pair's matrix."""
    network, (source, target) = checked_network(options), sides
    blocks = split_by_cost(source.starts + target.starts, _WORDS_A_BLOCK)

    def cosines(pairs: range) -> list[Array]:
        """NaN where a word has no piece."""
        vectors = word_vectors(network, [side.sentence(pair) for side in sides for pair in pairs])
        return [
            np.where(np.outer(left.any(axis=1), right.any(axis=1)), left @ right.T, np.nan)
            for left, right in zip(vectors[: len(pairs)], vectors[len(pairs) :], strict=True)
        ]

    found = workers.showing(map(cosines, blocks), len(blocks), "encoding")
    first = next(found)
    if not options.deviation:
        values = np.concatenate([each[~np.isnan(each)] for each in first])
        deviation = max(float(values.std()), _LEAST_DEVIATION) if len(values) > 1 else 1.0
        options = replace(options, deviation=deviation, fingerprint=network.fingerprint)
    return options, (
        link_factors(each, options) for block in itertools.chain([first], found) for each in block
    )


def link_factors(cosines: Array, options: EncoderOptions) -> Array:
    weights = np.nan_to_num(
        np.exp((cosines.astype(np.float64) - 1) * min(options.sharpness / options.deviation, 300))
    )
    rows, columns = (np.sqrt(weights.sum(axis=axis, keepdims=True)) for axis in (1, 0))
    factors = np.divide(options.peak * weights, rows * columns, out=np.ones_like(weights), where=weights > 0)
    return np.maximum(factors, _LEAST_FACTOR)
