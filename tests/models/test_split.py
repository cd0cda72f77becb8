import numpy as np
import pytest
from pytest import approx

import fstalign
from fstalign import FstalignError
from fstalign.training.recipe import Recipe
from tests.split_witness import textbook_splits


@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_training_matches_the_textbook_loop(sample, direction):
    pairs = [([*map(str.lower, source)], [*map(str.lower, target)]) for source, target in sample[:40]]
    oriented = pairs if direction == "forward" else [pair[::-1] for pair in pairs]
    weight, _ = textbook_splits(oriented, 3)
    given, generated = oriented[0]
    weights = np.array(
        [[sum(weight(s, t, cut + 1) for cut in range(len(t))) for s in (None, *given)] for t in generated]
    )
    lattice = fstalign.train(pairs, "split", settings={"passes": 3}).lattice(*pairs[0], direction=direction)
    assert lattice.posteriors() == approx(weights / weights.sum(axis=1, keepdims=True), abs=1e-5)
    assert lattice.log_total() == approx(np.log(weights.mean(axis=1)).sum(), abs=1e-4)


def test_the_likelihood_never_falls(trained):
    curve = [each["log_likelihood"]["forward"] for each in trained("split", passes=15).info()["passes"]]
    assert np.diff(curve).min() > -1e-6


def test_an_unseen_form_aligns_by_its_stem(trained):
    assert trained("split").align("house cat", "chatx maisonx", direction="forward") == {(0, 1), (1, 0)}


@pytest.mark.parametrize(
    "settings", [{"estimator": "bayes"}, {"estimator": "kneser-ney"}, {"penalty": 1}, {"power": 2}]
)
def test_other_lexicons_train(trained, settings):
    assert np.isfinite(trained("split", **settings).score("the zyx house", "la qq§ maison"))


@pytest.mark.parametrize("models", [("ibm1", "split"), ("split", "hmm")])
def test_it_is_the_only_stage(models):
    with pytest.raises(FstalignError, match="cannot follow"):
        Recipe.parse("mine", {"stage": [{"model": model} for model in models]})
