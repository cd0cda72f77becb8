"""The slow path, for templates that join the generated word, its position and the previous link.

A word's candidates can then no longer be summed once for the whole text, only once a pair. A trellis
has one weight for each word and column, whatever came before. So a link's column is split, with one part for
each *group* of previous links at which the same features fire, and the chain admits only that group to it.

A *slot* is a given token with one of its groups and one of its entries. Shapes are for I given words, J
generated ones and C columns. J is 1 where no template sees the generated position.
"""

import logging
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fstalign.models.loglinear.features.index import ABSENT, FeatureIndex, Firings, Gradient, add_firings
from fstalign.models.loglinear.features.plain import PlainTemplate, Sees
from fstalign.models.loglinear.features.sites import START, Associations, Joints, Text
from fstalign.models.loglinear.features.template import Template
from fstalign.models.loglinear.layout import NO_ENTRY, SiteLayout
from fstalign.support.arrays import ranges, starts_from
from fstalign.support.types import Array

MOST_COLUMNS = 2048
"""A pair's chain has the square of this many weights."""
MOST_SITES_A_TOKEN = 1 << 22


def slow_templates(templates: Sequence[Template]) -> dict[int, PlainTemplate]:
    """The templates that need the slow path, by their numbers in the model's list."""
    plain = {number: each for number, each in enumerate(templates) if isinstance(each, PlainTemplate)}
    return {number: each for number, each in plain.items() if each.kind is Joints}


def most_sites(templates: Sequence[Template], entries: Array, given: Array, generated: Array) -> Array:
    """How many sites the slow templates have at most, for this many entries in pairs of these lengths."""
    sites = np.zeros_like(entries)
    for each in slow_templates(templates).values():
        states = given + 1 if Sees.PREVIOUS in each.sees else 1
        sites = sites + entries * states * (generated if Sees.POSITION in each.sees else 1)
    return sites


class _Token(NamedTuple):
    entries: Array
    groups: Array
    """The group of each state, which is the last position linked, from 1."""
    firings: list[Firings]
    """For each template, of shape (rows, J, the token's slots)."""

    @classmethod
    def of(cls, entries: Array, states: int, firings: list[Firings]) -> "_Token":
        """These firings have shape (rows, J, states, entries), with 1 for whatever a template cannot see."""
        varying = [table for each in firings for table in each if table.shape[2] > 1]
        signatures = (b"".join(table[:, :, state].tobytes() for table in varying) for state in range(states))
        numbers: dict[bytes, int] = {}
        groups = np.array([numbers.setdefault(signature, len(numbers)) for signature in signatures])
        firsts = np.unique(groups, return_index=True)[1]

        def by_slot(table: Array) -> Array:
            whole = np.broadcast_to(table, (*table.shape[:2], states, len(entries)))
            return whole[:, :, firsts].reshape(*table.shape[:2], len(firsts) * len(entries))

        return cls(entries, groups, [Firings(*map(by_slot, each)) for each in firings])


class JointPair:
    """The slow templates' features in one pair. It keeps the factors of the latest `weigh`."""

    def __init__(self, tokens: list[_Token], layout: SiteLayout, pair: int) -> None:
        """`layout` is the one from before any column is split."""
        self._groups = np.column_stack([np.zeros(len(tokens) + 1, np.int64), *(t.groups for t in tokens)])
        sizes = self._groups.max(axis=0) + 1
        columns = layout.columns_of(pair)
        self.column_parts = sizes[layout.column_choices[columns]]
        """Into how many parts each column is split."""
        self._states, self._choices = (
            np.repeat(each[columns], self.column_parts)
            for each in (layout.column_states, layout.column_choices)
        )
        self._column_groups = ranges(np.zeros_like(self.column_parts), self.column_parts)
        self._cell_entries = layout.cell_entries[layout.cells_of(pair)].reshape(-1, len(sizes))
        self._codes = np.concatenate(
            [
                _slot_code(choice, np.arange(sizes[choice])[:, None], token.entries).ravel()
                for choice, token in enumerate(tokens, 1)
            ]
        )
        choices, groups, self._entries = (
            self._codes >> 48,
            self._codes >> 32 & 0xFFFF,
            self._codes & 0xFFFFFFFF,
        )
        is_itself = self._entries == layout.self_entries[layout.rows_of(pair)][choices]
        self._columns = np.searchsorted(self._states, choices) + is_itself * sizes[choices] + groups
        self._firings = [_side_by_side(each) for each in zip(*(t.firings for t in tokens), strict=True)]
        self._shape = max((each.values.shape[1] for each in self._firings), default=1), len(self._codes)
        self.size = self._shape[0] * self._shape[1]
        self.factors = np.ones((0, 0), np.float32)
        """Shape (J, slots)."""

    def weigh(self, weights: Array, transitions: Array) -> None:
        """Work out the factors, and close each part of a column to the other groups."""
        scores = np.zeros(self._shape, np.float32)
        for features, values in self._firings:
            scores += (weights[features] * values).sum(axis=0)
        self.factors = np.exp(scores)
        transitions *= self._groups[np.ix_(self._states, self._choices)] == self._column_groups

    def places(self, positions: Array, states: Array, choices: Array, entries: Array) -> Array:
        """Where these links to candidates stand in `factors`, flat."""
        return self._places(positions, choices, self._groups[states, choices], entries)

    def _places(self, positions: Array, choices: Array, groups: Array, entries: Array) -> Array:
        slots = np.searchsorted(self._codes, _slot_code(choices, groups, entries))
        return positions % self._shape[0] * self._shape[1] + slots

    def observed_places(self) -> tuple[Array, Array, Array]:
        """The position and the column of each link that the observed lattice may hold, and its place."""
        entries = self._cell_entries[:, self._choices]
        positions, columns = np.nonzero((entries != NO_ENTRY) & (self._choices > 0))
        links = self._choices[columns], self._column_groups[columns], entries[positions, columns]
        return positions, columns, self._places(positions, *links)

    def fill(self, associations: Array, cells: Array, observed: Array, neighbourhood: Array) -> None:
        """Multiply the slow factors into both lattices. `associations` and `cells` are the fast factors."""
        positions, columns, places = self.observed_places()
        observed[positions, columns] *= self.factors.ravel()[places]
        totals = self._column_sums(self.factors * associations[self._entries])
        is_link = self._choices > 0
        neighbourhood[:, is_link] = (cells.reshape(len(observed), -1)[:, self._choices] * totals)[:, is_link]

    def _column_sums(self, by_slot: Array) -> Array:
        return np.array([np.bincount(self._columns, row, len(self._choices)) for row in by_slot])

    def count(self, associations: Array, observed: Array, neighbourhood: Array, entry_counts: Array) -> Array:
        """For each item of `factors`, its expected count in the observed lattice less the neighbourhood's.

        The neighbourhood's expected count of each entry is also subtracted from `entry_counts`.
        """
        weights = self.factors * associations[self._entries]
        totals = self._column_sums(weights)
        if len(totals) == 1:
            neighbourhood = neighbourhood.sum(axis=0, keepdims=True)
        expected = weights * (neighbourhood / np.where(totals > 0, totals, 1))[:, self._columns]
        np.subtract.at(entry_counts, self._entries, expected.sum(axis=0).astype(np.float32))
        positions, columns, places = self.observed_places()
        return np.bincount(places, observed[positions, columns], self.size) - expected.ravel()

    def flat_firings(self) -> list[Firings]:
        """Each template's firings by place, or by slot if it does not see the generated position."""
        return [
            Firings(*(table.reshape(len(table), table[0].size) for table in each)) for each in self._firings
        ]

    def add_gradient(self, counts: Array, gradient: Gradient) -> None:
        """Turn a count for each place into the features' counts."""
        for firings in self.flat_firings():
            is_by_place = firings.values.shape[1] == self.size
            by_site = counts if is_by_place else counts.reshape(self._shape).sum(axis=0)
            add_firings(firings, by_site.astype(np.float32), gradient)


def _slot_code(choices: Array | int, groups: Array, entries: Array) -> Array:
    return np.asarray(choices, np.int64) << 48 | groups.astype(np.int64) << 32 | entries


def _side_by_side(by_token: Sequence[Firings]) -> Firings:
    """One template's firings for all tokens, of which some may have fewer rows than others."""
    starts = starts_from([each.values.shape[2] for each in by_token]).tolist()
    shape = max(len(each.values) for each in by_token), by_token[0].values.shape[1], starts[-1]
    whole = Firings(np.full(shape, ABSENT, np.uint32), np.zeros(shape, np.float32))
    for start, (features, values) in zip(starts, by_token, strict=False):
        block = np.s_[: len(values), :, start : start + values.shape[2]]
        whole.features[block], whole.values[block] = features, values
    return whole


def joint_pairs(
    text: Text,
    layout: SiteLayout,
    associations: Associations,
    templates: Sequence[Template],
    index: FeatureIndex,
    is_whole: bool,
) -> list[JointPair]:
    """Empty if no template is slow. Unless `is_whole`, a token's entries are only the words of its pair."""
    if not (slow := slow_templates(templates)):
        return []
    pairs = []
    for pair, length in enumerate(text.given_lengths.tolist()):
        if is_whole:
            entries = [layout.entries_of(row) for row in layout.rows_of(pair)[1:]]
        else:
            cells = layout.cell_entries[layout.cells_of(pair)].reshape(-1, length + 1)
            entries = [np.unique(of_token[of_token != NO_ENTRY]) for of_token in cells.T[1:]]
        sizes = np.array([len(of_token) for of_token in entries])
        found = None
        if (
            most_sites(templates, sizes, np.array(length), text.generated_lengths[pair]).max()
            <= MOST_SITES_A_TOKEN
        ):
            tokens = []
            for position, of_token in enumerate(entries):
                sites = _sites(text, pair, position, associations.generated[of_token])
                firings = [index.joint_firings(number, each, sites) for number, each in slow.items()]
                tokens.append(_Token.of(of_token, length + 1, firings))
            found = JointPair(tokens, layout, pair)
        if found is None or found.column_parts.sum() > max(MOST_COLUMNS, len(found.column_parts)):
            _warn_of_length(slow, length, int(text.generated_lengths[pair]))
            found = JointPair([_Token.of(of_token, length + 1, []) for of_token in entries], layout, pair)
        pairs.append(found)
    return pairs


def _sites(text: Text, pair: int, position: int, generated: Array) -> Joints:
    """The sites of one given token, on the axes (J, states, generated words)."""
    tokens = text.given[text.given_starts[pair] : text.given_starts[pair + 1]]
    return Joints(
        given_words=text.given_words,
        given=np.full((1, 1, 1), tokens[position]),
        text=text,
        given_position=np.array(position),
        given_length=text.given_lengths[pair],
        generated_length=text.generated_lengths[pair],
        pair=np.array(pair),
        generated_words=text.generated_words,
        generated=generated,
        generated_position=np.arange(text.generated_lengths[pair])[:, None, None],
        previous=np.append(text.given_words.marker(START), tokens)[:, None],
        previous_position=np.arange(-1, len(tokens))[:, None],
    )


def _warn_of_length(slow: dict[int, PlainTemplate], given: int, generated: int) -> None:
    if not any(each.skipped_lengths for each in slow.values()):
        logging.getLogger("fstalign").warning(
            "a pair of %d by %d words is too long for the slow templates (%s), so it is weighed without "
            "them, as any other such pair will be. Cut it into sentences, or give fewer distinct answers.",
            *(given, generated, ", ".join(each.name for each in slow.values())),
        )
    for each in slow.values():
        each.skipped_lengths.add((given, generated))
