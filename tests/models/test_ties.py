"""One rule for equal paths, in both engines and in a lattice."""

import random

import numpy as np
import pytest

import fstalign
from fstalign.fst import compiled_engine as compiled, openfst_engine as openfst
from fstalign.fst.trellis import ENGINES
from fstalign.training.indexing import single_trellis
from tests.saved_models import parameters_of

# Repeated and unknown words make equal paths.
PAIRS = [
    ("the cat the cat", "le chat le chat"),
    ("the zyx wvu tsr house .", "la qqq aaa bbb ccc ddd maison ."),
    ("zyx zyx", "qqq qqq qqq"),
    ("house", "maison maison maison"),
    ("the zyx wvu is tsr pon .", "le aaa bbb ccc est ddd eee fff ."),
]


@pytest.mark.parametrize(
    "recipe", ["ibm1", "bi1", "diagonal", "hmm", "hmm-l1", "bihmm", "ibm3", "ibm4", "loglinear"]
)
def test_the_engines_give_the_same_links(trained, sample, recipe, tmp_path):
    trained(recipe).save(tmp_path / "model")
    other, pairs = fstalign.load(tmp_path / "model", engine="openfst"), [*PAIRS, *sample[:15]]
    for direction in "forward", "reverse":
        assert other.align_corpus(pairs, direction=direction) == trained(recipe).align_corpus(
            pairs, direction=direction
        )


@pytest.mark.parametrize("recipe", ["ibm1", "bi1"])
def test_training_on_either_engine_keeps_the_ties(sample, recipe):
    corpus = sample[:20]
    ours, theirs = (fstalign.train(corpus, recipe, settings={"passes": 4}, engine=name) for name in ENGINES)
    assert ours.align_corpus(corpus) == theirs.align_corpus(corpus)


@pytest.mark.parametrize("recipe", ["ibm1", "bi1", "diagonal", "ibm3"])
def test_a_lattice_breaks_ties_as_aligning_does(trained, sample, recipe):
    for pair in *PAIRS, *sample[:15]:
        lattice = trained(recipe).lattice(*pair)
        assert lattice.best() == lattice.nbest(3)[0] == trained(recipe).align(*pair, direction="forward")


def test_a_lattice_with_jumps_links_the_later_of_two_equal_words(trained):
    def one_link(pair):
        return (pair.null + pair.link(0)) | (pair.link(0) + pair.null)

    first, second = trained("hmm").lattice("house", "maison maison").intersect(one_link).nbest(2)
    assert first.log_weight == pytest.approx(second.log_weight, abs=1e-9)
    assert (first, second) == ({(0, 1)}, {(0, 0)})


@pytest.mark.parametrize("recipe", ["hmm", "bihmm", "default"])
def test_the_engines_agree_where_rounding_parts_equal_paths(trained, recipe):
    shuffler = random.Random(0)
    for _ in range(40):
        source, target = ([word] * shuffler.randint(2, 19) for word in ("house", "maison"))
        trellis, _ = single_trellis(parameters_of(trained(recipe)), source, target, "forward")
        assert np.array_equal(openfst.best(trellis).matrix(0), compiled.best(trellis).matrix(0))


def test_openfst_overrules_a_path_that_is_not_among_the_best(trained, monkeypatch):
    trellis, _ = single_trellis(parameters_of(trained("hmm")), "the blue house", "la maison bleue", "forward")
    right = compiled.best(trellis).matrix(0)
    monkeypatch.setattr(openfst, "_tie_winner", lambda trellis, pair: np.zeros(3, int))
    assert right[:, 1:].any() and np.array_equal(openfst.best(trellis).matrix(0), right)
