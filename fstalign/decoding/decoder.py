"""From trellises to links."""

from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from fstalign.compiled.grids import Grids, grid, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import FORWARD, REVERSE
from fstalign.data.index import owners_of
from fstalign.decoding import merging
from fstalign.decoding.candidates import LINK_FEATURES, CandidateLinks, tuned_scores
from fstalign.decoding.completing import covering, grown
from fstalign.decoding.head import Head
from fstalign.formats.links.table import LinkTable
from fstalign.fst import compiled_engine
from fstalign.fst.trellis import Engine, Trellises
from fstalign.support.errors import FstalignError
from fstalign.support.options import option
from fstalign.support.types import Array

_FORWARD_VOTE, _REVERSE_VOTE = merging.FORWARD, merging.REVERSE

Rule: TypeAlias = Literal["scores", "head", "weights", "grow", "cover", "constraints", "edits"]


@dataclass(frozen=True)
class DecodeOptions:
    method: str = option(
        "viterbi",
        "Score a link by the best path (1 or 0) or by its posterior.",
        choices=("viterbi", "posterior"),
    )
    threshold: float = option(0.5, "Keep a link whose score is above this.", within=(0, 0.999))
    symmetrize: str = option(
        "grow-diag-final-and",
        "How to merge the directions' links; mean applies the threshold to the mean of their scores.",
        choices=("mean", *merging.METHODS),
    )
    grow: float = option(
        0.0,
        "An unlinked word joins its neighbour's partner if one direction's posterior is above this. "
        "0 is never, and setting a threshold sets it to 0.",
        within=(0, 0.999),
    )
    cover: str = option(
        "neither",
        "Give every word of this side a link, its likeliest if it has none.",
        choices=("neither", "source", "target"),
    )
    head: bool = option(
        False,
        "A small network corrects each link's posterior. Setting link_features or link_weights turns it off.",
    )
    tune: bool = option(False, "After training, fit the head to the gold, or without one link_weights.")
    link_features: tuple[str, ...] = option(
        (), "What tuning without a head weighs; if empty, all of these.", choices=tuple(LINK_FEATURES)
    )
    link_weights: tuple[float, ...] = option(
        (),
        "Set by tuning. Each link feature, times its weight, adds to the mean posterior.",
        within=(-1e6, 1e6),
    )

    def __post_init__(self) -> None:
        if self.cover != "neither" and self.method != "posterior":
            raise FstalignError("decode.cover chooses links by their posteriors. Also set method=posterior.")
        if self.link_weights and len(self.link_weights) != len(self.link_features):
            raise FstalignError(
                "decode.link_weights must be empty, or hold one number for each of link_features."
            )

    @property
    def uses_mean_posterior(self) -> bool:
        return self.method == "posterior" and self.symmetrize == "mean"


class Decoded(NamedTuple):
    """A batch's links, with each direction's posteriors and its log totals per word."""

    trellises: Trellises
    posteriors: dict[str, Grids]
    scores: dict[str, Array]
    table: LinkTable


@dataclass(frozen=True)
class Step:
    """A rule that was applied in choosing a batch's links, and the links after it."""

    rule: Rule
    table: LinkTable
    options: DecodeOptions
    scores: dict[str, Grids] = field(default_factory=dict)
    """In the first step, what each direction gives each link."""
    tuned: tuple[LinkTable, Array] | None = None
    """The candidate links, and their scores under tuned weights."""
    forced: LinkTable | None = None
    constraints: str = ""
    """The constraints in force, as a user would name them."""


@dataclass(frozen=True)
class Decoder:
    """Chooses links as a recipe's options say, with the head that training fitted, if there is one."""

    options: DecodeOptions = field(default_factory=DecodeOptions)
    engine: Engine = compiled_engine
    head: Head | None = None
    steps: list[Step] | None = None
    """If this is a list, each step of choosing links is added to it."""

    def decode(self, trellises: Trellises) -> LinkTable:
        return self.choose_links(trellises, self.link_scores(trellises))

    def decoded(self, trellises: Trellises, table: LinkTable | None = None) -> Decoded:
        """`table` holds the links, if they are already chosen."""
        found = {name: self.engine.sweep(trellis) for name, trellis in trellises.items()}
        posteriors = {name: each.posteriors for name, each in found.items()}
        if table is None:
            is_posterior = self.options.method == "posterior"
            table = self.choose_links(trellises, posteriors if is_posterior else self.link_scores(trellises))
        return Decoded(trellises, posteriors, {name: each.scores for name, each in found.items()}, table)

    def posteriors(self, trellises: Trellises) -> dict[str, Grids]:
        return {name: self.engine.sweep(trellis).posteriors for name, trellis in trellises.items()}

    def link_scores(self, trellises: Trellises) -> dict[str, Grids]:
        """In each direction, the posteriors, or 1 for each choice of the best path."""
        if self.options.method == "posterior":
            return self.posteriors(trellises)
        return {name: self.engine.best(trellis) for name, trellis in trellises.items()}

    def head_for(self, directions: int) -> Head | None:
        return (
            self.head if self.options.head and self.options.uses_mean_posterior and directions == 2 else None
        )

    def corrected(self, trellises: Trellises, posteriors: dict[str, Grids]) -> dict[str, Grids]:
        """The posteriors as any head corrects them. A link's probability is their mean."""
        head = self.head_for(len(posteriors))
        return head.corrected(CandidateLinks(trellises, posteriors)) if head else posteriors

    def probabilities(self, decoded: Decoded) -> Array:
        """The probability of each link of the decoded table."""
        table, owners = decoded.table, owners_of(decoded.table.starts)
        total = np.zeros(len(owners), np.float32)
        for direction, posteriors in self.corrected(decoded.trellises, decoded.posteriors).items():
            given, generated = table.links.T[::-1] if direction == REVERSE else table.links.T
            total += posteriors.values[posteriors.places(owners, generated, given + 1)]
        return np.minimum(total / len(decoded.posteriors), 1)

    def choose_links(self, trellises: Trellises, scores: dict[str, Grids]) -> LinkTable:
        """A head, tuned weights and growing apply only to the mean of two posteriors."""
        options = self.options
        is_mean = options.uses_mean_posterior and len(scores) == 2
        if self.head_for(len(scores)):
            scores = self.corrected(trellises, scores)
            table = self.record("head", links_from_scores(scores, options), scores=scores)
        elif is_mean and options.link_weights:
            candidates = CandidateLinks(trellises, scores)
            tuned = tuned_scores(candidates, options.link_features, options.link_weights)
            table = candidates.table.filtered(tuned > options.threshold)
            self.record("weights", table, scores=scores, tuned=(candidates.table, tuned))
        else:
            table = self.record("scores", links_from_scores(scores, options), scores=scores)
            if is_mean and options.grow:
                table = self.record("grow", grown(table, scores, options.grow))
        if options.cover != "neither":
            table = self.record("cover", covering(table, scores, options.cover))
        return table

    def record(self, rule: Rule, table: LinkTable, **details: Any) -> LinkTable:
        """Note a `Step` if steps are wanted, and return its table."""
        if self.steps is not None:
            self.steps.append(Step(rule, table, self.options, **details))
        return table


def links_from_scores(scores: dict[str, Grids], options: DecodeOptions) -> LinkTable:
    known = next(iter(scores.values()))
    is_merged = len(scores) == 2
    forward, reverse = (
        scores.get(direction) or Grids.zeros(known.columns - 1, known.rows + 1)
        for direction in (FORWARD, REVERSE)
    )
    union = LinkTable(np.zeros(len(known.rows) + 1, np.int64), np.empty((len(known.values), 2), np.int32))
    votes = np.empty(len(union.links), np.uint8)
    by_mean = is_merged and options.symmetrize == "mean"
    _vote(forward, reverse, options.threshold, by_mean, union, votes)
    union = LinkTable(union.starts, union.links[: union.starts[-1]].copy())
    if by_mean or not is_merged:
        return union
    return merging.merge_votes(union, votes[: len(union.links)], options.symmetrize)


@kernel
def _vote(
    forward: Grids, reverse: Grids, threshold: float, by_mean: bool, union: LinkTable, votes: Array
) -> None:
    found = 0
    for pair in range(pair_count(forward)):
        by_target, by_source = grid(forward, pair), grid(reverse, pair)
        for i in range(len(by_source)):
            for j in range(len(by_target)):
                ahead, back = by_target[j, i + 1], by_source[i, j + 1]
                if by_mean:
                    ahead = back = (ahead + back) * np.float32(0.5)
                if ahead > threshold or back > threshold:
                    union.links[found, 0], union.links[found, 1] = i, j
                    votes[found] = _FORWARD_VOTE * (ahead > threshold) + _REVERSE_VOTE * (back > threshold)
                    found += 1
        union.starts[pair + 1] = found
