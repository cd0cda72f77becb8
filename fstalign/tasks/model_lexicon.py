"""A trained model's word translation probabilities."""

from collections.abc import Iterator

import numpy as np

from fstalign.data.bitext import REVERSE
from fstalign.data.index import group_by
from fstalign.models.base import Supports
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array
from fstalign.tasks.lexicons import LexiconRow, LexiconTable
from fstalign.training.trained import Trained


def model_lexicon(trained: Trained, direction: str, top: int | None, least: float) -> LexiconTable:
    table = LexiconTable(lambda: model_rows(trained, direction), direction, top, least)
    if direction not in trained.models:
        raise FstalignError(
            f"the model has no {direction} direction. Give --direction {next(iter(trained.models))}, "
            "or train both."
        )
    model = trained.models[direction]
    if Supports.WORD_LEXICON not in model.supports or not model.lexicon.levels:
        raise FstalignError(
            f"this {model.name} model has no table of word pairs. Align a corpus with it, then count one: "
            "fstalign lexicon CORPUS --links LINKS"
        )
    return table


def model_rows(trained: Trained, direction: str) -> Iterator[LexiconRow]:
    """p(generated | given) for the word pairs in the model's table, and for NULL.

    The backoff estimator's weights are ratios, so its rows are its whole-word counts, normalised.
    """
    model, reverse = trained.models[direction], direction == REVERSE
    lexicon, level = model.lexicon, model.lexicon.levels[0]
    given, generated = (side.words for side in trained.vocabularies[:: -1 if reverse else 1])
    are_ratios = trained.recipe.lexicon.estimator == "backoff"
    unigram = np.zeros(len(generated) + 1) if lexicon.unigram is None else lexicon.unigram

    def row(word: str | None, words: Array, values: Array) -> LexiconRow:
        kept = (values > 0) & (words < len(generated))
        words, values = words[kept], values[kept].astype(np.float64)
        values = values / values.sum() if are_ratios else np.minimum(values, 1)
        return word, [(generated[k], value) for k, value in zip(words.tolist(), values.tolist(), strict=True)]

    null = level.null / level.inverse_unigram if are_ratios else level.null + lexicon.null_base * unigram
    yield row(None, np.arange(len(null)), null)
    table = level.table
    sources = np.repeat(np.arange(len(table.starts) - 1, dtype=np.uint32), np.diff(table.starts))
    keys, partners = (table.targets, sources) if reverse else (sources, table.targets)
    groups = group_by(keys, len(given) + 1)
    for key in sorted(range(len(given)), key=given.__getitem__):
        entries = groups.members[groups.starts[key] : groups.starts[key + 1]]
        words, values = partners[entries], table.values[entries].astype(np.float64)
        if not are_ratios:
            values = (
                values * level.inverse_total[key] * level.inverse_unigram[words]
                + level.backoff_weight[key] * lexicon.base * unigram[words]
            )
        yield row(given[key], words, values)
