"""The head that a newly trained model starts with."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fstalign.data.vocabulary import Vocabulary
from fstalign.decoding import word_statistics
from fstalign.decoding.head import Head, commonest_words
from fstalign.encoder.scores import LOW_TRUST
from fstalign.models.base import Model, trellis_filler
from fstalign.support.types import Array, State, Weights
from fstalign.training.job import Job
from fstalign.training.recipe import Recipe
from fstalign.training.shipped import shipped_adapter, shipped_head
from fstalign.training.trained import Trained

_MOST_BATCHES = 200  # about 60,000 pairs, which show how any frequent word tends to link


class Fitted(NamedTuple):
    """A job whose stages have run."""

    job: Job
    models: Mapping[str, Model]
    history: list[State]


def starting_weights(
    recipe: Recipe, adapter: Weights | None, earlier: Trained | None = None
) -> Weights | None:
    """An earlier model's, or else shipped ones. None suit another encoder, unless gold will teach them."""
    encoder = recipe.encoder
    if earlier and earlier.head:
        return earlier.head.weights
    if not encoder.name or encoder.trust < LOW_TRUST:
        return shipped_head(is_adapted=False)
    if adapter and shipped_adapter(encoder.fingerprint):
        return shipped_head(is_adapted=True)
    return shipped_head(is_adapted=False) if recipe.decode.tune else None


def head_with(weights: Weights, fitted: Fitted) -> Head:
    """A head with the statistics of the text's words, and of an earlier model's."""
    job, fill = fitted.job, trellis_filler(fitted.models, fitted.job.bitext)
    batches = job.bitext.batches[:: len(job.bitext.batches) // _MOST_BATCHES + 1]
    statistics = [
        np.zeros((len(each) + 1, word_statistics.COLUMNS), np.float32) for each in job.bitext.vocabularies
    ]
    for found in job.bitext.workers.map(
        lambda pairs: word_statistics.batch_statistics(fill(pairs), job.engine), batches
    ):
        for table, (words, rows) in zip(statistics, found, strict=True):
            np.add.at(table, words, rows)
    names = [commonest_words(vocabulary) for vocabulary in job.bitext.vocabularies]
    if job.earlier and (earlier := job.earlier.head):
        for side, places in enumerate(_places(job, job.earlier.vocabularies)):
            statistics[side] += earlier.statistics[side][places]
            names[side] = earlier.names[side][places]
    return Head(weights, (statistics[0], statistics[1]), (names[0], names[1]))


def moved_head(head: Head, vocabularies: tuple[Vocabulary, Vocabulary], fitted: Fitted) -> Head:
    """A head that was tuned with these vocabularies, for another text. Its named words keep their inputs."""
    source, target = map(np.take, head.names, _places(fitted.job, vocabularies))
    return replace(head_with(head.weights, fitted), names=(source, target))


def _places(job: Job, vocabularies: tuple[Vocabulary, Vocabulary]) -> list[Array]:
    """For each side, the number in these vocabularies of each word of the job, and of an unknown word."""
    sides = zip(vocabularies, job.bitext.vocabularies, strict=True)
    return [np.append(known.lookup(new.words), len(known)) for known, new in sides]
