"""Aligner: a trained model, as library users meet it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias

from numpy.typing import ArrayLike

from fstalign import pipeline, scoring, storage
from fstalign.cluster.connection import on_cluster
from fstalign.corpus.corpus import Corpus, Sentence
from fstalign.encoder.scores import checked_network
from fstalign.inference.decoding import decode
from fstalign.lattice.constraints import Restriction
from fstalign.lattice.lattice import Lattice
from fstalign.links.alignment import Alignment
from fstalign.links.files import Gold
from fstalign.support.errors import FstalignError
from fstalign.support.files import write_atomically
from fstalign.support.types import PathLike
from fstalign.training.dictionary import Entry, dictionary_from_list, read_dictionary
from fstalign.training.gold import gold_from_list
from fstalign.training.knowledge import Knowledge
from fstalign.training.recipe_files import load_recipe, with_settings
from fstalign.training.trained import Trained
from fstalign.workbench.constrained import ConstrainedDecoder
from fstalign.workbench.explanation import Explanation, explain_word, word_position
from fstalign.workbench.lattices import build_lattice, single_trellis
from fstalign.workbench.neighborhoods import build_neighborhood

if TYPE_CHECKING:
    from distributed import Client

Pairs: TypeAlias = Corpus | Iterable[tuple[Sentence, Sentence]]


class Aligner:
    """Made by `train` or `load`. It never changes, so threads may share it.

    A sentence is a string, split at white space, or a list of tokens. `direction` is 'both', 'forward'
    or 'reverse', and by default the one given in training. Links are (source, target) in each.
    `evidence` is a source by target matrix of factors on the links' weights; for a corpus, a list of them.
    """

    def __init__(self, trained: Trained, runtime: pipeline.Runtime) -> None:
        self._trained = trained
        self._runtime = runtime

    def align(
        self,
        source: Sentence,
        target: Sentence,
        *,
        direction: str | None = None,
        constraints: Sequence[Restriction] = (),
        evidence: ArrayLike | None = None,
    ) -> Alignment:
        """The links of one pair; none if a side is empty. Each direction's lattice obeys `constraints`."""
        if not isinstance(constraints, Sequence) or constraints:
            own = None if evidence is None else [evidence]
            here = Aligner(self._trained, replace(self._runtime, cluster=None))
            return here.align_corpus(
                [(source, target)], direction=direction, constraints=constraints, evidence=own
            )[0]
        part = pipeline.part_of_pair(source, target, self._trained, evidence)
        return pipeline.align_part(self._trained, part, direction, self._runtime.engine)[0]

    def align_corpus(
        self,
        corpus: Pairs,
        *,
        direction: str | None = None,
        constraints: Sequence[Restriction] = (),
        evidence: Sequence[ArrayLike] | None = None,
    ) -> list[Alignment]:
        """The links of each pair: the same as from `align`, and much faster."""
        pairs, trained, runtime = _as_corpus(corpus), self._trained, self._runtime
        listed = constraints if isinstance(constraints, Sequence) else [constraints]
        runtime.check(constraints=listed, evidence=evidence is not None)
        if runtime.cluster:
            engine = runtime.engine
            tables = pipeline.map_parts(
                runtime.cluster,
                trained,
                pipeline.chunks_of(pairs, trained),
                lambda model, _, part: pipeline.link_tables(model, part, direction, engine),
            )
            return [alignment for table in tables for alignment in table.alignments()]
        decoder = ConstrainedDecoder(pairs, listed) if listed else decode
        return [
            alignment
            for part in pipeline.parts_of(pairs, trained, runtime.workers, evidence)
            for alignment in pipeline.align_part(trained, part, direction, runtime.engine, decoder)
        ]

    def lattice(
        self,
        source: Sentence,
        target: Sentence,
        *,
        direction: str | None = None,
        beam: float | None = None,
        topology: PathLike | None = None,
        evidence: ArrayLike | None = None,
    ) -> Lattice:
        """Every alignment of the pair in one direction, forward by default, as an FST.

        `beam` keeps only the choices whose posterior is within exp(-beam) of their word's best, for pairs too
        long to build whole. `topology` names a file like those in grammars/topologies.
        """
        trellis, pair = single_trellis(self._trained, source, target, direction, evidence)
        return build_lattice(trellis, 0, pair, beam, topology)

    def neighborhood(
        self, source: Sentence, length: int, *, direction: str | None = None, beam: float | None = None
    ) -> Lattice:
        """The log-linear model's lattice of every sentence of this length that `source` can generate.

        In reverse, give the target. `beam` keeps the candidates within exp(-beam) of their word's best.
        """
        return build_neighborhood(self._trained, source, length, direction, beam)

    def explain(
        self,
        source: Sentence,
        target: Sentence,
        word: int | str,
        *,
        direction: str | None = None,
        evidence: ArrayLike | None = None,
    ) -> Explanation:
        """The competing links of a target word (in reverse, a source word), by position or spelling."""
        trellis, pair = single_trellis(self._trained, source, target, direction, evidence)
        own = trellis.batch.view.direction
        others = [
            single_trellis(self._trained, source, target, name, evidence)[0]
            for name in self._trained.models
            if name != own
        ]
        position, links = word_position(word, pair), self.align(source, target, evidence=evidence)
        return explain_word(
            self._trained.models[own], trellis, pair, position, links, next(iter(others), None)
        )

    def score(self, source: Sentence, target: Sentence, *, direction: str | None = None) -> float:
        """How well the sides match: the lattice's log total a word, averaged over the directions.

        Higher is better, and only scores from one model compare. An empty side gives minus infinity.
        """
        part = pipeline.part_of_pair(source, target, self._trained)
        return float(scoring.score_part(self._trained, part, direction, self._runtime.engine)[0])

    def score_corpus(self, corpus: Pairs, *, direction: str | None = None) -> list[float]:
        """The score of each pair: the same as from `score`, and much faster."""
        trained, runtime = self._trained, self._runtime
        if runtime.cluster:
            engine = runtime.engine
            scores = pipeline.map_parts(
                runtime.cluster,
                trained,
                pipeline.chunks_of(_as_corpus(corpus), trained),
                lambda model, _, part: scoring.score_part(model, part, direction, engine).tolist(),
            )
            return list(scores)
        parts = pipeline.parts_of(_as_corpus(corpus), trained, runtime.workers)
        return [
            each
            for part in parts
            for each in scoring.score_part(trained, part, direction, runtime.engine).tolist()
        ]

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
    gold: Sequence[Gold] | None = None,
    dictionary: PathLike | Iterable[tuple[Any, ...]] | None = None,
    earlier: Aligner | None = None,
    evidence: Sequence[ArrayLike] | None = None,
    direction: str | None = None,
    engine: str = "compiled",
    threads: int | None = None,
    memory: str | float | None = None,
    client: "Client | None" = None,
    seed: int = 0,
    progress: bool = False,
) -> Aligner:
    """Train by a built-in recipe or a TOML file, with `settings` in place of its keys.

    `gold` is for the corpus's first pairs, and only for recipes that read it, such as 'default-tuned'.
    `dictionary` is a file, or (source, target) words with an optional weight. `earlier` is a model to go on
    training, by its own recipe. With a Dask `client`, its cluster trains, then aligns and scores corpora.
    Each pass is logged to the 'fstalign' logger. `progress` adds bars when standard error is a terminal.
    """
    runtime = pipeline.Runtime.create(engine, threads, progress, memory)
    if client is not None:
        runtime = on_cluster(runtime, client)
    before, pairs = earlier._trained if earlier else None, _as_corpus(corpus)
    if before and recipe != "default":
        raise FstalignError("the earlier model already has its recipe. Leave the recipe out.")
    chosen = with_settings(before.recipe, settings or {}) if before else load_recipe(recipe, settings)
    knowledge = Knowledge(_entries(dictionary), before)
    references = [] if gold is None else gold_from_list(gold, pairs)
    direction = direction or (before.direction if before else "both")
    return Aligner(
        pipeline.train_corpus(
            pairs, chosen, direction, seed, runtime, references, knowledge=knowledge, evidence=evidence
        )[0],
        runtime,
    )


def load(
    path: PathLike,
    *,
    engine: str = "compiled",
    threads: int | None = None,
    templates: Sequence[PathLike] = (),
    encoder: PathLike | None = None,
    client: "Client | None" = None,
) -> Aligner:
    """Open a saved model. The file holds data only, and no code from it runs.

    A model trained with your own feature templates aligns only once `templates` names their files. One
    trained with an encoder loads that too: from its own hub name or folder, or else from `encoder`.
    With a Dask `client`, its cluster aligns and scores corpora.
    """
    files = [templates] if isinstance(templates, str | os.PathLike) else templates
    trained = storage.read_model(path, files)
    if encoder is not None:
        trained = trained.decoding_with({"encoder.name": os.fspath(encoder)})
    runtime = pipeline.Runtime.create(engine, threads)
    if client is not None:
        runtime = on_cluster(runtime, client)
        runtime.check(trained.recipe)
    if trained.recipe.encoder.name:
        checked_network(trained.recipe.encoder)
    return Aligner(trained, runtime)


def _entries(dictionary: PathLike | Iterable[tuple[Any, ...]] | None) -> Sequence[Entry]:
    if isinstance(dictionary, str | os.PathLike):
        return read_dictionary(dictionary)
    return () if dictionary is None else dictionary_from_list(dictionary)


def _as_corpus(pairs: Pairs) -> Corpus:
    if isinstance(pairs, str) or not isinstance(pairs, Iterable):
        raise FstalignError(
            f"expected sentence pairs, not {pairs!r:.80}. To read a file, call fstalign.read_corpus."
        )
    return pairs if isinstance(pairs, Corpus) else Corpus(pairs)
