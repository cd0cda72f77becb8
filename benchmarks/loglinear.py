"""The log-linear model on hansards-10k: its candidate sets, its families of features, and its start."""

import time

import numpy as np
from common import argument_parser, corpus_path, gold_for, print_header, print_row

import fstalign
from fstalign.data.bitext import Batch, View
from fstalign.data.executor import LocalExecutor
from fstalign.data.inputs import CorpusReader
from fstalign.fst import compiled_engine as compiled
from fstalign.models.loglinear.features.built_in import FAMILIES
from fstalign.models.loglinear.features.index import FeatureIndex, Gradient
from fstalign.models.loglinear.features.sites import Text
from fstalign.support.workers import Workers
from fstalign.training.recipe_files import load_recipe
from fstalign.training.run import Training

# Name, settings, and how many pairs to time, as one block.
CANDIDATE_SETS = [
    ("whole vocabulary", {"candidates": "vocabulary"}, 8),
    ("co-occurrence", {"candidates": "cooccurrence"}, 256),
    ("Model 1", {"candidates": "model1", "widen": False}, 256),
    ("Bayes Model 1", {"candidates": "bayes", "widen": False}, 256),
    ("Bayes Model 1, widened", {}, 256),
]
_FIRST_TIMED = 1000
_LONG_RUN = {"rate": 1.0, "loglinear.passes": 10}
# Name, recipe and settings.
STARTS = [
    ("preset, no training", "loglinear", {"loglinear.passes": 0}),
    ("preset (`loglinear`)", "loglinear", {}),
    ("preset, rate 1, 10 passes", "loglinear", _LONG_RUN),
    ("zero", "loglinear", {"start": "zero"}),
    ("zero, rate 0.3", "loglinear", {"start": "zero", "rate": 0.3}),
    ("zero, rate 1, 10 passes", "loglinear", {"start": "zero", **_LONG_RUN}),
    ("zero, plain SGD (`loglinear-paper`)", "loglinear-paper", {}),
]
_PAIRS_FOR_STARTS = 500


def candidate_row(
    corpus: fstalign.Corpus, gold: list[fstalign.Gold], settings: dict, pairs: int
) -> list[str]:
    recipe = load_recipe("loglinear", {**settings, "loglinear.passes": 0})
    trained, whole = Training(recipe, "forward", LocalExecutor(Workers.create(None))).run(
        CorpusReader(corpus)
    )
    model, view = trained.models["forward"], View(whole.resident.bitext, "forward")

    def gradient_time(run: range) -> float:
        started, index = time.perf_counter(), FeatureIndex(model.codes, can_grow=True)
        lookup = model.whole_lookup(Text.of(model.words_of(view), Batch(view, run)), index)
        weights, gradient = (
            np.pad(model.weights, (0, index.size - len(model.weights))),
            Gradient.zeros(index.size),
        )
        for first in range(0, len(run), model.options.batch):
            batch = Batch(view, run[first : first + model.options.batch])
            lookup.add_gradient(
                lookup.span(first, first + len(batch.pairs)), weights, batch, compiled, gradient
            )
        return (time.perf_counter() - started) / len(run)

    gradient_time(range(1))
    seconds = gradient_time(range(_FIRST_TIMED, _FIRST_TIMED + pairs))
    oracle = []
    for number, reference in enumerate(gold):
        trellis = model.filler(view)(Batch(view, range(number, number + 1)))
        reachable = trellis.by_choice(trellis.choices).matrix(0) > 0
        oracle.append([(i, j) for i, j in reference.possible if reachable[j, i + 1]])
    sure_only = [set(links) & reference.sure for links, reference in zip(oracle, gold, strict=True)]
    errors = (f"{100 * fstalign.evaluate(links, gold).aer:.1f}" for links in (sure_only, oracle))
    return [f"{1000 * seconds:.2f}", f"{model.describe()['candidates'] / 1e6:.2f}M", *errors]


def quality_row(corpus: fstalign.Corpus, gold: list[fstalign.Gold], recipe: str, settings: dict) -> list[str]:
    links = fstalign.train(corpus, recipe, settings=settings).align_corpus(corpus)
    return [
        f"{100 * fstalign.evaluate(links, gold).aer:.1f}",
        f"{fstalign.singleton_fertility(corpus, links):.2f}",
    ]


def start_row(corpus: fstalign.Corpus, gold: list[fstalign.Gold], recipe: str, settings: dict) -> list[str]:
    aligner = fstalign.train(corpus, recipe, settings=settings)
    last, weights = aligner.info()["passes"][-1], aligner.feature_weights()
    return [
        f"{100 * fstalign.evaluate(aligner.align_corpus(corpus), gold).aer:.1f}",
        f"{last['objective']['forward']:.2f}" if "objective" in last else "",
        *(f"{weights.get((name,), 0):.1f}" for name in ("model1_forward", "model1_reverse", "spelling")),
    ]


if __name__ == "__main__":
    parser = argument_parser(__doc__)
    parser.add_argument("--set", default="hansards-10k")
    parser.add_argument("--tables", nargs="+", default=["candidates", "features", "starts"])
    options = parser.parse_args()
    text, references = (
        fstalign.read_corpus(corpus_path(options.data, options.set)),
        gold_for(options.data, options.set),
    )
    if "candidates" in options.tables:
        print_header(
            "Candidates", "Gradient (ms per pair)", "Size", "Oracle AER, sure links", "With possible links"
        )
        for name, changes, timed in CANDIDATE_SETS:
            print_row(name, *candidate_row(text, references, changes, timed))
    if "features" in options.tables:
        print_header("Model", "AER", "Singleton fertility")
        print_row("all templates", *quality_row(text, references, "loglinear", {}))
        for family in FAMILIES:
            others = [name for name in FAMILIES if name != family]
            print_row(f"without {family}", *quality_row(text, references, "loglinear", {"templates": others}))
        print_row("candidates not widened", *quality_row(text, references, "loglinear", {"widen": False}))
        print_row("hmm", *quality_row(text, references, "hmm", {}))
    if "starts" in options.tables:
        print_header("Start", "AER", "Objective", "`model1_forward`", "`model1_reverse`", "`spelling`")
        for name, recipe, changes in STARTS:
            print_row(name, *start_row(text[:_PAIRS_FOR_STARTS], references, recipe, changes))
