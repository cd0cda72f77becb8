"""A corpus and its gold links, checked against each other."""

from collections.abc import Sequence
from typing import NamedTuple

from fstalign.corpus.corpus import Corpus
from fstalign.links.files import Gold
from fstalign.links.placing import without_pairs
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike
from fstalign.training.gold import gold_for
from fstalign.training.gold_places import with_gold_pairs


class Inputs(NamedTuple):
    corpus: Corpus
    gold: list[Gold]
    """Empty without a gold file."""
    cards: int
    """The most pairs that the page shows."""
    places: Sequence[int] | None = None
    """The number of each gold pair in the corpus. None means the first pairs."""

    @property
    def gold_by_number(self) -> dict[int, Gold]:
        return dict(zip(self.places or range(len(self.gold)), without_pairs(self.gold), strict=True))


def checked_inputs(corpus: Corpus, gold: PathLike | Sequence[Gold] | None, cards: int) -> Inputs:
    if cards < 0:
        raise FstalignError(f"--pairs is {cards}, but must be 0 or more.")
    if not len(corpus):
        raise FstalignError(f"{corpus.name}: no pairs to report on. Give lines like 'a cat ||| un chat'.")
    references = gold_for(gold, corpus)
    corpus, places = with_gold_pairs(corpus, references)
    return Inputs(corpus, references, cards, places)
