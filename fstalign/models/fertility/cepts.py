"""Changing one alignment in place, and which given words' placements a change reaches."""

from typing import NamedTuple

import numpy as np

from fstalign.compiled.kernels import helper, hot, inlined
from fstalign.models.fertility.distortion import ABSOLUTE, NONDEFICIENT, Cepts, Distortion
from fstalign.models.fertility.neighbors import NO_SWAP
from fstalign.support.types import Array


class Workspace(NamedTuple):
    """A batch's tokens, and scratch arrays that fit its largest pair."""

    given_starts: Array
    generated_starts: Array
    given_classes: Array
    generated_classes: Array
    fertilities: Array
    positions: Array
    followers: Array
    """For each given word, the next word that has links, or the word itself if there is none."""
    reached: Array
    terms: Array
    """Shape (4, given words + 2): scratch rows for the search and for counting."""

    @classmethod
    def of(cls, starts: tuple[Array, Array], classes: tuple[Array, Array]) -> "Workspace":
        words, positions = (int(np.diff(each).max()) + 1 for each in starts)
        fertilities, followers, reached = np.zeros((3, words), np.int64)
        places, terms = np.zeros((words, positions), np.int64), np.zeros((4, words + 1))
        return cls(*starts, *classes, fertilities, places, followers, reached, terms)


@inlined
def cepts_of(workspace: Workspace, all_choices: Array, pair: int) -> Cepts:
    """A view of the pair's part of `all_choices`. Call `index_cepts` on it."""
    first, stop = workspace.given_starts[pair], workspace.given_starts[pair + 1]
    start, end = workspace.generated_starts[pair], workspace.generated_starts[pair + 1]
    return Cepts(
        all_choices[start:end],
        workspace.fertilities[: stop - first + 1],
        workspace.positions,
        workspace.given_classes[first:stop],
        workspace.generated_classes[start:end],
    )


@helper
def index_cepts(cepts: Cepts, followers: Array) -> None:
    for word in range(len(cepts.fertilities)):
        cepts.fertilities[word] = 0
    for position in range(len(cepts.choices)):
        word = cepts.choices[position]
        cepts.positions[word, cepts.fertilities[word]] = position
        cepts.fertilities[word] += 1
    follower = 0
    for word in range(len(cepts.fertilities) - 1, 0, -1):
        followers[word] = follower if follower else word
        follower = word if cepts.fertilities[word] else follower


@inlined
def _move(cepts: Cepts, position: int, choice: int) -> None:
    old = cepts.choices[position]
    cepts.fertilities[old] -= 1
    for rank in range(cepts.fertilities[old] if old else 0):  # NULL's positions are never read
        if cepts.positions[old, rank] >= position:
            cepts.positions[old, rank] = cepts.positions[old, rank + 1]
    rank = cepts.fertilities[choice] if choice else 0
    while rank and cepts.positions[choice, rank - 1] > position:
        cepts.positions[choice, rank] = cepts.positions[choice, rank - 1]
        rank -= 1
    cepts.positions[choice, rank], cepts.choices[position] = position, choice
    cepts.fertilities[choice] += 1


@hot
def change(cepts: Cepts, position: int, choice: int, other: int) -> None:
    """Make a move or a swap. The same call with the position's old choice undoes it."""
    if other != NO_SWAP:
        _move(cepts, other, cepts.choices[position])
    _move(cepts, position, choice)


@inlined
def span_reached(followers: Array, words: int, old: int, new: int) -> tuple[int, int]:
    """In a nondeficient model, the first and last word whose open positions or anchor can differ."""
    low, high = min(old, new), max(old, new)
    return (low, followers[high]) if low else (high, words)


@helper
def words_reached(model: Distortion, followers: Array, words: int, old: int, new: int, reached: Array) -> int:
    """List the words whose placements can differ once links pass between two choices. Returns how many."""
    if model.variant != NONDEFICIENT:
        return words_touched(model, followers, old, new, reached)
    first, last = span_reached(followers, words, old, new)
    for word in range(first, last + 1):
        reached[word - first] = word
    return last - first + 1


@inlined
def words_touched(model: Distortion, followers: Array, old: int, new: int, reached: Array) -> int:
    """Like `words_reached`, but lists only the two words themselves and any that they anchor."""
    count, low, high = 0, min(old, new), max(old, new)
    step = model.kind != ABSOLUTE
    for word in (low, min(followers[low], high) * step, high, followers[high] * step):
        if word > (reached[count - 1] if count else 0):
            reached[count] = word
            count += 1
    return count
