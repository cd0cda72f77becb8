"""The last step of training: giving the model its head, and tuning its choice of links on any gold."""

import logging
from collections.abc import Callable
from dataclasses import replace

from fstalign.data.corpus import Side
from fstalign.decoding.decoder import DecodeOptions
from fstalign.encoder.options import EncoderOptions
from fstalign.support.types import State
from fstalign.training.head_tuning import tuned_head
from fstalign.training.heads import Fitted, head_with, starting_weights


def with_decoder(
    fitted: Fitted, written: tuple[Side, Side], refit: Callable[[EncoderOptions], Fitted]
) -> tuple[Fitted, State]:
    """The job's recipe comes back with its decoder, beside a record of any tuning of the head."""
    job, options = fitted.job, fitted.job.recipe.decode
    is_tuned = options.tune and bool(job.gold)
    if is_tuned and len(job.directions) == 1:
        logging.getLogger("fstalign").warning(
            "one direction's links are not tuned. Align with --direction both to use the gold."
        )
    weights = starting_weights(job.recipe) if options.head and len(fitted.models) == 2 else None
    if weights is None:
        if is_tuned:
            from fstalign.training.linear_tuner import tune_decoding  # It imports SciPy, which is slow.

            options = tune_decoding(job, fitted.models)
        return _decoding_by(replace(options, head=False, network=None), fitted), {}
    head, record = head_with(weights, fitted), {}
    if is_tuned:
        fitted, head, outcome = tuned_head(fitted, head, written, refit)
        record = outcome._asdict()
    return _decoding_by(replace(options, network=head), fitted), record


def _decoding_by(options: DecodeOptions, fitted: Fitted) -> Fitted:
    return fitted._replace(job=replace(fitted.job, recipe=replace(fitted.job.recipe, decode=options)))
