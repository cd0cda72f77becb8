"""Moving the gold pairs to the start of a corpus, where trainers look for them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fstalign.data.corpus import Corpus, sides_of
from fstalign.data.known_links import Masks
from fstalign.formats.links.files import Gold
from fstalign.formats.links.placing import without_pairs
from fstalign.training.evidence import users_matrices
from fstalign.training.gold import gold_first


def with_gold_first(
    corpus: Corpus, gold: Sequence[Gold], evidence: Sequence[Any] | None, known: Masks
) -> tuple[Corpus, list[Gold], Sequence[Any] | None, Masks]:
    """Evidence and known links move with their pairs. A gold pair that the corpus lacks has neither."""
    moved, order = gold_first(corpus, gold)
    if order is None:
        return corpus, without_pairs(gold), evidence, known
    if own := list(users_matrices(corpus, evidence, np.arange(len(corpus))) or ()):
        shapes = zip(order, *(side.lengths for side in sides_of(moved)), strict=True)
        evidence = [own[number] if number < len(own) else np.ones(shape) for number, *shape in shapes]
    return moved, without_pairs(gold), evidence, known.select(order)
