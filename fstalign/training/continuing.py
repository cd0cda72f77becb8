"""Going on from an earlier model: which models can, and what becomes of their position parameters."""

from typing import TypeVar, cast

import numpy as np

from fstalign.bitext.bitext import View
from fstalign.models.base import Supports
from fstalign.models.lexical import LexicalModel
from fstalign.models.registry import MODELS
from fstalign.support.errors import FstalignError
from fstalign.trained.recipe import Recipe
from fstalign.trained.trained import Trained, directions_named

Kind = TypeVar("Kind", bound=LexicalModel)


def check_continuation(earlier: Trained, recipe: Recipe, direction: str) -> None:
    if not all(each.supports(Supports.CONTINUING) for each in (earlier.recipe, recipe)):
        able = [name for name, model in MODELS.items() if Supports.CONTINUING in model.supports]
        raise FstalignError(
            f"training cannot go on from a model of the recipe {recipe.name}: that needs EM on "
            f"{', '.join(able)} alone, without kneser-ney. "
            "Train on the old and the new text together."
        )

    def fixed(each: Recipe) -> object:
        last = each.stages[-1]
        return each.text, each.lexicon.estimator, each.lexicon.levels, last.model, last.options

    if fixed(recipe) != fixed(earlier.recipe):
        raise FstalignError(
            "the earlier model fixes the [text] keys, the estimator, its prefixes and the last stage's "
            "own keys. Drop those settings, or train on the old and the new text together."
        )
    needed = directions_named("both" if recipe.needs_both_directions else direction)
    if any(name not in earlier.models for name in needed):
        raise FstalignError(
            f"the earlier model is {earlier.direction} only. Ask for that, with no agreement."
        )


def with_earlier_positions(model: Kind, earlier: Trained, view: View, is_start: bool = False) -> Kind:
    """Mix the position parameters with the earlier model's, each by its share of the text.

    A model file holds no counts for them, and a few new pairs must not outvote many old ones.
    """
    old = cast(Kind, earlier.models[view.direction])
    if not is_start:
        return model.blended(old, len(view.bitext) / (len(view.bitext) + earlier.pairs))
    known = earlier.vocabularies[view.is_reverse]
    return model.resumed_from(
        old, np.append(known.lookup(view.given.vocabulary.words), len(known)).astype(np.int64)
    )
