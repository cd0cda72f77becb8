"""A corpus and its gold links, checked against each other."""

from collections.abc import Sequence
from typing import NamedTuple

from fstalign.corpus.corpus import Corpus
from fstalign.links.files import Gold
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike
from fstalign.training.gold import gold_for


class Inputs(NamedTuple):
    corpus: Corpus
    gold: list[Gold]
    """For the first pairs; empty without a gold file."""
    cards: int
    """The most pairs that the page shows."""


def checked_inputs(corpus: Corpus, gold: PathLike | Sequence[Gold] | None, cards: int) -> Inputs:
    if cards < 0:
        raise FstalignError(f"--pairs is {cards}, but must be 0 or more.")
    if not len(corpus):
        raise FstalignError(f"{corpus.name}: no pairs to report on. Give lines like 'a cat ||| un chat'.")
    return Inputs(corpus, gold_for(gold, corpus), cards)
