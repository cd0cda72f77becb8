"""Choosing among a model's alternatives by their AER on the gold, in each direction apart."""

from collections.abc import Mapping
from functools import partial
from typing import TypeVar

from fstalign.bitext.bitext import Batch, View
from fstalign.inference.decoding import DecodeOptions, decode
from fstalign.links.metrics import evaluate
from fstalign.models.base import Model
from fstalign.training.job import Job

Kind = TypeVar("Kind", bound=Model)


def best_alternatives(models: Mapping[str, Kind], job: Job) -> dict[str, Kind]:
    """A model stays as it is unless one of its alternatives does better."""
    chosen = dict(models)
    for name, model in models.items():
        if others := model.alternatives():
            chosen[name] = min(model, *others, key=partial(_error, direction=name, job=job))
    return chosen


def _error(model: Model, direction: str, job: Job) -> float:
    view = View(job.gold_text, direction)
    fill = model.filler(view)
    trellises = ({direction: fill(Batch(view, pairs))} for pairs in view.bitext.batches)
    tables = (decode(each, DecodeOptions(method="viterbi"), job.engine) for each in trellises)
    return evaluate((links for table in tables for links in table.alignments()), job.gold).aer
