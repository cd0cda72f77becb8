import itertools
import math
from collections import Counter

import pynini
import pytest
from hypothesis import given, strategies as st
from pytest import approx

import fstalign
from fstalign import FstalignError, NoPathError, constraint
from fstalign.fst.constraints import parse_constraint
from fstalign.support.plugins import built_in_files
from tests.witnesses import Enumeration

SOURCE, TARGET = "the zyx house .", "la maison qqq"
sources, targets = st.integers(0, 3), st.integers(0, 2)


def spans(positions):
    return st.lists(positions, min_size=2, max_size=2).map(sorted)


# For each grammar: its arguments, and its rule on a path's links and on each linked word's first given word.
RULES = {
    "force": (st.tuples(sources, targets), lambda links, given, i, j: (i, j) in links),
    "forbid": (st.tuples(sources, targets), lambda links, given, i, j: (i, j) not in links),
    "monotone": (
        st.just(()),
        lambda links, given: not any(a < c and b > d for (a, b), (c, d) in itertools.permutations(links, 2)),
    ),
    "max_jump": (
        st.tuples(st.integers(0, 3)),
        lambda links, given, most: all(abs(a - b) <= most for a, b in itertools.pairwise(given)),
    ),
    "max_fertility": (
        st.tuples(sources, st.integers(0, 4)),
        lambda links, given, word, most: Counter(i for i, _ in links)[word] <= most,
    ),
    "span": (
        st.tuples(spans(sources), spans(targets)).map(lambda both: (*both[0], *both[1])),
        lambda links, given, a, b, c, d: all((a <= i <= b) == (c <= j <= d) for i, j in links),
    ),
    "known": (
        st.tuples(st.just([(2, 1)]), st.lists(st.tuples(sources, st.sampled_from([0, 2])), max_size=3)),
        lambda links, given, forced, forbidden: {*forced} <= {*links} and not {*forbidden} & {*links},
    ),
}


@pytest.fixture(scope="module")
def lattice(trained):
    return trained().lattice(SOURCE, TARGET)


def test_every_grammar_has_a_rule():
    assert set(RULES) == set(built_in_files("constraints"))


@pytest.mark.parametrize("recipe", ["default", "bihmm"])
@pytest.mark.parametrize("name", RULES)
@given(drawn=st.data(), direction=st.sampled_from(["forward", "reverse"]))
def test_a_grammar_keeps_exactly_the_paths_of_its_rule(trained, recipe, name, drawn, direction):
    arguments, rule = drawn.draw(RULES[name][0]), RULES[name][1]

    def keep(links):
        heads = {}
        for link in links:
            word, generated = link[::-1] if direction == "reverse" else link
            heads.setdefault(generated, word)
        return rule(links, list(heads.values()), *arguments)

    every, whole = Enumeration(trained(recipe), SOURCE, TARGET, direction, keep), trained(recipe).lattice
    found = whole(SOURCE, TARGET, direction=direction).intersect(constraint(name, *arguments))
    assert sorted(every.choices_of(path) for path in found.nbest(1000)) == sorted(every.weights)
    assert found.log_total() == approx(math.log(every.total), abs=1e-4)


@pytest.mark.parametrize("arc_type", ["identity", "to_log", "to_log64"])
def test_an_ambiguous_acceptor_counts_each_alignment_once(trained, lattice, arc_type):
    pair = lattice.pair
    somewhere = pynini.arcmap(pair.any.star + pair.link(2) + pair.any.star, map_type=arc_type)
    every = Enumeration(trained(), SOURCE, TARGET, keep=lambda links: 2 in dict(links))
    assert lattice.intersect(somewhere).posteriors() == approx(every.posteriors(), abs=1e-5)
    assert lattice.intersect(somewhere).log_total() == approx(math.log(every.total), abs=1e-4)


def test_a_weighted_acceptor_adds_its_costs(trained, lattice):
    costly_null = (lattice.pair.link(0, 1, 2, 3) | lattice.pair.null + pynini.accep("", weight=2.5)).star
    every = Enumeration(trained(), SOURCE, TARGET)
    expected = every.total * every.mean(lambda choices: math.exp(-2.5 * choices.count(0)))
    assert lattice.intersect(costly_null).log_total() == approx(math.log(expected), abs=1e-4)


def test_constraints_combine_in_any_way(lattice):
    first, second = constraint("monotone"), parse_constraint("force:3,1")
    together = lattice.intersect(first, second)
    assert together.log_total() < lattice.intersect(second).log_total()
    for other in lattice.intersect(first & second), lattice.intersect(second).intersect(first(lattice.pair)):
        assert other.posteriors() == approx(together.posteriors(), abs=1e-6)


def test_a_constraint_has_a_probability(lattice):
    assert lattice.probability(constraint("force", 1, 2)) == approx(lattice.posteriors()[2, 2], abs=1e-6)
    assert lattice.probability(constraint("force", 0, 0), constraint("forbid", 0, 0)) == 0


def test_no_path_is_reported(lattice):
    with pytest.raises(NoPathError, match=r"leave no path \(force:0,0 & forbid:0,0\)"):
        lattice.intersect(constraint("force", 0, 0), constraint("forbid", 0, 0))
    with pytest.raises(NoPathError):
        lattice.intersect(constraint("force", 0, 0) & constraint("force", 1, 0))


def test_a_users_file_loads_by_path(lattice, tmp_path):
    path = tmp_path / "never.py"
    path.write_text("def grammar(pair, word):\n    return pair.other_than(pair.given.index(word)).star\n")
    assert lattice.intersect(parse_constraint(f"{path}:house")).posteriors()[:, 3].sum() == 0
    with pytest.raises(FstalignError, match=r"never\.py, line 2: ValueError"):
        lattice.intersect(constraint(path, "absent"))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: constraint("monotonic"), "Did you mean 'monotone'"),
        (lambda: constraint("force", 1), "Write force:SOURCE,TARGET"),
        (lambda: constraint("force", 9, 0), "the source has no position 9"),
        (lambda: constraint("absent.py"), "no such file"),
        (lambda: "monotone", "must be a pynini acceptor"),
        (lambda: pynini.cross("a", "b"), "not a transducer"),
    ],
)
def test_a_bad_constraint_names_the_cure(lattice, make, message):
    with pytest.raises(FstalignError, match=message):
        lattice.intersect(make())


@pytest.mark.parametrize("recipe", ["default", "hmm"])
def test_align_obeys_constraints(trained, sample, recipe):
    pair = "the blue house", "la maison bleue"
    assert (0, 0) in trained(recipe).align(*pair)
    assert (0, 0) not in trained(recipe).align(*pair, constraints=[fstalign.constraint("forbid", 0, 0)])
    anything = [lambda pair: pair.any.star]
    ungrown = trained(recipe).with_settings({"grow": 0})  # Growing could break a grammar.
    assert trained(recipe).align_corpus(sample[:20], constraints=anything) == ungrown.align_corpus(
        sample[:20]
    )
