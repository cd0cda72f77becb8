"""The M-step of the lexicon: from expected counts c to weights.

ml       p(t | s) = c(s, t) / max(c(s), the penalty on s)
bayes    p(t | s) = exp(digamma(c(s, t) + alpha) - digamma(sum over t of c(s, t) + alpha))
backoff  ratio(s, t) = (c(s, t) / u(t) + a * lower_ratio(s, t)) / (c(s) + a), u being the unigram probability

a is the strength. c includes any pseudo-counts, which are not discounted. For kneser-ney, see kneser_ney.py.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fstalign.data.bitext import View
from fstalign.data.sides import KnownSide
from fstalign.data.vocabulary import SHAPE, WHOLE_WORD
from fstalign.lexicon.cells import COUNT_UNIT, LinkValues
from fstalign.lexicon.counts import LinkCounts
from fstalign.lexicon.kneser_ney import smoothed_lexicon
from fstalign.lexicon.lexicon import Level, Lexicon
from fstalign.lexicon.relatives import SMALLEST_COUNT, Relatives
from fstalign.lexicon.table import Prior, Table
from fstalign.support.errors import FstalignError
from fstalign.support.options import option
from fstalign.support.types import Array

# What a pair never seen together weighs in a lexicon of probabilities, so that every pair has a path.
UNSEEN_PROBABILITY = 1e-12
_NEGLIGIBLE_UNDER_DIGAMMA = 0.025  # exp(digamma(0.025)) is 2e-18


@dataclass(frozen=True)
class LexiconOptions:
    estimator: str = option(
        "ml",
        "Maximum likelihood, empirical Bayes, ratios that back off to prefixes and spelling, or Kneser-Ney.",
        choices=("ml", "bayes", "backoff", "kneser-ney"),
    )
    alpha: float = option(0.01, "The Dirichlet prior of the bayes estimator.", within=(1e-6, 100))
    prefixes: tuple[int, ...] = option(
        (), "The lengths of the prefixes that backoff uses, longest first.", within=(1, 100)
    )
    substrings: float = option(
        0.0, "How much backoff borrows from words that share substrings.", within=(0, 100)
    )
    substrings_until: int = option(
        10**6, "A text with more tokens per side than this goes without substrings.", within=(0, 1e12)
    )
    shapes: bool = option(False, "End backoff with a level that knows only a word's kind and length.")
    strength: float = option(
        10.0, "The pseudo-counts that each level of backoff gives to the next.", within=(1e-3, 1e6)
    )
    last_strength: float = option(3.0, "The same, for the last level.", within=(1e-3, 1e6))
    spelling: float = option(0.0, "How much similar spelling counts in backoff.", within=(0, 100))
    discount: float = option(0.0, "Share of one occurrence taken off each count.", within=(0, 0.99))
    power: float = option(1.0, "Exponent of the lexical weights in the lattice.", within=(0.1, 2))
    penalty: float = option(
        0.0, "The L1 penalty of the ml estimator on rare words and on pairs of words.", within=(0, 1e6)
    )
    min_count: float = option(0.0, "Word pairs with a smaller count leave EM's tables.", within=(0, 1000))

    def __post_init__(self) -> None:
        if (self.prefixes or self.spelling) and self.estimator != "backoff":
            raise FstalignError(
                f"lexicon.prefixes and lexicon.spelling need the backoff estimator, not {self.estimator}. "
                "Set estimator=backoff, or prefixes=[] and spelling=0."
            )
        if self.penalty and self.estimator != "ml":
            raise FstalignError(
                f"lexicon.penalty needs the ml estimator, not {self.estimator}. Set estimator=ml."
            )
        if self.discount and self.needs_distributions:
            raise FstalignError("the kneser-ney estimator works out its own discounts. Set discount=0.")
        if list(self.prefixes) != sorted(set(self.prefixes), reverse=True):
            raise FstalignError("lexicon.prefixes must run from longest to shortest, as in [6, 4, 3].")

    @property
    def levels(self) -> tuple[int, ...]:
        """The prefix length of each level."""
        return WHOLE_WORD, *self.prefixes, *[SHAPE] * (self.shapes and self.estimator == "backoff")

    def strength_of(self, prefix: int) -> float:
        return (
            self.last_strength if prefix in (SHAPE, min(self.prefixes, default=WHOLE_WORD)) else self.strength
        )

    @property
    def needs_distributions(self) -> bool:
        """Whether the E-step must find each count's distribution, besides its mean."""
        return self.estimator == "kneser-ney"


def initial_lexicon(options: LexiconOptions, view: View, prior: Prior | None = None) -> Lexicon:
    """Uniform, apart from spelling. Only backoff uses `prior`: the others would forbid unlisted pairs."""
    if prior and options.estimator == "backoff":
        no_null = np.zeros(len(view.generated.text.words))
        return estimate_lexicon(options, view, LinkCounts(view.bitext), no_null, prior)
    base = 1.0 if options.estimator == "backoff" else 1 / len(view.generated.vocabulary)
    return Lexicon((), base, base, options.spelling, options.power)


def estimate_lexicon(
    options: LexiconOptions, view: View, links: LinkCounts, null: Array, prior: Prior | None = None
) -> Lexicon:
    """`null` is the count of each generated word with no link."""
    return _ESTIMATORS[options.estimator](options, _PooledCounts(options, view, links, null, prior))


@dataclass(frozen=True)
class _PooledCounts:
    """Discounted counts at any prefix length. Arrays end with a zero for unknown words."""

    options: LexiconOptions
    view: View
    links: LinkCounts
    null_counts: Array
    prior: Prior | None

    def table(self, prefix: int, smallest: float = 0.0) -> Table:
        prior = self.prior.levels[prefix].table if self.prior else None
        return self.links.table(prefix, self.options.discount, max(self.options.min_count, smallest), prior)

    def undiscounted(self) -> Table:
        prior = self.prior.levels[WHOLE_WORD].table if self.prior else None
        table = self.links.table(WHOLE_WORD, 0, SMALLEST_COUNT, prior)
        return table.above(SMALLEST_COUNT) if prior else table

    def given(self, prefix: int) -> Array:
        counts = self._pooled(self.view.given, self.links.totals[self.view.is_reverse], prefix)
        return counts + self.prior.levels[prefix].given if self.prior else counts

    def null(self, prefix: int) -> Array:
        counts = self._pooled(self.view.generated, self.null_counts, prefix)
        return counts + self.prior.levels[prefix].null if self.prior else counts

    def _pooled(self, side: KnownSide, by_word: Array, prefix: int) -> Array:
        frequencies = side.vocabulary.prefixes(prefix).frequencies
        counts = np.bincount(side.keys(prefix), by_word, len(frequencies))
        return np.append(counts * (1 - self.options.discount / frequencies), 0)

    def partners(self) -> Array:
        """For each given word, how many words it occurs with or has pseudo-counts with, whichever is more."""
        pairs, reverse = self.view.bitext.word_pairs, self.view.is_reverse
        partners = np.bincount(pairs.targets) if reverse else np.diff(pairs.starts)
        absent = len(self.view.given.vocabulary) + 1 - len(partners)
        partners = np.pad(partners, (0, absent), constant_values=1)
        if not self.prior:
            return partners
        table = self.prior.levels[WHOLE_WORD].table
        listed = np.bincount(table.targets if reverse else table.sources(), minlength=len(partners))
        return np.maximum(partners, listed)


def probability_lexicon(
    table: Table, inverse_total: Array, null: Array, power: float, prefix: int = WHOLE_WORD
) -> Lexicon:
    """A one-level lexicon in which p(t | s) = table(s, t) * inverse_total(s) and p(t | NULL) = null(t)."""
    level = Level.of(prefix, table, inverse_total, np.ones_like(inverse_total), np.ones_like(null), null)
    return Lexicon((level,), UNSEEN_PROBABILITY, UNSEEN_PROBABILITY, power=power)


def row_penalties(options: LexiconOptions, view: View) -> Array:
    """For each given word, the cost w of each unit of probability that it uses (Schoenemann, 2011).

    A row of total count C then does best to use min(1, C / w), and to leave the rest in a slack entry.
    """
    return options.penalty * view.given.vocabulary.rarity


def _maximum_likelihood(options: LexiconOptions, counts: _PooledCounts) -> Lexicon:
    totals, null = counts.given(WHOLE_WORD), counts.null(WHOLE_WORD)
    totals[:-1] = np.maximum(totals[:-1], row_penalties(options, counts.view))
    inverse_total = np.divide(1, totals, out=np.zeros_like(totals), where=totals > 0)
    null = null / (null.sum() or 1)
    return probability_lexicon(counts.table(WHOLE_WORD), inverse_total, null, options.power)


def digamma(x: Array) -> Array:
    """Within 1e-6 for x > 0. Importing SciPy's would add a sixth to a run on 10,000 pairs."""
    shifted = x + 4
    inverse_square = 1 / (shifted * shifted)
    series = (
        np.log(shifted)
        - 0.5 / shifted
        - inverse_square * (1 / 12 - inverse_square * (1 / 120 - inverse_square / 252))
    )
    return series - 1 / x - 1 / (x + 1) - 1 / (x + 2) - 1 / (x + 3)


def _empirical_bayes(options: LexiconOptions, counts: _PooledCounts) -> Lexicon:
    alpha = options.alpha
    totals = counts.given(WHOLE_WORD) + alpha * counts.partners()
    table, null = counts.table(WHOLE_WORD, _NEGLIGIBLE_UNDER_DIGAMMA - alpha), counts.null(WHOLE_WORD) + alpha
    table = table._replace(values=np.exp(digamma(table.values + np.float32(alpha))))
    # A word with next to no count has an inverse total beyond float32, and a table row of zeros.
    inverse_total = np.exp(np.minimum(-digamma(totals), 80))
    null = np.exp(digamma(null) - digamma(null.sum()))
    return probability_lexicon(table, inverse_total, null, options.power)


def _back_off(options: LexiconOptions, counts: _PooledCounts) -> Lexicon:
    levels, null_share = [], 1.0
    for prefix in options.levels:
        strength = options.strength_of(prefix)
        inverse_total = 1 / (counts.given(prefix) + strength)
        backoff_weight = strength * inverse_total
        inverse_unigram = 1 / counts.view.generated.vocabulary.prefixes(prefix).unigram
        table, null = counts.table(prefix), counts.null(prefix)
        null_factor = null_share / (null.sum() + strength)
        null = null * inverse_unigram * null_factor
        levels.append(Level.of(prefix, table, inverse_total, backoff_weight, inverse_unigram, null))
        null_share = float(strength * null_factor)
    tokens = min(each.tokens for each in counts.view.bitext.vocabularies)
    has_relatives = options.substrings and tokens <= options.substrings_until
    relatives = Relatives(counts.undiscounted(), options.substrings) if has_relatives else None
    return Lexicon(tuple(levels), 1.0, null_share, options.spelling, options.power, relatives=relatives)


def _kneser_ney(options: LexiconOptions, counts: _PooledCounts) -> Lexicon:
    if (distributions := counts.links.distributions) is None:
        raise FstalignError("the kneser-ney estimator needs plain EM. Train by EM, or set estimator=ml.")
    means = LinkValues(counts.links.fixed_point, np.rint(counts.null_counts * COUNT_UNIT).astype(np.int64))
    return smoothed_lexicon(counts.view, means, distributions, options.min_count, options.power)


_ESTIMATORS: dict[str, Callable[[LexiconOptions, _PooledCounts], Lexicon]] = {
    "ml": _maximum_likelihood,
    "bayes": _empirical_bayes,
    "backoff": _back_off,
    "kneser-ney": _kneser_ney,
}
