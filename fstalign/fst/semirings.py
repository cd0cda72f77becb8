"""Sums over a lattice's paths in semirings that OpenFst lacks: a user's, and those of grammars/semirings.

reached[start] = one
reached[s] = plus, over the arcs a that enter s, of times(reached[a's origin], weight(a))
"""

import functools
import inspect
import itertools
import operator
from collections.abc import Iterable
from typing import Any

import numpy as np

from fstalign.fst.graph import Graph
from fstalign.support.errors import FstalignError
from fstalign.support.plugins import blaming, find_file, load_function
from fstalign.support.types import PathLike

_MEMBERS = "zero", "one", "plus", "times", "weight"


def semiring(name: PathLike, *arguments: Any, **named: Any) -> Any:
    """A semiring for `Lattice.path_sum`: a built-in one, or the class `Semiring` of a .py file.

    The built-in ones are log, tropical, counting, k_best (which takes k), expectation (which takes a
    function f of an arc) and second_order (which takes f and g).

    >>> semiring("tropical").plus(-2.0, -3.0)
    -2.0
    """
    path = find_file(name, "semirings", "semiring")
    make = load_function(path, "Semiring")
    with blaming(path):
        return make(*arguments, **named)


def path_sum(graph: Graph, semiring: Any, links: Iterable[tuple[int, Any]]) -> Any:
    """`links` holds each live arc's number with an `Arc` to weigh, in order. A double has two entries."""
    zero, one, plus, times, weight = _members_of(semiring)
    origins, destinations, reached = graph.arcs.origins.tolist(), graph.arcs.destinations.tolist(), {0: one}
    for number, entries in itertools.groupby(links, operator.itemgetter(0)):
        arriving = functools.reduce(times, (weight(arc) for _, arc in entries), reached[origins[number]])
        reached[destinations[number]] = plus(reached.get(destinations[number], zero), arriving)
    ends = (value for state, value in reached.items() if graph.arcs.final_costs[state] < np.inf)
    return functools.reduce(plus, ends, zero)


def count_paths(graph: Graph) -> int:
    """The sum in the counting semiring, a layer at a time. Python's integers keep it exact."""
    arcs, reached = graph.arcs, np.zeros(len(graph.depths), object)
    reached[0] = 1
    for layer in graph.layers():
        live = layer[graph.posteriors.is_live[layer]]
        np.add.at(reached, arcs.destinations[live], reached[arcs.origins[live]])
    return int(reached[arcs.final_costs < np.inf].sum())


def _members_of(semiring: Any) -> list[Any]:
    """A class whose methods take `self` is instantiated, and a `zero` or `one` that is a method is called."""
    if inspect.isclass(semiring):
        methods = inspect.getmembers(semiring, inspect.isfunction)
        if any(
            "self" in inspect.signature(method).parameters for name, method in methods if name in _MEMBERS
        ):
            semiring = semiring()
    if missing := [name for name in _MEMBERS if not hasattr(semiring, name)]:
        raise FstalignError(
            f"{semiring!r:.60} is no semiring: it lacks {', '.join(missing)}. Give an object with zero, one, "
            "plus(a, b), times(a, b) and weight(arc), such as fstalign.semiring('log')."
        )
    zero, one, *operations = (getattr(semiring, name) for name in _MEMBERS)
    return [*(each() if inspect.isroutine(each) else each for each in (zero, one)), *operations]
