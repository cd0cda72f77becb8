"""A lattice's path sums, moments and divergences, each held to an `Enumeration` of the same paths."""

import math
import random

import numpy as np
from pytest import approx

import fstalign


class LinksInOrder:
    """A value lists paths, each as its log weight and its arcs' links. Times does not commute."""

    def zero(self):
        return []

    def one(self):
        return [(0.0, ())]

    def plus(self, a, b):
        return a + b

    def times(self, a, b):
        return [(x + y, start + end) for x, start in a for y, end in b]

    def weight(self, arc):
        return [(arc.log_weight, () if None in arc[:2] else (arc[:2],))]


def check_path_sums(lattice, every):
    logs = {tuple(every.links_of(choices)): math.log(weight) for choices, weight in every.weights.items()}
    listed, log_total = lattice.path_sum(LinksInOrder), math.log(every.total)
    assert {links: log_weight for log_weight, links in listed} == approx(logs, abs=1e-4)
    assert lattice.count() == lattice.path_sum(fstalign.semiring("counting")) == len(listed) == len(logs)
    assert lattice.path_sum(fstalign.semiring("log")) == approx(lattice.log_total(), abs=1e-6)
    assert lattice.path_sum(fstalign.semiring("tropical")) == approx(max(logs.values()), abs=1e-4)
    heaviest = lattice.path_sum(fstalign.semiring("k_best", 3))
    assert [log_weight for log_weight, _ in heaviest] == approx(sorted(logs.values())[:-4:-1], abs=1e-4)
    assert all(logs[links] == approx(log_weight, abs=1e-4) for log_weight, links in heaviest)
    shuffler = random.Random(len(logs))
    anything = every.links_of(shuffler.choices(range(len(every.pair.choices)), k=every.shape[0]))
    for links in shuffler.choice(list(logs)), max(logs, key=len), tuple(anything):
        assert lattice.log_probability(links) == approx(logs.get(links, -math.inf) - log_total, abs=1e-4)


def check_moments(lattice, every):
    def by_arc(matrix):
        def value(arc):
            word, position = arc[:2][::-1] if every.pair.is_reverse else arc[:2]
            return matrix[position, 0 if word is None else word + 1]

        return value

    f, g = (np.random.default_rng(size).normal(size=(*every.shape, size)) for size in (2, 3))
    chances, used = (
        np.array([*every.weights.values()]) / every.total,
        np.array([*map(every.matrix_of, every.weights)]),
    )
    f_sums, g_sums = np.tensordot(used, f), np.tensordot(used, g)
    f_mean, g_mean = chances @ f_sums, chances @ g_sums
    covariance = (chances * (f_sums - f_mean).T) @ (g_sums - g_mean)
    assert lattice.expectation(by_arc(f)) == approx(f_mean, abs=1e-4)
    assert lattice.covariance(by_arc(f), g) == approx(covariance, abs=1e-4)
    assert lattice.covariance(f[..., 1], by_arc(g[..., 2])) == approx(covariance[1, 2], abs=1e-4)
    first = lattice.path_sum(fstalign.semiring("expectation", by_arc(f)))
    second = lattice.path_sum(fstalign.semiring("second_order", by_arc(f), by_arc(g)))
    expected = math.log(every.total), f_mean, g_mean, covariance
    for found, right in zip(first + second, expected[:2] + expected, strict=True):
        assert found == approx(right, abs=1e-4)


def check_divergence(lattice, every, other_lattice, other):
    theirs = {
        tuple(other.links_of(choices)): weight / other.total for choices, weight in other.weights.items()
    }

    def surprise(choices):
        chance = theirs.get(tuple(every.links_of(choices)))
        return -math.log(chance) if chance else math.inf

    cross_entropy = every.mean(surprise)
    assert lattice.cross_entropy(other_lattice) == approx(cross_entropy, abs=1e-4)
    assert lattice.kl_divergence(other_lattice) == approx(cross_entropy - every.entropy(), abs=1e-4)
