"""Aligner: a trained model, as library users meet it."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from fstalign import pipeline, storage
from fstalign.corpus.corpus import Corpus, Sentence
from fstalign.links.alignment import Alignment
from fstalign.support.errors import FstalignError
from fstalign.support.files import write_atomically
from fstalign.support.types import PathLike
from fstalign.training.recipe_files import load_recipe
from fstalign.training.trained import Trained

Pairs: TypeAlias = Corpus | Iterable[tuple[Sentence, Sentence]]


class Aligner:
    """Made by `train` or `load`. It never changes.

    A sentence is a string, split at white space, or a list of tokens. `direction` is 'both', 'forward'
    or 'reverse', and by default the one given in training. Links are (source, target) in each.
    """

    def __init__(self, trained: Trained, runtime: pipeline.Runtime) -> None:
        self._trained = trained
        self._runtime = runtime

    def align(self, source: Sentence, target: Sentence, *, direction: str | None = None) -> Alignment:
        """The links of one pair; none if a side is empty."""
        return self.align_corpus([(source, target)], direction=direction)[0]

    def align_corpus(self, corpus: Pairs, *, direction: str | None = None) -> list[Alignment]:
        """The links of each pair: the same as from `align`, and much faster."""
        tables = pipeline.align_corpus(self._trained, _as_corpus(corpus), direction, self._runtime)
        return [alignment for table in tables for alignment in table.alignments()]

    def score(self, source: Sentence, target: Sentence, *, direction: str | None = None) -> float:
        """How well the sides match: the lattice's log total a word, averaged over the directions.

        Higher is better, and only scores from one model compare. An empty side gives minus infinity.
        """
        part = next(pipeline.parts_of(Corpus([(source, target)]), self._trained, self._runtime.workers))
        for trellises in pipeline.map_trellises(self._trained, part, direction, lambda found: found):
            sweep = self._runtime.engine.sweep
            return float(np.mean([sweep(each).log_totals / each.choices.rows for each in trellises.values()]))
        return -math.inf

    def with_settings(self, settings: Mapping[str, Any]) -> "Aligner":
        """The same model with other `[decode]` keys, such as `{"threshold": 0.3}`."""
        return Aligner(self._trained.decoding_with(settings), self._runtime)

    def info(self) -> dict[str, Any]:
        """The recipe, the training text's size and what was learned, as plain JSON values."""
        return self._trained.summary()

    def save(self, path: PathLike) -> None:
        """Write one file. An existing one is replaced only once the new one is whole."""
        with write_atomically(path) as stream:
            stream.write(storage.model_bytes(self._trained))

    def __repr__(self) -> str:
        return f"<Aligner {self._trained.recipe.name!r}, trained on {self._trained.pairs:,} pairs>"


def train(
    corpus: Pairs,
    recipe: PathLike = "default",
    *,
    settings: Mapping[str, Any] | None = None,
    direction: str = "both",
    engine: str = "compiled",
    threads: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Aligner:
    """Train by a built-in recipe or a TOML file, with `settings` in place of its keys.

    Each pass is logged to the 'fstalign' logger. `progress` adds bars when standard error is a terminal.
    """
    runtime = pipeline.Runtime.create(engine, threads, progress)
    chosen = load_recipe(recipe, settings)
    return Aligner(pipeline.train_corpus(_as_corpus(corpus), chosen, direction, seed, runtime)[0], runtime)


def load(path: PathLike, *, engine: str = "compiled", threads: int | None = None) -> Aligner:
    """Open a saved model. The file holds data only, and no code from it runs."""
    return Aligner(storage.read_model(path), pipeline.Runtime.create(engine, threads))


def _as_corpus(pairs: Pairs) -> Corpus:
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        raise FstalignError(
            f"expected sentence pairs, not {pairs!r:.80}. To read a file, call fstalign.read_corpus."
        )
    return pairs if isinstance(pairs, Corpus) else Corpus(pairs)
