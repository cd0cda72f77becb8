"""Where everything lies for some sentence pairs: their sites, and the columns of their trellises.

The target-string feature needs one more bit of state: whether the word before was translated as itself.
So a given word that has itself as a candidate takes three columns, and any other word takes one.
joints.py may split the columns further.
"""

from typing import Any, NamedTuple

import numpy as np

from fstalign.models.loglinear.features.sites import (
    END,
    NULL,
    START,
    Associations,
    Moves,
    Positions,
    Repeats,
    Text,
)
from fstalign.support.arrays import ranges, starts_from
from fstalign.support.types import Array

PLAIN, OTHER, ITSELF, NULL_AFTER_LINK = range(4)
"""A column's role. PLAIN is the only column of NULL, or of a word that cannot generate itself.

Any other word has a link to an OTHER word, a link to ITSELF, and NULL_AFTER_LINK, which clears the bit.
"""
NO_ENTRY = -1


class SiteLayout(NamedTuple):
    """An *entry* is a candidate pair of words, and a *row* holds one given word's entries. NULL's is last."""

    row_starts: Array
    self_entries: Array
    """For each row, the entry in which the word generates itself."""
    token_starts: Array
    token_rows: Array
    cell_starts: Array
    """A pair's cells are its Positions, of shape (J, I + 1)."""
    cell_entries: Array
    move_starts: Array
    """A pair's Moves have shape (I + 1, I + 2): a row for each state, and a last column for the end."""
    column_starts: Array
    column_states: Array
    """For each trellis column, the last position linked once it is taken, from 1."""
    column_roles: Array
    column_choices: Array

    def tokens_of(self, pair: int) -> slice:
        return slice(*self.token_starts[pair : pair + 2])

    def cells_of(self, pair: int) -> slice:
        return slice(*self.cell_starts[pair : pair + 2])

    def moves_of(self, pair: int) -> slice:
        return slice(*self.move_starts[pair : pair + 2])

    def columns_of(self, pair: int) -> slice:
        return slice(*self.column_starts[pair : pair + 2])

    def rows_of(self, pair: int) -> Array:
        """The row of each choice."""
        return np.append(len(self.self_entries) - 1, self.token_rows[self.tokens_of(pair)])

    def entries_of(self, row: int) -> Array:
        return np.arange(self.row_starts[row], self.row_starts[row + 1])

    def split(self, parts: Array) -> "SiteLayout":
        """With this many copies of each column."""
        return self._replace(
            column_starts=starts_from(parts)[self.column_starts],
            column_states=np.repeat(self.column_states, parts),
            column_roles=np.repeat(self.column_roles, parts),
            column_choices=np.repeat(self.column_choices, parts),
        )


class ByKind(NamedTuple):
    """An item for each kind of site: the sites themselves, their Firings, or a number for each site."""

    associations: Any
    positions: Any
    moves: Any
    repeats: Any


class CodedPositions(NamedTuple):
    positions: Positions
    codes: Array
    """The two words at each site as `given << 32 | generated`, in the text's numbers."""


def coded_positions(text: Text) -> CodedPositions:
    lengths, words = text.given_lengths, text.given_words
    row_pairs = np.repeat(np.arange(len(lengths)), text.generated_lengths)
    widths = lengths[row_pairs] + 1
    choices = ranges(np.zeros_like(widths), widths)
    given = _framed(text, words.marker(NULL))[ranges(starts_from(lengths + 2)[row_pairs], widths)]
    places = ranges(np.zeros_like(lengths), text.generated_lengths)
    by_row = lengths[row_pairs], text.generated_lengths[row_pairs], places, text.generated
    given_length, generated_length, position, generated = (np.repeat(column, widths) for column in by_row)
    sites = Positions(
        words, given, text, choices - 1, given_length, generated_length, position, text.evidence
    )
    return CodedPositions(sites, given << 32 | generated)


def _framed(text: Text, first: int) -> Array:
    """Each given sentence between this marker and the end marker."""
    starts = starts_from(text.given_lengths + 2)
    framed = np.full(starts[-1], text.given_words.marker(END))
    framed[starts[:-1]] = first
    framed[ranges(starts[:-1] + 1, text.given_lengths)] = text.given
    return framed


def _moves_of(text: Text) -> Moves:
    lengths, words = text.given_lengths, text.given_words
    row_pairs = np.repeat(np.arange(len(lengths)), lengths + 1)
    widths, firsts = lengths[row_pairs] + 2, starts_from(lengths + 2)[row_pairs]
    states = ranges(np.zeros_like(lengths), lengths + 1)
    given = _framed(text, words.marker(NULL))[ranges(firsts, widths)]
    previous = _framed(text, words.marker(START))[firsts + states]
    by_row = lengths[row_pairs], text.generated_lengths[row_pairs], previous, states - 1
    positions = ranges(np.full_like(widths, -1), widths)
    return Moves(words, given, text, positions, *(np.repeat(column, widths) for column in by_row))


def entries_among(associations: Associations, wanted: Array) -> Array:
    """The entry of each `given << 32 | generated`, or NO_ENTRY."""
    codes = associations.given << 32 | associations.generated
    places = np.minimum(np.searchsorted(codes, wanted), len(codes) - 1)
    return np.where(codes[places] == wanted, places, NO_ENTRY)


def lay_out(text: Text, cells: CodedPositions, associations: Associations) -> tuple[SiteLayout, ByKind]:
    """`associations` are in order of (given, generated)."""
    row_words = np.append(np.unique(text.given), text.given_words.marker(NULL))
    row_starts = np.append(np.searchsorted(associations.given, row_words), len(associations.given))
    token_rows = np.searchsorted(row_words, text.given)
    self_entries, identical = np.full(len(row_words), NO_ENTRY), np.flatnonzero(associations.is_identical)
    self_entries[np.searchsorted(row_words, associations.given[identical])] = identical
    lengths = text.given_lengths
    layout = SiteLayout(
        row_starts,
        self_entries,
        starts_from(lengths),
        token_rows,
        starts_from((lengths + 1) * text.generated_lengths),
        entries_among(associations, cells.codes),
        starts_from((lengths + 1) * (lengths + 2)),
        *_columns(lengths, self_entries[token_rows] != NO_ENTRY),
    )
    repeats = Repeats(text.given_words, text.given)
    return layout, ByKind(associations, cells.positions, _moves_of(text), repeats)


def _columns(lengths: Array, can_be_itself: Array) -> tuple[Array, Array, Array, Array]:
    """Column 0 is NULL, as in every trellis. Then each given word has one column or three."""
    firsts = starts_from(lengths)[:-1]
    is_split = np.insert(can_be_itself, firsts, False)
    widths = np.where(is_split, 3, 1)
    states = np.repeat(ranges(np.zeros_like(lengths), lengths + 1), widths)
    roles = ranges(np.where(is_split, OTHER, PLAIN), widths)
    choices = np.where(roles == NULL_AFTER_LINK, 0, states)
    return starts_from(widths)[starts_from(lengths + 1)], states, roles, choices
