"""What the contract suite leaves of the semirings: their forms, long pairs, odd lattices and bad input."""

import itertools
import math
import operator
from types import SimpleNamespace

import numpy as np
import pynini
import pytest
from pytest import approx

from fstalign import FstalignError, constraint, semiring

PAIR = "the zyx house", "la maison qqq"


def is_link(arc):
    return None not in arc[:2]


@pytest.fixture(scope="module")
def lattice(trained):
    return trained("hmm").lattice(*PAIR)


class Static:
    zero, one, plus, times = 0, 1, operator.add, operator.mul
    weight = staticmethod(lambda arc: 1)


class WithoutSelf(Static):
    def weight(arc):
        return 1


class WithSelf(Static):
    one = classmethod(lambda cls: 1)

    def zero(self):
        return 0


@pytest.mark.parametrize("counting", [Static, Static(), WithoutSelf, WithSelf, WithSelf()])
def test_a_semiring_is_any_object_or_class(lattice, counting):
    assert lattice.path_sum(counting) == 4**3


def test_a_value_that_can_be_called_is_no_method(lattice):
    polynomials = SimpleNamespace(
        zero=np.poly1d(0),
        one=np.poly1d(1),
        plus=operator.add,
        times=operator.mul,
        weight=lambda arc: np.poly1d([1, 0] if is_link(arc) else 1),
    )
    assert lattice.path_sum(polynomials) == np.poly1d([3, 1]) ** 3


def test_a_printed_semiring_loads_from_a_file(lattice, run, saved):
    assert "second_order" in run("grammars").stdout.partition("semirings:")[2]
    mine = semiring(saved("mine.py", run("grammars", "k_best").stdout), k=2)
    assert [set(links) for _, links in lattice.path_sum(mine)] == lattice.nbest(2)


def test_a_long_pair_keeps_its_digits(trained, sample):
    source, target = ([word for pair in sample for word in pair[side]][:30] for side in (0, 1))
    chain, free = (trained(recipe).lattice(source, target) for recipe in ("hmm", "ibm1"))
    assert chain.count() == 31**30 and type(chain.count()) is int
    assert chain.expectation(lambda arc: 1) == approx(30, abs=1e-9)
    assert chain.expectation(lambda arc: arc.log_weight) == approx(
        chain.log_total() - chain.entropy(), abs=1e-6
    )
    assert chain.kl_divergence(chain) == 0
    # Model 1 chooses independently, so these have closed forms.
    chances, values = free.posteriors(), np.random.default_rng(0).normal(size=(30, 31))
    assert chain.cross_entropy(free) == approx(-(chain.posteriors() * np.log(chances)).sum(), rel=1e-6)
    variance = (chances * (values - (chances * values).sum(axis=1, keepdims=True)) ** 2).sum()
    assert free.covariance(values + 1e6, values + 1e6) == approx(variance, abs=1e-5)


def test_arcs_of_weight_zero_are_no_paths(lattice):
    def no_null_at_the_end(pair):
        fst = pynini.Fst()
        fst.add_states(4)
        for state, word in itertools.product(range(3), [None, 0, 1, 2]):
            fst.add_arc(state, pair.arc(word, state + 1, math.inf if (state, word) == (2, None) else 0))
        return fst.set_start(0).set_final(3)

    kept = lattice.intersect(no_null_at_the_end)
    assert kept.count() == kept.path_sum(Static) == 4 * 4 * 3
    assert kept.log_probability("0-0") == -math.inf and lattice.kl_divergence(kept) == math.inf
    assert kept.kl_divergence(lattice) == approx(lattice.log_total() - kept.log_total())
    assert kept.covariance(lambda arc: arc.log_weight, lambda arc: 1) == approx(0, abs=1e-9)


def test_lattices_without_a_common_path_are_infinitely_far_apart(lattice):
    linked, unlinked = (lattice.intersect(constraint(name, 0, 0)) for name in ("force", "forbid"))
    assert linked.kl_divergence(unlinked) == unlinked.cross_entropy(linked) == math.inf


def test_links_that_no_choice_holds_are_no_path(lattice):
    assert lattice.log_probability([(0, 0), (1, 0)]) == -math.inf


def test_bihmm_lattices_may_number_their_doubles_differently(trained):
    pair = "the small blue house", "la maisonnette"
    narrow, wide = trained("bi1", max_gap=1, passes=3).lattice(*pair), trained("bihmm").lattice(*pair)
    assert narrow.pair.doubles != wide.pair.doubles[: len(narrow.pair.doubles)]
    surprises = (-path.probability * wide.log_probability(path) for path in narrow.nbest(narrow.count()))
    assert math.inf > narrow.cross_entropy(wide) == approx(sum(surprises))


def test_a_neighbourhood_sums_over_its_words(trained):
    whole = trained("loglinear").neighborhood("the house", 2, beam=4)
    paths, kept = whole.nbest(whole.count()), whole.prune(2)
    chance = sum(path.probability for path in paths if path == paths[0])
    assert whole.log_probability(paths[0]) == approx(math.log(chance))
    assert kept.kl_divergence(whole) == approx(whole.log_total() - kept.log_total())


@pytest.mark.parametrize(
    ("query", "message"),
    [
        (lambda lattice, hmm: lattice.path_sum(SimpleNamespace(zero=0, one=1)), "lacks plus, times, weight"),
        (lambda lattice, hmm: semiring("tropicl"), "tropical"),
        (lambda lattice, hmm: semiring("k_best"), "'k'"),
        (lambda lattice, hmm: semiring("k_best", 0), "from 1 up"),
        (lambda lattice, hmm: lattice.log_probability([0, 1]), "pairs of whole numbers"),
        (lambda lattice, hmm: lattice.log_probability([(3, 0)]), "source"),
        (lambda lattice, hmm: lattice.log_probability([(0, -1)]), "target"),
        (lambda lattice, hmm: lattice.expectation(lambda arc: [1] * (arc.target + 1)), "one length"),
        (lambda lattice, hmm: lattice.covariance(is_link, np.ones((4, 3))), r"shape \(3, 4\)"),
        (lambda lattice, hmm: lattice.kl_divergence(lattice.fst), "no lattice"),
        (lambda lattice, hmm: lattice.kl_divergence(hmm.lattice("the a b", PAIR[1])), "different pairs"),
        (lambda lattice, hmm: lattice.cross_entropy(hmm.lattice(*PAIR, direction="reverse")), "direction"),
    ],
)
def test_bad_arguments_are_refused(lattice, trained, query, message):
    with pytest.raises(FstalignError, match=message):
        query(lattice, trained("hmm"))
