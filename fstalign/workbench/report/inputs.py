"""A corpus and its gold links, checked against each other."""

from typing import NamedTuple

from fstalign.corpus.corpus import Corpus
from fstalign.links.files import Gold
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike
from fstalign.training.gold import gold_from_file


class Inputs(NamedTuple):
    corpus: Corpus
    gold: list[Gold]
    """For the first pairs; empty without a gold file."""


def checked_inputs(corpus: Corpus, gold_path: PathLike | None) -> Inputs:
    if not len(corpus):
        raise FstalignError(f"{corpus.name}: no pairs to report on. Give lines like 'a cat ||| un chat'.")
    return Inputs(corpus, [] if gold_path is None else gold_from_file(gold_path, corpus))
