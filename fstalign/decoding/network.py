"""The head: a small network that corrects the logit of each candidate link's mean posterior.

    first  = relu(features W1)
    second = relu([first of the 3 by 3 cells around, its maximum over the row, and over the column] W2)
    logit  = logit(mean posterior) + [first, second] W3 + offset

It is a convolution over the pair's grid that visits only the candidates, so a long pair costs no more a word
than a short one. Any other cell counts as zeros.
"""

from typing import NamedTuple

import numpy as np

from fstalign.support.types import Array, Weights
from fstalign.support.workers import one_blas_thread

AROUND = [(down, along) for down in (-1, 0, 1) for along in (-1, 0, 1)]
"""Steps from a cell. The list is its own reverse but for the signs, which `gradients` relies on."""

_FIRST, _SECOND = 32, 16


class SharedWords(NamedTuple):
    """The candidates that share a word."""

    order: Array
    starts: Array
    owners: Array

    @classmethod
    def of(cls, words: Array) -> "SharedWords":
        order = np.argsort(words, kind="stable")
        _, starts, sorted_owners = np.unique(words[order], return_index=True, return_inverse=True)
        owners = np.empty_like(sorted_owners)
        owners[order] = sorted_owners
        return cls(order, starts, owners)

    def reduced(self, how: np.ufunc, values: Array) -> Array:
        """For each candidate, the values of its whole group reduced to one row."""
        return how.reduceat(values[self.order], self.starts)[self.owners]


class HeadInputs(NamedTuple):
    """A row for each candidate."""

    features: Array
    logits: Array
    around: Array
    """The number of the candidate at each step of `AROUND`, or -1."""
    groups: tuple[SharedWords, SharedWords]


class Activity(NamedTuple):
    first: Array
    context: Array
    second: Array
    logits: Array


def weight_shapes(features: int) -> dict[str, tuple[int, ...]]:
    return {
        "first": (features, _FIRST),
        "second": ((len(AROUND) + 2) * _FIRST, _SECOND),
        "second.bias": (_SECOND,),
        "last": (_FIRST + _SECOND,),
        "offset": (1,),  # Fitting leaves it alone.
    }


def new_weights(is_read: Array, random: np.random.Generator) -> Weights:
    """They correct nothing yet. A feature that is not `is_read` has no say until training meets it."""
    weights = {
        name: (random.normal(0, shape[0] ** -0.5, shape) * (len(shape) == 2)).astype(np.float32)
        for name, shape in weight_shapes(len(is_read)).items()
    }
    weights["first"][~is_read] = 0
    return weights


@one_blas_thread
def run(weights: Weights, inputs: HeadInputs) -> Activity:
    first = np.maximum(inputs.features @ weights["first"], 0)
    maxima = [groups.reduced(np.maximum, first) for groups in inputs.groups]
    context = np.hstack([_gathered(first, inputs.around), *maxima])
    second = np.maximum(context @ weights["second"] + weights["second.bias"], 0)
    correction = np.hstack([first, second]) @ weights["last"] + weights["offset"]
    return Activity(first, context, second, inputs.logits + correction)


@one_blas_thread
def gradients(weights: Weights, inputs: HeadInputs, activity: Activity, slopes: Array) -> Weights:
    """Of a loss with these slopes in the logits."""
    first, context, second, _ = activity
    by_second = np.outer(slopes, weights["last"][_FIRST:]) * (second > 0)
    blocks = weights["second"].reshape(-1, _FIRST, _SECOND).transpose(0, 2, 1)
    by_first = np.outer(slopes, weights["last"][:_FIRST])
    by_first += _gathered(by_second, inputs.around[:, ::-1]) @ blocks[: len(AROUND)].reshape(-1, _FIRST)
    for block, groups in enumerate(inputs.groups, len(AROUND)):
        is_maximum = first == context[:, block * _FIRST : (block + 1) * _FIRST]
        by_first += is_maximum * (groups.reduced(np.add, by_second) @ blocks[block])
    return {
        "first": inputs.features.T @ (by_first * (first > 0)),
        "second": context.T @ by_second,
        "second.bias": by_second.sum(axis=0),
        "last": slopes @ np.hstack([first, second]),
    }


def probabilities(logits: Array) -> Array:
    return (1 + np.tanh(logits / 2)) / 2


def _gathered(values: Array, numbers: Array) -> Array:
    """Side by side, the rows with these numbers. Row -1 is zeros."""
    padded = np.vstack([values, np.zeros((1, values.shape[1]), values.dtype)])
    return padded[numbers].reshape(len(values), numbers.shape[1] * values.shape[1])
