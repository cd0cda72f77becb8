"""Gathering a text's outside evidence: the recipe's encoder, and the user's own matrices."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fstalign.data.corpus import Corpus, Side, sides_of
from fstalign.data.evidence import TRAITS, Evidence, checked_matrix
from fstalign.encoder.cosines import Comparison
from fstalign.encoder.options import EncoderOptions
from fstalign.encoder.scores import Encoding, checked_network, link_factors
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.support.workers import Workers
from fstalign.training.shipped import shipped_adapter


def users_matrices(corpus: Corpus, matrices: Sequence[Any] | None, numbers: Array) -> Iterator[Array] | None:
    """Of the pairs with these numbers."""
    if matrices is None:
        return None
    is_list = isinstance(matrices, Sequence) or getattr(matrices, "ndim", 0) > 0  # or a stacked array
    if not is_list or len(matrices) != len(corpus):
        raise FstalignError(f"evidence must be a list with one matrix for each of the {len(corpus):,} pairs.")
    source, target = (side.lengths for side in sides_of(corpus))
    return (
        checked_matrix(matrices[pair], (int(source[pair]), int(target[pair])), f"evidence[{pair}]")
        for pair in numbers.tolist()
    )


def gather_evidence(
    encoder: EncoderOptions, sides: tuple[Side, Side], own: Iterable[Array] | None, workers: Workers
) -> Evidence | None:
    """`sides` are as written, and `encoder` is a trained model's."""
    if encoder.name:
        return encoded_evidence(encoder, Encoding(encoder, sides, workers), sides, own, workers)
    return None if own is None else Evidence.of(own, sides, workers)


def training_evidence(
    encoder: EncoderOptions, sides: tuple[Side, Side], own: Iterable[Array] | None, workers: Workers
) -> tuple[EncoderOptions, Evidence | None]:
    """The options come back with what training sets."""
    if not encoder.name:
        return encoder, gather_evidence(encoder, sides, own, workers)
    if encoder.adapter and encoder.weights is None and not encoder.fingerprint:
        encoder = replace(encoder, weights=shipped_adapter(checked_network(encoder).fingerprint))
    if not encodes_part(encoder, sides):
        encoding = Encoding(encoder, sides, workers)
        return encoding.options, encoded_evidence(encoding.options, encoding, sides, own, workers)
    chosen = np.arange(encoder.most_pairs) * len(sides[0].lengths) // encoder.most_pairs
    encoding = Encoding(encoder, (sides[0].select(chosen), sides[1].select(chosen)), workers)
    found, numbers = iter(encoding), set(chosen.tolist())
    factors = (
        link_factors(next(found).cosines, encoding.options) if pair in numbers else np.ones(shape)
        for pair, shape in enumerate(zip(sides[0].lengths, sides[1].lengths, strict=True))
    )
    return encoding.options, Evidence.of(_times(factors, own), sides, workers)


def encodes_part(encoder: EncoderOptions, sides: tuple[Side, Side]) -> bool:
    return bool(encoder.name) and 0 < encoder.most_pairs < len(sides[0].lengths)


def encoded_evidence(
    encoder: EncoderOptions,
    comparisons: Iterable[Comparison],
    sides: tuple[Side, Side],
    own: Iterable[Array] | None,
    workers: Workers,
) -> Evidence:
    """The encoder's factors times the user's own."""
    width = 0 if encoder.weights is None else len(TRAITS)
    source, target = (np.zeros((len(side.tokens), width), np.float16) for side in sides)

    def factors() -> Iterator[Array]:
        for pair, comparison in enumerate(comparisons):
            for traits, side, found in zip((source, target), sides, comparison.traits, strict=True):
                traits[side.starts[pair] : side.starts[pair + 1]] = found
            yield link_factors(comparison.cosines, encoder)

    evidence = Evidence.of(_times(factors(), own), sides, workers)
    return replace(evidence, traits=(source, target)) if width else evidence


def _times(factors: Iterable[Array], own: Iterable[Array] | None) -> Iterable[Array]:
    return factors if own is None else map(operator.mul, factors, own)
