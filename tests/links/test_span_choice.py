import itertools
import math

import numpy as np
import pytest
from hypothesis import given, strategies as st

from fstalign.data.corpus import spans_in
from fstalign.tasks.spans import SourceSpan, TokenizedText, choose_spans


def words(text):
    """A bar parts two words that have no space between them."""
    plain = text.replace("|", "")
    return TokenizedText(plain, spans_in(plain, text.replace("|", " ").split()))


def chosen(posteriors, source, target, spans, **options):
    spans = [SourceSpan(range(*span), *span) for span in spans]
    return choose_spans(np.array(posteriors, float), words(source), words(target), spans, **options)


def edges(choices):
    return [(own.words.start, own.words.stop) for own in choices]


def formula(posteriors, span, target):
    """The score in plain Python, for words of one letter."""
    if target == (0, 0):
        return -0.6
    posteriors = [[each * each / max(row) for each in row] for row in posteriors]
    length, own = target[1] - target[0], span[1] - span[0]
    inside = sum(posteriors[i][j] for i in range(*span) for j in range(*target))
    outside = sum(row[j] for row in posteriors for j in range(*target)) - inside
    stretch = (length + 1) / (own * len(posteriors[0]) / len(posteriors) + 1)
    return (
        inside - outside / 2 - 0.15 * length + math.log(0.1 + inside / own) / 2 - 0.2 * abs(math.log(stretch))
    )


@given(st.integers(0, 10**6), st.sampled_from([[(0, 1), (1, 3)], [(0, 3), (1, 2)], [(1, 2), (0, 2)]]))
def test_two_spans_get_the_best_of_all_choices(seed, spans):
    posteriors = np.random.default_rng(seed).dirichlet([0.3] * 4, 4)
    outer, inner = sorted(range(2), key=lambda k: spans[k][0] - spans[k][1])
    are_nested = spans[0][1] > spans[1][0]

    def total(targets):
        first, second = (set(range(*targets[k])) for k in (outer, inner))
        fits = not first or second <= first if are_nested else not first & second
        return sum(map(formula, [posteriors] * 2, spans, targets)) if fits else -math.inf

    best = max(map(total, itertools.product([(0, 0), *itertools.combinations(range(5), 2)], repeat=2)))
    assert total(edges(chosen(posteriors, "a b c d", "w x y z", spans))) == pytest.approx(best)


def test_a_span_gives_way_to_one_that_has_no_other_place():
    posteriors = [[0.5, 0.45, 0], [0.5, 0, 0], [0, 0, 1]]
    assert 0 in chosen(posteriors, "a b c", "x y z", [(0, 1)])[0].words
    assert edges(chosen(posteriors, "a b c", "x y z", [(0, 1), (1, 2)])) == [(1, 2), (0, 1)]


def test_an_untranslated_span_is_left_out_unless_all_must_stay():
    posteriors = [[0, 0], [1, 1]]
    assert not chosen(posteriors, "a b", "x y", [(0, 1)])[0].words
    assert chosen(posteriors, "a b", "x y", [(0, 1)], keep_all=True)[0].words


def test_a_names_lesser_link_stays_outside_it():
    assert edges(chosen([[1, 0, 0], [0, 1, 0.25]], "a b", "x y z", [(1, 2)])) == [(1, 2)]


def test_brackets_stay_whole():
    posteriors = [[1, 0, 0, 0, 0], [0, 1, 0.3, 1, 0]]
    assert edges(chosen(posteriors, "a bb", "x y ( z )", [(1, 2)])) == [(1, 5)]


def test_an_unlinked_ending_joins_its_word_only_without_a_space():
    posteriors = [[1, 0, 0], [0, 1, 0]]
    assert edges(chosen(posteriors, "opening designer", "打开 设计|器", [(1, 2)])) == [(1, 3)]
    assert edges(chosen(posteriors, "opening designer", "打开 设计 器", [(1, 2)])) == [(1, 2)]


def test_a_split_posterior_lowers_the_confidence():
    sure, split = ([[own, 0, 1 - own], [0, 1, 0]] for own in (1, 0.5))
    assert chosen(sure, "a b", "x y z", [(0, 1)])[0].confidence > 0.9
    assert chosen(split, "a b", "x y z", [(0, 1)])[0].confidence < 0.55


def test_many_spans_in_a_long_pair():
    text, spans = " ".join(["w"] * 600), [(start, start + 2) for start in range(0, 600, 3)]
    assert edges(chosen(np.eye(600)[::-1], text, text, spans)) == [(600 - b, 600 - a) for a, b in spans]
