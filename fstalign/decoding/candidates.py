"""The links of a batch that a tuned decoder weighs, and what is known about each.

Features of candidate links, each from about 0 to 1, and the score that tuned weights make of them.

Stored weights are found by name, so never change a feature: add one under a new name.
"""

import itertools
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from fstalign.compiled.grids import Grids, grid, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import FORWARD, REVERSE, Batch
from fstalign.data.index import owners_of
from fstalign.formats.links.table import LinkTable
from fstalign.fst.trellis import Trellis, evidence_by_choice
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array

REACH = 2
"""How many words away `CandidateLinks.near` can look."""

_LEAST_MEAN = 0.01
_LIKELY = 0.5
_COMMON = 0.002  # a word with this share of the text is half way to a function word


class CandidateWords(NamedTuple):
    """For each candidate, its word on one side, as seen by the direction that generates that word."""

    posterior: Array
    null_posterior: Array
    weight: Array
    """The link's weight in the trellis."""
    best_weight: Array
    """The greatest such weight among the word's links."""
    taken: Array
    """The summed mean posterior of the word's other links, up to 1."""
    common: Array
    """How common the word is, from 0 for a rare one towards 1."""
    place: Array
    """Where the word stands, from 0 at the sentence's start to 1 at its end."""
    number: Array
    """The word's number among all the batch's words of its side."""
    batch: Batch


class CandidateLinks:
    """Links with some posterior, and those beside a likely link, which may complete a phrase.

    A link whose posterior is 0 in both directions, as a forbidden one's is, is never a candidate.
    """

    def __init__(self, trellises: dict[str, Trellis], posteriors: dict[str, Grids]) -> None:
        self._trellises, self._posteriors = trellises, posteriors
        forward, reverse = posteriors[FORWARD], posteriors[REVERSE]
        self._means = Grids.zeros(reverse.rows + 2 * REACH, forward.rows + 2 * REACH)
        starts = np.zeros(len(forward.rows) + 1, np.int64)
        links = np.empty((len(forward.values), 2), np.int32)
        _find_candidates(forward, reverse, self._means, LinkTable(starts, links))
        self.table = LinkTable(starts, links[: starts[-1]])
        self._owners = owners_of(starts)
        self._widths = self._means.widths[self._owners]
        self._cells = self._means.places(self._owners, *(self.table.links.T + REACH))
        self._near: dict[tuple[int, int], Array] = {}
        self.mean = self.near(0, 0)

    def posteriors_with(self, values: Array) -> dict[str, Grids]:
        """A copy of the posteriors in which both directions give each candidate this value."""
        changed = {name: each._replace(values=each.values.copy()) for name, each in self._posteriors.items()}
        for name, (given, generated) in (FORWARD, self.table.links.T), (REVERSE, self.table.links.T[::-1]):
            changed[name].values[changed[name].places(self._owners, generated, given + 1)] = values
        return changed

    def near(self, source_step: int, target_step: int) -> Array:
        """The mean posterior of the link so many words on from each candidate; 0 outside the pair."""
        steps = source_step, target_step
        if steps not in self._near:
            self._near[steps] = self._means.values[self._cells + source_step * self._widths + target_step]
        return self._near[steps]

    def numbers_near(self, steps: list[tuple[int, int]]) -> Array:
        """For each candidate and step, the number of the candidate so many words on, or -1."""
        numbers = np.full(len(self._means.values), -1)
        numbers[self._cells] = np.arange(len(self._cells))
        return np.column_stack([numbers[self._cells + down * self._widths + along] for down, along in steps])

    @cached_property
    def source(self) -> CandidateWords:
        return self._word(REVERSE, *self.table.links.T)

    @cached_property
    def target(self) -> CandidateWords:
        return self._word(FORWARD, *self.table.links.T[::-1])

    @cached_property
    def evidence(self) -> Array:
        """Each candidate's outside evidence; 1 if the text has none."""
        if (factors := evidence_by_choice(self._trellises[FORWARD].batch)) is None:
            return np.ones_like(self.mean)
        sources, targets = self.table.links.T
        return factors.values[factors.places(self._owners, targets, sources + 1)]

    def _word(self, direction: str, positions: Array, partners: Array) -> CandidateWords:
        trellis, own = self._trellises[direction], self._posteriors[direction]
        other = self._posteriors[REVERSE if direction == FORWARD else FORWARD]
        weights, side = trellis.by_choice(trellis.choices), trellis.batch.view.generated
        masses, best_weights = np.empty((2, own.rows.sum()), np.float32)
        _summarise_words(own, other, weights, masses, best_weights)
        words = starts_from(own.rows)[self._owners] + positions
        shares = side.vocabulary.unigram[side.keys()[trellis.batch.generated_tokens[words]]]
        cells = own.places(self._owners, positions, partners + 1)
        return CandidateWords(
            posterior=own.values[cells],
            null_posterior=own.values[cells - partners - 1],
            weight=weights.values[cells],
            best_weight=best_weights[words],
            taken=np.minimum(masses[words] - self.mean, 1),
            common=shares / (shares + _COMMON),
            place=(positions + 0.5) / own.rows[self._owners],
            number=words,
            batch=trellis.batch,
        )


@kernel
def _find_candidates(forward: Grids, reverse: Grids, means: Grids, found: LinkTable) -> None:
    count = 0
    for pair in range(pair_count(forward)):
        by_target, by_source, mean = grid(forward, pair), grid(reverse, pair), grid(means, pair)
        for i in range(len(by_source)):
            for j in range(len(by_target)):
                mean[i + REACH, j + REACH] = (by_target[j, i + 1] + by_source[i, j + 1]) * np.float32(0.5)
        for i in range(REACH, len(by_source) + REACH):
            for j in range(REACH, len(by_target) + REACH):
                beside = max(mean[i - 1, j] + mean[i + 1, j], mean[i, j - 1] + mean[i, j + 1])
                if mean[i, j] > _LEAST_MEAN or (beside > _LIKELY and mean[i, j] > 0):
                    found.links[count, 0], found.links[count, 1] = i - REACH, j - REACH
                    count += 1
        found.starts[pair + 1] = count


@kernel
def _summarise_words(own: Grids, other: Grids, weights: Grids, masses: Array, best_weights: Array) -> None:
    word = 0
    for pair in range(pair_count(own)):
        by_word, by_partner, weight = grid(own, pair), grid(other, pair), grid(weights, pair)
        for position in range(len(by_word)):
            mass, best = 0.0, 0.0
            for partner in range(len(by_partner)):
                mass += by_word[position, partner + 1] + by_partner[partner, position + 1]
                best = max(best, weight[position, partner + 1])
            masses[word], best_weights[word] = mass / 2, best
            word += 1


LinkFeature: TypeAlias = Callable[[CandidateLinks], Array]

_TINY = np.finfo(np.float32).tiny


def _surroundings(links: CandidateLinks) -> Array:
    steps = itertools.product(range(-REACH, REACH + 1), repeat=2)
    return (np.sum([links.near(*step) for step in steps], axis=0) - links.mean) / 4


def _share_of_best(word: CandidateWords) -> Array:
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
