"""Gold links, checked against the corpus and the recipe."""

import os
from collections.abc import Iterable, Sequence

from fstalign.corpus.corpus import Corpus, sides_of
from fstalign.files.streams import display_name, line_error
from fstalign.links.files import Gold, read_gold
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import Array, PathLike
from fstalign.trained.recipe import Recipe
from fstalign.training.recipe_files import built_in_recipes, load_recipe


def gold_for(gold: PathLike | Iterable[Gold] | None, corpus: Corpus) -> list[Gold]:
    """The gold of a file or a list, which must fit the corpus's first pairs unless it has tokens."""
    if gold is None:
        return []
    if isinstance(gold, str | os.PathLike):
        references = read_gold(gold, pairs=corpus)
        if not references:
            raise FstalignError(
                f"{display_name(gold)}: the gold has no pairs. "
                "Give a line of links for each of the first pairs."
            )
        return _fitting(references, gold, corpus)
    references = list(gold) if isinstance(gold, Iterable) else [gold]
    if not all(isinstance(reference, Gold) for reference in references):
        raise FstalignError("the gold must be a list of Gold, or the name of a file. Give one of those.")
    return _fitting(references, "the gold", corpus)


def usable_gold(gold: Sequence[Gold], usable: Array) -> list[Gold]:
    """The gold of the pairs that can be aligned."""
    kept = [reference for reference, is_usable in zip(gold, usable, strict=False) if is_usable]
    if gold and not any(reference.sure for reference in kept):
        raise FstalignError(
            "the gold has no sure link in a pair that can be aligned. Write sure links as 'i-j'."
        )
    return kept


def check_gold_use(recipe: Recipe, has_gold: bool) -> None:
    if recipe.reads_gold and not has_gold:
        raise FstalignError(
            f"the recipe {recipe.name} learns from gold links. "
            "Give them with --gold FILE (in Python, gold=), or choose another recipe."
        )
    if recipe.decode.tune and not recipe.decode.uses_mean_posterior:
        raise FstalignError("tuning corrects the mean posterior. Set method=posterior and symmetrize=mean.")
    if has_gold and not recipe.reads_gold:
        raise FstalignError(
            f"the recipe {recipe.name} reads no gold. Leave out --gold, or choose {gold_readers()}."
        )


def gold_readers() -> str:
    """The built-in recipes that read gold, for a message."""
    return " or ".join(name for name in built_in_recipes() if load_recipe(name).reads_gold)


def _fitting(gold: list[Gold], name: PathLike, corpus: Corpus) -> list[Gold]:
    """The same gold. Its first line that does not fit the corpus is an error."""
    if gold and all(reference.pair for reference in gold):
        return gold
    if len(gold) > len(corpus):
        problem = (
            f"the gold has {counted(len(gold), 'pair')}, but {corpus.name} has only {len(corpus):,}. "
            "Give a corpus that starts with all the gold pairs."
        )
        raise line_error(name, len(corpus) + 1, problem)
    source, target = sides_of(corpus)
    for number, reference in enumerate(gold):
        rows, columns = source.lengths[number], target.lengths[number]
        for i, j in reference.possible:
            if not (0 <= i < rows and 0 <= j < columns):
                problem = (
                    f"the link {i}-{j} lies outside its pair of {rows} source and {columns} target words. "
                    "Count from 0, put the source first, and start the corpus with the gold pairs."
                )
                raise line_error(name, number + 1, problem)
    return gold
