"""Tuning a model's head, and its encoder's adapter, on the user's gold.

The head's weights are fitted by Adam, on the cross-entropy of each candidate link.
The gold is dealt into five folds. What was learned is kept only if it does better on gold that it did not
see. A head is quick to fit, so each fold is held back in turn. The slower adapter holds back only the first.
"""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from fstalign.data.corpus import Side
from fstalign.decoding import network as head
from fstalign.decoding.candidates import CandidateLinks
from fstalign.decoding.head import Head
from fstalign.encoder.adapting import lessons_from, new_adapter, trained_adapter
from fstalign.encoder.loading import trainable_network
from fstalign.formats.links.files import Gold
from fstalign.formats.links.table import LinkTable
from fstalign.models.base import trellis_filler
from fstalign.support.errors import counted
from fstalign.support.types import Array, Weights
from fstalign.training.heads import Fitted, head_with
from fstalign.training.job import Job

Item = TypeVar("Item")

_FOLDS = 5
_ENOUGH_HELD_BACK = 200  # pairs
_HEAD_EPOCHS, _HEAD_RATE, _HEAD_PULL = 8, 4e-3, 0.5
_ADAPTER_EPOCHS, _ADAPTER_RATE = 3, 2e-3
_ADAPTER_PAIRS = 3000  # With much gold, the epochs stop once they have read this many.
_POSSIBLE = 0.05  # A possible link's weight in the loss. AER hardly cares whether it is given.
_MEMORIES = 0.9, 0.99


class HeadExamples(NamedTuple):
    """The candidate links of a few gold pairs, which make one step."""

    inputs: head.HeadInputs
    credits: Array
    """2 for a sure link, 1 for a possible one, and 0 for a wrong one."""
    sure: int
    """The gold's sure links, candidates or not."""

    @classmethod
    def of(cls, reader: Head, links: CandidateLinks, gold: Sequence[Gold]) -> "HeadExamples":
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


def error_rate(trials: Iterable[tuple[Weights, Sequence[HeadExamples]]]) -> float:
    """The AER over all these examples, each decoded by its own weights at a threshold of a half."""
    credit = size = 0
    for weights, examples in trials:
        for each in examples:
            kept = each.credits[head.run(weights, each.inputs).logits > 0]
            credit, size = credit + int(kept.sum()), size + len(kept) + each.sure
    return 1 - credit / size if size else 0.0


def fitted_weights(
    start: Weights, examples: Sequence[HeadExamples], *, steps: int, rate: float, pull: float, seed: int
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


class Outcome(NamedTuple):
    """`Aligner.info` gives these under 'tuning'. An error is a fraction of 1, or None if unknown."""

    held_back_pairs: int
    aer_before: float | None
    aer_after: float | None
    """Of the weights that were kept, so never above `aer_before`."""
    kept: str
    """'adapter and head', 'head' or 'nothing'."""


class Tuned(NamedTuple):
    fitted: Fitted
    head: Head
    outcome: Outcome


def tuned_head(fitted: Fitted, head: Head, adapted: Fitted | None) -> Tuned:
    """`adapted` is the same training with the adapter of `tuned_adapter`, if that gave one."""
    job, logger = fitted.job, logging.getLogger("fstalign")
    if len(job.gold) < _FOLDS:
        logger.warning(
            "the gold is too little to check tuning on, and is not used. Give %d pairs or more.", _FOLDS
        )
        return Tuned(fitted, head, Outcome(0, None, None, "nothing"))
    tuned = _with_adapter(fitted, head, adapted) if adapted else _head_alone(fitted, head)
    pairs, before, after, kept = tuned.outcome
    assert before is not None and after is not None
    seen, held = counted(len(job.gold), "gold pair"), counted(pairs, "pair")
    if kept == "nothing":
        logger.warning(
            "tuning on %s did not lower the AER of %.1f%% on %s that it had not seen, "
            "so the model keeps the weights that it started with. More gold may help.",
            *(seen, 100 * before, held),
        )
    else:
        logger.info(
            "tuned the %s on %s. On %s, each scored by weights that were tuned without it, "
            "the AER goes from %.1f%% to %.1f%%",
            kept,
            seen,
            held,
            100 * before,
            100 * after,
        )
    return tuned


def gold_examples(fitted: Fitted, head: Head, groups: Sequence[range]) -> list[HeadExamples]:
    """One for each group of gold pairs."""
    job, fill = fitted.job, trellis_filler(fitted.models, fitted.job.bitext)

    def gather(pairs: range) -> HeadExamples:
        trellises = fill(pairs)
        posteriors = {name: job.engine.sweep(each).posteriors for name, each in trellises.items()}
        return HeadExamples.of(
            head, CandidateLinks(trellises, posteriors), job.gold[pairs.start : pairs.stop]
        )

    return list(job.bitext.workers.map(gather, groups, "tuning"))


def groups_of(count: int, size: int) -> list[range]:
    return [range(start, min(start + size, count)) for start in range(0, count, size)]


def fitted_head(fitted: Fitted, head: Head) -> Head:
    """The head fitted to all the job's gold, with none held back."""
    return replace(head, weights=_fit(head, gold_examples(fitted, head, _groups(fitted.job)), fitted.job))


def _head_alone(fitted: Fitted, head: Head) -> Tuned:
    job, groups = fitted.job, _groups(fitted.job)
    examples = gold_examples(fitted, head, groups)
    folds = range(_FOLDS)[: _FOLDS * _ENOUGH_HELD_BACK // len(job.gold) + 1]
    before = error_rate((head.weights, examples[fold::_FOLDS]) for fold in folds)
    after = error_rate((_fit(head, _without(examples, fold), job), examples[fold::_FOLDS]) for fold in folds)
    held = sum(len(pairs) for fold in folds for pairs in groups[fold::_FOLDS])
    if after >= before:
        return Tuned(fitted, head, Outcome(held, before, before, "nothing"))
    return Tuned(
        fitted, replace(head, weights=_fit(head, examples, job)), Outcome(held, before, after, "head")
    )


def _with_adapter(fitted: Fitted, head: Head, refitted: Fitted) -> Tuned:
    job, groups = fitted.job, _groups(fitted.job)
    new_head = head_with(head.weights, refitted)
    old, new = gold_examples(fitted, head, groups), gold_examples(refitted, new_head, groups)
    # The adapter knows its own gold by heart, so the head learns mostly from the old encoder's mistakes.
    trial = _fit(head, 2 * _without(old, 0) + _without(new, 0), job)
    before, after = error_rate([(head.weights, old[::_FOLDS])]), error_rate([(trial, new[::_FOLDS])])
    held = sum(map(len, groups[::_FOLDS]))
    if after >= before:
        return Tuned(fitted, head, Outcome(held, before, before, "nothing"))
    tuned = replace(new_head, weights=_fit(head, 2 * old + new, job))
    return Tuned(refitted, tuned, Outcome(held, before, after, "adapter and head"))


def tuned_adapter(job: Job, written: tuple[Side, Side]) -> Weights | None:
    """Trained on all the folds of gold but the first. None unless the recipe asks and the gold suffices."""
    options = job.recipe.encoder
    if not (options.name and options.tune_adapter and len(job.gold) >= _FOLDS):
        return None
    network = trainable_network(options)
    numbers = [pair for pairs in _without(_groups(job), 0) for pair in pairs]
    pairs = [[side.sentence(number) for side in written] for number in numbers]
    lessons = lessons_from(network, pairs, [job.gold[number] for number in numbers], options.as_written)
    return trained_adapter(
        network,
        job.adapter or new_adapter(network, job.seed),
        lessons,
        epochs=min(_ADAPTER_EPOCHS, _ADAPTER_PAIRS // len(numbers) + 1),
        rate=_ADAPTER_RATE,
        seed=job.seed,
        workers=job.bitext.workers,
    )


def _groups(job: Job) -> list[range]:
    """The pairs of each step of fitting."""
    return groups_of(len(job.gold), 1 if len(job.gold) < 20 else max(len(job.gold) // 200, 2))


def _without(items: list[Item], fold: int) -> list[Item]:
    return [item for number, item in enumerate(items) if number % _FOLDS != fold]


def _fit(head: Head, examples: Sequence[HeadExamples], job: Job) -> Weights:
    steps = _HEAD_EPOCHS * len(examples)
    return fitted_weights(
        head.weights, examples, steps=steps, rate=_HEAD_RATE, pull=_HEAD_PULL, seed=job.seed
    )
