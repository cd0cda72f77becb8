"""Numbers for the word pairs that occur together, and for each cell of each sentence pair.

No hashing: a source word's occurrences are visited together and its partners are numbered through a
dense scratch row. A large corpus goes a shard at a time. Partners are numbered as they first appear, so the
shards leave no trace in the result.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from fstalign.compiled.intrinsics import prefetch
from fstalign.compiled.kernels import inlined, kernel
from fstalign.data.corpus import Side
from fstalign.data.memory import CELLS_SHARE
from fstalign.data.spill import SpillArray
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array
from fstalign.support.workers import Workers, split_by_cost

_CELLS_A_TASK = 1 << 20
_CELLS_A_SHARD = 1 << 26
_WORD_PAIRS_A_TASK = 1 << 18
_MOST_SENTENCES = 255

IndexCheck: TypeAlias = Callable[[int, float], None]
"""Is told, after each shard, the number of word pairs so far and the share of the cells seen."""


class WordPairs(NamedTuple):
    """Source word s owns the word pairs `starts[s] : starts[s + 1]`."""

    starts: Array
    targets: Array
    sentences: Array
    """How many sentence pairs hold both words, up to 255."""

    def sources(self) -> Array:
        """The source word of each word pair."""
        return owners_of(self.starts, np.uint32)


def owners_of(starts: Array, dtype: type = np.int64) -> Array:
    """For each item, the k whose range `starts[k] : starts[k + 1]` holds it."""
    return np.repeat(np.arange(len(starts) - 1, dtype=dtype), np.diff(starts))


def thread_tasks(starts: Array) -> list[range]:
    """Cut rows of word pairs into tasks of about equal size. Row k begins at `starts[k]`."""
    return split_by_cost(starts, _WORD_PAIRS_A_TASK)


class Cells(NamedTuple):
    """For each of some consecutive sentence pairs, a source by target matrix of word pairs."""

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


class Index(NamedTuple):
    word_pairs: WordPairs
    cell_starts: Array
    partners: SpillArray

    def cells(self, source: Side, target: Side, pairs: range) -> Cells:
        partners = self.partners.read(self.cell_starts[pairs.start], self.cell_starts[pairs.stop])
        return _cells(source, target, self.cell_starts, pairs, partners)


def _cells(source: Side, target: Side, cell_starts: Array, pairs: range, partners: Array) -> Cells:
    own = slice(pairs.start, pairs.stop + 1)
    starts = cell_starts[own] - cell_starts[pairs.start]
    return Cells(source.tokens, source.starts[own], target.tokens, target.starts[own], starts, partners)


def build_index(source: Side, target: Side, workers: Workers, check: IndexCheck | None = None) -> Index:
    if len(source.lengths) == 1:
        return _index_of_one(source, target)
    cell_starts = starts_from(source.lengths * target.lengths)
    most_bytes = CELLS_SHARE * workers.memory
    dtype = np.uint16 if len(target.words) <= 1 << 16 else np.uint32
    partners = SpillArray(cell_starts[-1], dtype, most_bytes)
    word_pairs = WordPairs(
        np.zeros(len(source.words) + 1, np.int64), np.zeros(0, np.uint32), np.zeros(0, np.uint8)
    )
    shards = split_by_cost(cell_starts, int(max(min(_CELLS_A_SHARD, 0.75 * most_bytes), _CELLS_A_TASK)))
    for shard in workers.showing(shards, len(shards), "indexing"):
        own = partners.next_buffer(cell_starts[shard.stop] - cell_starts[shard.start])
        cells = _cells(source, target, cell_starts, shard, own)
        word_pairs = _extended(word_pairs, cells, len(target.words), workers)
        partners.append(own)
        if check:
            check(len(word_pairs.targets), cell_starts[shard.stop] / cell_starts[-1])
    return Index(word_pairs, cell_starts, partners)


def _extended(known: WordPairs, cells: Cells, target_words: int, workers: Workers) -> WordPairs:
    """The word pairs with those of one more shard, whose cells this fills."""
    tokens = cells.source_tokens[cells.source_starts[0] : cells.source_starts[-1]]
    lengths = np.diff(cells.source_starts)
    occurrences = group_by(tokens, len(known.starts) - 1)
    sentence_of = np.repeat(np.arange(len(lengths), dtype=np.uint32), lengths)
    cells_by_word = np.bincount(tokens, np.diff(cells.target_starts)[sentence_of], len(known.starts) - 1)
    costs = cells_by_word.astype(np.int64) + np.diff(known.starts)

    def index_words(words: range) -> WordPairs:
        most = np.minimum(costs[words.start : words.stop], target_words).sum()
        rows = WordPairs(np.zeros(len(words) + 1, np.int64), np.empty(most, np.uint32), np.empty(most, "u1"))
        scratch = np.full((target_words, 2), -1, np.int32)
        _number_partners(cells, occurrences, sentence_of, known, words.start, scratch, rows)
        used = rows.starts[-1]
        return WordPairs(rows.starts, rows.targets[:used].copy(), rows.sentences[:used].copy())

    parts = list(workers.map(index_words, split_by_cost(starts_from(costs), _CELLS_A_TASK)))
    return WordPairs(
        starts_from(np.concatenate([part.starts[1:] - part.starts[:-1] for part in parts])),
        np.concatenate([part.targets for part in parts]),
        np.concatenate([part.sentences for part in parts]),
    )


def _index_of_one(source: Side, target: Side) -> Index:
    """In one sentence pair every word meets every word."""
    rows, columns = len(source.words), len(target.words)
    targets = np.empty((rows, columns), np.uint32)
    partners = np.empty((len(source.tokens), len(target.tokens)), np.uint16)
    targets[:], partners[:] = np.arange(columns), target.tokens
    word_pairs = WordPairs(
        np.arange(0, targets.size + 1, columns), targets.ravel(), np.ones(targets.size, np.uint8)
    )
    return Index(word_pairs, np.array([0, partners.size]), SpillArray.holding(partners.ravel()))


@kernel
def _number_partners(
    cells: Cells,
    occurrences: Groups,
    sentence_of: Array,
    known: WordPairs,
    first_word: int,
    scratch: Array,
    rows: WordPairs,
) -> None:
    """`scratch` holds, for each target word, its partner number and the last sentence it was seen in."""
    for row in range(len(rows.starts) - 1):
        word, start = first_word + row, rows.starts[row]
        tokens = occurrences.members[occurrences.starts[word] : occurrences.starts[word + 1]]
        old, found = known.starts[word], known.starts[word + 1] - known.starts[word]
        partner_words, sentences = rows.targets[start:], rows.sentences[start:]
        old_words, old_sentences = known.targets[old:], known.sentences[old:]
        for partner in range(found):
            partner_words[partner], sentences[partner] = old_words[partner], old_sentences[partner]
        for partner in range(found if len(tokens) else 0):
            scratch[old_words[partner], 0], scratch[old_words[partner], 1] = partner, -1
        for number in range(len(tokens)):
            _fetch_sentence(cells, occurrences.members, sentence_of, occurrences.starts[word] + number)
            sentence = sentence_of[tokens[number]]
            targets = cells.target_tokens[cells.target_starts[sentence] : cells.target_starts[sentence + 1]]
            position = tokens[number] + cells.source_starts[0] - cells.source_starts[sentence]
            partners = cells.partners[cells.starts[sentence] + position * len(targets) :]
            for column in range(len(targets)):
                target = targets[column]
                if scratch[target, 0] < 0:
                    scratch[target, 0], scratch[target, 1] = found, -1
                    partner_words[found], sentences[found] = target, 0
                    found += 1
                partners[column] = own = np.uint32(scratch[target, 0])
                sentences[own] += (scratch[target, 1] != sentence) & (sentences[own] < _MOST_SENTENCES)
                scratch[target, 1] = sentence
        rows.starts[row + 1] = start + found
        for target in partner_words[: found if len(tokens) else 0]:
            scratch[target, 0] = -1


@inlined
def _fetch_sentence(cells: Cells, tokens: Array, sentence_of: Array, now: int) -> None:
    """A word's occurrences lie far apart, so what the later ones need is fetched in three steps."""
    last = len(tokens) - 1
    far, middle, near = tokens[min(now + 12, last)], tokens[min(now + 8, last)], tokens[min(now + 4, last)]
    prefetch(sentence_of, far)
    sentence = np.int64(sentence_of[middle])
    prefetch(cells.source_starts, sentence)
    prefetch(cells.target_starts, sentence)
    prefetch(cells.starts, sentence)
    sentence = np.int64(sentence_of[near])
    start, end = cells.target_starts[sentence], cells.target_starts[sentence + 1]
    position = near + cells.source_starts[0] - cells.source_starts[sentence]
    row = cells.starts[sentence] + position * (end - start)
    prefetch(cells.target_tokens, start)
    prefetch(cells.target_tokens, end - 1)
    prefetch(cells.partners, row)
    prefetch(cells.partners, row + end - start - 1)
