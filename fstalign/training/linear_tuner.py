"""Tuning the decoder's link weights on gold, for a recipe without a head.

Each candidate link is a list of two hypotheses, drop and keep. The exact line search crosses the plateaus
of AER, as when a whole class of unlikely links is right, but on little gold it also fits noise. So its
answer and the untuned rule each start a descent on a smoothed, penalised AER, and the lower end wins.
"""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize

from fstalign.decoding.candidates import LINK_FEATURES, CandidateLinks
from fstalign.decoding.decoder import DecodeOptions, Decoder
from fstalign.models.base import Model, trellis_filler
from fstalign.support.errors import counted
from fstalign.support.types import Array
from fstalign.training.head_tuning import credits_of
from fstalign.training.job import Job
from fstalign.training.line_search import Hypotheses, minimise_error

_THRESHOLD = 0.5  # not the recipe's, or the bias would undo a threshold that the user set
_SOFTNESS = 0.1  # a link this far above the threshold counts as 73% kept
_PENALTY = 1.5  # in sure links, so that it fades as the gold grows
_DECIMALS = 4
_MOST_SEARCHED = 30_000  # candidates; the search only finds a start, and takes most of the time


@dataclass(frozen=True)
class LinkExamples:
    """The candidate links of the gold pairs."""

    features: Array
    margins: Array
    """The untuned score less the threshold."""
    credits: Array
    """2 for a sure link, 1 for a possible one, and 0 for a wrong one."""
    sure: float
    """The gold's sure links, candidates or not."""

    def thinned(self, most: int) -> "LinkExamples":
        step = len(self.margins) // most + 1
        return LinkExamples(
            self.features[::step], self.margins[::step], self.credits[::step], self.sure / step
        )

    def aer(self, totals: Array) -> Array:
        """`totals`, of shape (..., 2), holds the number of links kept and their summed credits."""
        return 1 - totals[..., 1] / (totals[..., 0] + self.sure)

    def scores(self, weights: Array) -> Array:
        return self.margins + np.einsum("nd,d->n", self.features, weights)  # BLAS rounds by its threads

    def aer_with(self, weights: Array) -> float:
        kept = self.scores(weights) > 0
        return float(self.aer(np.array([kept.sum(), self.credits[kept].sum()])))

    def smoothed_loss(self, weights: Array) -> tuple[float, Array]:
        """AER with each link kept in part, times the sure links, plus the penalty; and its gradient."""
        kept = (1 + np.tanh(self.scores(weights) / (2 * _SOFTNESS))) / 2
        size = kept.sum() + self.sure
        accuracy = (kept * self.credits).sum() / size
        slopes = self.sure / size * (accuracy - self.credits) * kept * (1 - kept) / _SOFTNESS
        loss = self.sure * (1 - accuracy) + _PENALTY * np.square(weights).sum()
        return float(loss), np.einsum("nd,n->d", self.features, slopes) + 2 * _PENALTY * weights


def tune_decoding(job: Job, models: Mapping[str, Model]) -> DecodeOptions:
    options, logger = job.recipe.decode, logging.getLogger("fstalign")
    has_evidence = job.bitext.evidence is not None
    names = options.link_features or tuple(
        name for name in LINK_FEATURES if has_evidence or name != "evidence"
    )
    examples = _gather_examples(job, models, names)
    weights = fit_weights(examples).round(_DECIMALS)
    logger.info(
        "tuned on %s: their AER goes from %.1f%% to %.1f%%",
        counted(len(job.gold), "gold pair"),
        100 * examples.aer_with(np.zeros_like(weights)),
        100 * examples.aer_with(weights),
    )
    return replace(options, link_features=names, link_weights=tuple(weights.tolist()))


def fit_weights(examples: LinkExamples) -> Array:
    starts = np.zeros(examples.features.shape[1]), _searched_weights(examples.thinned(_MOST_SEARCHED))
    ends = (minimize(examples.smoothed_loss, start, jac=True, method="BFGS") for start in starts)
    return min(ends, key=lambda end: end.fun).x


def _searched_weights(examples: LinkExamples) -> Array:
    count, width = examples.features.shape
    features, statistics = np.zeros((2 * count, width + 1)), np.zeros((2 * count, 2))
    features[1::2] = np.column_stack([examples.margins, examples.features])
    statistics[1::2] = np.column_stack([np.ones(count), examples.credits])
    lists = Hypotheses(features, statistics, 2 * np.arange(count + 1))
    # Only the ratios to the margin's weight matter, so that one is kept from falling, and divided out.
    start = np.append(1.0, np.zeros(width))
    weights, _ = minimise_error(lists, examples.aer, start, np.where(start, start, -np.inf))
    return weights[1:] / weights[0]


def _gather_examples(job: Job, models: Mapping[str, Model], names: tuple[str, ...]) -> LinkExamples:
    fill = trellis_filler(models, job.bitext)

    def gather(pairs: range) -> tuple[Array, Array, Array]:
        trellises = fill(pairs)
        links = CandidateLinks(trellises, Decoder(job.recipe.decode, job.engine).link_scores(trellises))
        credits = credits_of(links.table, job.gold[pairs.start : pairs.stop])
        features = np.column_stack([LINK_FEATURES[name](links) for name in names])
        return features, links.mean - _THRESHOLD, credits

    batches = [
        each[: len(job.gold) - each.start] for each in job.bitext.batches if each.start < len(job.gold)
    ]
    features, margins, credits = (
        np.concatenate(parts, dtype=np.float64)
        for parts in zip(*job.bitext.workers.map(gather, batches, "tuning"), strict=True)
    )
    return LinkExamples(features, margins, credits, sum(len(reference.sure) for reference in job.gold))
