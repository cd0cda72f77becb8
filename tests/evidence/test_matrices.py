"""A user's own evidence, which needs no torch."""

import math

import numpy as np
import pytest
from pytest import approx

import fstalign
from fstalign import FstalignError
from fstalign.fst.trellis import ENGINES, engine_named
from fstalign.training.recipe_files import built_in_recipes, load_recipe
from tests.saved_models import saved_bytes, with_models
from tests.witnesses import Enumeration

# For each model, the recipe with the shortest name that ends in it.
RECIPES = {
    load_recipe(name).stages[-1].model.name: name
    for name in sorted(built_in_recipes(), key=len, reverse=True)
}
RECIPES["hmm"] = "default"
PAIR = "the blue house .", "la maison ."
MATRIX = np.exp(np.random.default_rng(0).normal(0, 1.5, (4, 3)))

each_direction = pytest.mark.parametrize("direction", ["forward", "reverse"])


@pytest.fixture(scope="module", params=RECIPES.values())
def aligner(request, trained):
    if request.param == "emd":  # no weight of its own may scale the evidence
        return with_models(trained("emd"), lambda model: model.with_weights(np.linspace(0.2, 0.9, 11)))
    return trained(request.param)


def ones_for(pairs):
    return [np.ones((len(source), len(target))) for source, target in pairs]


def crossed(word_count):
    """Strong evidence for linking a sentence to its translation backwards."""
    return np.where(np.eye(word_count)[::-1], 1e3, 1e-6)


@each_direction
@pytest.mark.parametrize("zeros", [False, True])
def test_evidence_multiplies_each_link_on_both_engines(aligner, direction, zeros):
    matrix = MATRIX * (1 - zeros * np.eye(4, 3))
    every = Enumeration(aligner, *PAIR, direction, evidence=matrix)
    for engine in map(engine_named, ENGINES):
        found = engine.sweep(every.trellis)
        assert found.log_totals[0] == approx(math.log(every.total), abs=1e-4)
        assert found.posteriors.matrix(0) == approx(every.posteriors(), abs=1e-5)
        best = max(every.weights, key=every.weights.get)
        assert engine.best(every.trellis).matrix(0) == approx(every.matrix_of(best))
    lattice = aligner.lattice(*PAIR, direction=direction, evidence=matrix)
    assert lattice.posteriors() == approx(every.posteriors(), abs=1e-5)


def test_a_zero_forbids_a_link(aligner):
    assert (0, 0) in aligner.align(*PAIR)
    matrix = np.ones((4, 3))
    matrix[0, 0] = 0
    assert (0, 0) not in aligner.align(*PAIR, evidence=matrix)
    if not aligner.lattice(*PAIR).is_approximate:  # IBM-3, 4 and 5 must link half the words
        assert not aligner.align(*PAIR, evidence=np.zeros((4, 3)))


@each_direction
@pytest.mark.parametrize("zeros", [False, True])
def test_explain_shows_the_factor(aligner, direction, zeros):
    matrix = MATRIX * (1 - zeros * np.eye(4, 3))
    explanation = aligner.explain(*PAIR, 1, direction=direction, evidence=matrix)
    own = matrix[1] if direction == "reverse" else matrix[:, 1]
    for each in explanation.candidates:
        words = [word for word in (each.position, each.second_position) if word is not None]
        assert each.factors["evidence"] == approx(own[words].prod())
    products = np.array([math.prod(each.factors.values()) for each in explanation.candidates])
    assert products / products.sum() == approx([each.posterior for each in explanation.candidates], abs=1e-4)
    assert "x evidence" in str(explanation) and "evidence" not in str(aligner.explain(*PAIR, 1))


@pytest.mark.parametrize("recipe", RECIPES.values())
def test_training_learns_from_evidence(recipe):
    """Nothing in this text tells a-y from a-x, and the model is then asked without evidence."""
    pairs, settings = [("a b", "x y")] * 8, {"passes": 2}
    gold = [fstalign.Gold([(0, 1), (1, 0)], [])] if load_recipe(recipe).reads_gold else None
    straight, backwards = (
        fstalign.train(pairs, recipe, settings=settings, gold=gold, evidence=[matrix] * 8)
        for matrix in (crossed(2)[::-1], crossed(2))
    )
    before, after = (each.lattice("a b", "x y").posteriors()[0] for each in (straight, backwards))
    assert after[2] > 2 * before[2] and after[1] < before[1] / 2
    # The log-linear model starts with NULL far ahead, so there every link gets the same boost.
    boost = np.full((2, 2), 100.0) if recipe == "loglinear" else None
    links = [str(each.align("a b", "x y", evidence=boost)) for each in (straight, backwards)]
    assert links == ["0-0 1-1", "0-1 1-0"]


@pytest.mark.parametrize("recipe", ["default", "loglinear"])
def test_evidence_kept_on_disk_trains_the_same_model(sample, recipe, monkeypatch):
    pairs, generator = sample[:20], np.random.default_rng(0)
    evidence = [generator.uniform(0.1, 5, each.shape) for each in ones_for(pairs)]
    in_memory = fstalign.train(pairs, recipe, evidence=evidence)
    monkeypatch.setattr("fstalign.data.evidence.EVIDENCE_SHARE", 0)
    on_disk = fstalign.train(pairs, recipe, evidence=evidence)
    assert saved_bytes(on_disk) == saved_bytes(in_memory)


def test_each_pair_gets_its_own_matrix_across_batches_and_empty_sides(trained, sample, monkeypatch):
    monkeypatch.setattr("fstalign.data.bitext._CELLS_A_BATCH", 200)
    monkeypatch.setattr("fstalign.data.memory._MOST_ALIGNED_CELLS", 500)
    pairs, generator = [([], ["la"]), *sample[:5], (["the"], []), *sample[5:12]], np.random.default_rng(0)
    evidence = [np.exp(generator.normal(0, 6, each.shape)) for each in ones_for(pairs)]
    links = trained().align_corpus(pairs, evidence=evidence)
    assert links == [trained().align(*pair, evidence=own) for pair, own in zip(pairs, evidence, strict=True)]
    assert not links[0] and not links[6] and links != trained().align_corpus(pairs)


def test_training_passes_over_the_matrix_of_an_empty_pair():
    pairs, evidence = (
        [("", "x"), ("a b", "x y"), ("c", ""), ("d e f", "u v w")],
        [None, crossed(2), [], crossed(3)],
    )
    links = fstalign.train(pairs, evidence=evidence).align_corpus(pairs)
    assert list(map(str, links)) == ["", "0-1 1-0", "", "0-2 1-1 2-0"]


@pytest.mark.parametrize("size", [1e-40, 1e300])
def test_extreme_evidence_gives_sound_posteriors(aligner, size):
    posteriors = aligner.lattice(*PAIR, evidence=np.full((4, 3), size)).posteriors()
    assert np.isfinite(posteriors).all() and (posteriors.sum(axis=1) > 0.999).all()
    linked = {target for _, target in aligner.align(*PAIR, evidence=np.full((4, 3), size))}
    if size > 1:
        assert linked == {0, 1, 2}
    else:  # IBM-3, 4 and 5 must link half the words.
        assert len(linked) == (2 if aligner.lattice(*PAIR).is_approximate else 0)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (MATRIX.T, r"shape \(3, 4\), but must be \(4, 3\).*transpose"),
        (2.0, "shape"),
        (-MATRIX, "negative.*np.exp"),
        (MATRIX * np.nan, "NaN"),
        (MATRIX * np.inf, "infinite"),
        (MATRIX * 1j, "not a matrix of numbers"),
        ([[10**400] * 3] * 4, "not a matrix of numbers"),
        ([[1, 2], [3]], "not a matrix of numbers"),
        ("attention.npy", "not a matrix of numbers"),
    ],
)
def test_a_bad_matrix_is_named(trained, matrix, message):
    with pytest.raises(FstalignError, match=f"^evidence .*{message}"):
        trained().align(*PAIR, evidence=matrix)
    for job in trained().align_corpus, fstalign.train:
        with pytest.raises(FstalignError, match=rf"^evidence\[2\] .*{message}"):
            job([PAIR, ("", "x"), PAIR], evidence=[MATRIX, None, matrix])


@pytest.mark.parametrize(
    "evidence", [[], [MATRIX] * 3, iter([MATRIX] * 2), np.array(1), {1, 2}, {"a": 1, "b": 2}]
)
def test_a_corpus_needs_a_list_of_its_own_length(trained, evidence):
    for job in trained().align_corpus, fstalign.train:
        with pytest.raises(FstalignError, match="one matrix for each of the 2 pairs"):
            job([PAIR] * 2, evidence=evidence)
