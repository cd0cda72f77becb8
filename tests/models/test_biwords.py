"""What only the bi-word models do. The contract suite holds their weights to the formulas."""

import itertools
import re
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx

import fstalign
from fstalign import FstalignError, constraint
from fstalign.models.biword import doubles_in
from fstalign.training.recipe_files import load_recipe

# "x" is there just when both "a" and "b" are.
COMPOUNDS = [("a b .", "x ."), ("a c .", "p r ."), ("b c .", "q r ."), ("a .", "p ."), ("b .", "q .")] * 6
AS_PRINTED = {"passes": 3, "double_probability": 0.9}
PAIR = "the blue house .", "la maison bleue ."


@pytest.mark.parametrize("engine", ["compiled", "openfst"])
@pytest.mark.parametrize("recipe", ["bi1", "bihmm", "bihmm-l1"])
def test_a_word_from_two_words_has_both_links(recipe, engine):
    aligner = fstalign.train(COMPOUNDS, recipe, settings=AS_PRINTED, direction="forward", engine=engine)
    assert {(0, 0), (1, 0)} <= aligner.align("a b .", "x .")
    # That was the only double, which the prior alone would choose. Among three, it takes training.
    assert aligner.posteriors("c a b .", "x .")[:, 0] == approx([0, 1, 1, 0], abs=0.05)
    assert {i for i, j in aligner.align("a c b .", "x .") if j == 0} == {0, 2}


@given(st.integers(1, 40), st.integers(1, 50))
def test_doubles_are_counted_right(length, gap):
    listed = [1 for i, k in itertools.combinations(range(length - 1), 2) if k - i <= gap]
    assert doubles_in(np.array([length]), gap) == [len(listed)]


@pytest.mark.parametrize("penalty", [0, 0.5])
def test_bi1_matches_the_textbook_loop(sample, penalty):
    pairs = [([*map(str.lower, source)], [*map(str.lower, target)]) for source, target in sample[:30]]

    def priors(source):
        doubles = list(itertools.combinations(source[:-1], 2))
        singles = [((word,), (0.1 if doubles else 1) / (len(source) + 1)) for word in (None, *source)]
        return singles + [(double, 0.9 / len(doubles)) for double in doubles]

    seen = Counter(words for source, _ in pairs for words, _ in priors(source))
    table = defaultdict(lambda: 1.0)
    for _ in range(3):
        counts, totals = defaultdict(float), defaultdict(float)
        for source, target in pairs:
            for t in target:
                total = sum(prior * table[words, t] for words, prior in priors(source))
                for words, prior in priors(source):
                    counts[words, t] += prior * table[words, t] / total
                    totals[words] += prior * table[words, t] / total
        costs = {words: penalty * max(1, 5 - seen[words]) * (len(words) == 2) for words in seen}
        table = {(words, t): count / max(totals[words], costs[words]) for (words, t), count in counts.items()}
    aligner, (source, target) = (
        fstalign.train(pairs, "bi1", settings=AS_PRINTED | {"penalty": penalty}),
        pairs[0],
    )
    expected = sum(np.log(sum(prior * table[words, t] for words, prior in priors(source))) for t in target)
    assert aligner.lattice(source, target).log_total() == approx(expected, abs=1e-3)


@pytest.mark.parametrize("name", ["lattice.fst", "lattice.att"])
def test_a_written_lattice_keeps_its_doubles(trained, tmp_path, name):
    lattice = trained("bihmm").lattice("a+b s0+1:x house .", PAIR[1])
    lattice.write(tmp_path / name)
    again = fstalign.Lattice.read(tmp_path / name)
    assert again.pair == lattice.pair
    assert again.posteriors() == approx(lattice.posteriors())


def test_two_known_links_of_a_word_make_a_double(trained):
    lattice = trained("bihmm").lattice(*PAIR).intersect(constraint("known", [(1, 1), (2, 1)]))
    assert lattice.posteriors()[1] == approx([0, 0, 1, 1, 0])
    assert re.search(r"blue.* \+ .*house.* : .*maison", lattice.draw().render(".dot").decode())


def test_a_double_is_explained(trained):
    assert "1:blue + 2:house" in trained("bihmm", **AS_PRINTED).explain(*PAIR, "maison").table(top=8)


def test_a_beam_keeps_the_best_path(trained):
    whole, narrow = (trained("bihmm").lattice(*PAIR, beam=beam) for beam in (None, 4))
    assert narrow.best() == whole.best()
    assert narrow.fst.num_states() < whole.fst.num_states()


def test_a_corpus_that_cannot_fit_is_told_a_gap_that_does():
    corpus = [([f"s{line}.{word}" for word in range(40)],) * 2 for line in range(20)]
    with pytest.raises(FstalignError, match=r"would need about .* max_gap=\d") as refusal:
        fstalign.train(corpus, "bi1", memory="200MB", threads=1)
    gap = int(re.search(r"max_gap=(\d+)", str(refusal.value))[1])
    pruned = fstalign.train(corpus, "bi1", settings={"max_gap": gap, "passes": 1}, memory="200MB", threads=1)
    assert max(k - i for i, k in pruned.lattice(["a"] * 12, "b").pair.doubles) == gap
    with pytest.raises(FstalignError, match="would need about"):
        pruned.align_corpus([(["a"] * 900, ["b"] * 900)])


def test_stages_must_prune_alike():
    with pytest.raises(FstalignError, match="same max_gap"):
        load_recipe("bihmm", {"bi1.max_gap": 2})


@pytest.mark.parametrize("trainer", ["em", "pgd"])
@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_bi1_starts_from_a_lexicon_of_words(sample, tmp_path, trainer, direction):
    stages = '[[stage]]\nmodel = "ibm1"\n[[stage]]\nmodel = "bi1"\n'
    (tmp_path / "two.toml").write_text(f"[lexicon]\npenalty = 0.5\n{stages}")
    aligner = fstalign.train(sample[:30], tmp_path / "two.toml", settings={"trainer": trainer})
    curve = [each["objective"][direction] for each in aligner.info()["passes"] if each["model"] == "bi1"]
    assert curve[-1] < curve[0]
