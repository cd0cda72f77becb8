import random
from collections import defaultdict

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import fstalign
from fstalign.models.ibm1 import Ibm1
from fstalign.models.jumps import JumpCounts, fit_jumps
from fstalign.training.recipe import Schedule
from fstalign.training.recipe_files import built_in_recipes
from tests.saved_models import saved_bytes


def likelihoods(aligner, model, direction):
    return [each["log_likelihood"][direction] for each in aligner.info()["passes"] if each["model"] == model]


@pytest.mark.parametrize("recipe", ["ibm1", "diagonal", "hmm"])
@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_plain_em_never_lowers_the_likelihood(trained, recipe, direction):
    curve = likelihoods(trained(recipe, estimator="ml", passes=25), recipe, direction)
    assert len(curve) == 25
    assert np.diff(curve).min() > -1e-6
    assert curve[-1] > curve[0] + 0.1


def test_model_1_matches_the_textbook_loop(sample):
    pairs = [([None, *map(str.lower, source)], [*map(str.lower, target)]) for source, target in sample][:50]
    table = defaultdict(lambda: 1.0)
    for _ in range(3):
        counts, totals = defaultdict(float), defaultdict(float)
        for source, target in pairs:
            for t in target:
                total = sum(table[s, t] for s in source)
                for s in source:
                    counts[s, t] += table[s, t] / total
                    totals[s] += table[s, t] / total
        table = {(s, t): count / totals[s] for (s, t), count in counts.items()}
    aligner = fstalign.train(
        [(source[1:], target) for source, target in pairs], "ibm1", settings={"passes": 3}
    )
    source, target = pairs[0]
    weights = np.array([[table[s, t] for s in source] for t in target])
    lattice = aligner.lattice(source[1:], target)
    assert lattice.posteriors() == approx(weights / weights.sum(axis=1, keepdims=True), abs=1e-5)
    assert lattice.log_total() == approx(np.log(weights.mean(axis=1)).sum(), abs=1e-4)


def test_the_jump_m_step_finds_the_optimum():
    reach, generator = 2, np.random.default_rng(0)
    counts = JumpCounts.viewing(np.zeros(JumpCounts.size(1, reach)), 1, reach)
    events = [
        (first, last, bucket) for first in range(3) for last in (3, 4) for bucket in range(first, last + 1)
    ]
    amounts = generator.uniform(1, 20, len(events))
    for (first, last, bucket), amount in zip(events, amounts, strict=True):
        counts.buckets[0, bucket] += amount
        counts.ranges[0, first, last - reach] += amount

    def loss(logs):
        return -sum(
            n * (logs[b] - np.logaddexp.reduce(logs[f : e + 1]))
            for (f, e, b), n in zip(events, amounts, strict=True)
        )

    optimum = np.exp(minimize(loss, np.zeros(5)).x)
    assert fit_jumps(counts, np.full(5, 0.2), np.zeros(5))[0] == approx(optimum / optimum.sum(), abs=1e-4)


def test_the_tension_follows_the_text(sample):
    shuffler = random.Random(0)
    shuffled = [(source, shuffler.sample(target, len(target))) for source, target in sample]
    ordered, disordered = (
        fstalign.train(text, "diagonal").info()["models"]["forward"] for text in (sample, shuffled)
    )
    assert disordered["tension"] < 4 < ordered["tension"]


@pytest.mark.parametrize("recipe", built_in_recipes())
def test_openfst_trains_the_same_model(sample, gold_for, offline, recipe):
    # PGD's step lengths come from differences of gradients, which magnify rounding over a long run.
    # The bi-word lattices are large.
    settings = {"passes": 5} if recipe.startswith(("hmm-", "bi")) else {}
    if recipe == "emd":  # a line search jumps at the least rounding, so only its EM can be compared
        settings = {"rounds": 0, "restarts": 0}
    compiled, openfst = (
        fstalign.train(sample[:40], offline(recipe), settings=settings, gold=gold_for(recipe), engine=name)
        for name in ("compiled", "openfst")
    )
    assert openfst.lattice(*sample[0]).posteriors() == approx(
        compiled.lattice(*sample[0]).posteriors(), abs=1e-3
    )
    assert openfst.score(*sample[1]) == approx(compiled.score(*sample[1]), abs=1e-3)


@pytest.mark.parametrize("recipe", built_in_recipes())
def test_threads_change_no_byte(sample, gold_for, offline, recipe, monkeypatch):
    for name in ("bitext._CELLS_A_BATCH", "index._CELLS_A_TASK", "index._WORD_PAIRS_A_TASK"):
        monkeypatch.setattr(f"fstalign.data.{name}", 1500)
    settings = {"passes": 4} if recipe.startswith(("hmm-", "bi")) else {}  # These repeat one pass many times.
    aligners = [
        fstalign.train(sample, offline(recipe), settings=settings, gold=gold_for(recipe), threads=threads)
        for threads in (1, 2, 5)
    ]
    first, *others = ((saved_bytes(each), each.align_corpus(sample)) for each in aligners)
    assert others == [first, first]


def test_each_sampled_pass_reads_the_next_third_and_the_last_reads_all(monkeypatch):
    monkeypatch.setattr("fstalign.data.bitext._CELLS_A_BATCH", 1)
    # No word is in two pairs, and the pairs of each third have their own number of target words.
    pairs = [(f"s{n}", " ".join(f"t{n}_{k}" for k in range(1 + n % 3))) for n in range(12)]
    lengths, sweep = [], Ibm1.statistics

    def recorded(model, batch, found):
        lengths.extend(batch.generated_lengths)
        return sweep(model, batch, found)

    monkeypatch.setattr(Ibm1, "statistics", recorded)
    settings = {"sample_from": 11, "passes": 5}
    aligner = fstalign.train(pairs, "ibm1", settings=settings, direction="forward", threads=1)
    assert lengths == [1] * 4 + [2] * 4 + [3] * 4 + [1] * 4 + [1, 2, 3] * 4
    assert likelihoods(aligner, "ibm1", "forward")[0] == approx(-np.log(24), abs=0.05)


def test_passes_taper_with_the_corpus():
    schedule = Schedule(passes=4, taper_from=1000, min_passes=2)
    assert [schedule.passes_for(pairs) for pairs in (10, 1000, 2400, 8000, 10**9)] == [4, 4, 3, 2, 2]


@pytest.mark.parametrize("recipe", built_in_recipes())
@pytest.mark.parametrize("pairs", [[("a", "b")], [("a a a", "b")] * 3, [("a", "b c d e")]])
def test_degenerate_corpora_train(gold_for, offline, recipe, pairs):
    gold = gold_for(recipe, [fstalign.Gold([(0, 0)], [])])
    assert np.isfinite(fstalign.train(pairs, offline(recipe), gold=gold).score("a new", "b word"))


@pytest.mark.parametrize(
    ("pairs", "recipe", "warnings"), [(50, "default", 1), (320, "default", 0), (50, "hmm", 0)]
)
def test_the_default_says_when_its_text_is_too_little(sample, caplog, pairs, recipe, warnings):
    fstalign.train(sample[:pairs], recipe).align_corpus(sample[:pairs])
    assert caplog.text.count("--recipe encoder") == warnings
