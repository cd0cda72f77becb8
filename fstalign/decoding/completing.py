"""Links for words that a threshold leaves alone."""

import numpy as np

from fstalign.compiled.grids import Grids, grid, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import FORWARD, REVERSE
from fstalign.formats.links.table import LinkTable
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array


def grown(table: LinkTable, posteriors: dict[str, Grids], least: float) -> LinkTable:
    """An unlinked word joins its neighbour's partner, if the direction that generates the word is that sure.

    The other direction can give that partner only one word, so a mean never finds a phrase's other words.
    """
    added = []
    for direction, own in posteriors.items():
        links = table.links[:, ::-1].copy() if direction == REVERSE else table.links
        is_linked, found = np.zeros(own.rows.max(), np.bool_), np.empty((own.rows.sum(), 3), np.int32)
        found = found[: _grow(LinkTable(table.starts, links), own, least, is_linked, found)]
        added.append(found[:, [0, 2, 1]] if direction == REVERSE else found)
    return with_links(table, np.concatenate(added))


def covering(table: LinkTable, posteriors: dict[str, Grids], side: str) -> LinkTable:
    """Each unlinked word of the side gets its likeliest link. One that can have none, it leaves alone."""
    added, axis = [np.zeros((0, 3), np.int32)], ("source", "target").index(side)
    for pair in range(len(table.starts) - 1):
        by_link = sum(
            each.matrix(pair)[:, 1:].T if direction == FORWARD else each.matrix(pair)[:, 1:]
            for direction, each in posteriors.items()
        )
        by_word = np.transpose(by_link) if axis else np.asarray(by_link)
        wanted = by_word.max(axis=1) > 0
        wanted[table.links[table.starts[pair] : table.starts[pair + 1], axis]] = False
        link = np.flatnonzero(wanted), by_word[wanted].argmax(axis=1)
        added.append(np.column_stack([np.full(wanted.sum(), pair), link[axis], link[1 - axis]]))
    return with_links(table, np.concatenate(added))


def link_codes(rows: Array) -> Array:
    """A number for each row (pair, source, target), in their order. No sentence has 2 ** 16 words."""
    return rows[:, 0] << 32 | rows[:, 1] << 16 | rows[:, 2]


def with_links(table: LinkTable, added: Array) -> LinkTable:
    """`added` has a row (pair, source, target) for each link."""
    rows = np.concatenate([table.rows(), added])
    codes = np.sort(link_codes(rows), kind="stable")
    codes = codes[np.diff(codes, prepend=-1) > 0]
    links = np.column_stack([codes >> 16 & 0xFFFF, codes & 0xFFFF]).astype(np.int32)
    return LinkTable(starts_from(np.bincount(codes >> 32, minlength=len(table.starts) - 1)), links)


@kernel
def _grow(table: LinkTable, posteriors: Grids, least: float, is_linked: Array, found: Array) -> int:
    """Links are (given, generated) here, and `found` gets the pair before them."""
    count = 0
    for pair in range(pair_count(posteriors)):
        by_word, links = grid(posteriors, pair), range(table.starts[pair], table.starts[pair + 1])
        for link in links:
            is_linked[table.links[link, 1]] = True
        for link in links:
            given, generated = table.links[link, 0], table.links[link, 1]
            for step in range(-1, 2, 2):
                word = generated + step
                while 0 <= word < len(by_word) and not is_linked[word] and by_word[word, given + 1] > least:
                    found[count, 0], found[count, 1], found[count, 2] = pair, given, word
                    is_linked[word] = True
                    count, word = count + 1, word + step
        for word in range(len(by_word)):
            is_linked[word] = False
    return count
