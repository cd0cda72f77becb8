"""The sentence that opens an explanation, held to `align` and to `posteriors`."""

import operator
import re

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import fstalign
from fstalign import Alignment, KnownLinks
from fstalign.formats.links.records import GoldPair
from fstalign.fst import compiled_engine
from fstalign.viewer.review.drafts import Draft
from fstalign.viewer.review.solving import Solver
from tests.saved_models import parameters_of

PAIR = "the blue house", "la maison bleue"
MEAN = {"method": "posterior", "symmetrize": "mean"}
WEIGHTS = {**MEAN, "link_features": ["bias", "distance"], "link_weights": [0.3, -1.0]}
RELATIONS = {"above": operator.gt, "under": operator.lt, "only at": operator.eq}
MERGES = "mean", "union", "intersect", "refined", "grow-diag", "grow-diag-final-and"

thresholds = st.sampled_from([0.0, 0.1, 0.5, 0.55, 0.999])
decodings = st.one_of(
    st.sampled_from([{}, WEIGHTS]),
    st.fixed_dictionaries(
        {
            "threshold": thresholds,
            "grow": thresholds,
            "cover": st.sampled_from(["neither", "source", "target"]),
        }
    ).map(lambda chosen: {**MEAN, **chosen}),
    st.fixed_dictionaries(
        {
            "method": st.sampled_from(["viterbi", "posterior"]),
            "symmetrize": st.sampled_from(MERGES),
            "threshold": thresholds,
        }
    ),
)


def partners(links, side, position):
    return [link[1 - side] for link in links if link[side] == position]


def named(verdict):
    """The positions that the verdict says the word links to."""
    found = [int(position) for position in re.findall(r" to (\d+):\S+ because", verdict)]
    assert ("has no link because" in verdict) == (not found)
    return found


def words_of(aligner, pair, **options):
    """The side, the position and the verdict of every word."""
    for side, direction in enumerate(["reverse", "forward"]):
        for position in range(len(pair[side])):
            yield side, position, aligner.explain(*pair, position, direction=direction, **options).verdict


def mixed_pair(sample, number):
    """Words from a second pair give the rules doubtful links to decide."""
    (source, target), (more_source, more_target) = sample[number], sample[number + 1]
    return [*source[:4], more_source[1]], [*more_target[:2], *target[:4]]


@pytest.mark.parametrize("recipe", ["default", "default-tuned", "ibm1", "ibm4", "bihmm"])
@settings(max_examples=15)
@given(number=st.integers(0, 300), decoding=decodings)
def test_it_names_the_links_of_align_and_its_figures_bear_it_out(trained, sample, recipe, number, decoding):
    aligner, pair = trained(recipe).with_settings(decoding), mixed_pair(sample, number)
    links = aligner.align(*pair)
    for side, position, verdict in words_of(aligner, pair):
        assert named(verdict) == partners(links, side, position)
        for figure, relation, bar in re.findall(
            r"(-?\d\.\d+)(?: \(.*?\)| [a-z ]+)?, (above|under|only at) the (?:threshold of )?(\d\.\d+)",
            verdict,
        ):
            assert RELATIONS[relation](float(figure), float(bar)), verdict
            assert (relation == "above") == bool(named(verdict)), verdict


@pytest.mark.parametrize("grammar", [None, "monotone", "max_jump"])
@settings(max_examples=8)
@given(number=st.integers(0, 300), link=st.tuples(st.integers(0, 2), st.integers(0, 2)), forces=st.booleans())
def test_it_says_what_constraints_changed(trained, sample, grammar, number, link, forces):
    if grammar:
        pytest.importorskip("pynini")
    aligner, pair = trained(), mixed_pair(sample, number)
    options = {
        "known": KnownLinks(Alignment([link] * forces), Alignment([link] * (not forces))),
        "constraints": [fstalign.constraint(grammar, *[3] * (grammar == "max_jump"))] if grammar else [],
    }
    links, free = aligner.align(*pair, **options), aligner.align(*pair)
    for side, position, verdict in words_of(aligner, pair, **options):
        now, before = partners(links, side, position), partners(free, side, position)
        verdict, _, otherwise = verdict.partition(" Without ")
        assert verdict.startswith(f"Under {grammar or 'the known links'}") and named(verdict) == now
        assert ("is forced" in verdict) == (forces and link[side] == position)
        assert bool(otherwise) == (now != before)
        assert not otherwise or list(map(int, re.findall(r" (\d+):", otherwise))) == before


@pytest.mark.parametrize(
    ("decoding", "earlier", "phrase"),
    [
        ({**MEAN, "threshold": 0.9, "grow": 0.3}, {"grow": 0.0}, "growing joins"),
        (
            {**MEAN, "threshold": 0.9, "cover": "target"},
            {"cover": "neither"},
            "cover gives every target word",
        ),
        ({"method": "viterbi", "symmetrize": "union"}, {"symmetrize": "intersect"}, "by union keeps it"),
    ],
)
def test_a_rule_is_named_for_just_the_links_that_need_it(trained, sample, decoding, earlier, phrase):
    aligner, seen = trained().with_settings(decoding), 0
    for pair in (mixed_pair(sample, number) for number in range(50, 60)):
        added = aligner.align(*pair) - aligner.with_settings({**decoding, **earlier}).align(*pair)
        seen += len(added)
        for side, position, verdict in words_of(aligner, pair):
            assert verdict.count(phrase) == len(partners(sorted(added), side, position))
    assert seen


@pytest.mark.parametrize(
    ("recipe", "phrase"), [("default", "a mean posterior"), ("default-tuned", "the head")]
)
def test_a_figure_near_the_threshold_is_not_rounded_across_it(trained, sample, recipe, phrase):
    pair = mixed_pair(sample, 52)
    best = trained(recipe).posteriors(*pair).max(axis=0)
    position = int(np.argmin(abs(best - 0.5)))
    for offset, relation in (-1e-7, "above"), (0, "only at"), (1e-7, "under"):
        threshold = float(best[position]) + offset
        verdict = trained(recipe).with_settings({"threshold": threshold}).explain(*pair, position).verdict
        figure = float(re.search(r"of (\d\.\d+)", verdict)[1])
        assert phrase in verdict and f"{relation} the threshold of {threshold}" in verdict
        assert RELATIONS[relation](figure, threshold) and abs(figure - best[position]) <= 0.005


def test_the_grammar_is_named_for_just_the_links_that_differ_from_the_thresholds(trained, sample):
    pytest.importorskip("pynini")
    aligner, seen = trained(), set()
    options = {"constraints": [fstalign.constraint("max_jump", 1)]}
    for pair in (mixed_pair(sample, number) for number in [*range(50, 70), 123]):
        above = Alignment(np.argwhere(aligner.posteriors(*pair, **options) > 0.55).tolist())
        links = aligner.align(*pair, **options)
        for side, position, verdict in words_of(aligner, pair, **options) if links != above else ():
            assert named(verdict) == partners(links, side, position)
            for verb, changed in ("adds", links - above), ("removes", above - links):
                assert verdict.count(f"the grammar {verb}") == len(partners(changed, side, position))
                seen |= {verb} if changed else set()
    assert seen == {"adds", "removes"}


def test_one_direction_and_tuned_weights_are_named(trained, sample):
    forward = fstalign.train(sample, "ibm1", direction="forward").explain(*PAIR, "maison")
    assert forward.verdict == '"maison" links to 2:house because that link is on the forward best path.'
    assert str(forward).startswith(forward.verdict)
    # The mean is 1, the bias adds 0.3, and the words stand a third of a sentence apart.
    verdict = trained().with_settings(WEIGHTS).explain(*PAIR, "maison").verdict
    assert "scores 0.97 with the tuned link weights, above" in verdict


@pytest.mark.parametrize(
    ("draft", "phrase"),
    [
        (Draft(Alignment("0-0 1-2")), "has no link because the edits leave out its link to 2:house."),
        (Draft(Alignment("1-1 2-1")), "links to 1:blue because the edited links hold that one"),
        (Draft(Alignment("1-1"), forced=Alignment("1-1")), "links to 1:blue because that link is forced"),
        (Draft(forbidden=Alignment("2-1")), "Without the known links it would link to 2:house."),
    ],
)
def test_on_the_review_page_it_is_true_of_the_edited_links(trained, draft, phrase):
    solver, pair = (
        Solver(parameters_of(trained()), compiled_engine),
        GoldPair(*map(tuple, map(str.split, PAIR))),
    )
    verdict = solver.explanation(pair, draft, [], "forward", 1)["verdict"]
    assert phrase in verdict and named(verdict) == partners(draft.links, 1, 1)
