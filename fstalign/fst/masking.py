"""Taking from a trellis the choices that its text's masks rule out.

This leaves the paths that intersection with the grammars known, force, forbid and span would leave. It also
admits a forced link to which the model gives no weight.
"""

from typing import NamedTuple

import numpy as np

from fstalign.compiled.column_groups import Columns
from fstalign.compiled.grids import Grids, column_count, grid, pair_count
from fstalign.compiled.kernels import helper, kernel
from fstalign.data.bitext import Batch
from fstalign.data.known_links import Masks
from fstalign.formats.links.alignment import Link
from fstalign.formats.links.table import LinkTable
from fstalign.fst.trellis import Trellis
from fstalign.support.arrays import ranges, starts_from
from fstalign.support.types import Array

# A choice has the summed merit of its one or two links, and a word keeps its choices of the highest merit.
_FORCED, _REQUIRED, _FORBIDDEN = 1, 4, -16
_LEAST_FORCED_WEIGHT = 1e-20  # Times the weight of a jump, this still fits float32.


class Masking(NamedTuple):
    allowed: Grids
    """In the shape of `Trellis.choices`: 1 where the column stays, and 0 where it goes."""
    unmet: Array
    """Which pairs cannot obey. They keep all their choices, so that they can still be swept."""


class _Merits(NamedTuple):
    links: Grids
    """Shape (J, I + 1). NULL's merit is 0."""
    needed: Array
    """For each generated token, the merit of its required links."""


def masked(trellis: Trellis) -> Trellis:
    """Mask in place. Listed paths have had their masks already, since their search depends on them."""
    if trellis.paths is None and (masking := apply_masks(trellis)):
        return trellis._replace(unmet=masking.unmet)
    return trellis


def apply_masks(trellis: Trellis) -> Masking | None:
    """Zero the weights of the columns that go. None if no mask bears on the batch."""
    batch, chain = trellis.batch, trellis.chain
    masks = batch.view.bitext.masks
    if not masks or not (masks := masks.select(np.arange(batch.pairs.start, batch.pairs.stop))):
        return None
    masking = Masking(trellis.choices.zeros_like(), np.zeros(len(batch.pairs), np.bool_))
    has_null = chain.transitions.values[chain.transitions.starts] > 0 if chain else ~masking.unmet
    _mask(_merits(masks, batch, masking.unmet), _links_by_column(trellis), has_null, trellis.choices, masking)
    return masking


def _merits(masks: Masks, batch: Batch, unmet: Array) -> _Merits:
    """Also marks in `unmet` the pairs whose masks contradict each other, or ask for a word that is absent."""
    merits, rules, swap = batch.empty_choices(), masks.rules, batch.view.source_first
    given_lengths, generated_lengths = batch.given_lengths, batch.generated_lengths

    def cells(own: list[LinkTable], shared: tuple[Link, ...], must_fit: bool) -> tuple[Array, Array, Array]:
        """Each link's pair, its generated word, and its place in `merits`."""
        tables = *own, LinkTable.repeating(shared, len(unmet))
        pairs, sources, targets = np.concatenate([table.rows() for table in tables]).T
        given, generated = swap(sources, targets)
        fits = (given < given_lengths[pairs]) & (generated < generated_lengths[pairs])
        unmet[pairs[~fits]] |= must_fit
        return pairs[fits], generated[fits], merits.places(pairs[fits], generated[fits], given[fits] + 1)

    for first, last in rules.spans:
        (left, top), (right, bottom) = swap(*first), swap(*last)
        unmet |= (given_lengths <= right) | (generated_lengths <= bottom)
        for pair in np.flatnonzero(~unmet).tolist():
            links = merits.matrix(pair)[:, 1:]
            inside = links[top : bottom + 1, left : right + 1].copy()
            links[top : bottom + 1] = links[:, left : right + 1] = _FORBIDDEN
            links[top : bottom + 1, left : right + 1] = inside
    merits.values[cells([masks.forbidden], rules.forbidden, must_fit=False)[2]] = _FORBIDDEN
    forced = cells([masks.forced], rules.forced, must_fit=True)
    required = cells([], tuple(set(rules.required)), must_fit=True)
    for (pairs, _, places), merit in (forced, _FORCED), (required, _REQUIRED):
        unmet[pairs[merits.values[places] < 0]] = True
        merits.values[places] = merit
    words = starts_from(generated_lengths)
    return _Merits(merits, _REQUIRED * np.bincount(words[required[0]] + required[1], minlength=words[-1]))


def _links_by_column(trellis: Trellis) -> Array:
    """Shape (2, columns of the batch): each column's choice, and its second link or else 0."""
    lengths = trellis.batch.given_lengths
    if trellis.group_sizes is None:
        choices = ranges(0 * lengths, lengths + 1) if trellis.labels is None else trellis.labels
        return np.array([choices, 0 * choices], np.int64)
    heads, gaps = Columns.of(trellis.group_sizes)
    heads = ranges(0 * lengths + 1, lengths)[heads]
    nulls = starts_from(trellis.choices.columns - 1)[:-1]
    return np.ascontiguousarray(np.insert([heads, (heads + gaps) * (gaps > 0)], nulls, 0, axis=1))


@kernel
def _mask(merits: _Merits, links: Array, has_null: Array, choices: Grids, masking: Masking) -> None:
    column = word = 0
    for pair in range(pair_count(choices)):
        weights, allowed, count = (
            grid(choices, pair),
            grid(masking.allowed, pair),
            column_count(choices, pair),
        )
        firsts, seconds = links[0][column : column + count], links[1][column : column + count]
        for position in range(len(weights)):
            row, keeps = weights[position], allowed[position]
            merit = _keep_best(grid(merits.links, pair)[position], firsts, seconds, keeps)
            if merit > 0:
                _admit(firsts, seconds, keeps, row)
            has_weight = False
            for choice in range(0 if has_null[pair] else 1, count):
                has_weight |= keeps[choice] * row[choice] > 0
            masking.unmet[pair] |= merit < merits.needed[word + position] or not has_weight
        for position in range(len(weights)):
            for choice in range(count):
                allowed[position, choice] = 1 if masking.unmet[pair] else allowed[position, choice]
                weights[position, choice] *= allowed[position, choice]
        column, word = column + count, word + len(weights)


@helper
def _keep_best(merits: Array, firsts: Array, seconds: Array, keeps: Array) -> float:
    """Mark one word's columns of the highest merit, and return that merit."""
    highest = np.float32(0)
    for column in range(len(firsts)):
        keeps[column] = merits[np.uint64(firsts[column])] + merits[np.uint64(seconds[column])]
        highest = max(highest, keeps[column])
    for column in range(len(firsts)):
        keeps[column] = keeps[column] == highest
    return float(highest)


@helper
def _admit(firsts: Array, seconds: Array, keeps: Array, weights: Array) -> None:
    """Give a forced word's choices some weight if none has any. A split choice uses its first column."""
    for column in range(len(firsts)):
        if keeps[column] and weights[column] >= _LEAST_FORCED_WEIGHT:
            return
    for column in range(1, len(firsts)):
        if keeps[column] and (firsts[column] != firsts[column - 1] or seconds[column] != seconds[column - 1]):
            weights[column] = _LEAST_FORCED_WEIGHT
