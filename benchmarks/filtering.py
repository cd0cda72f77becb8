"""On unseen text: how well `score` finds bad pairs, and how well link probabilities are calibrated."""

import json
import logging
import random
import subprocess
import time
from itertools import pairwise

import numpy as np
from common import FSTALIGN, argument_parser, corpus_path, gold_for, print_header, print_row, work_file
from scipy.stats import mannwhitneyu

import fstalign

HELD_OUT = 2000


def area_under_curve(aligner: fstalign.Aligner, true: list, false: list) -> float:
    return (
        mannwhitneyu(aligner.score_corpus(true), aligner.score_corpus(false)).statistic
        / len(true)
        / len(false)
    )


def mismatched(pairs: list) -> list:
    """Each source with the next pair's target, where that is another sentence."""
    return [(own[0], other[1]) for own, other in pairwise(pairs) if own[1] != other[1]]


def is_translated(pair: tuple) -> bool:
    """A line of names or figures is its own translation, so copying it or swapping its sides is no fault."""
    source, target = ([word for word in side if word.isalnum()] for side in pair)
    return 2 * sum(word in target for word in source) < len(source)


def noise_of(pairs: list, third_language: list) -> dict[str, list]:
    """Each kind of bad pair that a crawled corpus holds."""
    alike = sorted(pairs, key=lambda pair: len(pair[1]))
    return {
        "A wrong sentence": mismatched(pairs),
        "A wrong sentence of like length": mismatched(alike),
        "A copy": [(source, source) for source, _ in pairs],
        "Swapped sides": [(target, source) for source, target in pairs],
        "A third language": third_language,
        "Half a translation": [(source, target[: (len(target) + 1) // 2]) for source, target in pairs],
    }


def print_calibration(aligner: fstalign.Aligner, corpus: fstalign.Corpus, gold: list[fstalign.Gold]) -> None:
    aligner.save(model := work_file("filtering.model"))
    text = "".join(f"{' '.join(source)} ||| {' '.join(target)}\n" for source, target in corpus[: len(gold)])
    command = *FSTALIGN, "align", "-", "-m", model, "--format", "jsonl", "--set", "threshold=0.1"
    records = map(json.loads, subprocess.check_output(command, input=text.encode()).splitlines())
    chances, possible, sure = np.transpose(
        [
            (chance, tuple(link) in own.possible, tuple(link) in own.sure)
            for record, own in zip(records, gold, strict=True)
            for link, chance in zip(record["links"], record["probabilities"], strict=True)
        ]
    )
    print_header("Probability", "Links", "Mean", "Possible or sure in the gold", "Sure")
    for low, high in (0.1, 0.3), (0.3, 0.5), (0.5, 0.7), (0.7, 0.9), (0.9, 0.99), (0.99, 1):
        own = (low < chances) & (chances <= high)
        print_row(
            f"{low} to {high}",
            f"{own.sum():,}",
            *(f"{each[own].mean():.2f}" for each in (chances, possible, sure)),
        )


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--sets", nargs="+", default=["hansards-10k", "hansards-100k"])
    options = parser.parse_args()
    logging.getLogger("fstalign").setLevel(logging.ERROR)  # The swapped pairs are meant.
    spanish = list(fstalign.read_corpus(corpus_path(options.data, "en-es")))
    print_header("Trained on", *noise_of([], []), "One pair (ms)")
    for name in options.sets:
        text = fstalign.read_corpus(corpus_path(options.data, name))
        trained, pairs = fstalign.train(text[HELD_OUT:]), list(filter(is_translated, text[:HELD_OUT]))
        random.Random(0).shuffle(pairs)
        areas = [f"{area_under_curve(trained, pairs, bad):.3f}" for bad in noise_of(pairs, spanish).values()]
        trained.align(*pairs[0])
        started = time.perf_counter()
        for pair in pairs:
            trained.align(*pair)
        print_row(
            f"{len(text) - HELD_OUT:,} pairs",
            *areas,
            f"{1000 * (time.perf_counter() - started) / len(pairs):.2f}",
        )
    print(f"\n{len(pairs):,} of the {HELD_OUT:,} held-out pairs are translated.")
    print_calibration(trained, text, gold_for(options.data, name))
