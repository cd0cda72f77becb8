"""Aligner, train and load: the drivers under both the library and the command line.

A method imports its task when it is called, so that aligning does not wait for the others to load.
"""

from __future__ import annotations

import logging
import os
import time
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fstalign.data.corpus import Corpus, origin_of
from fstalign.data.executor import Executor, LocalExecutor
from fstalign.data.indexed import IndexedCorpus, Shard
from fstalign.data.inputs import CorpusFile, CorpusReader, Pairs, files_behind
from fstalign.data.known_links import Masks, corpus_masks, pair_masks
from fstalign.data.tokenization import tokenization_named, tokenize_pair
from fstalign.decoding.aligning import Aligning
from fstalign.encoder.loading import checked_network
from fstalign.formats.links.alignment import Alignment
from fstalign.formats.links.files import Gold
from fstalign.formats.links.known import KnownLinks
from fstalign.formats.links.records import AlignedPair
from fstalign.formats.links.writers import check_output_format, check_positions
from fstalign.formats.writing import Output, write_to
from fstalign.fst.trellis import engine_named
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import (
    Direction,
    EngineName,
    OneDirection,
    OutputFormat,
    PathLike,
    Positions,
    Raw,
    RawSides,
    Sentence,
    State,
    TagsFormat,
    Tokenization,
)
from fstalign.support.workers import Workers
from fstalign.training.checkpoints import Checkpoint
from fstalign.training.gold import Supervision, supervised
from fstalign.training.indexing import index_corpus, index_pair, local_shards, single_trellis, usable_pair
from fstalign.training.knowledge import Knowledge
from fstalign.training.recipe_files import load_recipe
from fstalign.training.run import Training
from fstalign.training.trained import Trained, model_bytes, read_model

if TYPE_CHECKING:
    from distributed import Client
    from torch import Tensor

    from fstalign.formats.dictionaries import Dictionary
    from fstalign.fst.constraints import Restriction
    from fstalign.fst.lattice import Lattice
    from fstalign.tasks.explanation import Explanation
    from fstalign.tasks.lexicons import LexiconTable
    from fstalign.tasks.projection import Carrier, ProjectedSpan
    from fstalign.tasks.tags import TaggedText
    from fstalign.viewer.drawings.picture import Picture


_LEXICON_SHARE, _PAIRS_FOR_A_LEXICON = 0.25, 500


class Aligner:
    """A trained model, made by `train` or `load`. It never changes, so threads may share it, and it pickles.

    A sentence is a list of tokens, or a string, which is cut as the training text was. `direction` is 'both',
    'forward' or 'reverse', and by default the one given in training. Links are (source, target) in each.
    They count tokens, or with `positions='words'` the white-space words of the text as given.
    `evidence` is a source by target matrix of factors on the links' weights; for a corpus, a list of them.
    `known` forces and forbids links; for a corpus it is a list or a file, and is for the first pairs.
    The lattices obey `known` and `constraints`. A lone pair that cannot raises `NoPathError`. In a corpus it
    gets no links, and one warning counts such pairs. `beam` has no effect, since constraints need no pruning.
    A stream that is given `evidence` or `known` reads all its pairs first.

    >>> aligner = train([("a house", "une maison"), ("a flower", "une fleur"), ("the house", "la maison")])
    >>> print(aligner.align("the flower", "la fleur"))
    0-0 1-1
    """

    def __init__(
        self, trained: Trained, engine: str, executor: Executor, kept: IndexedCorpus | None = None
    ) -> None:
        self._trained, self._executor, self._kept = trained, executor, kept
        self._engine_name, self._engine = engine, engine_named(engine)

    @property
    def raw(self) -> Raw:
        """Which sides this model cuts as raw text, in the form that `read_corpus` takes."""
        sides = cast(RawSides, self._trained.recipe.text.raw)
        return {"both": True, "neither": False}.get(sides, sides)

    def tokens(self, source: Sentence, target: Sentence) -> tuple[list[str], list[str]]:
        """The source and target tokens that this model's links count."""
        return tokenize_pair(source, target, self._trained.recipe.text.raw)

    def align(
        self,
        source: Sentence,
        target: Sentence,
        *,
        direction: Direction | None = None,
        constraints: Sequence[Restriction] = (),
        evidence: ArrayLike | None = None,
        known: KnownLinks | None = None,
        beam: float | None = None,
        positions: Positions = "tokens",
    ) -> Alignment:
        """The links of one pair; none if a side is empty."""
        check_positions(positions)
        shard = index_pair(self._trained, source, target, evidence)
        return next(self._aligning(shard, direction, constraints, known, positions).alignments(shard))

    def posteriors(
        self,
        source: Sentence,
        target: Sentence,
        *,
        direction: Direction | None = None,
        constraints: Sequence[Restriction] = (),
        evidence: ArrayLike | None = None,
        known: KnownLinks | None = None,
        beam: float | None = None,
    ) -> NDArray[np.float64]:
        """Each link's probability, with a row for each source word and a column for each target word.

        With both directions it is the mean of the two, as the model's head corrects it if there is one.
        A pair that cannot be aligned gives zeros.
        """
        shard = index_pair(self._trained, source, target, evidence)
        return np.array(next(self._aligning(shard, direction, constraints, known).posteriors(shard)))

    def score(self, source: Sentence, target: Sentence, *, direction: Direction | None = None) -> float:
        """How well the sides match: the lattice's log total per word, averaged over the directions.

        Text in other languages loses a penalty, and so does a copy, unless the model is of one language.
        Higher is better, and only scores from one model compare. An empty side gives minus infinity.
        """
        aligning = self._trained.aligning(self._engine, direction)
        return next(aligning.scores(index_pair(self._trained, source, target)))

    def align_corpus(
        self,
        corpus: Pairs,
        *,
        direction: Direction | None = None,
        constraints: Sequence[Restriction] = (),
        evidence: Sequence[ArrayLike] | None = None,
        known: PathLike | Sequence[KnownLinks] | None = None,
        beam: float | None = None,
        positions: Positions = "tokens",
    ) -> list[Alignment]:
        """The links of each pair: the same as from `align`, and much faster."""
        check_positions(positions)
        reader = self._reader_for_links(corpus, positions).read_whole()
        aligning = self._aligning(reader, direction, constraints, known, positions)
        return list(aligning.map(Aligning.alignments, self._indexed(reader, evidence)))

    def align_stream(
        self,
        pairs: Pairs,
        *,
        direction: Direction | None = None,
        constraints: Sequence[Restriction] = (),
        evidence: Sequence[ArrayLike] | None = None,
        known: PathLike | Sequence[KnownLinks] | None = None,
        beam: float | None = None,
        positions: Positions = "tokens",
    ) -> Iterator[AlignedPair]:
        """A record for each pair, made as the pairs are read, so that memory does not grow with their number.

        It reads ahead in chunks that start with one pair and grow to some thousands.
        """
        check_positions(positions)
        reader = self._reader_for_links(pairs, positions)
        aligning = self._aligning(reader, direction, constraints, known, positions)
        return aligning.map(Aligning.records, self._indexed(reader, evidence))

    def score_corpus(self, corpus: Pairs, *, direction: Direction | None = None) -> list[float]:
        """The score of each pair: the same as from `score`, and much faster."""
        aligning = self._trained.aligning(self._engine, direction)
        return list(self._indexed(self._reader(corpus).read_whole()).map(aligning.scores))

    def posteriors_stream(
        self,
        pairs: Pairs,
        *,
        direction: Direction | None = None,
        constraints: Sequence[Restriction] = (),
        evidence: Sequence[ArrayLike] | None = None,
        known: PathLike | Sequence[KnownLinks] | None = None,
        beam: float | None = None,
    ) -> Iterator[NDArray[np.float64]]:
        """What `posteriors` gives for each pair, much faster, and made as the pairs are read."""
        reader = self._reader_for_links(pairs)
        aligning = self._aligning(reader, direction, constraints, known)
        return aligning.map(Aligning.posteriors, self._indexed(reader, evidence))

    def place_tags(self, pairs: Pairs) -> Iterator[TaggedText]:
        """Each raw target with its source's XML or HTML tags in place. Its own characters never change."""
        from fstalign.tasks.tag_files import tagged_units

        return (target for target, _ in tagged_units(pairs, self._tagged_targets))

    def write_tags(
        self,
        corpus: Pairs,
        output: Output,
        *,
        format: TagsFormat | None = None,
        mark_below: float | None = None,
    ) -> None:
        """Place tags into a file or a binary stream, as `fstalign tags` does.

        With `format='same'`, a `CorpusFile` comes back with only its targets changed, and may be the output.
        That is the default where the output's suffix names the input's format, and otherwise 'text' is.
        A unit is then marked for review if it gains a tag whose confidence is under `mark_below`.
        """
        from fstalign.tasks.tag_files import output_format, tagged_output

        format = output_format(corpus, output, format, mark_below)
        with write_to(output, [] if format == "same" else files_behind(corpus)) as stream:
            for text in tagged_output(corpus, self._tagged_targets, format, mark_below):
                stream.write(text)
                stream.flush()  # A program at the other end of a pipe may wait for this answer.

    def _tagged_targets(self, pairs: Pairs) -> Iterator[TaggedText]:
        from fstalign.tasks.tags import place_tags

        reader = CorpusReader(pairs, "neither", self._executor.workers.threads)
        return place_tags(reader.stream(), self._word_posteriors)

    def project_labels(
        self, pairs: Pairs, labels: Iterable[Sequence[str] | str], *, reverse: bool = False
    ) -> Iterator[list[str]]:
        """Each pair's labels for its target tokens, from those for its source tokens, or in `reverse`.

        Labels are as in `fstalign.project`, but spans are chosen from the posteriors.
        """
        from fstalign.tasks.projection import carry_each

        carriers = self._carriers(pairs, "spaces", reverse)
        return carry_each(carriers, labels, lambda pair, own: pair.labels(own))

    def project_spans(
        self, pairs: Pairs, spans: Iterable[Iterable[Sequence[Any]]], *, reverse: bool = False
    ) -> Iterator[list[ProjectedSpan | None]]:
        """For each raw pair's (start, end) slices of its source, those of its target, or in `reverse`.

        A span that has no translation gives None.
        """
        from fstalign.tasks.projection import Carrier, carry_each

        return carry_each(self._carriers(pairs, "both", reverse), spans, Carrier.spans)

    def write_links(
        self,
        corpus: Pairs,
        output: Output,
        *,
        format: OutputFormat = "pharaoh",
        scores: bool = False,
        direction: Direction | None = None,
        constraints: Sequence[Restriction] = (),
        evidence: Sequence[ArrayLike] | None = None,
        known: PathLike | Sequence[KnownLinks] | None = None,
        beam: float | None = None,
        positions: Positions = "tokens",
    ) -> None:
        """Align a corpus into a file or a binary stream, as `fstalign align` does.

        A `CorpusFile` is read as it is aligned, so it may be larger than memory.
        `scores` adds each direction's score to the jsonl format. With `positions='characters'` a link is
        `start:end-start:end`.
        """
        check_output_format(format, scores)
        check_positions(positions, format)
        with write_to(output, files_behind(corpus, known)) as stream:
            reader = self._reader_for_links(corpus, positions)
            if not isinstance(corpus, CorpusFile):
                reader.read_whole()
            aligning = self._aligning(reader, direction, constraints, known, positions)
            work = partial(Aligning.written, format=format, with_scores=scores)
            for text in aligning.map(work, self._indexed(reader, evidence)):
                stream.write(text)
                stream.flush()  # A program at the other end of a pipe may wait for these answers.

    def write_report(
        self,
        corpus: Pairs,
        output: Output,
        *,
        gold: PathLike | Sequence[Gold] | None = None,
        pairs: int = 200,
    ) -> int:
        """Write one HTML page about a corpus's links, and return how many pairs it shows.

        It shows at most `pairs`, the doubtful ones first. `gold` is as in `train`, and adds its pairs' AER.
        """
        from fstalign.viewer.report.cards import checked_inputs
        from fstalign.viewer.report.content import report_page
        from fstalign.viewer.report.gathering import gather_report

        with write_to(output, files_behind(corpus, gold)) as stream:
            reader, workers = (
                (self._reader_for_links if gold else self._reader)(corpus),
                self._executor.workers,
            )
            inputs = checked_inputs(reader.whole(), gold, pairs)
            kept = (
                self._kept and self._executor.is_local and self._kept.reused_for(CorpusReader(inputs.corpus))
            )
            shards = kept.shards() if kept else local_shards(self._trained, inputs.corpus, workers)
            report = gather_report(inputs, self._trained, self._engine, workers, shards)
            stream.write(report_page(report).encode())
        return len(report.cards)

    def review(
        self,
        corpus: Pairs,
        gold: PathLike,
        *,
        output: PathLike | None = None,
        constraints: Sequence[Restriction] = (),
        port: int = 0,
        browser: bool = True,
    ) -> None:
        """Serve the page of `fstalign review` until Ctrl-C, and print its address.

        Accepted pairs go to the file `gold`, and a tuned model to `output`. The page offers `constraints`.
        """
        from fstalign.viewer.review.server import listening_socket, serve
        from fstalign.viewer.review.session import Session
        from fstalign.viewer.review.store import review_files

        store, model = review_files(gold, output, list(files_behind(corpus)))
        pairs, workers = self._reader_for_links(corpus).whole(), Workers(self._executor.workers.threads)
        session = Session(pairs, store, model, self._trained, self._engine, workers, constraints)
        session.warm_up()
        with listening_socket(port) as listener:
            serve(session.actions, listener, browser)

    def lattice(
        self,
        source: Sentence,
        target: Sentence,
        *,
        direction: OneDirection | None = None,
        beam: float | None = None,
        topology: PathLike | None = None,
        evidence: ArrayLike | None = None,
    ) -> Lattice:
        """Every alignment of the pair in one direction, forward by default, as an FST.

        `beam` keeps only the choices whose posterior is within exp(-beam) of their word's best, for pairs too
        long to build whole. `topology` names a file like those in grammars/topologies.
        """
        from fstalign.fst.building import build_lattice

        trellis, pair = single_trellis(self._trained, source, target, direction, evidence)
        return build_lattice(trellis, 0, pair, beam, topology)

    def log_totals(
        self,
        pairs: Pairs,
        logits: Tensor | Sequence[Tensor],
        *,
        direction: OneDirection | None = None,
        known: PathLike | Sequence[KnownLinks] | None = None,
    ) -> Tensor:
        """The log total of each pair's lattice as a PyTorch tensor, whose gradient is the links' posteriors.

        `logits` add to the links' log weights: a source by target tensor for each pair, or one padded tensor.
        With `known`, only the paths that obey are summed. A pair with no path gives minus infinity.
        """
        from fstalign.tasks.gradients import log_totals

        corpus, workers = self._reader_for_links(pairs).whole(), self._executor.workers
        return log_totals(self._trained, corpus, logits, direction, corpus_masks(known, corpus), workers)

    def draw_grid(
        self,
        source: Sentence,
        target: Sentence,
        *,
        direction: OneDirection | None = None,
        gold: Gold | None = None,
    ) -> Picture:
        """The picture that `Lattice.draw_grid` gives, for a pair of any length and without pynini."""
        from fstalign.viewer.drawings.selection import draw_trellis

        return draw_trellis(*single_trellis(self._trained, source, target, direction), gold)

    def neighborhood(
        self,
        source: Sentence,
        length: int,
        *,
        direction: OneDirection | None = None,
        beam: float | None = None,
    ) -> Lattice:
        """The log-linear model's lattice of every sentence of this length that `source` can generate.

        In reverse, give the target. `beam` keeps the candidates within exp(-beam) of their word's best.
        """
        from fstalign.tasks.neighborhoods import build_neighborhood

        return build_neighborhood(self._trained, source, length, direction, beam)

    def expected_features(
        self, lattice: Lattice, *, evidence: ArrayLike | None = None
    ) -> dict[tuple[str, ...], float]:
        """The mean of each log-linear feature over the paths of a lattice or a neighbourhood, unless it is 0.

        A name is a tuple such as ('word_pair', 'house', 'maison'). `evidence` is what the lattice was given.
        """
        from fstalign.tasks.neighborhoods import expected_features

        return expected_features(self._trained, lattice, evidence)

    def feature_weights(self, *, direction: OneDirection | None = None) -> dict[tuple[str, ...], float]:
        """The log-linear weights that are not 0, by the names that `expected_features` gives."""
        from fstalign.tasks.neighborhoods import feature_weights

        return feature_weights(self._trained, direction)

    def with_feature_weights(
        self, weights: Mapping[tuple[str, ...], float], *, direction: OneDirection | None = None
    ) -> Aligner:
        """The same log-linear model with these weights in one direction. Other features keep theirs."""
        from fstalign.tasks.neighborhoods import with_feature_weights

        trained = with_feature_weights(self._trained, weights, direction)
        return Aligner(trained, self._engine_name, self._executor, self._kept)

    def explain(
        self,
        source: Sentence,
        target: Sentence,
        word: int | str,
        *,
        direction: OneDirection | None = None,
        constraints: Sequence[Restriction] = (),
        evidence: ArrayLike | None = None,
        known: KnownLinks | None = None,
    ) -> Explanation:
        """Why `align` gives a target word (in reverse, a source word) its links, and what competes with them.

        `word` is a position or a spelling. The candidates' figures are without `constraints` and `known`.
        """
        from fstalign.decoding.verdicts import steps_taken
        from fstalign.tasks.explanation import explain_word, word_position

        pair = usable_pair(self._trained, source, target, direction)
        position = word_position(word, pair)
        shard = index_pair(self._trained, pair.source, pair.target, evidence)
        steps = steps_taken(self._aligning(shard, None, constraints, known), shard)
        return explain_word(self._trained, self._engine, shard, pair, position, steps)

    def lexicon(
        self, *, direction: OneDirection = "forward", top: int | None = None, min_probability: float = 0.0
    ) -> LexiconTable:
        """The model's word translation probabilities. Forward is p(target word | source word).

        Each word keeps its `top` likeliest translations of at least `min_probability`.
        """
        from fstalign.tasks.model_lexicon import model_lexicon

        return model_lexicon(self._trained, direction, top, min_probability)

    def with_settings(self, settings: Mapping[str, Any]) -> Aligner:
        """The same model with other `[decode]` keys, such as `{"threshold": 0.3}`."""
        return Aligner(self._trained.decoding_with(settings), self._engine_name, self._executor, self._kept)

    def info(self) -> dict[str, Any]:
        """The recipe, the training text's size and what was learned, as plain JSON values."""
        return self._trained.summary()

    def save(self, path: PathLike) -> None:
        """Write one file. An existing one is replaced only once the new one is whole."""
        content = model_bytes(self._trained)
        with write_to(path) as stream:
            stream.write(content)

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy holds what a model file holds. It leaves any cluster behind, and runs where it is."""
        trained = self._trained
        return _unpickled, (trained.state(), trained.plugin_files, self._engine_name, self._executor.workers)

    def __repr__(self) -> str:
        return f"<Aligner {self._trained.recipe.name!r}, trained on {self._trained.pairs:,} pairs>"

    def _reader(self, pairs: Pairs, otherwise: Tokenization = "spaces") -> CorpusReader:
        return CorpusReader(
            pairs, self._trained.recipe.tokenization(otherwise), self._executor.workers.threads
        )

    def _reader_for_links(self, pairs: Pairs, positions: str = "tokens") -> CorpusReader:
        # Characters are counted in the text as given, which the tokenization 'spaces' does not keep.
        reader = self._reader(pairs, "neither" if positions == "characters" else "spaces")
        if positions != "words":  # Links between words fit the pairs however they are tokenized.
            reader.warn_of_other_tokens()
        return reader

    def _indexed(self, reader: CorpusReader, evidence: Sequence[ArrayLike] | None = None) -> IndexedCorpus:
        self._executor.refuse_on_cluster(evidence=evidence is not None)
        kept = self._kept.reused_for(reader) if self._kept and evidence is None else None
        return kept or index_corpus(self._trained, reader, self._executor, evidence)

    def _aligning(
        self,
        pairs: CorpusReader | Shard,
        direction: str | None,
        constraints: Sequence[Restriction],
        known: Any,
        positions: str = "tokens",
    ) -> Aligning:
        """A shard is a lone pair, for which constraints that cannot be met are an error."""
        aligning = replace(self._trained.aligning(self._engine, direction), positions=positions)
        for_all = constraints if isinstance(constraints, Sequence) else [constraints]
        if not for_all and known is None:
            return aligning
        from fstalign.decoding.constrained import Constraints

        masks, first = Masks(), 1
        if isinstance(pairs, Shard):
            masks = pair_masks(known, *pairs.corpus[0])
        else:
            self._executor.refuse_on_cluster(constraints=True)
            if known is not None:
                masks, first = corpus_masks(known, pairs.whole()), origin_of(pairs.whole()).first
        return replace(
            aligning,
            constraints=Constraints(aligning.models, for_all, masks, first, isinstance(pairs, Shard)),
        )

    def _word_posteriors(self, words: Corpus) -> Iterator[NDArray[np.float64]]:
        """For pairs that are already tokenized."""
        aligning, share = self._trained.aligning(self._engine), 0.0
        # The shipped head and adapter join articles to their nouns, which widens spans. A lexicon does not.
        if not self._trained.gold_pairs:
            aligning = replace(aligning, decoder=replace(aligning.decoder, head=None))
            has_lexicon = self._trained.pairs >= _PAIRS_FOR_A_LEXICON
            share = _LEXICON_SHARE * bool(self._trained.adapter and has_lexicon)
        return self._indexed(self._reader(words)).map(partial(aligning.tempered_posteriors, share=share))

    def _carriers(self, pairs: Pairs, otherwise: Tokenization, reverse: bool) -> Iterator[Carrier]:
        from fstalign.tasks.projection import by_posteriors

        return by_posteriors(self._reader(pairs, otherwise).stream(), self._word_posteriors, reverse)


def train(
    corpus: Pairs,
    recipe: PathLike | Mapping[str, Any] = "default",
    *,
    raw: Raw = False,
    settings: Mapping[str, Any] | None = None,
    gold: PathLike | Sequence[Gold] | None = None,
    known: PathLike | Sequence[KnownLinks] | None = None,
    dictionary: PathLike | Iterable[tuple[Any, ...]] | None = None,
    earlier: Aligner | PathLike | None = None,
    evidence: Sequence[ArrayLike] | None = None,
    direction: Direction | None = None,
    engine: EngineName = "compiled",
    threads: int | None = None,
    memory: str | float | None = None,
    client: Client | None = None,
    seed: int = 0,
    progress: bool = False,
    checkpoint: Checkpoint | None = None,
    keep_index: bool = False,
) -> Aligner:
    """Train by a built-in recipe, a TOML file or a dict like one, with `settings` in place of its keys.

    `raw` is as in `read_corpus`. The model remembers it, or that of a corpus that was read raw.
    `gold` is only for recipes that read it, such as 'default-tuned'. It is for the corpus's first pairs,
    unless it is JSON Lines with its own tokens.
    `known` is as in `Aligner.align_corpus`, and holds in every pass. The model keeps what it learns.
    `dictionary` is a file, or (source, target) words with an optional weight. `earlier` is a model to go on
    training, by its own recipe. With a Dask `client`, its cluster trains, then aligns and scores corpora.
    `evidence` has a matrix for each pair, as in `Aligner`. The `engine` 'openfst' trains on real FSTs.
    `threads` and `memory`, such as '2GB', default to all that there is, and change no result. To train on
    more text than fits in memory, give a `CorpusFile`. `seed` matters only to recipes that draw at random.
    Each pass is logged to the 'fstalign' logger. `progress` adds bars when standard error is a terminal.
    With `keep_index` the aligner holds on to the corpus's index, so that it aligns that corpus sooner.
    """
    started, executor = time.perf_counter(), _executor(client, Workers.create(threads, progress, memory))
    before = earlier._trained if isinstance(earlier, Aligner) else earlier and read_model(earlier)
    if before and recipe != "default":
        raise FstalignError("the earlier model already has its recipe. Leave the recipe out.")
    training = Training(
        (before.recipe if before else load_recipe(recipe)).with_settings(settings or {}),
        direction or (before.direction if before else "both"),
        executor,
        engine_named(engine),
        seed,
        Knowledge(_entries(dictionary), before or None),
        checkpoint,
    )
    training.check(has_gold=bool(gold), has_evidence=evidence is not None, has_known=known is not None)
    tokenization = tokenization_named(raw) if raw else training.recipe.tokenization()
    reader = CorpusReader(corpus, tokenization, executor.workers.threads)
    if raw and reader.tokenization != tokenization:
        raise FstalignError(f"raw is {raw!r}, but the corpus was read with another cutting. Give only one.")
    supervision = Supervision()
    if gold is not None or known is not None or evidence is not None:
        reader, supervision = supervised(reader, gold, evidence, known)
    trained, indexed = training.run(reader, supervision)
    logging.getLogger("fstalign").info(
        "trained the recipe '%s' on %s in %.1f s",
        *(trained.recipe.name, counted(indexed.pairs, "sentence pair"), time.perf_counter() - started),
    )
    is_kept = keep_index and evidence is None and not trained.glossary  # Terms act only in aligning.
    return Aligner(trained, engine, executor, indexed if is_kept else None)


def load(
    path: PathLike,
    *,
    engine: EngineName = "compiled",
    threads: int | None = None,
    templates: Sequence[PathLike] = (),
    encoder: PathLike | None = None,
    client: Client | None = None,
    settings: Mapping[str, Any] | None = None,
    memory: str | float | None = None,
    progress: bool = False,
) -> Aligner:
    """Open a saved model. The file holds data only, and no code from it runs.

    A model trained with your own feature templates aligns only once `templates` names their files. One
    trained with an encoder loads that too: from its own hub name or folder, or else from `encoder`.
    With a Dask `client`, its cluster aligns and scores corpora. `settings` is as in `Aligner.with_settings`.
    """
    executor = _executor(client, Workers.create(threads, progress, memory))
    files = [templates] if isinstance(templates, str | os.PathLike) else templates
    moved = {} if encoder is None else {"encoder.name": os.fspath(encoder)}
    trained = read_model(path).with_plugins(files).decoding_with({**(settings or {}), **moved})
    if trained.recipe.encoder.name:
        checked_network(*trained.encoder)
    return Aligner(trained, engine, executor)


def _entries(dictionary: Any) -> Dictionary | tuple[()]:
    if dictionary is None:
        return ()
    from fstalign.formats.dictionaries import read_dictionary

    return read_dictionary(dictionary)


def _executor(client: Client | None, workers: Workers) -> Executor:
    if client is None:
        return LocalExecutor(workers)
    from fstalign.data.cluster.connection import cluster_executor

    return cluster_executor(client, workers)


def _unpickled(state: State, plugin_files: Sequence[str], engine: str, workers: Workers) -> Aligner:
    return Aligner(Trained.restore(state).with_plugins(plugin_files), engine, LocalExecutor(workers))
