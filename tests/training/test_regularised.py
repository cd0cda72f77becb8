"""The L1 penalty, the parametric HMM's M-step, and projected gradient descent."""

import numpy as np
import pytest
from pytest import approx

import fstalign
from fstalign import FstalignError
from fstalign.data.bitext import View
from fstalign.fst import compiled_engine as compiled
from fstalign.lexicon.cells import COUNT_UNIT
from fstalign.models.simplex import minimise
from fstalign.training.corpus import TrainingCorpus
from fstalign.training.em import expect, maximise
from fstalign.training.job import Job
from fstalign.training.pgd import Objective
from fstalign.training.recipe_files import load_recipe
from tests.internals import trained_with_bitext


def after_two_passes(corpus, direction, name="hmm-l1", **settings):
    recipe = load_recipe(name, {"passes": 2, **settings})
    trained, bitext = trained_with_bitext(corpus, recipe, direction)
    return (
        trained.models[direction],
        View(bitext, direction),
        Job(recipe, TrainingCorpus(bitext), (direction,), compiled, 0),
    )


@pytest.mark.parametrize(
    ("recipe", "settings"),
    [("hmm-l1", {}), ("hmm-pgd", {}), ("bihmm-l1", {}), ("bihmm-l1", {"trainer": "pgd", "passes": 15})],
)
@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_neither_trainer_raises_its_objective(trained, recipe, settings, direction):
    passes = trained(recipe, **settings).info()["passes"]
    for model in passes[0]["model"], passes[-1]["model"]:
        curve = [each["objective"][direction] for each in passes if each["model"] == model]
        assert np.diff(curve).max() < 1e-6
        assert curve[-1] < curve[0] - 0.1


def test_both_trainers_reach_the_optimum_of_the_convex_model(sample, tmp_path):
    (tmp_path / "one.toml").write_text('[lexicon]\npenalty = 2.5\n[[stage]]\nmodel = "ibm1"\npasses = 300\n')
    em, pgd = (
        fstalign.train(sample[:60], tmp_path / "one.toml", settings={"trainer": name}).info()["passes"][-1][
            "objective"
        ]
        for name in ("em", "pgd")
    )
    assert em == approx(pgd, abs=1e-3)


@pytest.mark.parametrize("direction", ["forward", "reverse"])
@pytest.mark.parametrize("near_jumps", [1, 5])
@pytest.mark.parametrize("recipe", ["hmm-l1", "bihmm-l1"])
def test_the_gradient_matches_finite_differences(sample, recipe, direction, near_jumps):
    objective = Objective(*after_two_passes(sample[:4], direction, recipe, near_jumps=near_jumps))
    generator = np.random.default_rng(0)
    point = np.concatenate([generator.dirichlet(np.full(size, 5.0)) for size in np.diff(objective.starts)])
    gradient = objective(point).gradient
    # Each direction lies within one row and sums to 0, so it stays on the simplex.
    for row in [0, 3, 7, *range(len(objective.starts) - 6, len(objective.starts) - 1)]:
        own, step = slice(*objective.starts[row : row + 2]), np.zeros(len(point))
        noise = generator.normal(size=own.stop - own.start)
        step[own] = 0.01 * point[own] * (noise - noise @ point[own])
        difference = (objective(point + step).value - objective(point - step).value) / 2
        assert difference == approx(gradient @ step, rel=0.01, abs=1e-5)


def test_the_closed_form_is_what_the_general_solver_finds(sample):
    model, view, job = after_two_passes(sample[:30], "forward")
    tally = expect({"forward": model}, view.bitext, compiled)["forward"]
    weights = maximise(model, view, tally, job.recipe.lexicon).lexicon.weights(view).links
    starts, used = view.bitext.word_pairs.starts, []
    for word in range(12):
        row = slice(starts[word], starts[word + 1])
        counts = np.append(tally.links.fixed_point[row] / COUNT_UNIT, 0)
        costs = np.append(
            np.full(len(counts) - 1, 2.5 * max(6 - view.given.vocabulary.frequencies[word], 0)), 0
        )

        def energy(p, counts=counts, costs=costs):
            return costs @ p - counts @ np.log(p), costs - counts / p

        solved = minimise(energy, np.full(len(counts), 1 / len(counts)), np.array([0, len(counts)]), 1e-11)
        assert weights[row] == approx(solved[:-1], abs=5e-3)
        used.append(weights[row].sum())
    assert min(used) < 0.5 and max(used) == approx(1, abs=1e-4)


def test_normalising_counts_is_not_the_m_step(sample):
    energies = {}
    model, view, _ = after_two_passes(sample, "forward")
    statistics = expect({"forward": model}, view.bitext, compiled)["forward"].statistics
    for m_step in "exact", "counts":
        options = load_recipe("hmm-l1", {"m_step": m_step}).stages[-1].options
        fitted = type(model)(options, model.lexicon, *model.distributions()).updated(
            model.lexicon, statistics
        )
        energies[m_step] = model.energy(np.concatenate(fitted.distributions()), statistics)[0]
    assert energies["exact"] < energies["counts"] - 1


@pytest.mark.parametrize(
    ("recipe", "settings", "message"),
    [
        ("diagonal", {"trainer": "pgd"}, "only by em"),
        ("hmm-pgd", {"power": 1.2}, "needs a lexicon of probabilities"),
        ("hmm-pgd", {"agreement": True}, "needs EM"),
        ("default", {"penalty": 1}, "needs the ml estimator"),
    ],
)
def test_settings_that_do_not_fit_are_refused(recipe, settings, message):
    with pytest.raises(FstalignError, match=message):
        load_recipe(recipe, settings)


def test_the_penalty_also_serves_context_lexicons(sample):
    passes = fstalign.train(sample[:50], "ngram", settings={"estimator": "ml", "penalty": 1}).info()["passes"]
    assert all(each["objective"]["reverse"] > -each["log_likelihood"]["reverse"] for each in passes)


def test_contexts_that_cannot_fit_are_refused():
    corpus = [([f"{line}.{word}" for word in range(40)],) * 2 for line in range(100)]
    with pytest.raises(FstalignError, match=r"would need about .* smaller window"):
        fstalign.train(corpus, "skipgram", memory="200MB")
