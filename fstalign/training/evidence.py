"""Gathering a text's outside evidence: the recipe's encoder, and the user's own matrices."""

import operator
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from fstalign.data.corpus import Side
from fstalign.data.evidence import TRAITS, Evidence
from fstalign.encoder.cosines import Comparison
from fstalign.encoder.loading import checked_network
from fstalign.encoder.options import Encoder, EncoderOptions
from fstalign.encoder.scores import Encoding, link_factors
from fstalign.support.types import Array
from fstalign.support.workers import Workers
from fstalign.training.shipped import shipped_adapter


def gather_evidence(
    encoder: Encoder, sides: tuple[Side, Side], matrices: Iterable[Array] | None, workers: Workers
) -> Evidence | None:
    """`sides` are as written, and `encoder` is a trained model's."""
    if encoder.options.name:
        return encoded_evidence(encoder, Encoding(encoder, sides, workers), sides, matrices, workers)
    return None if matrices is None else Evidence.of(matrices, sides, workers)


def training_evidence(
    encoder: Encoder, sides: tuple[Side, Side], matrices: Iterable[Array] | None, workers: Workers
) -> tuple[Encoder, Evidence | None]:
    """The encoder comes back with its adapter, and with the options that training sets."""
    options = encoder.options
    if not options.name:
        return encoder, gather_evidence(encoder, sides, matrices, workers)
    if options.adapter and encoder.adapter is None and not options.fingerprint:
        encoder = Encoder(options, shipped_adapter(checked_network(options).fingerprint))
    if not encodes_part(options, sides):
        encoding = Encoding(encoder, sides, workers)
        return encoding.encoder, encoded_evidence(encoding.encoder, encoding, sides, matrices, workers)
    chosen = np.arange(options.most_pairs) * len(sides[0].lengths) // options.most_pairs
    encoding = Encoding(encoder, (sides[0].select(chosen), sides[1].select(chosen)), workers)
    found, numbers = iter(encoding), set(chosen.tolist())
    factors = (
        link_factors(next(found).cosines, encoding.encoder.options) if pair in numbers else np.ones(shape)
        for pair, shape in enumerate(zip(sides[0].lengths, sides[1].lengths, strict=True))
    )
    return encoding.encoder, Evidence.of(_times(factors, matrices), sides, workers)


def encodes_part(encoder: EncoderOptions, sides: tuple[Side, Side]) -> bool:
    return bool(encoder.name) and 0 < encoder.most_pairs < len(sides[0].lengths)


def encoded_evidence(
    encoder: Encoder,
    comparisons: Iterable[Comparison],
    sides: tuple[Side, Side],
    matrices: Iterable[Array] | None,
    workers: Workers,
) -> Evidence:
    """The encoder's factors times the user's own."""
    width = 0 if encoder.adapter is None else len(TRAITS)
    source, target = (np.zeros((len(side.tokens), width), np.float16) for side in sides)

    def factors() -> Iterator[Array]:
        for pair, comparison in enumerate(comparisons):
            for traits, side, found in zip((source, target), sides, comparison.traits, strict=True):
                traits[side.starts[pair] : side.starts[pair + 1]] = found
            yield link_factors(comparison.cosines, encoder.options)

    evidence = Evidence.of(_times(factors(), matrices), sides, workers)
    return replace(evidence, traits=(source, target)) if width else evidence


def _times(factors: Iterable[Array], matrices: Iterable[Array] | None) -> Iterable[Array]:
    return factors if matrices is None else map(operator.mul, factors, matrices)
