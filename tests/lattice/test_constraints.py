import itertools
import math
import pickle
import random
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


@st.composite
def expressions(draw, depth=2):
    """A constraint made with the operators, and its rule."""
    operator = draw(st.sampled_from(["", "&", "|", "~"])) if depth else ""
    if not operator:
        name = draw(st.sampled_from(sorted(RULES)))
        arguments = draw(RULES[name][0])
        return constraint(name, *arguments), lambda *path: RULES[name][1](*path, *arguments)
    (a, obeys_a), (b, obeys_b) = draw(expressions(depth - 1)), draw(expressions(depth - 1))
    return {
        "&": (a & b, lambda *path: obeys_a(*path) and obeys_b(*path)),
        "|": (a | b, lambda *path: obeys_a(*path) or obeys_b(*path)),
        "~": (~a, lambda *path: not obeys_a(*path)),
    }[operator]


@given(expressions())
def test_the_operators_keep_exactly_the_paths_of_their_rule(trained, lattice, expression):
    grammar, rule = pickle.loads(pickle.dumps(expression[0])), expression[1]
    every = Enumeration(trained(), SOURCE, TARGET, keep=lambda links: rule(links, [i for i, _ in links]))
    assert lattice.probability(grammar) * math.exp(lattice.log_total()) == approx(every.total, rel=1e-4)
    options = {"direction": "forward", "constraints": [grammar]}
    if every.weights:
        assert (
            approx(every.posteriors()[:, 1:], abs=1e-5) == trained().posteriors(SOURCE, TARGET, **options).T
        )
        assert every.choices_of(trained().align(SOURCE, TARGET, **options)) in every.weights
    else:
        with pytest.raises(NoPathError):
            trained().align(SOURCE, TARGET, **options)


@pytest.fixture(scope="module")
def shuffled(sample):
    """Pairs whose free links cross and jump far."""
    chance = random.Random(0)
    return [(source, chance.sample(target, len(target))) for source, target in sample[:60]]


@pytest.mark.parametrize("recipe", ["default", "hmm", "ibm4"])
@pytest.mark.parametrize(
    ("name", "arguments"),
    [("monotone", ()), ("max_jump", (1,)), ("max_jump", (2,)), ("max_fertility", (1, 1))],
)
def test_the_merged_links_obey_the_grammar(trained, shuffled, recipe, name, arguments):
    found = trained(recipe).align_corpus(shuffled, constraints=[constraint(name, *arguments)])
    assert sum(map(len, found)) > 2 * len(found)
    for links in found:
        by_word = [[link for link in links if link[1] == word] for word in sorted({j for _, j in links})]
        for picked in itertools.product(*by_word):
            assert RULES[name][1](picked, [i for i, _ in picked], *arguments), links


def test_both_engines_give_the_same_links_under_a_grammar(model_path, shuffled):
    grammars = [constraint("max_jump", 2) | constraint("monotone")]
    compiled, openfst = (
        fstalign.load(model_path, engine=engine).align_corpus(shuffled[:8], constraints=grammars)
        for engine in ("compiled", "openfst")
    )
    assert compiled == openfst


def test_pruning_never_leaves_no_path(trained):
    pair, monotone = ("the blue house", "la maison bleue"), constraint("monotone")
    whole, pruned = trained().lattice(*pair), trained().lattice(*pair, beam=0)
    assert pruned.intersect(monotone).best() == whole.intersect(monotone).best() != whole.best()
    unlinked = constraint("forbid", 0, 0)
    assert pruned.intersect(monotone).intersect(unlinked).best() == whole.intersect(monotone, unlinked).best()
    assert trained().align(*pair, constraints=[monotone], beam=0) == trained().align(
        *pair, constraints=[monotone]
    )


def test_a_grammar_may_leave_only_a_path_of_tiny_weight(trained):
    def all_or_nothing(pair):
        return pair.any.star + pair.link(0) + pair.null | pair.repeat(pair.link(1), len(pair.generated))

    grammars = [all_or_nothing, constraint("forbid", 0, 298)]
    links = trained().align(["house", "cat"], ["maison"] * 300, direction="forward", constraints=grammars)
    assert links == {(1, word) for word in range(300)}


def test_the_error_names_only_what_conflicts(trained, caplog):
    pair, known = ("the blue house", "la maison bleue"), fstalign.KnownLinks("0-0 1-2 2-1", "0-1")
    grammars = [constraint("max_jump", 2) & constraint("monotone")]
    with pytest.raises(NoPathError, match=r"\(monotone & the known links 1-2 2-1\)"):
        trained().align(*pair, constraints=grammars, known=known)
    assert not trained().align_corpus([pair] * 2, constraints=grammars, known=[fstalign.KnownLinks(), known])[
        1
    ]
    assert "(line 2). In the first, no path obeys monotone & the known links 1-2 2-1" in caplog.text
    for beam in None, 3:
        with pytest.raises(NoPathError, match=r"\(force:1,2 & monotone & force:2,1\)"):
            forced = constraint("force", 1, 2), *grammars, constraint("force", 2, 1)
            trained().lattice(*pair, beam=beam).intersect(*forced)


def test_an_arc_of_infinite_cost_is_no_path(lattice):
    def first_word_to_second(pair):
        fst = pynini.Fst()
        fst.add_states(2)
        fst.add_arc(0, pair.arc(0, 1, math.inf)).add_arc(0, pair.arc(1, 1))
        return fst.set_start(0).set_final(1) + pair.any.star

    grammar, chance = constraint("force", 1, 0) | first_word_to_second, lattice.posteriors()[0, 2]
    assert lattice.probability(grammar) == approx(chance, rel=1e-4)
    assert lattice.probability(~grammar) == approx(1 - chance, rel=1e-4)
