import itertools

import numpy as np
from hypothesis import given, settings, strategies as st
from pytest import approx

from fstalign.training.line_search import Hypotheses, minimise_error

# Small whole features put every corner on a multiple of 1/12 within 30 of 0, so this meets each interval.
GRID = (np.arange(-30 * 12, 30 * 12) + 0.5) / 12


def ratio(totals):
    return totals[..., 0] / (1 + totals[..., 1])


def error_at(lists, weights):
    """For each row of weights."""
    scores = np.atleast_2d(weights) @ lists.features.T
    return ratio(
        sum(
            lists.statistics[start + scores[:, start:end].argmax(axis=1)]
            for start, end in itertools.pairwise(lists.starts)
            if start < end
        )
    )


def along(lists, weights, axis, values):
    tried = np.tile(weights, (len(values), 1))
    tried[:, axis] = values
    return error_at(lists, tried)


@st.composite
def hypotheses(draw, width):
    starts = np.cumsum([0, draw(st.integers(1, 6)), *draw(st.lists(st.integers(0, 6), max_size=6))])
    generator = np.random.default_rng(draw(st.integers(0, 10**6)))
    features = generator.integers(-2, 3, (starts[-1], width)).astype(float)
    return Hypotheses(features, generator.integers(0, 9, (starts[-1], 2)), starts)


@settings(max_examples=200)
@given(hypotheses(2), st.integers(1, 5), st.sampled_from([-np.inf, -1, 0]))
def test_one_line_reaches_a_dense_grid_s_best(lists, other, lowest):
    """Only the ratio of two weights matters, so with the second kept positive one line holds every answer."""
    start = np.array([1 / 24, other])
    weights, error = minimise_error(lists, ratio, start, np.array([lowest, 1e-3]))
    best = along(lists, start, 0, GRID[np.greater(GRID, lowest)]).min()
    assert error <= best + 1e-9
    assert lowest == -1 or error == approx(best)  # a smaller second weight moves that bound
    assert error == approx(error_at(lists, weights)[0])
    assert weights[0] >= lowest


@given(hypotheses(4), st.integers(0, 100))
def test_no_single_weight_can_gain_at_the_end(lists, seed):
    start = np.random.default_rng(seed).normal(size=4)
    weights, error = minimise_error(lists, ratio, start, np.full(len(start), -np.inf))
    assert error == approx(error_at(lists, weights)[0])
    assert error <= error_at(lists, start)[0]
    assert all(along(lists, weights, axis, GRID + 1e-3 * np.pi).min() >= error - 1e-9 for axis in range(4))


def test_weights_stay_when_nothing_gains():
    for lists in (
        Hypotheses(np.eye(2), np.ones((2, 2)), np.array([0, 2])),
        Hypotheses(np.zeros((0, 2)), np.zeros((0, 2)), np.array([0])),
    ):
        assert minimise_error(lists, ratio, np.array([0.5, 2]), np.full(2, -np.inf))[0].tolist() == [0.5, 2]
