"""The M-step undone: the counts that a stored lexicon was estimated from, after its discounts."""

from typing import NamedTuple

import numpy as np

from fstalign.lexicon.estimators import LexiconOptions, digamma
from fstalign.lexicon.lexicon import Lexicon
from fstalign.support.types import Array


class Recovered(NamedTuple):
    """One level's counts: of its table's entries, of each given key, and of NULL by generated key."""

    entries: Array
    given: Array
    null: Array


def recovered_counts(
    lexicon: Lexicon, options: LexiconOptions, tokens: int, reverse: bool
) -> list[Recovered]:
    """`tokens` is the length of the generated text."""
    if options.estimator == "backoff":
        return _from_ratios(lexicon, options)
    found = []
    for level in lexicon.levels:
        entries, shares = level.table.values, level.null.astype(np.float64)
        if options.estimator == "bayes":
            entries = _before_digamma(entries, options.alpha)
        # NULL's row is stored normalised. Its total count was the number of words without a link.
        unlinked = max(tokens - entries.sum(dtype=np.float64), 1.0)
        null = shares * unlinked
        if options.estimator == "bayes":
            null = _before_digamma(shares * (unlinked + options.alpha * len(shares)), options.alpha)
        keys = level.table.targets if reverse else level.table.sources()
        found.append(Recovered(entries, np.bincount(keys, entries, len(level.inverse_total)), null))
    return found


def _from_ratios(lexicon: Lexicon, options: LexiconOptions) -> list[Recovered]:
    found: list[Recovered] = []
    share = lexicon.null_base  # the share of NULL's weight that a level leaves to the lower levels
    for level in reversed(lexicon.levels):
        strength = options.strength_of(level.prefix)
        given = np.maximum(1 / level.inverse_total.astype(np.float64) - strength, 0)
        null = level.null.astype(np.float64) / level.inverse_unigram
        found.append(Recovered(level.table.values, given, null * strength / share))
        share += null.sum()
    return found[::-1]


def _before_digamma(weights: Array, alpha: float) -> Array:
    """The c for which exp(digamma(c + alpha)) is the weight."""
    grid = np.linspace(np.log(0.01), np.log(1e12), 20_000)
    logs = np.interp(np.log(np.maximum(weights, 1e-44, dtype=np.float64)), digamma(np.exp(grid)), grid)
    return np.maximum(np.exp(logs) - alpha, 0) * (weights > 0)
