"""Each corpus here has a word order planted in it, which the position parameters must recover."""

import random

import numpy as np
import pytest
from pytest import approx

import fstalign
from tests.learning import forward_model


def reordered(order, count=150, seed=0):
    """Pairs of six words, translated one for one. `order(generator)` lists the source positions in turn."""
    generator, pairs = random.Random(seed), []
    for _ in range(count):
        words = generator.sample(range(20), 6)
        pairs.append(([f"s{word}" for word in words], [f"t{words[i]}" for i in order(generator)]))
    return pairs


def straight(generator):
    return range(6)


def backward(generator):
    return range(5, -1, -1)


def shuffled(generator):
    return generator.sample(range(6), 6)


def learned(pairs, recipe, **settings):
    return forward_model(fstalign.train(pairs, recipe, settings=settings, direction="forward"))


@pytest.mark.parametrize("model", ["diagonal", "ngram", "skipgram"])
def test_the_tension_rises_on_straight_text_and_falls_on_shuffled(model):
    recipe = {"stage": [{"model": "ibm1"}, {"model": model, "tension": 4.0}]}
    assert learned(reordered(straight), recipe).tension > 6
    assert learned(reordered(shuffled), recipe).tension < 3


def test_the_hmm_learns_to_step_backward():
    jumps = fstalign.train(reordered(backward), "hmm").info()["models"]["forward"]["likeliest jumps"]
    steps = {int(jump): weight for jump, weight in jumps.items() if abs(int(jump)) < 6}
    assert steps[-1] > 0.95 * sum(steps.values())


def test_a_frequent_word_learns_a_jump_of_its_own():
    generator, pairs = random.Random(0), []
    for _ in range(200):
        words, place = generator.sample(range(1, 20), 6), generator.randrange(4)
        if has_word := generator.random() < 0.7:
            words[place] = 0
        # The word after word 0 is never translated.
        kept = [word for i, word in enumerate(words) if not (has_word and i == place + 1)]
        pairs.append(([f"s{word}" for word in words], [f"t{word}" for word in kept]))
    model = learned(pairs, "hmm", word_tables=1, max_jump=3, table_strength=1.0)
    pooled, own = (dict(zip(range(-3, 4), table, strict=True)) for table in model.jumps)
    assert own[2] > 0.9
    assert pooled[1] > 0.7


def random_walks(count=400):
    """Text from the parametric HMM, with the parameters that the test below expects."""
    generator, pairs = random.Random(0), []
    for _ in range(count):
        words, target, place = generator.sample(range(30), 7), [], None
        for _ in range(5):
            if generator.random() < 0.2:
                target.append("unlinked")
                continue
            if place is None:
                (place,) = generator.choices([0, 2], [0.3, 0.7])
            else:
                weights = [{-1: 0.25, 2: 0.75}.get(other - place, 0) for other in range(7)]
                (place,) = generator.choices(range(7), weights)
            target.append(f"t{words[place]}")
        pairs.append(([f"s{word}" for word in words], target))
    return pairs


@pytest.mark.parametrize(("model", "trainer"), [("parametric", "em"), ("parametric", "pgd"), ("bihmm", "em")])
def test_the_parametric_hmm_recovers_the_parameters_of_its_text(model, trainer):
    last = {"model": model, "trainer": trainer, "passes": 30, "null_probability": 0.1, "near_jumps": 2}
    if model == "bihmm":
        last |= {"double_probability": 1e-6, "max_gap": 1, "passes": 15}
    found = learned(random_walks(), {"stage": [{"model": "ibm1"}, last]})
    assert found.null == approx([0.2, 0.8], abs=0.05)
    assert found.jumps == approx([0, 0.25, 0, 0, 0.75, 0], abs=0.05)
    assert found.first == approx([0.3, 0, 0.7, 0, 0, 0, 0], abs=0.05)


@pytest.mark.parametrize("gap", [1, 2, 3])
def test_the_bi_hmm_learns_how_far_apart_a_words_two_sources_lie(gap):
    generator, pairs = random.Random(0), []
    for _ in range(200):
        words, head = generator.sample("abcdefgh", 5), generator.randrange(2)
        pairs.append(([*words, "."], ["".join(words[head : head + gap + 1 : gap])]))
    stages = [{"model": "bi1", "passes": 10}, {"model": "bihmm", "passes": 10}]
    # Each gap starts at a sixth.
    assert learned(pairs, {"stage": stages}).gaps[gap - 1] > 0.7


def test_the_bi_hmm_learns_its_lexicon_of_doubles():
    # Only "a" and "b" together predict "x", and Model 1 has no table for two words.
    pairs = [("a b .", "x"), ("a c .", "y"), ("b c .", "z")] * 5
    recipe = {"stage": [{"model": "ibm1"}, {"model": "bihmm", "double_probability": 0.5}]}
    aligner = fstalign.train(pairs, recipe, direction="forward")
    assert aligner.score("a b .", "x") > aligner.score("a b .", "y") + 1


def going_on(model, passes):
    """The model of 150 shuffled pairs, and the model after 50 straight ones, which so count for a quarter."""
    # Both HMMs get so few buckets that each can occur, and in both the fourth is a step of 1.
    keys = {"hmm": {"max_jump": 2}, "parametric": {"near_jumps": 2}}.get(model, {})
    recipe = {"stage": [{"model": "ibm1"}, {"model": model, **keys}]}
    old = fstalign.train(reordered(shuffled), recipe, direction="forward")
    new = fstalign.train(reordered(straight, 50, seed=1), earlier=old, settings={f"{model}.passes": passes})
    return forward_model(old), forward_model(new)


@pytest.mark.parametrize(
    ("model", "parameter"), [("diagonal", "tension"), ("hmm", "jumps"), ("parametric", "jumps")]
)
def test_going_on_starts_from_the_earlier_positions(model, parameter):
    old, new = going_on(model, 0)
    assert getattr(new, parameter) == approx(getattr(old, parameter))


def test_new_text_moves_the_tension_by_its_share():
    old, new = going_on("diagonal", 1)
    # Alone, straight text would take the longest step, which is 1.
    assert new.tension == approx(old.tension + 0.25)


@pytest.mark.parametrize("model", ["hmm", "parametric"])
def test_new_text_moves_the_jumps_by_its_share(model):
    old, new = (np.ravel(each.jumps) for each in going_on(model, 3))
    # Alone, straight text would put all the weight on a step of 1.
    assert new == approx(0.75 * old + 0.25 * (np.arange(len(old)) == 3), abs=0.02)
