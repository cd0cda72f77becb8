"""A corpus and its gold links, checked against each other."""

from typing import NamedTuple

from fstalign.corpus.corpus import Corpus, sides_of
from fstalign.links.files import Gold, read_gold
from fstalign.support.errors import FstalignError, counted
from fstalign.support.files import display_name, line_error
from fstalign.support.types import PathLike


class Inputs(NamedTuple):
    corpus: Corpus
    gold: list[Gold]
    """For the first pairs; empty without a gold file."""


def checked_inputs(corpus: Corpus, gold_path: PathLike | None) -> Inputs:
    if not len(corpus):
        raise FstalignError(f"{corpus.name}: no pairs to report on. Give lines like 'a cat ||| un chat'.")
    if gold_path is None:
        return Inputs(corpus, [])
    gold = read_gold(gold_path)
    if not gold:
        raise FstalignError(
            f"{display_name(gold_path)}: the gold has no pairs. Give a line of links for each pair to score."
        )
    if len(gold) > len(corpus):
        raise line_error(
            gold_path,
            len(corpus) + 1,
            f"the gold has {counted(len(gold), 'pair')}, but {corpus.name} has only {len(corpus):,}. "
            "Give a corpus that starts with all the gold pairs.",
        )
    source, target = sides_of(corpus)
    for number, reference in enumerate(gold):
        rows, columns = source.lengths[number], target.lengths[number]
        for i, j in reference.possible:
            if i >= rows or j >= columns:
                raise line_error(
                    gold_path,
                    number + 1,
                    f"the link {i}-{j} lies outside its pair of {rows} source and {columns} target words. "
                    "Count from 0, put the source first, and start the corpus with the gold pairs.",
                )
    return Inputs(corpus, gold)
