"""The log-linear model's features and weights by name."""

import numpy as np
import pytest
from pytest import approx

import fstalign
from fstalign import FstalignError
from fstalign.data.bitext import Batch, View
from fstalign.fst import compiled_engine as compiled
from fstalign.models.loglinear.features.index import FeatureIndex, Gradient
from fstalign.models.loglinear.features.sites import Text
from tests.internals import bitext_of
from tests.saved_models import parameters_of

SOURCE, TARGET = "The blue house", "La maison bleue"


@pytest.fixture(scope="module")
def aligner(sample):
    return fstalign.train(sample[:30], "loglinear")


def gradient_of(aligner, source, target, direction="forward"):
    given, generated = (source, target) if direction == "forward" else (target, source)
    seen = aligner.expected_features(aligner.lattice(source, target, direction=direction))
    possible = aligner.expected_features(aligner.neighborhood(given, len(generated), direction=direction))
    return {name: seen.get(name, 0) - possible.get(name, 0) for name in seen | possible}


def log_likelihood(aligner):
    return aligner.lattice(SOURCE, TARGET).log_total() - aligner.neighborhood(SOURCE, 3).log_total()


@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_the_expectation_semiring_gives_the_gradient_of_forward_backward(aligner, sample, direction):
    model = parameters_of(aligner).models[direction]
    view = View(bitext_of(sample[:30], parameters_of(aligner).recipe.text), direction)
    batch, index = Batch(view, range(1)), FeatureIndex(model.codes, can_grow=True)
    lookup = model.whole_lookup(Text.of(model.words_of(view), batch), index)
    weights, swept = np.pad(model.weights, (0, index.size - len(model.weights))), Gradient.zeros(index.size)
    lookup.add_gradient(lookup.span(0, 1), weights, batch, compiled, swept)
    names, found = (
        list(map(model.names.name, index.codes().tolist())),
        gradient_of(aligner, *sample[0], direction),
    )
    assert found.keys() <= set(names) and len(found) > 100
    np.testing.assert_allclose([found.get(name, 0) for name in names], swept.values[1:], atol=1e-4)


def test_a_constrained_lattices_features_match_its_posteriors_and_its_expectation(aligner):
    lattice = aligner.lattice(SOURCE, TARGET).intersect(fstalign.constraint("forbid", 1, 2))
    means = aligner.expected_features(lattice)
    assert ("word_pair", "blue", "bleue") not in means
    assert means["word_pair", "house", "maison"] == approx(lattice.posteriors()[1, 3], abs=1e-5)
    assert means["word_bigram", "the", "house"] == approx(
        lattice.expectation(lambda arc: arc.source == 2 and arc.jump == 2), abs=1e-5
    )


def test_the_feature_of_evidence_is_its_logarithm(sample):
    pairs, matrix = sample[:10], np.arange(1, 10).reshape(3, 3) / 3
    evidence = [np.ones((len(source), len(target))) for source, target in pairs]
    settings = {"templates": ["standard", "evidence"]}
    aligner = fstalign.train(pairs, "loglinear", settings=settings, evidence=evidence)
    lattice = aligner.lattice(SOURCE, TARGET, evidence=matrix)
    wanted = (lattice.posteriors()[:, 1:] * np.log(matrix).T).sum()
    assert aligner.expected_features(lattice, evidence=matrix)["evidence",] == approx(wanted, abs=1e-5)


def test_a_step_by_name_raises_the_likelihood_at_the_gradients_slope(aligner, tmp_path):
    gradient, weights = gradient_of(aligner, SOURCE.split(), TARGET.split()), aligner.feature_weights()
    assert gradient.keys() - weights.keys()
    up, down = (
        aligner.with_feature_weights({name: weights.get(name, 0) + rate * g for name, g in gradient.items()})
        for rate in (0.002, -0.002)
    )
    slope = (log_likelihood(up) - log_likelihood(down)) / 0.004
    assert slope == approx(sum(g * g for g in gradient.values()), rel=5e-3)
    assert aligner.feature_weights() == weights
    assert up.feature_weights(direction="reverse") == aligner.feature_weights(direction="reverse")
    up.save(tmp_path / "model")
    assert fstalign.load(tmp_path / "model").feature_weights() == up.feature_weights()


def test_every_name_leads_back_to_its_feature():
    pairs = [("<null> a, b \\<s> <s>", "x, y </s> <unk>"), ("a, <s>", "y <unk>")]
    aligner = fstalign.train(pairs, "loglinear", settings={"templates": ["standard", "endings"], "l1": 0.0})
    weights = aligner.feature_weights()
    assert len(weights) == aligner.info()["models"]["forward"]["active features"]
    numbered = {name: float(number % 50 + 1) for number, name in enumerate(weights)}
    assert aligner.with_feature_weights(numbered).feature_weights() == numbered
    assert aligner.with_feature_weights(dict.fromkeys(weights, 0)).feature_weights() == {}


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"diagonal": 1}, "no feature 'diagonal'.*tuple"),
        ({("diagnal",): 1}, "diagnal.*diagonal"),
        ({("word_pair", "house"): 1}, "no feature"),
        ({("word_pair", "house", "zyx"): 1}, "no feature"),
        ({("diagonal",): float("nan")}, "must be a number"),
        ({("diagonal",): 1e4}, "smaller step"),
        ([1.0], "must be a dict"),
    ],
)
def test_wrong_weights_are_refused(aligner, weights, message):
    with pytest.raises(FstalignError, match=message):
        aligner.with_feature_weights(weights)


def test_wrong_lattices_and_models_are_refused(aligner, trained):
    with pytest.raises(FstalignError, match="no lattice of this model"):
        aligner.expected_features((SOURCE, TARGET))
    with pytest.raises(FstalignError, match="do not tell which features fire"):
        aligner.expected_features(trained("ibm1").lattice(SOURCE, TARGET))
    with pytest.raises(FstalignError, match=r"ibm1 model has no features.*loglinear"):
        trained("ibm1").feature_weights()
