"""What the tests of learning share. They watch one pass through the public interface."""

from collections import Counter

import fstalign
from fstalign.training.recipe_files import load_recipe
from tests.saved_models import parameters_of


def lowercased(pairs):
    return [([*map(str.lower, source)], [*map(str.lower, target)]) for source, target in pairs]


def forward_model(aligner):
    return parameters_of(aligner).models["forward"]


def one_pass_apart(pairs, recipe, settings, *, first=1, gold=None):
    """Two aligners whose last stage has had `first` passes, and one more. Earlier stages have had two."""
    key = f"stage.{len(load_recipe(recipe).stages)}.passes"
    return [
        fstalign.train(pairs, recipe, settings={"passes": 2, **settings, key: passes}, gold=gold)
        for passes in (first, first + 1)
    ]


def normalised(counts):
    """From counts of (given word, generated word), the probability of the second given the first."""
    totals = Counter()
    for (given, _), count in counts.items():
        totals[given] += count
    return {(given, generated): count / totals[given] for (given, generated), count in counts.items()}


def link_probabilities(aligner, word_pairs, direction="forward"):
    """The lexicon's probability for each (given word, generated word)."""
    table = {(given, generated): p for given, generated, p in aligner.lexicon(direction=direction)}
    return {pair: table.get(pair, 0.0) for pair in word_pairs}


def recording_template(signature, label):
    """A template file whose function also writes each label to labels.txt, in the file's folder."""
    return f"""
from pathlib import Path

def mine({signature}):
    with Path(__file__).with_name("labels.txt").open("a") as record:
        print({label}, file=record)
    return {label}
"""


def recorded_labels(folder):
    return set((folder / "labels.txt").read_text().splitlines())
