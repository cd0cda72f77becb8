"""Gathering a text's outside evidence: the recipe's encoder, and the user's own matrices."""

import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fstalign.bitext.evidence import Evidence, checked_matrix
from fstalign.corpus.corpus import Corpus, Side, sides_of
from fstalign.encoder.options import EncoderOptions
from fstalign.encoder.scores import Encoding, link_factors
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.support.workers import Workers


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
) -> tuple[EncoderOptions, Evidence | None]:
    """`sides` are as written. The options come back with what training sets. Two sources multiply."""
    if encoder.name:
        encoder, factors = encoder_factors(encoder, sides, workers)
        own = factors if own is None else map(operator.mul, factors, own)
    return encoder, None if own is None else Evidence.of(own, sides, workers)
