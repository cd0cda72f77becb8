"""Cutting sentences into an encoder's pieces, and knowing which pieces make each word."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fstalign.corpus.corpus import spans_in
from fstalign.encoder.network import Network
from fstalign.support.arrays import ranges
from fstalign.support.types import Array

_KANA = re.compile("[\u3041-\u30fa\uff66-\uff9d]")
_UNSPACED = re.compile("[\u3001-\u30ff\u3400-\u9fff\uf900-\ufaff\uff01-\uff9f\U00020000-\U000323af]")


class Cut(NamedTuple):
    pieces: Array
    members: Array
    """The places of each word's pieces, word after word. Two words may share a piece."""
    counts: Array
    """How many pieces each word has, which may be none."""


def cut_into_pieces(network: Network, sentences: Sequence[Sequence[str]], as_written: bool) -> list[Cut]:
    """With `as_written`, Japanese loses the spaces between its morphemes, which the encoder never saw.

    Chinese keeps them: its tokens are whole words, and pieces that straddle two of them cost accuracy.
    """
    words = list(dict.fromkeys(word for sentence in sentences for word in sentence))
    pieces = dict(zip(words, network.pieces(words), strict=True))

    def word_by_word(sentence: Sequence[str]) -> Cut:
        row = np.array([piece for word in sentence for piece in pieces[word]], np.int64)
        return Cut(row, np.arange(len(row)), np.array([len(pieces[word]) for word in sentence]))

    return [
        _as_written(network, each) if as_written and _KANA.search("".join(each)) else word_by_word(each)
        for each in sentences
    ]


def written_text(words: Sequence[str]) -> str:
    """Spaces stay only between words of other scripts.

    >>> written_text(["父", "は", "New", "York", "に", "い", "る"])
    '父はNew Yorkにいる'
    """
    text = ""
    for word in words:
        is_joined = not text or _UNSPACED.search(text[-1] + word[:1])
        text += word if is_joined else f" {word}"
    return text


def _as_written(network: Network, words: Sequence[str]) -> Cut:
    text = written_text(words)
    pieces, spans = network.pieces_of_text(text)
    starts, ends = np.array(spans_in(text, words)).T
    first = np.asarray(np.searchsorted(spans[:, 1], starts, "right"))
    counts = np.maximum(np.searchsorted(spans[:, 0], ends) - first, 0)
    return Cut(pieces, ranges(first, counts), counts)
