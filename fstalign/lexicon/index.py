"""Numbers for the word pairs that occur together, and for each cell of each sentence pair.

No hashing: a source word's occurrences are visited together and its partners are numbered through a
dense scratch row.
"""

from typing import NamedTuple

import numpy as np

from fstalign.corpus.corpus import Side
from fstalign.support.arrays import starts_from
from fstalign.support.grids import matrix_at
from fstalign.support.kernels import kernel
from fstalign.support.types import Array
from fstalign.support.workers import Workers, split_by_cost

_CELLS_A_TASK = 1 << 20
_WORD_PAIRS_A_TASK = 1 << 18
_MOST_SENTENCES = 255


class WordPairs(NamedTuple):
    """Source word s owns the word pairs `starts[s] : starts[s + 1]`."""

    starts: Array
    targets: Array
    sentences: Array
    """How many sentence pairs hold both words, up to 255."""

    def row_runs(self) -> list[range]:
        """The source words, cut into tasks for threads."""
        return split_by_cost(self.starts, _WORD_PAIRS_A_TASK)


class Cells(NamedTuple):
    """For each sentence pair, a source by target matrix of word pairs."""

    source_tokens: Array
    source_starts: Array
    target_tokens: Array
    target_starts: Array
    starts: Array
    partners: Array
    """Each cell's word pair, counted from the first of its source word. That mostly fits 16 bits."""


class Groups(NamedTuple):
    """Key k is held by the items `members[starts[k] : starts[k + 1]]`, in order."""

    starts: Array
    members: Array


def group_by(keys: Array, key_count: int) -> Groups:
    groups = Groups(starts_from(np.bincount(keys, minlength=key_count)), np.empty(len(keys), np.int64))
    _place_members(keys, groups.starts.copy(), groups.members)
    return groups


@kernel
def _place_members(keys: Array, next_free: Array, members: Array) -> None:
    for item in range(len(keys)):
        members[next_free[keys[item]]] = item
        next_free[keys[item]] += 1


def build_index(source: Side, target: Side, workers: Workers) -> tuple[WordPairs, Cells]:
    if len(source.lengths) == 1:
        return _index_of_one(source, target)
    cell_starts = starts_from(source.lengths * target.lengths)
    partners = np.empty(cell_starts[-1], np.uint16 if len(target.words) <= 1 << 16 else np.uint32)
    cells = Cells(source.tokens, source.starts, target.tokens, target.starts, cell_starts, partners)
    occurrences = group_by(source.tokens, len(source.words))
    sentence_of = np.repeat(np.arange(len(source.lengths), dtype=np.uint32), source.lengths)
    cells_by_word = np.bincount(source.tokens, target.lengths[sentence_of]).astype(np.int64)

    def index_words(words: range) -> WordPairs:
        room = np.minimum(cells_by_word[words.start : words.stop], len(target.words)).sum()
        rows = WordPairs(np.zeros(len(words) + 1, np.int64), np.empty(room, np.uint32), np.empty(room, "u1"))
        scratch = np.full((len(target.words), 2), -1, np.int32)
        _number_partners(cells, occurrences, sentence_of, words.start, scratch, rows)
        used = rows.starts[-1]
        return WordPairs(rows.starts, rows.targets[:used].copy(), rows.sentences[:used].copy())

    parts = list(
        workers.map(index_words, split_by_cost(starts_from(cells_by_word), _CELLS_A_TASK), "indexing")
    )
    word_pairs = WordPairs(
        starts_from(np.concatenate([part.starts[1:] - part.starts[:-1] for part in parts])),
        np.concatenate([part.targets for part in parts]),
        np.concatenate([part.sentences for part in parts]),
    )
    return word_pairs, cells


def _index_of_one(source: Side, target: Side) -> tuple[WordPairs, Cells]:
    """In one sentence pair every word meets every word."""
    rows, columns = len(source.words), len(target.words)
    targets, partners = (
        np.empty((rows, columns), np.uint32),
        np.empty((len(source.tokens), len(target.tokens)), np.uint16),
    )
    targets[:], partners[:] = np.arange(columns), target.tokens
    word_pairs = WordPairs(
        np.arange(0, targets.size + 1, columns), targets.ravel(), np.ones(targets.size, np.uint8)
    )
    starts = np.array([0, partners.size])
    return word_pairs, Cells(
        source.tokens, source.starts, target.tokens, target.starts, starts, partners.ravel()
    )


@kernel
def _number_partners(
    cells: Cells, occurrences: Groups, sentence_of: Array, first_word: int, scratch: Array, rows: WordPairs
) -> None:
    """`scratch` holds, for each target word, its partner number and the last sentence it was seen in."""
    for row in range(len(rows.starts) - 1):
        word, start, found = first_word + row, rows.starts[row], 0
        for token in occurrences.members[occurrences.starts[word] : occurrences.starts[word + 1]]:
            sentence = sentence_of[token]
            targets = cells.target_tokens[cells.target_starts[sentence] : cells.target_starts[sentence + 1]]
            position = token - cells.source_starts[sentence]
            partners = matrix_at(cells.partners, cells.starts[sentence], position + 1, len(targets))[position]
            for column in range(len(targets)):
                target = targets[column]
                if scratch[target, 0] < 0:
                    scratch[target, 0], scratch[target, 1] = found, -1
                    rows.targets[start + found], rows.sentences[start + found] = target, 0
                    found += 1
                partners[column] = scratch[target, 0]
                pair = start + scratch[target, 0]
                is_new = scratch[target, 1] != sentence
                rows.sentences[pair] = min(rows.sentences[pair] + is_new, _MOST_SENTENCES)
                scratch[target, 1] = sentence
        rows.starts[row + 1] = start + found
        for target in rows.targets[start : start + found]:
            scratch[target, 0] = -1
