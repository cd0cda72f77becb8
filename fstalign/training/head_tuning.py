"""Tuning a model's head, and its encoder's adapter, on the user's gold.

The gold is dealt into five folds. What was learned is kept only if it does better on gold that it did not
see. A head is quick to fit, so each fold is held back in turn. The slower adapter holds back only the first.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

from fstalign.corpus.corpus import Side
from fstalign.encoder.adapting import lessons_from, new_adapter, trained_adapter
from fstalign.encoder.options import EncoderOptions
from fstalign.encoder.scores import checked_network
from fstalign.inference.candidate_links import CandidateLinks
from fstalign.inference.head_inputs import Head
from fstalign.models.base import trellis_filler
from fstalign.support.errors import counted
from fstalign.support.types import Weights
from fstalign.training.head_fitting import Examples, error_rate, fitted_weights
from fstalign.training.heads import Fitted, head_with
from fstalign.training.job import Job

Item = TypeVar("Item")

_FOLDS = 5
_ENOUGH_HELD_BACK = 200  # pairs
_HEAD_EPOCHS, _HEAD_RATE, _HEAD_PULL = 8, 4e-3, 0.5
_ADAPTER_EPOCHS, _ADAPTER_RATE = 3, 2e-3
_ADAPTER_PAIRS = 3000  # With much gold, the epochs stop once they have read this many.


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


def tuned_head(
    fitted: Fitted, head: Head, written: tuple[Side, Side], refit: Callable[[EncoderOptions], Fitted]
) -> Tuned:
    """`refit` encodes the corpus and runs the stages again, with another adapter."""
    job, logger = fitted.job, logging.getLogger("fstalign")
    if len(job.gold) < _FOLDS:
        logger.warning(
            "the gold is too little to check tuning on, and is not used. Give %d pairs or more.", _FOLDS
        )
        return Tuned(fitted, head, Outcome(0, None, None, "nothing"))
    if job.recipe.encoder.name and job.recipe.encoder.tune_adapter:
        tuned = _with_adapter(fitted, head, written, refit)
    else:
        tuned = _head_alone(fitted, head)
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


def gold_examples(fitted: Fitted, head: Head, groups: Sequence[range]) -> list[Examples]:
    """One for each group of gold pairs."""
    job, fill = fitted.job, trellis_filler(fitted.models, fitted.job.bitext)

    def gather(pairs: range) -> Examples:
        trellises = fill(pairs)
        posteriors = {name: job.engine.sweep(each).posteriors for name, each in trellises.items()}
        return Examples.of(head, CandidateLinks(trellises, posteriors), job.gold[pairs.start : pairs.stop])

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


def _with_adapter(
    fitted: Fitted, head: Head, written: tuple[Side, Side], refit: Callable[[EncoderOptions], Fitted]
) -> Tuned:
    job, groups = fitted.job, _groups(fitted.job)
    adapter = _tuned_adapter(job, written, [pair for pairs in _without(groups, 0) for pair in pairs])
    refitted = refit(replace(job.recipe.encoder, weights=adapter))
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


def _tuned_adapter(job: Job, written: tuple[Side, Side], numbers: list[int]) -> Weights:
    options = job.recipe.encoder
    network = checked_network(options)
    pairs = [[side.sentence(number) for side in written] for number in numbers]
    lessons = lessons_from(network, pairs, [job.gold[number] for number in numbers], options.as_written)
    return trained_adapter(
        network,
        options.weights or new_adapter(network, job.seed),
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


def _fit(head: Head, examples: Sequence[Examples], job: Job) -> Weights:
    steps = _HEAD_EPOCHS * len(examples)
    return fitted_weights(
        head.weights, examples, steps=steps, rate=_HEAD_RATE, pull=_HEAD_PULL, seed=job.seed
    )
