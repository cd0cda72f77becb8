"""IBM-3, 4 and 5: deficiency, the climb, the counts and the M-step."""

import itertools
import logging
import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx
from scipy.optimize import minimize

import fstalign
from fstalign import FstalignError
from fstalign.data.bitext import View
from fstalign.fst import compiled_engine as compiled
from fstalign.models.fertility.counts import AdmittedSets, PlacementCounts
from fstalign.models.fertility.distortion import COLUMNS
from fstalign.models.fertility.ibm import Ibm3
from fstalign.training.indexing import single_trellis
from fstalign.training.recipe_files import load_recipe
from tests import fertility_witnesses as witnesses
from tests.internals import bitext_of
from tests.saved_models import parameters_of, with_models

VARIANTS = [
    *itertools.product(["ibm3", "ibm4"], ["original", "reduced", "nondeficient"]),
    ("ibm5", "nondeficient"),
]
WORDS = st.sampled_from(["the", "house", "is", "la", "maison", "est", "chat", ".", "zyx"])


@pytest.fixture(scope="module", params=VARIANTS, ids="-".join)
def aligner(request, trained):
    """With a random distortion table, so that no row or column can stand in for another."""

    def scramble(model):
        table = np.random.default_rng(0).dirichlet(np.ones(COLUMNS), len(model.distortion))
        return replace(model, distortion=table)

    name, variant = request.param
    return with_models(trained(name, distortion=variant, passes=2), scramble)


def opened(aligner, source, target):
    trellis, _ = single_trellis(parameters_of(aligner), source, target, "forward")
    return parameters_of(aligner).models["forward"], trellis


def alignments_in(trellis):
    """Each alignment of the neighbourhood, the center first, with its log weight."""
    center, log_weight = trellis.paths.center(0).tolist(), trellis.paths.log_weights[0]
    yield tuple(center), log_weight
    for (position, choice, other), ratio in zip(*trellis.paths.of_pair(0), strict=True):
        changed = {position: choice, other: center[position]}
        yield tuple(changed.get(j, old) for j, old in enumerate(center)), log_weight + ratio


@pytest.mark.parametrize("unordered", [(1, 2, 3), (1, 1, 3, 0), (0, 1, 2, 2, 3), (1, 1, 1, 2, 2)])
def test_only_nondeficient_placements_sum_to_one(aligner, unordered):
    model, _ = opened(aligner, "a", "b")
    total = sum(  # over every alignment with these fertilities
        witnesses.distortion(model, [0, 1, 2], [0] * len(unordered), choices)
        for choices in set(itertools.permutations(unordered))
    )
    if getattr(model.options, "distortion", "nondeficient") == "nondeficient":
        assert total == approx(1)
    else:
        assert total < 0.99


@given(source=st.lists(WORDS, min_size=1, max_size=7), target=st.lists(WORDS, min_size=1, max_size=8))
def test_incremental_scores_equal_full_rescoring(aligner, source, target):
    model, trellis = opened(aligner, source, target)
    weigh, found = witnesses.ibm_weigher(model, trellis.batch), dict(alignments_in(trellis))
    assert list(found.values()) == approx([math.log(weigh(choices)) for choices in found], abs=1e-4)
    assert max(found.values()) <= trellis.paths.log_weights[0] + 1e-8


def test_jumps_beyond_the_table_score_as_the_formula_says(aligner, sample):
    source, target = ([word for pair in sample for word in pair[side]][:40] for side in (0, 1))
    model, trellis = opened(aligner, source, target[::-1])
    weigh = witnesses.ibm_weigher(model, trellis.batch)
    for choices, log_weight in itertools.islice(alignments_in(trellis), 0, None, 97):
        assert log_weight == approx(math.log(weigh(choices)), abs=1e-3)


def test_pruning_keeps_the_heavy_neighbours(aligner, sample):
    for pair in sample[:20]:
        model, whole = opened(aligner, *pair)
        pruned = model.filler(whole.batch.view)(whole.batch)
        assert compiled.sweep(pruned).posteriors.values == approx(
            compiled.sweep(whole).posteriors.values, abs=0.02
        )


@given(source=st.lists(WORDS, min_size=1, max_size=5), target=st.lists(WORDS, min_size=1, max_size=6))
def test_counts_give_the_expected_log_weight(aligner, source, target):
    model, trellis = opened(aligner, source, target)
    found, (words, generated) = compiled.sweep(trellis), witnesses.words_of(trellis.batch)
    counts, fertility, unlinked, placed = model.statistics(trellis.batch, found), defaultdict(float), 0, 0
    for choices, log_weight in alignments_in(trellis):
        share = math.exp(log_weight - found.log_totals[0])
        unlinked += share * choices.count(0)
        placed += share * sum(math.log(p) for _, p in witnesses.placements(model, words, generated, choices))
        for i, word in enumerate(words, 1):
            fertility[word, choices.count(i)] += share
    assert counts.null == approx([unlinked, len(target) - unlinked])
    assert [counts.fertility[cell] for cell in fertility] == approx(list(fertility.values()))
    assert counts.fertility.sum() == approx(len(source))
    assert -counts.placements.energy(model.distortion.ravel())[0] == approx(placed, abs=1e-6)


def test_the_m_step_has_the_right_gradient_and_nears_the_optimum():
    generator = np.random.default_rng(0)
    masks = generator.integers(1, 64, 30)
    keys = np.array([[0, mask << 1, mask % 3, mask % 2] for mask in masks])
    amounts, outcomes = generator.uniform(1, 5, 30), np.zeros((1, COLUMNS))
    for mask, amount in zip(masks, amounts, strict=True):
        outcomes[0, 1 + generator.choice([bit for bit in range(6) if mask >> bit & 1])] += amount
    uniform = np.full((1, COLUMNS), 1 / COLUMNS)
    draws = PlacementCounts(outcomes, AdmittedSets.merged([AdmittedSets(keys, amounts)])).with_prior(uniform)
    point, step = generator.uniform(0.5, 1, COLUMNS), generator.normal(size=COLUMNS) * 1e-6
    difference = (draws.energy(point + step)[0] - draws.energy(point - step)[0]) / 2
    assert difference == approx(draws.energy(point)[1] @ step, rel=1e-4)
    optimum = minimize(lambda logs: draws.energy(np.exp(logs))[0], np.zeros(COLUMNS)).fun
    assert draws.energy(draws.solved(uniform).ravel())[0] == approx(optimum, rel=5e-3)
    assert draws.energy(draws.normalised(uniform).ravel())[0] > optimum * 1.01


def test_the_first_pass_counts_in_the_hmms_neighbourhood(trained, sample):
    hmm, options = trained("hmm"), load_recipe("ibm3").stages[-1].options
    bitext = bitext_of(sample, vocabularies=parameters_of(hmm).vocabularies)
    ibm3 = with_models(hmm, lambda model: Ibm3.start(options, model, View(bitext, "forward")))
    pair = "the blue house is small", "la maison bleue est petite"
    exact = {tuple(path): path.log_weight for path in hmm.lattice(*pair).nbest(8000)}
    paths = ibm3.lattice(*pair).nbest(10)
    ending = opened(hmm, *pair)[1].chain.finals.matrix(0)[0]
    for path in paths:
        last = max(path, key=lambda link: link[1])[0] + 1
        assert path.log_weight + math.log(ending[last]) == approx(exact[tuple(path)], abs=1e-3)


def test_a_start_with_too_many_unlinked_words_is_repaired(trained):
    def unlinking(model):
        options = replace(model.starter.options, null_probability=0.99)
        return replace(model, starter=replace(model.starter, options=options))

    links = with_models(trained("ibm4"), unlinking).align(
        "zyx qqq", "aaa bbb ccc ddd eee", direction="forward"
    )
    assert len(links) >= 3


@pytest.mark.parametrize("recipe", ["ibm3", "ibm3-nondeficient", "ibm4", "ibm4-nondeficient", "ibm5"])
def test_awkward_pairs_get_links_and_fall_backs_are_counted(trained, sample, recipe, caplog):
    source, target = ([word for pair in sample for word in pair[side]] for side in (0, 1))
    pairs = [(source[:1], target[:30]), (source[:100], target[:100]), ("zyx qqq", "aaa bbb ccc")]
    with caplog.at_level(logging.WARNING, "fstalign"):
        assert all(trained(recipe).align_corpus(pairs))
    assert [each.getMessage()[:25] for each in caplog.records] == ["forward: 1 pair fell back"]


@pytest.mark.parametrize("recipe", ["ibm3", "ibm4", "ibm4-nondeficient", "ibm5", "emd"])
def test_a_score_keeps_its_scale_past_max_length(trained, sample, recipe):
    def unsearched(model):
        return replace(model, options=replace(model.options, max_length=10))

    pair = [[word for each in sample[:6] for word in each[side]] for side in (0, 1)]
    searched, kept = (
        each.score(*pair) for each in (trained(recipe), with_models(trained(recipe), unsearched))
    )
    assert searched - 1 < kept <= searched  # The search only adds to the weight of the HMM's path.


def test_the_lattice_says_that_it_is_approximate(trained):
    pair = "the blue house", "la maison bleue"
    lattice = trained("ibm4").lattice(*pair).prune(20)
    assert lattice.is_approximate and not trained("hmm").lattice(*pair).is_approximate
    assert "approximate" in lattice.draw().caption
    assert "approximate" in str(trained("ibm4").explain(*pair, "maison"))
    assert trained("ibm4").lattice(*pair, beam=3).best() == lattice.best()


def test_classes_come_from_a_file(sample, tmp_path):
    (tmp_path / "classes").write_text("The\t1\nhouse\t900\n")
    settings = {"source_classes": str(tmp_path / "classes"), "passes": 1}
    model = parameters_of(fstalign.train(sample, "ibm4", settings=settings))
    classes = dict(zip(model.vocabularies[0].words, model.models["forward"].rows.classes[0], strict=False))
    assert len({classes["the"], classes["house"], classes["cat"]}) == 3


def test_a_fertility_model_needs_the_hmm(tmp_path):
    (tmp_path / "bare.toml").write_text('[[stage]]\nmodel = "ibm3"\n')
    with pytest.raises(FstalignError, match="Put an hmm stage before it"):
        load_recipe(tmp_path / "bare.toml")
    with pytest.raises(FstalignError, match="needs a pass"):
        load_recipe("ibm4", {"ibm4.passes": 0})


@given(source=st.lists(WORDS, min_size=1, max_size=5), target=st.lists(WORDS, min_size=1, max_size=6))
def test_emd_tunes_on_the_papers_submodels(trained, source, target):
    model, trellis = opened(trained("emd"), source, target)
    batch, alignments = trellis.batch, [choices for choices, _ in alignments_in(trellis)]
    pairs, links = np.zeros(len(alignments), np.int64), model.link_features(batch.view)
    expected = list(map(witnesses.submodels(model, batch), alignments))
    assert model.features(batch, links, pairs, np.ravel(alignments)) == approx(np.array(expected), abs=1e-4)


def test_emd_leaves_the_other_submodels_out_on_request(trained):
    weights = list(trained("emd", submodels=6, passes=1).info()["models"]["forward"]["weights"].values())
    assert any(weights[:6]) and not any(weights[6:])
