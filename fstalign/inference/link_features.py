"""Features of candidate links, each from about 0 to 1, and the score that tuned weights make of them.

Stored weights are found by name, so never change a feature: add one under a new name.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np

from fstalign.inference.candidate_links import REACH, CandidateLinks, Word
from fstalign.support.types import Array

LinkFeature: TypeAlias = Callable[[CandidateLinks], Array]

_TINY = np.finfo(np.float32).tiny


def _surroundings(links: CandidateLinks) -> Array:
    steps = itertools.product(range(-REACH, REACH + 1), repeat=2)
    return (np.sum([links.near(*step) for step in steps], axis=0) - links.mean) / 4


def _share_of_best(word: Word) -> Array:
    return word.weight / np.maximum(word.best_weight, _TINY)


def _neighbor(side: str, step: int, links: CandidateLinks) -> Array:
    """How surely the next or previous word of one side links to the same partner."""
    return links.near(step, 0) if side == "source" else links.near(0, step)


def _joins(side: str, step: int, links: CandidateLinks) -> Array:
    """A word with no link of its own may share its neighbour's. Gold styles differ most in this."""
    return _neighbor(side, step, links) * (1 - getattr(links, side).taken)


def _common_joins(side: str, step: int, links: CandidateLinks) -> Array:
    return _joins(side, step, links) * getattr(links, side).common


LINK_FEATURES: dict[str, LinkFeature] = {
    "bias": lambda links: np.ones_like(links.mean),
    "forward": lambda links: links.target.posterior,
    "reverse": lambda links: links.source.posterior,
    "agreement": lambda links: np.sqrt(links.source.posterior * links.target.posterior),
    "root_mean": lambda links: np.sqrt(links.mean),
    "lexicon": lambda links: np.log1p(np.sqrt(links.source.weight) * np.sqrt(links.target.weight)) / 8,
    "lexicon_share": lambda links: (_share_of_best(links.source) + _share_of_best(links.target)) / 2,
    "distance": lambda links: abs(links.source.place - links.target.place),
    "diagonal": lambda links: links.near(1, 1) + links.near(-1, -1),
    "antidiagonal": lambda links: links.near(1, -1) + links.near(-1, 1),
    "surroundings": _surroundings,
    "source_null": lambda links: links.source.null_posterior,
    "target_null": lambda links: links.target.null_posterior,
    "source_taken": lambda links: links.source.taken,
    "target_taken": lambda links: links.target.taken,
    "source_common": lambda links: links.source.common,
    "target_common": lambda links: links.target.common,
    "both_common": lambda links: links.source.common * links.target.common,
    "one_common": lambda links: abs(links.source.common - links.target.common),
    **{
        f"{side}_{kind}{place}": partial(feature, side, step)
        for kind, feature in (("", _neighbor), ("joins_", _joins), ("common_joins_", _common_joins))
        for side in ("source", "target")
        for place, step in (("next", 1), ("previous", -1))
    },
    "evidence": lambda links: (links.evidence - 1) / (links.evidence + 1),  # from -1 to 1, and 0 if neutral
}


def tuned_scores(links: CandidateLinks, names: Sequence[str], weights: Sequence[float]) -> Array:
    """The weights correct the mean posterior, so zeros leave the untuned rule."""
    scores = links.mean.astype(np.float64)
    for name, weight in zip(names, weights, strict=True):
        scores += weight * LINK_FEATURES[name](links)
    return scores
