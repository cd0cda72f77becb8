import math

import numpy as np
import pytest
from pytest import approx

import fstalign
from fstalign import FstalignError
from fstalign.training import loglinear
from fstalign.training.loglinear import CumulativeL1
from tests.saved_models import parameters_of, saved_bytes


def step(optimiser, slopes, rate, penalty, clip=math.inf):
    gradient = optimiser.gradient
    for place, (feature, slope) in enumerate(slopes.items()):
        gradient.values[feature] += slope
        gradient.touched[place], gradient.is_touched[feature] = feature, True
    gradient.count_touched[0] = len(slopes)
    optimiser.clip(clip)
    optimiser.step(rate, penalty)


@pytest.mark.parametrize("adaptive", [False, True])
def test_steps_follow_the_cumulative_penalty(adaptive):
    """Figure 2 of Tsuruoka and others (2009). Damping gives each feature a total penalty u of its own."""
    generator, weights = np.random.default_rng(0), [0, 1, -1, *[0] * 9]
    optimiser, clipped = CumulativeL1(np.array(weights[:3]), adaptive), 0
    optimiser.reserve(12)
    u, q, squares, unbilled = np.zeros((4, 12))
    for number in range(200):
        rate = 0.3 * 0.99**number
        slopes = {int(k): generator.normal(k % 3 - 1) for k in 1 + generator.permutation(11)[:4]}
        step(optimiser, slopes, rate, 0.2)
        unbilled += rate * 0.2
        for k, slope in slopes.items():
            squares[k] += slope**2
            damping = (1 + squares[k]) ** -0.5 if adaptive else 1
            u[k], unbilled[k] = u[k] + unbilled[k] * damping, 0
            z = weights[k] = weights[k] + rate * damping * slope
            if z > 0:
                weights[k] = max(0, z - (u[k] + q[k]))
            elif z < 0:
                weights[k] = min(0, z + (u[k] - q[k]))
            q[k] += weights[k] - z
            clipped += weights[k] == 0
        assert optimiser.weights[:12] == approx(weights, abs=1e-4)
        assert not optimiser.gradient.values.any() and not optimiser.gradient.is_touched.any()
    assert 0 < clipped < 800


@pytest.mark.parametrize(("length", "wanted"), [(2.5, [0, 1.5, 0, -2]), (6, [0, 3, 0, -4])])
def test_clipping_shortens_only_a_longer_gradient(length, wanted):
    optimiser = CumulativeL1(np.zeros(4), False)
    step(optimiser, {1: 3, 3: -4}, 1, 0, length)
    assert optimiser.weights.tolist() == wanted


def test_clipping_lets_plain_sgd_survive_long_pairs(sample):
    runs = (sample[first : first + 40] for first in range(0, 120, 40))
    pairs = [[[word for pair in run for word in pair[side]] for side in (0, 1)] for run in runs]
    with pytest.raises(FstalignError, match="diverged"):
        fstalign.train(pairs, "loglinear-paper", settings={"clip": 0})
    assert math.isfinite(fstalign.train(pairs, "loglinear-paper").score(*pairs[0]))


def test_forgetting_keeps_the_active_features_and_their_accounts():
    whole, pruned = (CumulativeL1(np.zeros(5), True) for _ in range(2))
    for optimiser in whole, pruned:
        step(optimiser, {1: 0.01, 2: 3, 4: -2}, 0.5, 0.1)
    assert pruned.keep_active().tolist() == [2, 4]
    step(whole, {2: -1, 4: -1}, 0.5, 0.1)
    step(pruned, {1: -1, 2: -1}, 0.5, 0.1)
    assert pruned.weights.tolist() == whole.weights[[0, 2, 4]].tolist()


def test_forgetting_in_training_loses_no_weight(sample, monkeypatch):
    def train():
        return fstalign.train(
            sample[:60], "loglinear", settings={"l1": 0.0, "adaptive": False, "rate": 0.001}
        )

    monkeypatch.setattr(loglinear, "_SITES_A_LOOKUP", 2000)
    wanted, forgotten, keep_active = train(), [], CumulativeL1.keep_active
    monkeypatch.setattr(loglinear, "_MOST_FEATURES_HELD", 100)
    monkeypatch.setattr(CumulativeL1, "keep_active", lambda self: forgotten.append(1) or keep_active(self))
    assert saved_bytes(train()) == saved_bytes(wanted)
    assert forgotten


def test_a_larger_penalty_leaves_fewer_features_and_only_those_are_stored(trained):
    counts = []
    for aligner in trained("loglinear", l1=0.0), trained("loglinear"), trained("loglinear", l1=5.0):
        weights = parameters_of(aligner).models["forward"].weights
        assert weights[1:].all()
        counts.append(aligner.info()["passes"][-1]["active_features"]["forward"])
        assert counts[-1] == len(weights) - 1
    assert counts[0] > 2 * counts[1] > 4 * counts[2] > 0


def test_the_objective_is_the_penalised_likelihood_and_falls(trained):
    aligner = trained("loglinear")
    passes = [each for each in aligner.info()["passes"] if each["model"] == "loglinear"]
    first, second, last = (each["objective"]["forward"] for each in passes)
    assert first > second > last > 0
    penalty = (
        0.4
        * np.abs(parameters_of(aligner).models["forward"].weights).sum()
        / aligner.info()["target"]["tokens"]
    )
    assert last == approx(penalty - passes[-1]["log_likelihood"]["forward"], rel=1e-4)


def test_a_seed_gives_the_same_bytes_on_any_threads(sample, monkeypatch):
    monkeypatch.setattr(loglinear, "_SITES_A_LOOKUP", 4000)
    one, two, five, other = (
        fstalign.train(sample[:100], "loglinear", seed=seed, threads=threads)
        for seed, threads in [(1, 1), (1, 2), (1, 5), (2, 1)]
    )
    assert saved_bytes(one) == saved_bytes(two) == saved_bytes(five)
    assert one.feature_weights() != other.feature_weights()


@pytest.mark.parametrize("engine", ["compiled", "openfst"])
@pytest.mark.parametrize("passes", [1, 3], ids=["in the last step", "earlier"])
def test_divergence_stops_with_advice(sample, engine, passes):
    settings = {"rate": 1e4, "loglinear.passes": passes}
    with pytest.raises(FstalignError, match=r"diverged.*--set rate=0\.05"):
        fstalign.train(sample[:10], "loglinear", settings=settings, engine=engine)
    assert math.isfinite(fstalign.train(sample[:10], "loglinear", settings={"rate": 0.05}).score(*sample[0]))


def test_a_diverged_run_saves_nothing(run, sample_path, tmp_path):
    result = run(
        "train", sample_path, "--recipe", "loglinear", "--set", "rate=1000", "-o", "model", fails=True
    )
    assert "diverged" in result.stderr and "Warning" not in result.stderr
    assert not list(tmp_path.iterdir())
