from dataclasses import astuple

import pytest

from fstalign import FstalignError, Gold, evaluate, read_gold, read_links

GOLD = [Gold([(0, 0), (1, 1)], [(1, 2)]), Gold([(0, 0)], [])]
FOUND = [[(0, 0), (1, 2), (2, 2)], [(0, 1)]]


def test_counts_are_pooled_over_the_gold_pairs_only():
    scores = evaluate([*FOUND, [(5, 5)]], GOLD)
    assert astuple(scores) == pytest.approx((1 - 3 / 7, 2 / 4, 1 / 3, 0.4, 2, 4))


@pytest.mark.parametrize(("alpha", "f"), [(0, 1 / 3), (0.1, 1 / 2.9), (1, 1 / 2)])
def test_alpha_is_the_weight_of_precision(alpha, f):
    assert evaluate(FOUND, GOLD, alpha=alpha).f == pytest.approx(f)


def test_no_links_score_nothing():
    assert astuple(evaluate([[], []], GOLD)) == (1, 0, 0, 0, 2, 0)


def test_links_may_come_from_json_and_repeat():
    assert evaluate([[[0, 0], [0, 0], [1, 2], [2, 2]], [[0, 1]]], GOLD) == evaluate(FOUND, GOLD)


def test_the_published_figures_for_atools(data):
    found = read_links(data / "formats" / "atools.grow-diag-final-and.links")
    scores = evaluate(found, read_gold(data / "hansards.gold"), alpha=0.1)
    assert [round(value, 4) for value in astuple(scores)] == [0.2099, 0.7440, 0.8811, 0.8652, 447, 7985]


@pytest.mark.parametrize(
    ("found", "gold", "alpha", "message"),
    [
        (FOUND[:1], GOLD, 0.5, "2 pairs, but there are links for only 1"),
        (FOUND, [], 0.5, "the gold has no pairs"),
        (FOUND, GOLD, 1.5, "from 0 to 1"),
        (FOUND, GOLD, float("nan"), "from 0 to 1"),
        ("my.links", GOLD, 0.5, "read_links"),
        (FOUND, FOUND, 0.5, "read_gold"),
    ],
)
def test_what_cannot_be_scored_is_refused(found, gold, alpha, message):
    with pytest.raises(FstalignError, match=message):
        evaluate(found, gold, alpha=alpha)
