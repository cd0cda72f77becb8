"""What fast_align's command line does, by our Model 1 and diagonal model."""

import contextlib
import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE
from fstalign.data.corpus import Corpus
from fstalign.data.executor import LocalExecutor
from fstalign.data.indexed import Shard
from fstalign.data.inputs import CorpusReader
from fstalign.data.screening import screened, usable_sides
from fstalign.formats.lines import read_lines
from fstalign.formats.streams import display_name
from fstalign.formats.writing import write_atomically
from fstalign.fst import compiled_engine
from fstalign.fst.trellis import Trellises
from fstalign.models.diagonal import Diagonal
from fstalign.models.ibm1 import Ibm1
from fstalign.support.workers import Workers
from fstalign.tasks.fast_align_table import read_table, table_lines
from fstalign.training.indexing import local_shards
from fstalign.training.recipe import Recipe
from fstalign.training.run import Training
from fstalign.training.trained import Trained

_WORD = re.compile(r"[^ \t]+")


@dataclass(frozen=True)
class Flags:
    reverse: bool
    passes: int
    diagonal: bool
    learn_tension: bool
    bayes: bool
    alpha: float
    null_probability: float
    tension: float
    no_null: bool
    beam_threshold: float | None

    @property
    def direction(self) -> str:
        return REVERSE if self.reverse else FORWARD

    def recipe(self) -> Recipe:
        stage: dict[str, Any] = {"model": "ibm1", "passes": self.passes - 1}
        if self.diagonal or self.no_null:  # Model 1 without NULL is the diagonal model with no tension
            stage |= {
                "model": "diagonal",
                "null_probability": 0.0 if self.no_null else self.null_probability,
                "tension": self.tension * self.diagonal,
                "learn_tension": self.learn_tension and self.diagonal,
            }
        lexicon = {"estimator": "bayes" if self.bayes else "ml", "alpha": self.alpha}
        document = {"text": {"lowercase": False}, "lexicon": lexicon, "stage": [stage]}
        return Recipe.parse("fast-align", document)


def train_and_align(
    path: str, table_path: str | None, flags: Flags, with_scores: bool, workers: Workers, output: BinaryIO
) -> None:
    recipe, log = flags.recipe(), logging.getLogger("fstalign")
    with write_atomically(table_path, [path]) if table_path else contextlib.nullcontext() as table:
        corpus = Corpus(_pairs(path), display_name(path))
        trained, indexed = Training(recipe, flags.direction, LocalExecutor(workers)).run(CorpusReader(corpus))
        model, (source, target) = trained.models[flags.direction], usable_sides(corpus, screened(corpus)[0])
        ratios = target.lengths / source.lengths
        ratio = float(np.mean(1 / ratios if flags.reverse else ratios))
        # Scripts find the values for -m and -T in the log by these words.
        log.info("expected target length = source length * %g", ratio)
        log.info("final tension: %g", model.tension if isinstance(model, Diagonal) else flags.tension)
        for links, score in indexed.map(lambda shard: _answers(trained, shard, ratio)):
            output.write((f"{links} ||| {score:g}\n" if with_scores else f"{links}\n").encode())
        if table:
            table.writelines(
                table_lines(model.lexicon, trained.vocabularies, flags.reverse, flags.beam_threshold)
            )


def answer_lines(
    path: str, table_path: str, flags: Flags, length_ratio: float, workers: Workers, output: BinaryIO
) -> None:
    recipe = flags.recipe()
    stage, (vocabularies, lexicon) = recipe.stages[0], read_table(table_path, flags.reverse)
    model = (
        Diagonal(stage.options, lexicon, stage.options.tension)
        if stage.model is Diagonal
        else Ibm1(stage.options, lexicon)
    )
    trained = Trained(recipe, flags.direction, 0, 0, vocabularies, {flags.direction: model}, [])
    for number, (source, target) in enumerate(_pairs(path), 1):
        corpus = Corpus([(source, target)], f"the pair on line {number} of {display_name(path)}")
        for shard in local_shards(trained, corpus, workers):
            for links, score in _answers(trained, shard, length_ratio):
                output.write(
                    f"{' '.join(source)} ||| {' '.join(target)} ||| {links} ||| {score:g}\n".encode()
                )
        output.flush()


def _pairs(path: str) -> Iterator[tuple[list[str], list[str]]]:
    return map(_sides, read_lines(path))


def _sides(line: str) -> tuple[list[str], list[str]]:
    """Only a space or a tab ends a word. A second '|||' is a word, and a line with none has no target."""
    words = _WORD.findall(line)
    if "|||" in words:
        place = words.index("|||")
        return words[:place], words[place + 1 :]
    source, _, target = line.partition("\t" if "\t" in line.strip() else "|||")
    return _WORD.findall(source), _WORD.findall(target)


def _answers(trained: Trained, shard: Shard, length_ratio: float) -> Iterator[tuple[str, float]]:
    """Each pair's links in the order of the generated words, and its log probability, length included."""
    aligning, generated_side = trained.aligning(compiled_engine), int(trained.direction == FORWARD)

    def answer(trellises: Trellises) -> list[tuple[str, float]]:
        trellis = trellises[trained.direction]
        batch, totals = trellis.batch, compiled_engine.sweep(trellis).log_totals.tolist()
        alignments = aligning.decoder.decode(trellises).alignments()
        return [
            (
                " ".join(f"{i}-{j}" for i, j in sorted(links, key=lambda link: link[generated_side])),
                total + _log_poisson(generated, 0.05 + given * length_ratio),
            )
            for links, total, given, generated in zip(
                alignments,
                totals,
                batch.given_lengths.tolist(),
                batch.generated_lengths.tolist(),
                strict=True,
            )
        ]

    return aligning.map_pairs(shard, answer, ("", -math.inf))


def _log_poisson(count: int, mean: float) -> float:
    return count * math.log(mean) - mean - math.lgamma(count + 1)
