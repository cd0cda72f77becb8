"""Fitting the head's weights to gold, by Adam on the cross-entropy of each candidate link."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from fstalign.inference import head
from fstalign.inference.candidate_links import CandidateLinks
from fstalign.inference.head_inputs import Head
from fstalign.links.files import Gold
from fstalign.links.table import LinkTable
from fstalign.support.types import Array, Weights

_POSSIBLE = 0.05  # A possible link's weight in the loss. AER hardly cares whether it is given.
_MEMORIES = 0.9, 0.99


class Examples(NamedTuple):
    """The candidate links of a few gold pairs, which make one step."""

    inputs: head.Inputs
    credits: Array
    """2 for a sure link, 1 for a possible one, and 0 for a wrong one."""
    sure: int
    """The gold's sure links, candidates or not."""

    @classmethod
    def of(cls, reader: Head, links: CandidateLinks, gold: Sequence[Gold]) -> "Examples":
        return cls(reader.inputs(links), credits_of(links.table, gold), sum(len(each.sure) for each in gold))

    def slopes(self, logits: Array) -> Array:
        """Of the mean loss."""
        errors = head.probabilities(logits) - (self.credits > 0)
        return (errors * np.where(self.credits == 1, _POSSIBLE, 1) / max(len(errors), 1)).astype(np.float32)


def credits_of(links: LinkTable, gold: Sequence[Gold]) -> Array:
    credits = [
        (link in reference.sure) + (link in reference.possible)
        for reference, candidates in zip(gold, links.alignments(), strict=True)
        for link in candidates
    ]
    return np.array(credits, np.int8)


def error_rate(trials: Iterable[tuple[Weights, Sequence[Examples]]]) -> float:
    """The AER over all these examples, each decoded by its own weights at a threshold of a half."""
    credit = size = 0
    for weights, examples in trials:
        for each in examples:
            kept = each.credits[head.run(weights, each.inputs).logits > 0]
            credit, size = credit + int(kept.sum()), size + len(kept) + each.sure
    return 1 - credit / size if size else 0.0


def fitted_weights(
    start: Weights, examples: Sequence[Examples], *, steps: int, rate: float, pull: float, seed: int
) -> Weights:
    """The rate falls to 0. Each step also draws the weights back to `start`, by `pull` times the rate."""
    weights, random = {name: each.copy() for name, each in start.items()}, np.random.default_rng(seed)
    means, squares = ({name: np.zeros_like(each) for name, each in start.items()} for _ in _MEMORIES)
    order = np.concatenate([random.permutation(len(examples)) for _ in range(steps // len(examples) + 1)])
    for step, number in enumerate(order[:steps].tolist()):
        own = examples[number]
        activity = head.run(weights, own.inputs)
        size = rate * (1 - step / steps)
        first, second = (1 - memory ** (step + 1) for memory in _MEMORIES)
        for name, slope in head.gradients(weights, own.inputs, activity, own.slopes(activity.logits)).items():
            means[name] += (1 - _MEMORIES[0]) * (slope - means[name])
            squares[name] += (1 - _MEMORIES[1]) * (slope**2 - squares[name])
            downhill = means[name] / first / (np.sqrt(squares[name] / second) + 1e-6)
            weights[name] -= size * (downhill + pull * (weights[name] - start[name]))
    return weights
