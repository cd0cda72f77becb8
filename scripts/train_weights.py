"""Train the weights that the package ships, and write them over those in fstalign/training/weights.

The seed is fixed and one thread runs, so a machine gives the same files each time.
"""

import argparse
from pathlib import Path
from typing import NamedTuple

import fstalign
from fstalign.encoder.adapting import lessons_from, new_adapter, trained_adapter
from fstalign.encoder.scores import checked_network
from fstalign.support.workers import Workers
from fstalign.training.recipe_files import load_recipe
from fstalign.training.shipped import FOLDER, write_weights

SEED = 0
LONGEST = 60  # words; longer pairs cost much and teach no more


class Source(NamedTuple):
    """Gold whose licence lets it train shipped weights. A set's standard test pairs are left out."""

    name: str
    pairs: slice
    adapter_repeats: int
    head_repeats: int


# The Romanian gold is small, and the only one that surely links articles and prepositions to their nouns.
SOURCES = [
    Source("ja-en-train", slice(None), 1, 1),
    Source("ro-en", slice(248, None), 3, 6),
    Source("en-sv", slice(192, None), 1, 1),
    Source("fr-en-alibi", slice(None), 1, 1),
    Source("hbo-fi", slice(None, None, 20), 1, 1),
]
WORKERS = Workers(show_progress=True)

Pair = tuple[list[str], list[str]]


def read_source(data: Path, source: Source) -> tuple[list[Pair], list[fstalign.Gold]]:
    corpus, gold = fstalign.read_corpus(data / f"{source.name}.txt"), fstalign.read_gold(data / f"{source.name}.gold")
    numbers = [k for k in range(len(gold))[source.pairs] if gold[k].sure and max(map(len, corpus[k])) <= LONGEST]
    return [corpus[k] for k in numbers], [gold[k] for k in numbers]


def train_adapter(data: Path) -> None:
    options = load_recipe("encoder").encoder
    network, lessons = checked_network(options), []
    for source in SOURCES:
        lessons += source.adapter_repeats * lessons_from(network, *read_source(data, source), as_written=True)
    start = new_adapter(network, SEED)
    adapter = trained_adapter(network, start, lessons, epochs=2, rate=4e-3, seed=SEED, workers=WORKERS)
    write_weights(FOLDER, "adapter", adapter, encoder=options.name, fingerprint=network.fingerprint)


if __name__ == "__main__":
    train_adapter(Path("/work/shared/data"))
