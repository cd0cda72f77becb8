"""Hill climbing over moves and swaps (Brown et al., 1993), for models of the form

    log weight = sum of links[j, choice] + sum of fertility[i, its count] + null[NULL's count] + placements

The first three parts change in constant time. The placements that a change reaches can at best become
certain, which bounds its gain; only a neighbour that passes the bound has them recomputed.
"""

import math
from typing import NamedTuple

import numpy as np

from fstalign.compiled.grids import Grids, grid
from fstalign.compiled.kernels import helper, hot, inlined, kernel
from fstalign.fst import compiled_engine
from fstalign.fst.trellis import Trellis
from fstalign.models.fertility.cepts import (
    Workspace,
    cepts_of,
    change,
    index_cepts,
    span_reached,
    words_touched,
)
from fstalign.models.fertility.distortion import (
    ABSOLUTE,
    CHAIN,
    NONDEFICIENT,
    Cepts,
    Distortion,
    add_to_links,
    is_by_link,
    log_placements,
)
from fstalign.models.fertility.neighbors import NO_SWAP, Neighbors
from fstalign.support.types import Array

_LEAST_GAIN = 1e-9  # rounding must not pass for a gain, or equal alignments would be swapped forever
# In a nondeficient model a change also opens or closes a position for the words in between, the *bystanders*.
# The true bound on their gain is too loose to prune anything, so the search assumes this bound on their sum.
_BYSTANDERS_GAIN = 4.0
_JUMPS_GAIN = 8.0  # likewise for the jumps of the HMM's best path


class LogWeights(NamedTuple):
    """A batch's log weights. Minus infinity forbids a link or a count."""

    links: Grids
    fertility: Array
    """Shape (given tokens, max_fertility + 2). The last count is forbidden."""
    null: Array
    """The log weight of leaving 0..J words unlinked, for each pair in turn."""
    distortion: Distortion
    jumps: Grids
    """The HMM's transitions, for the kind CHAIN."""


class _Parts(NamedTuple):
    """One pair's log weights, and the partial scores of its current alignment."""

    links: Array
    fertility: Array
    null: Array
    jumps: Array
    followers: Array
    reached: Array
    placed: Array
    """Each given word's log placements."""
    headroom: Array
    """The most that each word's placements, and the placements anchored on that word, could gain."""
    headroom_before: Array
    """What the placements of all words up to each could gain."""
    entering: Array
    """For each choice, how its fertility score changes if it gains a link."""


class Climber(NamedTuple):
    """One batch's search. It keeps the neighbours above `least_ratio` of their center's weight."""

    start: Trellis
    weights: LogWeights
    workspace: Workspace
    may_climb: Array
    """Which pairs are short enough to search."""
    least_ratio: float

    def climb(self) -> Neighbors:
        """Climb from the start's best path, by the best neighbour each time.

        A tie goes to the earliest position, and then to a move. A pair keeps its start if it may not climb,
        or if its masks leave no alignment that the model allows.
        """
        starts = compiled_engine.best_choices(self.start)
        found = self._run(starts, np.arange(len(self.may_climb)), climbs=True)
        np.copyto(found.centers, starts, where=np.repeat(~found.is_climbed, np.diff(found.center_starts)))
        return found

    def around(self, pair: int, choices: Array) -> Neighbors | None:
        """The neighbours of this alignment, or None if the model does not allow the alignment."""
        edges = self.workspace.generated_starts
        starts = np.zeros(edges[-1], np.int64)
        starts[edges[pair] : edges[pair + 1]] = choices
        found = self._run(starts, np.array([pair]), climbs=False)
        return found if found.is_climbed[pair] and (found.center(pair) == choices).all() else None

    def _run(self, starts: Array, pairs: Array, *, climbs: bool) -> Neighbors:
        workspace, links = self.workspace, self.weights.links
        given, generated = np.diff(workspace.given_starts), np.diff(workspace.generated_starts)
        capacity = int((generated * given + generated * generated // 2)[pairs] @ self.may_climb[pairs]) + 1
        found = Neighbors(
            starts.astype(np.int64),
            workspace.generated_starts,
            np.zeros(len(given)),
            np.zeros(len(given) + 1, np.int64),
            np.empty((capacity, 3), np.int32),
            np.empty(capacity),
            self.may_climb.copy(),
        )
        # The kernel may add to the links' weights.
        weights = self.weights._replace(links=links._replace(values=links.values.copy()))
        least = math.log(self.least_ratio) if self.least_ratio else -math.inf
        _climb(weights, workspace, pairs, climbs, least, found)
        return found


@inlined
def _pair_of(weights: LogWeights, workspace: Workspace, pair: int) -> _Parts:
    return _Parts(
        grid(weights.links, pair),
        weights.fertility[workspace.given_starts[pair] : workspace.given_starts[pair + 1]],
        weights.null[workspace.generated_starts[pair] + pair :],
        grid(weights.jumps, pair),
        workspace.followers,
        workspace.reached,
        workspace.terms[0],
        workspace.terms[1],
        workspace.terms[2],
        workspace.terms[3],
    )


@kernel
def _climb(
    weights: LogWeights, workspace: Workspace, pairs: Array, climbs: bool, least: float, found: Neighbors
) -> None:
    model = weights.distortion
    for number in pairs:
        pair, cepts = _pair_of(weights, workspace, number), cepts_of(workspace, found.centers, number)
        start = found.starts[number + 1] = found.starts[number]
        # Where the model allows no alignment, each word is taken to be placed at random.
        length = len(cepts.choices)
        found.log_weights[number] = _link_score(pair, cepts) - length * math.log(length)
        if is_by_link(model):
            add_to_links(model, cepts, pair.links)
        if not _repair(pair, cepts):
            found.is_climbed[number] = False
            continue
        changes, ratios, count = found.changes[start:], found.log_ratios[start:], 0
        while True:
            found.log_weights[number] = _rescore(model, pair, cepts)
            if not found.is_climbed[number]:
                break
            count = _search(model, pair, cepts, _LEAST_GAIN, True, changes, ratios) if climbs else 0
            if not count and (least < 0 or not climbs):
                count = _search(model, pair, cepts, least, False, changes, ratios)
            best = 0
            for neighbor in range(count):
                best = neighbor if ratios[neighbor] > ratios[best] else best
            if not count or not climbs or ratios[best] <= _LEAST_GAIN:
                break
            change(cepts, changes[best, 0], changes[best, 1], changes[best, 2])
        found.starts[number + 1] += count


@inlined
def _count_score(pair: _Parts, choice: int, count: int) -> float:
    return pair.fertility[choice - 1, min(count, pair.fertility.shape[1] - 1)] if choice else pair.null[count]


@helper
def _repair(pair: _Parts, cepts: Cepts) -> bool:
    """Move words off any choice that has too many, the cheapest first. False if that cannot be done."""
    index_cepts(cepts, pair.followers)
    for crowded in range(len(cepts.fertilities)):
        while _count_score(pair, crowded, cepts.fertilities[crowded]) == -np.inf:
            best, best_position, best_choice = -np.inf, 0, 0
            for position in range(len(cepts.choices)):
                for choice in range(len(cepts.fertilities) if cepts.choices[position] == crowded else 0):
                    gain = pair.links[position, choice] - pair.links[position, crowded]
                    count = cepts.fertilities[choice] + (choice != crowded)
                    if gain > best and _count_score(pair, choice, count) > -np.inf:
                        best, best_position, best_choice = gain, position, choice
            if best == -np.inf:
                return False
            change(cepts, best_position, best_choice, NO_SWAP)
    return True


@helper
def _link_score(pair: _Parts, cepts: Cepts) -> float:
    total = 0.0
    for position in range(len(cepts.choices)):
        total += pair.links[position, cepts.choices[position]]
    return total


@hot
def _jump_score(pair: _Parts, cepts: Cepts) -> float:
    total, state = 0.0, 0
    for choice in cepts.choices:
        total += pair.jumps[state, choice]
        state = choice if choice else state
    return total


@helper
def _rescore(model: Distortion, pair: _Parts, cepts: Cepts) -> float:
    """Fill in the partial scores of this alignment, and return its log weight."""
    index_cepts(cepts, pair.followers)
    words, total = len(cepts.fertilities) - 1, _link_score(pair, cepts)
    pair.placed[0], pair.headroom[0] = _jump_score(pair, cepts) if model.kind == CHAIN else 0.0, 0
    for word in range(words + 1):
        if word:
            pair.placed[word] = (
                0.0 if model.kind == CHAIN or is_by_link(model) else log_placements(model, cepts, word)
            )
        count = cepts.fertilities[word]
        total += pair.placed[word] + _count_score(pair, word, count)
        pair.entering[word] = _count_score(pair, word, count + 1) - _count_score(pair, word, count)
    for word in range(1, words + 1):
        pair.headroom[word] = -pair.placed[word]
        pair.headroom_before[word] = pair.headroom_before[word - 1] - pair.placed[word]
        if model.kind != ABSOLUTE:
            pair.headroom[word] -= pair.placed[pair.followers[word]]
    return total


@helper
def _search(
    model: Distortion,
    pair: _Parts,
    cepts: Cepts,
    least: float,
    only_best: bool,
    changes: Array,
    ratios: Array,
) -> int:
    """List the neighbours whose log ratio is above `least`, or only the best of them. Returns how many."""
    found, choices, entering = 0, cepts.choices, pair.entering
    spare = _BYSTANDERS_GAIN if model.variant == NONDEFICIENT else 0.0
    spare += min(-pair.placed[0], _JUMPS_GAIN)
    for position in range(len(choices)):
        old, row = choices[position], pair.links[position]
        count, bound = cepts.fertilities[old], spare + pair.headroom[old] - row[old]
        leaving = _count_score(pair, old, count - 1) - _count_score(pair, old, count)
        for new in range(len(cepts.fertilities)):
            if bound + leaving + row[new] + entering[new] + pair.headroom[new] > least and new != old:
                gain = leaving + entering[new] + row[new] - row[old]
                gain = _whole_gain(model, pair, cepts, position, new, NO_SWAP, gain, least)
                if gain > least:
                    found = _record(0 if only_best else found, position, new, NO_SWAP, gain, changes, ratios)
                    least = gain + _LEAST_GAIN if only_best else least
        for other in range(position + 1, len(choices)):
            new = choices[other]
            gain = np.float64(row[new]) + pair.links[other, old] - pair.links[other, new]
            if bound + gain + pair.headroom[new] > least and new != old:
                gain = _whole_gain(model, pair, cepts, position, new, other, gain - row[old], least)
                if gain > least:
                    found = _record(0 if only_best else found, position, new, other, gain, changes, ratios)
                    least = gain + _LEAST_GAIN if only_best else least
    return found


@inlined
def _record(
    place: int, position: int, new: int, other: int, gain: float, changes: Array, ratios: Array
) -> int:
    changes[place, 0], changes[place, 1], changes[place, 2], ratios[place] = position, new, other, gain
    return place + 1


@inlined
def _bystanders_headroom(model: Distortion, pair: _Parts, words: int, old: int, new: int) -> float:
    if model.variant != NONDEFICIENT:
        return 0.0
    first, last = span_reached(pair.followers, words, old, new)
    return min(pair.headroom_before[last] - pair.headroom_before[first - 1], _BYSTANDERS_GAIN)


@hot
def _whole_gain(
    model: Distortion,
    pair: _Parts,
    cepts: Cepts,
    position: int,
    new: int,
    other: int,
    known: float,
    least: float,
) -> float:
    """`known` plus what the placements gain; or minus infinity, once that cannot pass `least`."""
    if is_by_link(model):
        return known
    old = cepts.choices[position]
    needed = least - known - _bystanders_headroom(model, pair, len(cepts.fertilities) - 1, old, new)
    change(cepts, position, new, other)
    if model.kind == CHAIN:
        gain = _jump_score(pair, cepts) - pair.placed[0]
    else:
        gain, touched = 0.0, pair.reached[: words_touched(model, pair.followers, old, new, pair.reached)]
        for word in touched:
            gain -= pair.placed[word]
        for word in touched:
            gain += log_placements(model, cepts, word) if gain > needed else 0.0
        if gain <= needed:
            gain = -np.inf
        elif model.variant == NONDEFICIENT:
            first, last = span_reached(pair.followers, len(cepts.fertilities) - 1, old, new)
            passed = 0
            for word in range(first, last + 1):
                if passed < len(touched) and word == touched[passed]:
                    passed += 1
                elif cepts.fertilities[word]:
                    gain += log_placements(model, cepts, word) - pair.placed[word]
    change(cepts, position, old, other)
    return known + gain


@kernel
def sum_placements(
    model: Distortion, workspace: Workspace, pairs: Array, choices: Array, sums: Array
) -> None:
    """Sum the log placements of each alignment. They lie end to end in `choices`, and belong to `pairs`."""
    start = 0
    for number in range(len(pairs)):
        # Only the views of the workspace are wanted here, so any array of tokens serves as the choices.
        _, counts, places, given, generated = cepts_of(workspace, workspace.generated_classes, pairs[number])
        end = start + len(generated)
        cepts = Cepts(choices[start:end], counts, places, given, generated)
        index_cepts(cepts, workspace.followers)
        sums[number], start = 0, end
        for word in range(1, len(cepts.fertilities)):
            sums[number] += log_placements(model, cepts, word)
