"""A user of `fstalign review`, simulated from gold: the clicks per pair, and what each order teaches.

The user goes through a pair in reading order and mends the first wrong link or missing sure link, until there
is none. Pairs to accept are offered from one half of the gold, and the tuned model is scored on the other.
"""

import statistics
import time
from pathlib import Path

import numpy as np
from common import argument_parser, corpus_path, gold_for, print_header, print_row

import fstalign
from fstalign import Alignment, Gold, KnownLinks
from fstalign.formats.links.records import GoldPair
from fstalign.fst import compiled_engine as compiled
from fstalign.support.workers import Workers
from fstalign.viewer.review.finding import ORDERS, Offers
from fstalign.viewer.review.learning import Learner
from fstalign.viewer.review.solving import Solver

SIZES = 10, 30, 100


def mistakes(links: Alignment, gold: Gold) -> list[tuple[int, int]]:
    return sorted((links - gold.possible) | (gold.sure - links))


def clicks(solver: Solver, pair: GoldPair, gold: Gold, seconds: list[float]) -> int:
    """With solving again. The time of each answer for a pair of about 30 words is added to `seconds`."""
    forced, forbidden = set(), set()
    while True:
        started = time.perf_counter()
        links = solver.solve(pair, KnownLinks(Alignment(forced), Alignment(forbidden))).links
        seconds += [time.perf_counter() - started] * (25 <= max(map(len, pair[:2])) <= 35)
        if not (left := mistakes(links, gold)):
            return len(forced) + len(forbidden)
        (forbidden if left[0] in links else forced).add(left[0])


def count_clicks(name: str, corpus: fstalign.Corpus, gold: list[Gold], aligner: fstalign.Aligner) -> None:
    solver, seconds = Solver(aligner._trained, compiled), []
    pairs = [GoldPair(*map(tuple, pair), None) for pair in corpus[: len(gold)]]
    without = statistics.mean(
        len(mistakes(aligner.align(*p[:2]), g)) for p, g in zip(pairs, gold, strict=True)
    )
    solved = statistics.mean(clicks(solver, *each, seconds) for each in zip(pairs, gold, strict=True))
    print_row(name, f"{without:.1f}", f"{solved:.1f}", f"{1000 * statistics.median(seconds):.0f}")


def offered(offers: Offers, order: str) -> list[int]:
    taken: list[int] = []
    while len(taken) < SIZES[-1]:
        taken.append(next(number for number, _ in offers.numbers(order, len(taken)) if number not in taken))
    return taken


def compare_orders(
    name: str, corpus: fstalign.Corpus, gold: list[Gold], aligner: fstalign.Aligner, splits: int
) -> None:
    trained, errors = aligner._trained, {order: [] for order in ("untuned", *ORDERS)}
    learner = Learner(trained, corpus, compiled, Workers())

    def pairs_at(numbers: list[int]) -> tuple[fstalign.Corpus, list[Gold]]:
        return fstalign.Corpus(corpus[number] for number in numbers), [gold[number] for number in numbers]

    for seed in range(splits):
        pool, scored = (
            part.tolist() for part in np.array_split(np.random.default_rng(seed).permutation(len(gold)), 2)
        )
        (text, reference), offers = (
            pairs_at(scored),
            Offers(pairs_at(pool)[0], trained, compiled, Workers(), seed),
        )
        for order in errors:
            taken = [] if order == "untuned" else [pool[number] for number in offered(offers, order)]
            models = [learner.tuned(*pairs_at(taken[:size])) if taken else trained for size in SIZES]
            errors[order].append(
                [fstalign.evaluate(learner.links(each, text), reference).aer for each in models]
            )
    for order, found in errors.items():
        print_row(name, order, *(f"{100 * each:.1f}" for each in np.mean(found, axis=0)))


def trained_set(data: Path, name: str) -> tuple[str, fstalign.Corpus, list[Gold], fstalign.Aligner]:
    corpus = fstalign.read_corpus(corpus_path(data, name))
    return name, corpus, gold_for(data, name), fstalign.train(corpus)


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("sets", nargs="*", default=["en-es", "zh-en"])
    parser.add_argument("--splits", type=int, default=5, help="how many random halvings to average")
    options = parser.parse_args()
    sets = [trained_set(options.data, name) for name in options.sets]
    print_header("Set", "Clicks without solving again", "Clicks with it", "Milliseconds for 30 words")
    for each in sets:
        count_clicks(*each)
    print_header("Set", "Order", *(f"{size} pairs" for size in SIZES))
    for each in sets:
        compare_orders(*each, options.splits)
