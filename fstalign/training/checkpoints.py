"""Checkpoints: the models after a pass, stored so that a killed run can go on to the same result."""

import hashlib
import itertools
import json
import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np

from fstalign.data.bitext import REVERSE, Bitext
from fstalign.data.known_links import Masks
from fstalign.formats.archive import (
    SIGNS_OF_DAMAGE,
    NewerFormatError,
    archive_bytes,
    is_archive,
    read_archive,
)
from fstalign.formats.writing import check_destination, write_atomically
from fstalign.models.base import Model
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike, State
from fstalign.training.job import Job

FORMAT_VERSION = 1

_KIND = "fstalign checkpoint"
_AFRESH = "Delete it to start afresh."


@dataclass(frozen=True)
class Checkpoint:
    """The file in which `train` records its progress, at most once in so many `minutes`.

    With `resume`, training goes on from that file, to the result that an unbroken run gives. In a `with`
    statement, the file is deleted when the block ends without an error, so save the model inside the block.
    """

    path: PathLike
    minutes: float = 5.0
    resume: bool = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error_type: object, error: object, traceback: object) -> None:
        if error is None:
            Path(self.path).unlink(missing_ok=True)


def check_checkpoint(plan: Checkpoint) -> None:
    if not isinstance(plan, Checkpoint):
        raise FstalignError(f"checkpoint is {plan!r:.80}. Give fstalign.Checkpoint(path).")
    if not plan.minutes >= 0:
        raise FstalignError(f"checkpoints cannot be {plan.minutes} minutes apart. Give 0 or more.")
    log, exists = logging.getLogger("fstalign"), Path(plan.path).exists()
    if exists and not is_archive(plan.path, _KIND):
        raise FstalignError(
            f"{plan.path}: not a checkpoint, or a damaged one. Move it, or name another --checkpoint."
        )
    if exists and not plan.resume:
        log.warning("%s is from an unfinished run, and will be replaced. --resume goes on from it", plan.path)
    if plan.resume and not exists:
        log.info("%s does not exist, so training starts at the first pass", plan.path)
    check_destination(plan.path)


class Progress(NamedTuple):
    """The models after some passes of a stage. Stages count from 0."""

    stage: int
    passes: int
    models: Mapping[str, Model]
    history: list[State]


class CheckpointFile:
    """Writes and reads the checkpoint of one job."""

    def __init__(self, plan: Checkpoint, job: Job) -> None:
        self._plan, self._job, self._since = plan, job, time.monotonic()
        self._written = (-1, 0)

    def offer(self, progress: Progress) -> None:
        """Write it if one is due. Training matters more than its checkpoint, so a failure only warns."""
        if time.monotonic() - self._since < 60 * self._plan.minutes or progress[:2] == self._written:
            return
        models = {
            name: {"lexicon": model.lexicon.state(), "parameters": model.state()}
            for name, model in progress.models.items()
        }
        state = {**progress._asdict(), "models": models, "made_for": self._fingerprints}
        try:
            with write_atomically(self._plan.path) as stream:
                stream.write(archive_bytes(state, _KIND, FORMAT_VERSION))
        except FstalignError as error:
            logging.getLogger("fstalign").warning("training goes on without a checkpoint: %s", error)
        self._since, self._written = time.monotonic(), progress[:2]

    def resumed(self) -> Progress | None:
        path = self._plan.path
        if not (self._plan.resume and Path(path).exists()):
            return None
        try:
            state = read_archive(path, _KIND, FORMAT_VERSION)
            made_for = {"set of known links": _digest([]), **state["made_for"]}
            other = [name for name, value in self._fingerprints.items() if made_for[name] != value]
            if not other:
                return self._restored(state)
        except NewerFormatError as error:
            raise FstalignError(
                f"{path}: the checkpoint has the newer format {error}. Upgrade fstalign, or delete it."
            ) from None
        except SIGNS_OF_DAMAGE as error:
            raise FstalignError(f"{path}: a damaged checkpoint ({error}). {_AFRESH}") from None
        raise FstalignError(
            f"{path}: this checkpoint was made with another {other[0]}. Repeat the command that made it, "
            "or delete it to start afresh."
        )

    def _restored(self, state: State) -> Progress:
        job, number, passes = self._job, int(state["stage"]), int(state["passes"])
        stage, sides = job.recipe.stages[number], job.corpus.words.vocabularies
        if number < 0 or not 0 < passes <= len(job.pass_labels(stage)):
            raise ValueError("the recipe has no such pass")
        models = {
            name: stage.model.load(
                stage.options,
                state["models"][name],
                sides[::-1] if name == REVERSE else sides,
                name == REVERSE,
            )
            for name in job.trained_directions
        }
        logging.getLogger("fstalign").info("resuming after %s", job.pass_labels(stage)[passes - 1])
        self._written = number, passes
        return Progress(number, passes, models, list(state["history"]))

    @cached_property
    def _fingerprints(self) -> dict[str, str]:
        """Of all that decides the result, under the name that a refusal gives it."""
        job, masks = self._job, Masks() if self._job.corpus.packed else self._job.bitext.masks
        levels = [level for prior in job.priors.values() for level in prior.levels.values()]
        inputs: dict[str, Iterable[Any]] = {
            "recipe": [job.recipe.stored_document()],
            "corpus": itertools.chain(
                [job.corpus.words.source.text.words, job.corpus.words.target.text.words],
                job.corpus.map(_batch_digests),
            ),
            "direction, seed or engine": [job.directions, job.seed, _name_of(job.engine)],
            "gold": [[sorted(each.sure), sorted(each.possible)] for each in job.gold],
            "set of known links": [
                array for table in (masks.forced, masks.forbidden) if masks for array in table
            ],
            "dictionary or earlier model": [
                *(vocabulary.words for vocabulary in job.corpus.words.vocabularies),
                *(array for level in levels for array in (*level.table, level.null)),
            ],
        }
        return {name: _digest(values) for name, values in inputs.items()}


def _batch_digests(bitext: Bitext) -> Iterator[str]:
    """Batches are the same however a text is cut into shards, so a run may resume with other memory."""
    for pairs in bitext.batches:
        yield _digest(
            array
            for side in (bitext.source, bitext.target)
            for array in (
                side.keys()[side.text.tokens_in(pairs)],
                side.text.lengths[pairs.start : pairs.stop],
            )
        )


def _name_of(engine: object) -> str:
    """As checkpoint format 1 spells it."""
    return "fstalign.inference." + getattr(engine, "NAME", type(engine).__name__)


def _digest(values: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for value in values:
        is_array = isinstance(value, np.ndarray)
        digest.update(np.ascontiguousarray(value).data if is_array else json.dumps(value).encode())
    return digest.hexdigest()
