"""Forward-backward over the product of a trellis and a grammar's acceptor, whose arcs are never built.

A state of the product is a state s of the trellis with a state q of the acceptor. Column c at word j leads
from there to (s', q'), where s' is c's head, or s for NULL, and q' = next_states[q, c]. In logarithms,

    arc(j, s, q, c) = choices[j, c] + transitions[s, c] + weights[q, c]
    ahead(j, s, q)  = log of the sum over c of exp(arc(j, s, q, c) + ahead(j + 1, s', q'))

One pass lists the states that each word can reach, and a second computes `ahead`. The third spreads the
start's probability along the arcs. A grammar may leave only paths that are too unlikely for any scaling,
so this works in float64 logarithms, unlike the sweeps of `first_order.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from fstalign.compiled.kernels import helper, hot, kernel
from fstalign.support.machine import require_memory
from fstalign.support.types import Array

_BYTES_A_STATE, _STATES_UNCHECKED = 24, 1 << 18
_NEGLIGIBLE = -50.0  # A term this far under a sum's largest changes no digit of it.


class LogWeights(NamedTuple):
    """One pair's trellis. Without a chain it has one state, and every head is 0."""

    choices: Array
    """Shape (J, columns)."""
    transitions: Array
    """Shape (states, columns)."""
    finals: Array
    heads: Array
    """The state that each column leads to, or 0 if it keeps the state."""

    @classmethod
    def independent(cls, choices: Array) -> "LogWeights":
        columns = choices.shape[1]
        return cls(choices, np.zeros((1, columns)), np.zeros(1), np.zeros(columns, np.int64))


class Automaton(NamedTuple):
    """A deterministic acceptor that starts in state 0. Its log weight is -inf where it has no arc."""

    next_states: Array
    """Shape (states, columns), like `weights`."""
    weights: Array
    finals: Array

    @classmethod
    def accepting_all(cls, columns: int) -> "Automaton":
        return cls(np.zeros((1, columns), np.int32), np.zeros((1, columns)), np.zeros(1))

    def over(self, labels: Array) -> "Automaton":
        """The acceptor whose column k is this one's column `labels[k]`."""
        return Automaton(
            self.next_states.take(labels, axis=1), self.weights.take(labels, axis=1), self.finals
        )


class _Layers(NamedTuple):
    """The states of the product before word j are the entries `starts[j] : starts[j + 1]`."""

    starts: Array
    states: Array
    """A row (s, q) for each entry."""
    ahead: Array
    visits: Array
    """The probability that a path passes through each entry."""
    entry_of: Array
    """Shape (trellis states, acceptor states): each state's entry in the layer at hand."""


def sweep_product(
    weights: LogWeights, grammar: Automaton | None = None, best: bool = False, memory: float = math.inf
) -> tuple[float, Array]:
    """The log total, which is -inf without a path, and the posterior of each of the trellis's choices.

    With `best`, they are the best path's log weight, and 1 at each of its choices.
    """
    words, columns = weights.choices.shape
    grammar = grammar or Automaton.accepting_all(columns)
    size = 2 * (words + 1) * max(len(weights.finals), min(len(grammar.finals), columns))
    while True:
        entry_of = np.full((len(weights.finals), len(grammar.finals)), -1, np.int32)
        starts, states = np.zeros(words + 2, np.int64), np.zeros((size, 2), np.int32)
        layers = _Layers(starts, states, np.empty(size), np.zeros(size), entry_of)
        if _reach(weights, grammar, layers):
            break
        size *= 4
        if size > _STATES_UNCHECKED:
            require_memory(
                _BYTES_A_STATE * size, "this grammar", "Simplify it, or cut the pair into parts.", memory
            )
    posteriors = np.zeros((words, columns))
    return _sweep(weights, grammar, layers, best, np.empty(columns), posteriors), posteriors


@kernel
def _reach(weights: LogWeights, grammar: Automaton, layers: _Layers) -> bool:
    """List each layer's states. Returns whether they fit."""
    count = layers.starts[1] = 1
    for word in range(len(weights.choices)):
        for entry in range(layers.starts[word], layers.starts[word + 1]):
            s, q = layers.states[entry, 0], layers.states[entry, 1]
            for column in range(len(weights.heads)):
                if _arc(weights, grammar, word, s, q, column) == -math.inf:
                    continue
                head, state = weights.heads[column] or s, grammar.next_states[q, column]
                if layers.entry_of[head, state] < layers.starts[word + 1]:
                    if count == len(layers.states):
                        return False
                    layers.states[count, 0], layers.states[count, 1] = head, state
                    layers.entry_of[head, state] = count
                    count += 1
        layers.starts[word + 2] = count
    return True


@kernel
def _sweep(
    weights: LogWeights, grammar: Automaton, layers: _Layers, best: bool, terms: Array, posteriors: Array
) -> float:
    words, starts, ahead = len(weights.choices), layers.starts, layers.ahead
    for entry in range(starts[words], starts[words + 1]):
        ahead[entry] = weights.finals[layers.states[entry, 0]] + grammar.finals[layers.states[entry, 1]]
    for word in range(words - 1, -1, -1):
        _enter(layers, word + 1)
        for entry in range(starts[word], starts[word + 1]):
            ahead[entry] = largest = terms[_onward(weights, grammar, layers, word, entry, terms)]
            if not best and largest > -math.inf:
                total = 0.0
                for term in terms:
                    total += math.exp(term - largest) if term - largest > _NEGLIGIBLE else 0.0
                ahead[entry] += math.log(total)
    layers.visits[0] = ahead[0] > -math.inf
    for word in range(words):
        _enter(layers, word + 1)
        for entry in range(starts[word], starts[word + 1]):
            if not layers.visits[entry]:
                continue
            winner = _onward(weights, grammar, layers, word, entry, terms)
            for column in range(len(terms)):
                if column == winner if best else terms[column] - ahead[entry] > _NEGLIGIBLE:
                    share = layers.visits[entry] * math.exp(terms[column] - ahead[entry])
                    posteriors[word, column] += share
                    layers.visits[_destination(weights, grammar, layers, entry, column)] += share
    return ahead[0]


@hot
def _arc(weights: LogWeights, grammar: Automaton, word: int, s: int, q: int, column: int) -> float:
    return weights.choices[word, column] + weights.transitions[s, column] + grammar.weights[q, column]


@hot
def _destination(weights: LogWeights, grammar: Automaton, layers: _Layers, entry: int, column: int) -> int:
    s, q = layers.states[entry, 0], layers.states[entry, 1]
    return layers.entry_of[weights.heads[column] or s, grammar.next_states[q, column]]


@helper
def _enter(layers: _Layers, word: int) -> None:
    for entry in range(layers.starts[word], layers.starts[word + 1]):
        layers.entry_of[layers.states[entry, 0], layers.states[entry, 1]] = entry


@hot
def _onward(
    weights: LogWeights, grammar: Automaton, layers: _Layers, word: int, entry: int, terms: Array
) -> int:
    """Fill in, for each column, its arc's log weight with all that follows. Returns the first best column."""
    winner = 0
    for column in range(len(terms)):
        terms[column] = _arc(weights, grammar, word, layers.states[entry, 0], layers.states[entry, 1], column)
        if terms[column] > -math.inf:
            terms[column] += layers.ahead[_destination(weights, grammar, layers, entry, column)]
            winner = column if terms[column] > terms[winner] else winner
    return winner


def accepts_every_pick(grammar: Automaton, chosen: Array) -> bool:
    """Whether the acceptor takes each string that picks one of each word's chosen columns, or else NULL."""
    return _accepts_every_pick(grammar, chosen, np.zeros((2, len(grammar.finals)), np.bool_))


@kernel
def _accepts_every_pick(grammar: Automaton, chosen: Array, reached: Array) -> bool:
    reached[0, 0] = True
    for word in range(len(chosen)):
        before, after, has_link = reached[word % 2], reached[1 - word % 2], False
        for column in range(chosen.shape[1] - 1, -1, -1):
            if chosen[word, column] if column else not has_link:
                has_link = True
                for q in range(len(before)):
                    if before[q] and grammar.weights[q, column] == -math.inf:
                        return False
                    after[grammar.next_states[q, column]] |= before[q]
        for q in range(len(before)):
            before[q] = False
    is_accepted = True
    for q in range(len(grammar.finals)):
        is_accepted &= not reached[len(chosen) % 2, q] or grammar.finals[q] > -math.inf
    return is_accepted
