"""Constraints when aligning and training: masks against OpenFst's intersection, and climbing inside them."""

import itertools
import logging
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx

import fstalign
from fstalign import FstalignError, KnownLinks, NoPathError, constraint
from fstalign.data.known_links import Masks
from fstalign.formats.links.known import read_known
from fstalign.fst.constraints import split_rules
from fstalign.fst.trellis import ENGINES, engine_named
from fstalign.training.indexing import pair_trellises
from fstalign.training.recipe_files import built_in_recipes, load_recipe
from tests import fertility_witnesses
from tests.saved_models import parameters_of
from tests.witnesses import Enumeration

SOURCE, TARGET = ["the", "zyx", "house", "."], ["la", "maison", "qqq", "zyx", "."]
PAIR = "the blue house is small .", "la maison bleue est petite ."
RECIPES = [name for name in built_in_recipes() if not load_recipe(name).encoder.name]
FERTILE = ["ibm3", "ibm3-nondeficient", "ibm4", "ibm4-nondeficient", "ibm5", "emd"]

links = st.tuples(st.integers(0, 3), st.integers(0, 4))
spans = st.tuples(links, links).map(
    lambda ends: [each for side in zip(*ends, strict=True) for each in sorted(side)]
)
grammars = st.one_of(
    links.map(lambda link: constraint("force", *link)),
    links.map(lambda link: constraint("forbid", *link)),
    spans.map(lambda ends: constraint("span", *ends)),
)
knowns = st.builds(KnownLinks, st.lists(links, max_size=3), st.lists(links, max_size=4))
directions = st.sampled_from(["forward", "reverse"])


def masked_trellis(aligner, restrictions, direction):
    rules, others = split_rules(restrictions)
    assert not others
    trained = parameters_of(aligner)
    return pair_trellises(trained, trained.models_for(direction), SOURCE, TARGET, masks=Masks(rules=rules))[
        direction
    ]


def warnings_in(caplog):
    return [each.getMessage() for each in caplog.records if each.levelno == logging.WARNING]


@pytest.mark.parametrize("recipe", ["default", "ibm1", "bi1", "bihmm", "skipgram", "split", "loglinear"])
@given(
    restrictions=st.lists(grammars, min_size=1, max_size=3)
    | knowns.filter(lambda each: each.forced).map(
        lambda each: [constraint("known", each.forced, each.forbidden)]
    ),
    direction=directions,
)
def test_masks_leave_the_paths_that_intersection_leaves(trained, recipe, restrictions, direction):
    aligner = trained(recipe, candidates="vocabulary") if recipe == "loglinear" else trained(recipe)
    trellis = masked_trellis(aligner, restrictions, direction)
    try:
        lattice = aligner.lattice(SOURCE, TARGET, direction=direction).intersect(*restrictions)
    except NoPathError:
        assert trellis.unmet[0]
        return
    assert not trellis.unmet[0]
    for engine in map(engine_named, ENGINES):
        found = engine.sweep(trellis)
        assert found.log_totals[0] == approx(lattice.log_total(), abs=1e-3)
        assert found.posteriors.matrix(0) == approx(lattice.posteriors(), abs=1e-4)


@pytest.mark.parametrize("recipe", ["default", "ibm1", "hmm-l1"])
@pytest.mark.parametrize("direction", ["forward", "reverse"])
def test_known_links_give_the_posteriors_of_enumeration(trained, recipe, direction):
    def keep(links):
        return (1, 2) in links and not {(0, 0), (3, 3)} & set(links)

    pair, known = (SOURCE, TARGET[:4]), KnownLinks("1-2", "0-0 3-3")
    expected = Enumeration(trained(recipe), *pair, direction, keep).posteriors()[:, 1:]
    found = trained(recipe).posteriors(*pair, known=known, direction=direction)
    assert found == approx(expected.T if direction == "forward" else expected, abs=1e-5)


def test_covering_a_side_adds_no_forbidden_link(trained):
    aligner = trained(cover="source")
    found = aligner.align(*PAIR, known=KnownLinks(forbidden=[(0, j) for j in range(6)]))
    assert {i for i, _ in found} == {1, 2, 3, 4, 5}


@given(known=knowns.filter(lambda each: not each.forced & each.forbidden))
def test_posteriors_are_those_of_the_intersection(trained, known):
    grammar = constraint("known", known.forced, known.forbidden)
    forward, reverse = (
        trained().lattice(SOURCE, TARGET, direction=name).intersect(grammar).posteriors()[:, 1:]
        for name in ("forward", "reverse")
    )
    assert trained().posteriors(SOURCE, TARGET, known=known) == approx((forward.T + reverse) / 2, abs=1e-4)


@pytest.mark.parametrize("recipe", RECIPES)
def test_every_recipe_can_force_and_forbid_any_link(trained, recipe):
    aligner, cells = trained(recipe), list(itertools.product(range(6), repeat=2))
    for direction in "both", "forward", "reverse":
        known = [*(KnownLinks([cell]) for cell in cells), *(KnownLinks((), [cell]) for cell in cells)]
        found = aligner.align_corpus([PAIR] * len(known), known=known, direction=direction)
        assert [cell in own for cell, own in zip(cells * 2, found, strict=True)] == [True] * 36 + [False] * 36
        assert found[7::9] == [aligner.align(*PAIR, known=own, direction=direction) for own in known[7::9]]
    # The model itself makes the link, and not only the output.
    assert all(
        aligner.posteriors(*PAIR, known=KnownLinks([cell]))[cell] == approx(1, abs=1e-4) for cell in cells
    )


def test_loglinear_admits_a_forced_link_outside_its_candidates(trained):
    aligner = trained("loglinear", candidate_factor=0.5, widen=False)
    outside = [tuple(cell) for cell in np.argwhere(aligner.posteriors(*PAIR) == 0).tolist()]
    assert outside
    for cell in outside:
        assert cell in aligner.align(*PAIR, constraints=[constraint("force", *cell)])


@pytest.mark.parametrize("recipe", ["ibm3", "ibm4-nondeficient", "ibm5"])
@given(known=knowns.filter(lambda each: not each.forced & each.forbidden))
def test_a_climb_ends_at_a_peak_inside_the_mask(trained, recipe, known):
    trellis = masked_trellis(trained(recipe), [constraint("known", known.forced, known.forbidden)], "forward")
    weigh = fertility_witnesses.ibm_weigher(parameters_of(trained(recipe)).models["forward"], trellis.batch)

    def obeys(choices):
        own = {(choice - 1, j) for j, choice in enumerate(choices) if choice}
        return not own & known.forbidden and {j for _, j in own & known.forced} == {
            j for _, j in known.forced
        }

    center = tuple(trellis.paths.center(0).tolist())
    assert obeys(center) and trellis.paths.log_weights[0] == approx(np.log(weigh(center)), abs=1e-3)
    for choices in itertools.product(range(5), repeat=5):
        if fertility_witnesses.is_neighbor(center, choices) and obeys(choices):
            assert weigh(choices) <= weigh(center) * 1.001


@pytest.mark.parametrize("recipe", FERTILE)
def test_a_mask_that_no_fertility_allows_gives_the_hmms_links(trained, recipe):
    known = KnownLinks(forbidden=itertools.product(range(6), range(5)))
    assert trained(recipe).align(*PAIR, known=known, direction="forward") == {(5, 5)}


@pytest.mark.parametrize("recipe", FERTILE)
def test_a_climb_goes_inside_any_grammar(trained, recipe):
    def two_moves_away(pair):
        return pair.link(4) + pair.any + pair.any + pair.link(1) + pair.link(2) + pair.any

    aligner = trained(recipe)
    assert aligner.lattice(*PAIR).probability(two_moves_away) == 0
    found = aligner.align(*PAIR, constraints=[two_moves_away], direction="forward")
    assert found >= {(4, 0), (1, 3), (2, 4), (5, 5)}
    assert aligner.align(*PAIR, constraints=[lambda pair: pair.any.star]) == aligner.align(*PAIR)


def test_a_climb_through_openfst_ends_where_the_masks_does(trained):
    links, directions = [(0, 4), (4, 0), (2, 3)], ["forward", "reverse"]
    for recipe, link, direction in itertools.product(["ibm3", "ibm4"], links, directions):
        grammar = constraint("force", *link)
        by_mask, by_openfst = (
            trained(recipe).align(*PAIR, constraints=[each], direction=direction)
            for each in (grammar, grammar.__call__)
        )
        assert by_mask == by_openfst


@pytest.mark.parametrize("recipe", ["default", "ibm4"])
def test_pairs_that_cannot_obey_share_one_warning(trained, recipe, caplog, monkeypatch):
    monkeypatch.setattr("fstalign.data.memory._MOST_ALIGNED_CELLS", 40)
    aligner, short = trained(recipe), ("the house", "la maison")
    pairs, known = [PAIR, short, PAIR, PAIR, short], [KnownLinks()] * 2 + [KnownLinks("0-0 1-1", "0-0")]
    for grammar in (
        constraint("force", 4, 4),
        constraint("span", 3, 4, 3, 4),
        constraint("max_fertility", 4, 1),
    ):
        caplog.clear()
        found = aligner.align_corpus(pairs, constraints=[grammar], known=known)
        assert list(map(bool, found)) == [True, False, False, True, False]
        (warning,) = warnings_in(caplog)
        assert "3 pairs that cannot meet the constraints left without links (lines 2, 3, 5)" in warning
    caplog.clear()
    stream = aligner.align_stream(iter(pairs), constraints=[constraint("force", 4, 4)])
    assert [bool(each.links) for each in stream] == [True, False, True, True, False]
    assert len(warnings_in(caplog)) == 1
    assert all(aligner.align_corpus(pairs, constraints=[constraint("forbid", 4, 4)]))


def test_a_lone_pair_that_cannot_obey_raises(trained):
    for ask in trained().align, trained().posteriors:
        with pytest.raises(NoPathError, match="the known links"):
            ask(*PAIR, known=KnownLinks("0-0", "0-0"))
        with pytest.raises(FstalignError, match=r"^the source has no position 9"):
            ask(*PAIR, known=KnownLinks("9-0"))
        with pytest.raises(FstalignError, match="For one pair"):
            ask(*PAIR, known=[KnownLinks("0-0")])
    with pytest.raises(FstalignError, match="the target has no position 9"):
        trained().align(*PAIR, constraints=[constraint("forbid", 0, 9)])
    with pytest.raises(NoPathError):
        trained("hmm", null_probability=0).align("the", "la", known=KnownLinks(forbidden="0-0"))


def test_a_record_gives_the_free_models_probability(trained):
    (record,) = trained().align_stream(
        [PAIR], constraints=[constraint("force", 0, 4) & constraint("forbid", 5, 5)]
    )
    assert (0, 4) in record.links and (5, 5) not in record.links
    assert record.probabilities == approx(
        [trained().posteriors(*PAIR)[link] for link in record.links], abs=1e-5
    )


def test_masks_need_no_pynini(model_path):
    program = f"""
import sys; sys.modules["pynini"] = None
import fstalign
span, known = fstalign.constraint("span", 0, 1, 0, 1), fstalign.KnownLinks("2-2")
print(fstalign.load({str(model_path)!r}).align(*{PAIR!r}, constraints=[span], known=known))
"""
    found = fstalign.Alignment(subprocess.check_output([sys.executable, "-c", program], text=True))
    assert (2, 2) in found and all((i < 2) == (j < 2) for i, j in found)


@given(known=st.lists(knowns, max_size=5), gap=st.sampled_from([" ", "  "]), sure=st.sampled_from(["", "S"]))
def test_a_file_of_known_links_is_read_in_any_spelling(tmp_path_factory, known, gap, sure):
    lines = (
        [
            *(f"{i}-{j}{sure}" for i, j in each.forced),
            *(f"{i}!{j}" for i, j in each.forbidden),
            *["7?7"] * len(sure),
        ]
        for each in known
    )
    (path := tmp_path_factory.mktemp("known") / "links").write_text(
        "".join(f"{gap.join(line)}\n" for line in lines)
    )
    assert list(read_known(path)) == known


# Nothing but the known links says that 'foo' is 'baz', and the order of the words says otherwise.
TAUGHT = [("", "vide"), *[("foo bar", "qux baz")] * 8]
CORRECTIONS = [KnownLinks(), *[KnownLinks("0-1 1-0")] * 8]


@pytest.mark.parametrize("recipe", ["default", "hmm-pgd", "ibm4", "bihmm", "ngram", "split", "loglinear"])
def test_known_links_teach_the_model(sample, recipe):
    corpus = [*TAUGHT, *sample[:60]]
    taught, free = (fstalign.train(corpus, recipe, known=known) for known in (CORRECTIONS, None))
    assert taught.posteriors(*TAUGHT[1])[0, 1] > 0.75 > free.posteriors(*TAUGHT[1])[0, 1]


def test_training_leaves_no_mask_on_the_kept_index_or_the_tuning(sample, sample_gold):
    corpus, known = sample[:60], [KnownLinks(each.sure) for each in sample_gold[:30]]
    known[0] = KnownLinks("0-3")
    aligner = fstalign.train(corpus, known=known, keep_index=True)
    assert aligner.align_corpus(corpus) == aligner.align_corpus(list(corpus))
    assert (0, 3) in aligner.align_corpus(corpus, known=known)[0] - aligner.align_corpus(corpus)[0]
    wrong = [replace(sample_gold[0], sure=[(0, 3)], possible=[])]
    tuned = fstalign.train(corpus, "emd", known=known[:1], gold=wrong, settings={"passes": 1, "rounds": 0})
    assert tuned.info()["passes"][-1]["error"]["forward"] > 0


def test_training_counts_contradictions(sample, caplog):
    aligner = fstalign.train(sample[:20], known=[KnownLinks(), KnownLinks("0-0 1-2", "0-0")])
    contradiction, little_text = warnings_in(caplog)
    assert "1 pair with a link both forced and forbidden" in contradiction and "line 2" in contradiction
    assert "20 pairs are little to learn from" in little_text
    assert aligner.score_corpus(sample[:20]) == fstalign.train(sample[:20]).score_corpus(sample[:20])


def test_a_checkpoint_is_for_its_own_known_links(sample, tmp_path):
    fstalign.train(
        sample[:9], known=[KnownLinks("0-0")], checkpoint=fstalign.Checkpoint(tmp_path / "saved", 0)
    )
    with pytest.raises(FstalignError, match="another set of known links"):
        fstalign.train(sample[:9], checkpoint=fstalign.Checkpoint(tmp_path / "saved", resume=True))
