"""Every lattice model against three witnesses: enumeration, OpenFst and the compiled engine."""

import functools
import itertools
import math
import operator
import random

import numpy as np
import pynini
import pytest
from hypothesis import example, given, seed, settings, strategies as st
from pytest import approx

import fstalign
from fstalign.data.bitext import Batch, View
from fstalign.fst.building import build_lattice
from fstalign.fst.intersection import automaton_for, sweep_under
from fstalign.fst.trellis import ENGINES, engine_named
from fstalign.models.loglinear.features.index import FeatureIndex, Gradient
from fstalign.models.loglinear.features.sites import Text
from fstalign.models.loglinear.transducer import ComposedGradient
from fstalign.models.registry import MODELS
from fstalign.training.indexing import single_trellis
from fstalign.training.recipe_files import built_in_recipes, load_recipe
from tests.internals import bitext_of
from tests.saved_models import parameters_of, with_models
from tests.semiring_checks import check_divergence, check_moments, check_path_sums
from tests.witnesses import WEIGHERS, Enumeration, with_weight

# The last cases have jumps in the outer buckets even on tiny pairs.
CASES = {name: (name, {}) for name in built_in_recipes()} | {
    "short-jumps": ("default", {"max_jump": 2}),
    "joined-tails": ("hmm-l1", {"near_jumps": 0, "passes": 3}),
    "original-ibm3": ("ibm3", {"distortion": "original", "empty_word": "original", "passes": 2}),
    "reduced-ibm4": ("ibm4", {"distortion": "reduced", "passes": 2}),
    "wide-gaps": ("bihmm", {"near_jumps": 0, "passes": 3}),
    "pruned-doubles": ("bi1", {"max_gap": 1, "passes": 3}),
}


def sentences(words):
    return st.lists(st.sampled_from(words.split()), min_size=1, max_size=4).map(" ".join)


def tiny_pairs(test):
    """One seed gives every test the same pairs, so each pair is enumerated once."""
    # A word as itself beside another word, and with room for NULL between them.
    test = seed(0)(example(source="zyx .", target="la zyx chat .", direction="forward")(test))
    return given(
        source=sentences("the house is blue small cat . houses zyx"),
        target=sentences("la maison est bleue petite chat . maisonnette zyx"),
        direction=st.sampled_from(["forward", "reverse"]),
    )(test)


enumerated = functools.lru_cache(maxsize=128)(Enumeration)


@pytest.fixture(scope="module", params=[*CASES, "repeats"])
def aligner(request, trained):
    if request.param == "repeats":  # training leaves this weight near 0, which would hide the extra states
        return with_weight(trained("loglinear"), "itself_and_other", 9.0)
    if request.param == "emd":  # the sample is easy, and leaves some weights at 0
        return with_models(trained("emd"), lambda model: model.with_weights(np.linspace(0.2, 0.9, 11)))
    recipe, changes = CASES[request.param]
    return trained(recipe, **changes)


def test_every_model_has_a_witness_and_a_recipe():
    in_recipes = {load_recipe(recipe).stages[-1].model.name for recipe in built_in_recipes()}
    assert set(MODELS) == set(WEIGHERS) == in_recipes


@pytest.mark.parametrize("engine", ENGINES)
@tiny_pairs
def test_engines_match_enumeration(aligner, engine, source, target, direction):
    every = enumerated(aligner, source, target, direction)
    found = engine_named(engine).sweep(every.trellis)
    assert found.log_totals[0] == approx(math.log(every.total), abs=1e-4)
    assert found.posteriors.matrix(0) == approx(every.posteriors(), abs=1e-5)
    best = engine_named(engine).best(every.trellis).matrix(0)
    (path,) = [choices for choices in every.weights if (every.matrix_of(choices) == best).all()]
    assert math.log(every.weights[path]) == approx(math.log(max(every.weights.values())), abs=1e-4)


@pytest.mark.parametrize("lengths", [(1, 30), (7, 9), (8, 1), (23, 17), (40, 5), (49, 6), (70, 12)])
def test_engines_agree_on_long_pairs(aligner, sample, lengths):
    source, target = ([word for pair in sample for word in pair[side]][: lengths[side]] for side in (0, 1))
    trellis, _ = single_trellis(parameters_of(aligner), source, target, "forward")
    compiled, openfst = (
        engine_named(name).sweep(trellis, count_chain=True) for name in ("compiled", "openfst")
    )
    assert compiled.log_totals == approx(openfst.log_totals, abs=1e-3)
    assert compiled.posteriors.values == approx(openfst.posteriors.values, abs=1e-4)
    for ours, theirs in zip((compiled.chain or ())[:2], (openfst.chain or ())[:2], strict=True):
        assert ours.values == approx(theirs.values, abs=1e-4)
    chosen = (tuple(np.flatnonzero(row[1:])) for row in engine_named("compiled").best(trellis).matrix(0))
    lattice = aligner.lattice(source, target)
    path = lattice.intersect(
        functools.reduce(operator.add, (lattice.pair.one_of([words]) for words in chosen))
    ).best()
    assert path.log_weight == approx(lattice.best().log_weight, abs=1e-3)


@pytest.mark.parametrize("direction", ["forward", "reverse"])
@pytest.mark.parametrize("recipe", ["loglinear", "loglinear-paper"])
def test_composing_gives_the_compiled_gradient(trained, sample, recipe, direction):
    whole = parameters_of(with_weight(trained(recipe), "itself_and_other", 2.0))
    model, view = whole.models[direction], View(bitext_of(sample, whole.recipe.text), direction)
    batch, index = Batch(view, range(3)), FeatureIndex(model.codes, can_grow=True)
    lookup = model.whole_lookup(Text.of(model.words_of(view), batch), index)
    arguments = lookup.span(0, 3), np.pad(model.weights, (0, index.size - len(model.weights))), batch
    summed, composed = Gradient.zeros(index.size), Gradient.zeros(index.size)
    assert ComposedGradient().add(lookup, *arguments, composed) == approx(
        lookup.add_gradient(*arguments, engine_named("compiled"), summed), abs=1e-3
    )
    assert np.abs(summed.values).max() > 0.1
    np.testing.assert_allclose(composed.values, summed.values, atol=1e-4)


def check_queries(lattice, every):
    assert lattice.log_total() == approx(math.log(every.total), abs=1e-4)
    assert lattice.posteriors() == approx(every.posteriors(), abs=1e-5)
    assert lattice.entropy() == approx(every.entropy(), abs=1e-4)
    paths, ranked = lattice.nbest(6), sorted(every.weights.values(), reverse=True)[:6]
    assert len(set(paths)) == len(ranked)
    for path, weight in zip(paths, ranked, strict=True):
        assert path.log_weight == approx(math.log(weight), abs=1e-4)
        assert path.log_weight == approx(math.log(every.weights[every.choices_of(path)]), abs=1e-4)
        assert path.probability == approx(weight / every.total, abs=1e-4)
    values = np.random.default_rng(0).normal(size=every.shape)
    assert lattice.expectation(values) == approx((values * every.posteriors()).sum(), abs=1e-4)
    offset = every.mean(lambda choices: sum(i - j - 0.5 for i, j in every.links_of(choices)))
    signed = lattice.expectation(
        lambda arc: 0 if None in (arc.source, arc.target) else arc.source - arc.target - 0.5
    )
    assert signed == approx(offset, abs=1e-4)


@tiny_pairs
def test_lattice_queries_match_enumeration(aligner, source, target, direction):
    check_queries(
        aligner.lattice(source, target, direction=direction), enumerated(aligner, source, target, direction)
    )


@tiny_pairs
def test_constrained_queries_match_enumeration(aligner, source, target, direction):
    def keep(links):
        crossings = (a[0] < b[0] and a[1] > b[1] for a, b in itertools.permutations(links, 2))
        return (0, 0) not in links and not any(crossings)

    lattice = aligner.lattice(source, target, direction=direction)
    constraints = fstalign.constraint("monotone"), fstalign.constraint("forbid", 0, 0)
    if (every := Enumeration(aligner, source, target, direction, keep)).weights:
        check_queries(lattice.intersect(*constraints), every)
    else:
        assert lattice.is_approximate and lattice.probability(*constraints) == 0


@settings(max_examples=12)
@tiny_pairs
def test_semiring_queries_match_enumeration(aligner, trained, source, target, direction):
    free, other = (
        (each.lattice(source, target, direction=direction), enumerated(each, source, target, direction))
        for each in (aligner, trained("hmm"))
    )
    cases = [free]
    if (every := Enumeration(aligner, source, target, direction, lambda links: (0, 0) not in links)).weights:
        cases.append((free[0].intersect(fstalign.constraint("forbid", 0, 0)), every))
    for case in cases:
        check_path_sums(*case)
        check_moments(*case)
    for first, second in itertools.permutations([*cases, other], 2):
        check_divergence(*first, *second)


def costly_nulls(pair):
    """An ambiguous, weighted grammar that the compiled engine can know only by its acceptor."""
    return (pair.link(*range(len(pair.given))) | pair.any + pynini.accep("", weight=0.7)).star + pynini.accep(
        "", weight=0.2
    )


def test_the_compiled_product_matches_openfsts_intersection(aligner):
    source, target, grammar = "the zyx house is .", "la maison zyx est", fstalign.constraint
    grammars = [
        grammar("max_fertility", 2, 1) & (~grammar("monotone") | grammar("max_jump", 0)),
        costly_nulls,
    ]
    for direction in "forward", "reverse":
        trellis, pair = single_trellis(parameters_of(aligner), source, target, direction)
        if trellis.paths is not None:
            trellis = trellis.search.start  # A model that lists its paths climbs from this trellis.
        lattice, automaton = (
            build_lattice(trellis, 0, pair).intersect(*grammars),
            automaton_for(grammars, pair),
        )
        total, by_column = sweep_under(trellis, 0, automaton)
        posteriors = trellis.choices.zeros_like()
        posteriors.matrix(0)[:] = by_column
        assert total == approx(lattice.log_total(), abs=1e-5)
        assert trellis.by_choice(posteriors).matrix(0) == approx(lattice.posteriors(), abs=1e-5)
        assert sweep_under(trellis, 0, automaton, best=True)[0] == approx(lattice.best().log_weight, abs=1e-4)


def test_samples_match_the_posteriors(aligner):
    source, target = "the zyx the", "la qqq la"
    every, draws = Enumeration(aligner, source, target), aligner.lattice(source, target).sample(4000, seed=1)
    frequencies = np.mean([every.matrix_of(every.choices_of(path)) for path in draws], axis=0)
    assert frequencies == approx(every.posteriors(), abs=0.03)


@tiny_pairs
def test_explained_factors_multiply_to_the_posterior(aligner, source, target, direction):
    every = enumerated(aligner, source, target, direction)
    position = every.shape[0] // 2
    candidates = aligner.explain(source, target, position, direction=direction).candidates
    products = np.array([math.prod(each.factors.values()) for each in candidates])
    chances = np.zeros(len(every.pair.choices))
    for choices, weight in every.weights.items():
        chances[choices[position]] += weight / every.total
    words = (tuple(word for word in (c.position, c.second_position) if word is not None) for c in candidates)
    expected = [chances[every.pair.choices.index(each)] for each in words]
    assert products / products.sum() == approx(expected, abs=1e-4)
    assert [each.posterior for each in candidates] == approx(sorted(expected, reverse=True), abs=1e-4)


def test_a_saved_model_is_the_same(aligner, sample, tmp_path):
    aligner.save(tmp_path / "first")
    loaded = fstalign.load(tmp_path / "first")
    loaded.save(tmp_path / "second")
    assert (tmp_path / "first").read_bytes() == (tmp_path / "second").read_bytes()
    pairs = [*sample, ("unseen gardeners 1999", "jardiniers inconnus 1999")]
    assert loaded.align_corpus(pairs) == aligner.align_corpus(pairs)
    assert loaded.score(*pairs[-1]) == aligner.score(*pairs[-1])


def test_a_pair_aligns_alike_alone_and_in_a_corpus(aligner, sample):
    assert aligner.align_corpus(sample)[:40] == [aligner.align(*sample[number]) for number in range(40)]


def test_a_300_by_300_pair_has_a_finite_score(aligner, sample):
    shuffler = random.Random(0)
    source, target = (shuffler.choices([w for pair in sample for w in pair[side]], k=300) for side in (0, 1))
    assert math.isfinite(aligner.score(source, target))
    assert math.isfinite(aligner.score(["zyx"] * 300, ["qqq"] * 300))
    assert aligner.align(source, target)
