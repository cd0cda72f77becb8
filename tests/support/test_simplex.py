from itertools import islice

import numpy as np
from hypothesis import given, strategies as st
from pytest import approx
from scipy.optimize import brentq, minimize as scipy_minimize

from fstalign.models.simplex import Evaluation, descend, minimise, project
from fstalign.support.arrays import starts_from

rows = st.lists(st.floats(-5, 5), min_size=1, max_size=8)


@given(st.lists(rows, min_size=1, max_size=3), st.sampled_from([0.0, 0.05]))
def test_projection_matches_scipy(points, floor):
    expected = [
        scipy_minimize(
            lambda x, row=row: ((x - row) ** 2).sum() / 2,
            np.full(len(row), 1 / len(row)),
            jac=lambda x, row=row: x - row,
            bounds=[(floor, None)] * len(row),
            constraints={"type": "eq", "fun": lambda x: x.sum() - 1},
            tol=1e-14,
        ).x
        for row in points
    ]
    found = project(np.concatenate(points), starts_from([len(row) for row in points]), floor)
    assert found == approx(np.concatenate(expected), abs=1e-5)


def dictionary_energy(counts, costs):
    """One row of the penalised M-step. The last entry is the slack."""
    counts, costs = np.append(counts, 0), np.append(costs, 0)
    return lambda p: (costs @ p - counts @ np.log(p), costs - counts / p)


@given(st.lists(st.tuples(st.floats(0.1, 5), st.floats(0.5, 20)), min_size=1, max_size=6))
def test_the_penalised_m_step_meets_its_optimality_conditions(entries):
    counts, costs = np.array(entries).T
    # p = count / (cost + multiplier), and the multiplier is 0 unless the slack is used up.
    multiplier = (
        0 if (counts / costs).sum() <= 1 else brentq(lambda m: (counts / (costs + m)).sum() - 1, 0, 100)
    )
    start = np.full(len(counts) + 1, 1 / (len(counts) + 1))
    found = minimise(dictionary_energy(counts, costs), start, starts_from([len(start)]), 1e-11)
    assert found[:-1] == approx(counts / (costs + multiplier), abs=2e-3)


def test_descent_goes_on_at_an_optimum():
    energy = dictionary_energy([1.0, 3.0], [8.0, 8.0])
    path = descend(lambda p: Evaluation(*energy(p), None), np.full(3, 1 / 3), starts_from([3]))
    points, values = zip(*((point, found.value) for point, found in islice(path, 300)), strict=True)
    assert (np.diff(values) <= 0).all()
    assert points[-1] == approx([1 / 8, 3 / 8, 1 / 2], abs=1e-6)
