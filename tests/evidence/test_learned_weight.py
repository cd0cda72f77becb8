"""The log-linear model's template `evidence`, and the tuned decoder's link feature."""

import math

import numpy as np
import pytest
from pytest import approx

import fstalign
from fstalign.data.bitext import Batch, View
from fstalign.data.inputs import CorpusReader
from fstalign.fst.trellis import ENGINES, engine_named
from fstalign.models.loglinear.features.built_in import FAMILIES
from fstalign.models.loglinear.features.index import Gradient
from fstalign.models.loglinear.features.sites import Text
from fstalign.training.indexing import index_corpus
from tests.witnesses import Enumeration, features_of, with_weight

PAIRS = fstalign.Corpus([("the cat", "le chat noir"), ("paris cat paris", "chat paris"), ("the", "le")])
EVIDENCE = [[[3, 0.2, 0], [0.5, 8, 2]], [[0.1, 4], [6, 0], [1, 2]], [[5]]]
WITH_TEMPLATE = {"templates": [*FAMILIES, "evidence"]}

each_direction = pytest.mark.parametrize("direction", ["forward", "reverse"])


@pytest.fixture(scope="module")
def aligner():
    return fstalign.train(PAIRS, "loglinear", settings=WITH_TEMPLATE, evidence=EVIDENCE)


@each_direction
@pytest.mark.parametrize("power", [1, 0.4, -0.5])
def test_the_weight_is_the_power_of_the_evidence(aligner, direction, power):
    """At 1, it would be squared if the trellis multiplied it in again. A zero forbids at any power."""
    changed = with_weight(aligner, "evidence", power)
    for pair, matrix in zip(PAIRS, EVIDENCE, strict=True):
        every = Enumeration(changed, *pair, direction, evidence=matrix)
        for engine in map(engine_named, ENGINES):
            assert engine.sweep(every.trellis).log_totals[0] == approx(math.log(every.total), abs=1e-4)
        candidates = changed.explain(*pair, 0, direction=direction, evidence=matrix).candidates
        products = np.array([math.prod(each.factors.values()) for each in candidates])
        assert products / products.sum() == approx(np.sort(every.posteriors()[0])[::-1], abs=1e-4)


@each_direction
@pytest.mark.parametrize("engine", ENGINES)
def test_the_gradient_agrees_with_finite_differences(aligner, direction, engine):
    trained = aligner._trained
    bitext = next(index_corpus(trained, CorpusReader(PAIRS), aligner._executor, EVIDENCE).shards()).bitext
    model, view = trained.models[direction], View(bitext, direction)
    lookup = model.whole_lookup(Text.of(model.words_of(view), Batch(view, range(3))), model.index)
    feature = features_of(model).names.index(("evidence", "")) + 1

    def at(nudge, pairs):
        weights, gradient = model.weights.copy(), Gradient.zeros(len(model.weights))
        weights[feature] += nudge
        span = lookup.span(pairs.start, pairs.stop)
        likelihood = lookup.add_gradient(span, weights, Batch(view, pairs), engine_named(engine), gradient)
        return likelihood, gradient.values[feature]

    for pairs in range(3), range(1, 2):
        slope = (at(0.01, pairs)[0] - at(-0.01, pairs)[0]) / 0.02
        assert abs(slope) > 0.01 and at(0, pairs)[1] == approx(slope, abs=2e-3)


def test_the_weight_survives_saving(aligner, tmp_path):
    with_weight(aligner, "evidence", 0.3).save(tmp_path / "model")
    every = Enumeration(with_weight(aligner, "evidence", 0.3), *PAIRS[0], evidence=EVIDENCE[0])
    lattice = fstalign.load(tmp_path / "model").lattice(*PAIRS[0], evidence=EVIDENCE[0])
    assert lattice.log_total() == approx(math.log(every.total), abs=1e-4)


def test_noise_earns_less_weight_than_the_truth(sample, sample_gold):
    """Each pair comes many times. Once only, Model 1 would learn its noise by heart."""
    pairs, generator = [*sample[:8]] * 15, np.random.default_rng(0)
    truth = [np.full((len(source), len(target)), 0.2) for source, target in pairs]
    for matrix, gold in zip(truth, sample_gold[:8] * 15, strict=True):
        matrix[tuple(np.array(list(gold.sure)).T)] = 5
    noise = [np.exp(generator.normal(0, 1.5, matrix.shape)) for matrix in truth]
    good, bad = (
        features_of(
            fstalign.train(pairs, "loglinear", settings=WITH_TEMPLATE, evidence=each)._trained.models[
                "forward"
            ]
        ).weights["evidence", ""]
        for each in (truth, noise)
    )
    assert bad < 1 < good


def test_the_link_feature_reads_each_links_own_evidence(trained):
    """Its weight dwarfs the posterior, so the candidates kept are those with evidence above 1."""
    pair, matrix = ("the blue house", "la maison bleue ."), np.full((3, 4), 0.9)
    matrix[1, 2] = 1.1
    aligner = trained().with_settings({"link_features": ["evidence"], "link_weights": [100]})
    assert str(aligner.align(*pair, evidence=matrix)) == "1-2"
    assert aligner.align(*pair) == trained().align(*pair)


def test_tuning_weighs_evidence_only_if_there_is_some(trained, sample, sample_gold):
    pairs = sample[:30]
    evidence = [np.full((len(source), len(target)), 2) for source, target in pairs]
    tuned = fstalign.train(
        pairs, "default-tuned", settings={"head": False}, gold=sample_gold[:30], evidence=evidence
    )
    without = trained("default-tuned", head=False)._trained.recipe.decode.link_features
    assert tuned._trained.recipe.decode.link_features == (*without, "evidence") and "evidence" not in without
