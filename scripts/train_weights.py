"""Train the weights that the package ships, and write them over those in fstalign/training/weights.

The seed is fixed, so with OMP_NUM_THREADS=1 a machine gives the same files each time.
"""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import fstalign
from fstalign.data.bitext import FORWARD, REVERSE, Bitext
from fstalign.data.corpus import sides_of
from fstalign.data.sides import known_sides, new_sides
from fstalign.data.vocabulary import Vocabulary
from fstalign.decoding.network import new_weights
from fstalign.encoder.adapting import lessons_from, new_adapter, trained_adapter
from fstalign.encoder.cosines import Comparison
from fstalign.encoder.loading import checked_network, trainable_network
from fstalign.encoder.options import Encoder
from fstalign.encoder.scores import USUAL_DEVIATION, Encoding
from fstalign.fst import compiled_engine as compiled
from fstalign.support.workers import Workers
from fstalign.training.corpus import TrainingCorpus
from fstalign.training.evidence import encoded_evidence
from fstalign.training.head_tuning import HeadExamples, fitted_weights, gold_examples, groups_of
from fstalign.training.heads import Fitted, head_with
from fstalign.training.job import Job
from fstalign.training.recipe import Recipe
from fstalign.training.recipe_files import load_recipe
from fstalign.training.shipped import FOLDER, shipped_adapter, write_weights
from fstalign.training.stages import run_stages

SEED = 0
PAIRS_A_STEP = 4
LONGEST = 60  # words; longer pairs cost much and teach no more


class Source(NamedTuple):
    """Gold whose licence lets it train shipped weights. A set's standard test pairs are left out."""

    name: str
    pairs: slice
    repeats: dict[str, int]
    """How often its pairs count for each file of weights."""


# The Romanian gold is small, and the only one that surely links articles and prepositions to their nouns.
# The Swedish, which lacks its possible links, and the Hebrew both made the encoder worse.
SOURCES = [
    Source("ja-en-train", slice(None), {"adapter": 1, "encoder-head": 1, "plain-head": 1}),
    Source("ro-en", slice(248, None), {"adapter": 3, "encoder-head": 6, "plain-head": 6}),
    Source("en-sv", slice(192, None), {"plain-head": 1}),
    Source("fr-en-alibi", slice(None), {"adapter": 1, "encoder-head": 3, "plain-head": 1}),
    Source("hbo-fi", slice(None, None, 20), {"plain-head": 1}),
]
WORKERS = Workers(show_progress=True)

Pair = tuple[list[str], list[str]]


def sources_for(file_name: str) -> list[tuple[Source, int]]:
    return [(source, source.repeats[file_name]) for source in SOURCES if file_name in source.repeats]


def read_source(data: Path, source: Source) -> tuple[list[Pair], list[fstalign.Gold]]:
    corpus, gold = (
        fstalign.read_corpus(data / f"{source.name}.txt"),
        fstalign.read_gold(data / f"{source.name}.gold"),
    )
    numbers = [
        k for k in range(len(gold))[source.pairs] if gold[k].sure and max(map(len, corpus[k])) <= LONGEST
    ]
    return [corpus[k] for k in numbers], [gold[k] for k in numbers]


def train_adapter(data: Path) -> None:
    options = load_recipe("encoder").encoder
    network, lessons = trainable_network(options), []
    for source, repeats in sources_for("adapter"):
        lessons += repeats * lessons_from(network, *read_source(data, source), as_written=True)
    start = new_adapter(network, SEED)
    adapter = trained_adapter(network, start, lessons, epochs=1, rate=3e-3, seed=SEED, workers=WORKERS)
    write_weights(FOLDER, "adapter", adapter, encoder=options.name, fingerprint=network.fingerprint)


class Text(NamedTuple):
    """Gold pairs, and what the adapted encoder says of them if the head is to read that."""

    pairs: list[Pair]
    gold: list[fstalign.Gold]
    comparisons: list[Comparison]

    def part(self, start: int, stop: int) -> "Text":
        return Text(*(each[start:stop] for each in self))

    def swapped(self) -> "Text":
        return Text(
            [(target, source) for source, target in self.pairs],
            [
                fstalign.Gold(*([link[::-1] for link in links] for links in (g.sure, g.possible)))
                for g in self.gold
            ],
            [Comparison(each.cosines.T, each.traits[::-1]) for each in self.comparisons],
        )


def examples_from(recipe: Recipe, text: Text, training_text: Text | None = None) -> list[HeadExamples]:
    """The text's candidate links, under a model trained on `training_text`, or else on the text itself."""

    def job_for(own: Text, vocabularies: tuple[Vocabulary, Vocabulary] | None = None) -> Job:
        written = sides_of(fstalign.Corpus(own.pairs))
        sides = (
            known_sides(written, recipe.text, vocabularies)
            if vocabularies
            else new_sides(written, recipe.text)
        )
        evidence = (
            encoded_evidence(encoder_of(recipe), own.comparisons, written, None, WORKERS)
            if own.comparisons
            else None
        )
        bitext = Bitext(*sides, WORKERS, evidence=evidence)
        return Job(recipe, TrainingCorpus(bitext), (FORWARD, REVERSE), compiled, SEED, own.gold)

    job = job_for(training_text or text)
    fitted = Fitted(job, *run_stages(job))
    reader = head_with({}, fitted)
    # Only a user's gold may teach the inputs that stand for single words.
    reader = replace(reader, names=(0 * reader.names[0], 0 * reader.names[1]))
    if training_text:
        fitted = fitted._replace(job=job_for(text, job.bitext.vocabularies))
    return gold_examples(fitted, reader, groups_of(len(text.pairs), PAIRS_A_STEP))


def varied_examples(recipe: Recipe, text: Text) -> list[HeadExamples]:
    """As the head will meet them: in a corpus, as a model's new text, and with little or no corpus."""
    size, found = len(text.pairs), []
    for own in text, text.swapped():
        found += examples_from(recipe, own)
        found += examples_from(recipe, own.part(0, size // 4), own.part(size // 4, size))
        if own.comparisons:
            for start in range(0, size, 40):
                found += examples_from(recipe, own.part(start, start + 8))
                found += [
                    each
                    for k in (start, start + 1)
                    if k < size
                    for each in examples_from(recipe, own.part(k, k + 1))
                ]
    return found


def encoder_of(recipe: Recipe) -> Encoder:
    adapter = shipped_adapter(checked_network(recipe.encoder).fingerprint)
    return Encoder(replace(recipe.encoder, deviation=USUAL_DEVIATION), adapter)


def encoded(recipe: Recipe, pairs: list[Pair]) -> list[Comparison]:
    return (
        list(Encoding(encoder_of(recipe), sides_of(fstalign.Corpus(pairs)), WORKERS))
        if recipe.encoder.name
        else []
    )


def train_head(data: Path, recipe_name: str, file_name: str, pull: float, offset: float = 0) -> None:
    recipe, examples = load_recipe(recipe_name), []
    for source, repeats in sources_for(file_name):
        pairs, gold = read_source(data, source)
        examples += repeats * varied_examples(recipe, Text(pairs, gold, encoded(recipe, pairs)))
    is_read = np.any([each.inputs.features.any(axis=0) for each in examples], axis=0)
    start = new_weights(is_read, np.random.default_rng(SEED))
    weights = fitted_weights(start, examples, steps=12_000, rate=4e-3, pull=pull, seed=SEED)
    write_weights(FOLDER, file_name, weights | {"offset": np.array([offset], np.float32)})


STEPS = {
    "adapter": train_adapter,
    # The adapter has seen this gold, so the head learns to trust it too much. The offset makes up for that.
    "encoder-head": partial(
        train_head, recipe_name="encoder", file_name="encoder-head", pull=0.5, offset=-0.4
    ),
    "plain-head": partial(train_head, recipe_name="default", file_name="plain-head", pull=0.1),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder with each set's .txt and .gold")
    parser.add_argument("--only", nargs="+", choices=STEPS, default=list(STEPS))
    options = parser.parse_args()
    for name in options.only:
        STEPS[name](options.data)
