"""Going on from an earlier model: which models can, and what becomes of their position parameters."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from fstalign.lexicon.bitext import REVERSE, View
from fstalign.models.base import Model
from fstalign.models.diagonal import Diagonal
from fstalign.models.hmm import Hmm
from fstalign.models.ibm1 import Ibm1
from fstalign.models.parametric import Parametric
from fstalign.support.errors import FstalignError
from fstalign.training.recipe import Recipe
from fstalign.training.trained import Trained, directions_named

Kind = TypeVar("Kind", bound=Model)

_PLAIN = (Ibm1, Diagonal, Hmm, Parametric)


def is_plain(recipe: Recipe) -> bool:
    """Whether all that the recipe learns about words is a table of counts."""
    return not recipe.lexicon.needs_tails and all(
        stage.model in _PLAIN and stage.trainer == "em" for stage in recipe.stages
    )


def check_continuation(earlier: Trained, recipe: Recipe, direction: str) -> None:
    if not (is_plain(earlier.recipe) and is_plain(recipe)):
        raise FstalignError(
            f"training cannot go on from a model of the recipe {recipe.name}: that needs EM on "
            f"{', '.join(model.name for model in _PLAIN)} alone, without kneser-ney. "
            "Train on the old and the new text together."
        )

    def fixed(each: Recipe) -> object:
        last = each.stages[-1]
        return each.text, each.lexicon.estimator, each.lexicon.prefixes, last.model, last.options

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
    old = earlier.models[view.direction]
    share = 0.0 if is_start else len(view.bitext) / (len(view.bitext) + earlier.pairs)
    if isinstance(model, Diagonal) and isinstance(old, Diagonal):
        return replace(model, tension=old.tension + share * (model.tension - old.tension))
    if isinstance(model, Hmm) and isinstance(old, Hmm):
        if not is_start:
            return replace(model, jumps=old.jumps + share * (model.jumps - old.jumps))
        known = earlier.vocabularies[view.direction == REVERSE]
        keys = np.append(known.lookup(view.given.vocabulary.words), len(known)).astype(np.int64)
        return replace(model, jumps=old.jumps, word_table=old.word_table[keys])
    if isinstance(model, Parametric) and isinstance(old, Parametric):
        length = max(len(old.first), len(model.first))  # each text has its own longest sentence
        before, now = (
            np.concatenate([each.null, each.jumps, np.pad(each.first, (0, length - len(each.first)), "edge")])
            for each in (old, model)
        )
        return model.with_distributions(model.lexicon, before + share * (now - before))
    return model
