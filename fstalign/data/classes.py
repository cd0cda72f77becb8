"""Word classes: by the exchange algorithm (Kneser and Ney, 1993; Och, 1999), or from an mkcls file.

The algorithm moves one word at a time to the class that most raises the likelihood of a class bigram model:

    sum over class pairs of N(c, d) log N(c, d)  -  2 * sum over classes of N(c) log N(c)
"""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fstalign.compiled.kernels import helper, kernel
from fstalign.data.corpus import Side
from fstalign.formats.lines import TextFile
from fstalign.formats.streams import display_name, line_error
from fstalign.formats.tables import open_table, words_in
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, PathLike

MOST_CLASSES = 1000
_MOST_SWEEPS = 12
_HEADER = re.compile(r"(word[ _-]?)?(class|cluster)(es|s|[ _-]?id)?", re.IGNORECASE)


class _Bigrams(NamedTuple):
    """Word w stands beside `words[starts[w] : starts[w + 1]]`, so many times each."""

    starts: Array
    words: Array
    counts: Array


class _Clustering(NamedTuple):
    """The sentence boundary is one more word, alone in the last class."""

    classes: Array
    bigrams: Array
    sizes: Array
    x_log_x: Array
    beside: Array
    """Shape (2, classes): how often each class follows the word being moved, and how often precedes it."""


def learn_classes(text: Side, count: int) -> Array:
    """A class below `count` for each word. It starts from frequency ranks, so it draws no random numbers."""
    boundary = len(text.words)
    stream = np.insert(text.tokens.astype(np.int64), text.starts, boundary)
    left, right = stream[:-1], stream[1:]
    order = np.argsort(-text.frequencies, kind="stable")
    classes = np.full(boundary + 1, count)
    classes[order] = np.minimum(np.arange(boundary), count - 1)
    size = count + 1
    bigrams = np.bincount(classes[left] * size + classes[right], minlength=size**2).reshape(size, size)
    numbers = np.arange(len(stream) + 1.0)
    x_log_x = numbers * np.log(np.maximum(numbers, 1))
    state = _Clustering(classes, bigrams, bigrams.sum(axis=1), x_log_x, np.zeros((2, size), np.int64))
    after, before = _bigrams(left, right, boundary + 1), _bigrams(right, left, boundary + 1)
    for _ in range(_MOST_SWEEPS):
        if not _exchange(order, after, before, state):
            break
    return classes[:-1].astype(np.uint32)


def _bigrams(words: Array, others: Array, size: int) -> _Bigrams:
    pairs, counts = np.unique(words * size + others, return_counts=True)
    return _Bigrams(starts_from(np.bincount(pairs // size, minlength=size)), pairs % size, counts)


@kernel
def _exchange(order: Array, after: _Bigrams, before: _Bigrams, state: _Clustering) -> int:
    """One sweep. Returns how many words moved."""
    moved = 0
    for word in order:
        size, doubled = _count_beside(word, after, state.classes, state.beside[0])
        _count_beside(word, before, state.classes, state.beside[1])
        old = best = state.classes[word]
        _shift(state, old, -1, size, doubled)
        best_gain = _gain(state, old, size, doubled) + 1e-6
        for other in range(len(state.sizes) - 1):
            gain = _gain(state, other, size, doubled)
            if gain > best_gain:
                best, best_gain = other, gain
        _shift(state, best, 1, size, doubled)
        state.classes[word] = best
        moved += best != old
    return moved


@helper
def _count_beside(word: int, bigrams: _Bigrams, classes: Array, counts: Array) -> tuple[int, int]:
    """Count other words by class. Returns the word's frequency, and how often it stands beside itself."""
    size = doubled = 0
    for other in range(len(counts)):
        counts[other] = 0
    for entry in range(bigrams.starts[word], bigrams.starts[word + 1]):
        size += bigrams.counts[entry]
        if bigrams.words[entry] == word:
            doubled = bigrams.counts[entry]
        else:
            counts[classes[bigrams.words[entry]]] += bigrams.counts[entry]
    return size, doubled


@helper
def _shift(state: _Clustering, into: int, sign: int, size: int, doubled: int) -> None:
    for other in range(len(state.sizes)):
        state.bigrams[into, other] += sign * state.beside[0, other]
        state.bigrams[other, into] += sign * state.beside[1, other]
    state.bigrams[into, into] += sign * doubled
    state.sizes[into] += sign * size


@helper
def _gain(state: _Clustering, into: int, size: int, doubled: int) -> float:
    table, bigrams, beside = state.x_log_x, state.bigrams, state.beside
    gain = (
        table[bigrams[into, into] + beside[0, into] + beside[1, into] + doubled] - table[bigrams[into, into]]
    )
    for other in range(len(state.sizes)):
        if other != into and beside[0, other] + beside[1, other]:
            gain += table[bigrams[into, other] + beside[0, other]] - table[bigrams[into, other]]
            gain += table[bigrams[other, into] + beside[1, other]] - table[bigrams[other, into]]
    return gain - 2 * (table[state.sizes[into] + size] - table[state.sizes[into]])


def read_classes(path: PathLike, words: list[str], normalise: Callable[[str], str]) -> Array:
    """The class of each word from a table of words and classes. A word that is not listed has class 0.

    Where several listed words normalise to one, the one that needs no change counts, or else the first.
    """
    listed: dict[str, int] = {}
    for row in open_table(TextFile(path), "mostly text").sound_rows():
        match words_in(row):
            case [word, label] if label.isdecimal() and len(label) < 9 and int(label) <= MOST_CLASSES:
                # The word is empty where mkcls took a byte-order mark for one.
                if word and (normalise(word) == word or normalise(word) not in listed):
                    listed[normalise(word)] = int(label)
            case [label] if label.isdecimal() and row.cells[0].startswith(" "):
                pass
            case [_, label] if not listed and _HEADER.fullmatch(label):
                pass
            case [_, *_]:
                line = "\t".join(row.cells)
                raise line_error(
                    path,
                    row.line,
                    f"expected 'word TAB class', with a class from 0 to {MOST_CLASSES}, not {line[:60]!r}.",
                )
    if not any(word in listed for word in words):
        raise FstalignError(
            f"{display_name(path)} lists no word of its side of the corpus. "
            "Check that it is for that language."
        )
    return np.array([listed.get(word, 0) for word in words], np.uint32)
