"""How a sentence's text is cut into tokens."""

import itertools
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import get_args

import numpy as np

from fstalign.data.corpus import (
    Corpus,
    Origin,
    Side,
    checked_pair,
    corpus_of,
    origin_of,
    sentences_as_given,
    text_table,
    tokens_of,
    with_origin,
)
from fstalign.support.arrays import starts_from
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.types import Raw, RawSides, Sentence, Tokenization

_LONGEST_CACHED = 40
"""A longer stretch is a clause of an unspaced script, or an address, and seldom comes again."""


def tokenization_named(raw: Raw, tokenize: bool = False) -> Tokenization:
    """The tokenization that the public arguments ask for."""
    if raw and tokenize:
        raise FstalignError("--raw and --tokenize are two ways to cut text. Give only --raw.")
    if not raw:
        return "tokenize" if tokenize else "spaces"
    if raw is not True and raw not in get_args(RawSides):
        raise unknown_name("raw side", raw, get_args(RawSides))
    return "both" if raw is True else raw


def raw_sides(tokenization: str) -> tuple[bool, bool]:
    """Whether it cuts the source, and the target, as raw text."""
    return tokenization in ("both", "source"), tokenization in ("both", "target")


def is_raw(tokenization: str) -> bool:
    return any(raw_sides(tokenization))


def tokenize_sentence(sentence: Sentence, as_raw: bool) -> list[str]:
    if not (as_raw and isinstance(sentence, str)):
        return tokens_of(sentence)
    from fstalign.data.segmenting import raw_tokens

    return raw_tokens(sentence)


def tokenize_pair(source: Sentence, target: Sentence, tokenization: str) -> tuple[list[str], list[str]]:
    """The tokens that `cut_corpus` gives one pair, without the cost of a corpus."""
    left, right = map(tokenize_sentence, (source, target), raw_sides(tokenization))
    return left, right


def tokenize_corpus(
    pairs: Iterable[tuple[Sentence, Sentence]], name: str, tokenization: Tokenization
) -> Corpus:
    """Under any tokenization but 'spaces', the corpus keeps the text that it was cut from."""
    if tokenization == "spaces":
        return Corpus(pairs, name)
    if tokenization == "tokenize":
        from fstalign.data.character_tokenizer import tokenized  # Its patterns take time to compile.

        return tokenized(pairs, name)
    source, target = map(_SideTokenizer, raw_sides(tokenization))
    texts = text_table(
        (source.add(pair[0]), target.add(pair[1]))
        for pair in map(checked_pair, pairs, itertools.repeat(name), itertools.count(1))
    )
    corpus = corpus_of((source.build(), target.build()), name)
    return with_origin(corpus, Origin(tokenization=tokenization, texts=texts))


def retokenized(corpus: Corpus, tokenization: Tokenization) -> Corpus:
    """The same pairs under another tokenization. Lists of tokens stay as they were given."""
    cut, origin = tokenize_corpus(sentences_as_given(corpus), corpus.name, tokenization), origin_of(corpus)
    return with_origin(
        cut,
        replace(
            origin_of(cut),
            first=origin.first,
            unit=origin.unit,
            excused=origin.excused,
            numbers=origin.numbers,
        ),
    )


class _NumberedStretches(dict[str, bytes]):
    """Each stretch's tokens as packed word numbers. Most stretches come often, and are cut only once."""

    def __init__(self, cut: Callable[[str], list[str]]) -> None:
        self.numbers: dict[str, int] = defaultdict(itertools.count().__next__)
        self._cut = cut

    def packed(self, tokens: Iterable[str]) -> bytes:
        return array("I", map(self.numbers.__getitem__, tokens)).tobytes()

    def __missing__(self, stretch: str) -> bytes:
        packed = self.packed(self._cut(stretch))
        if len(stretch) <= _LONGEST_CACHED:
            self[stretch] = packed
        return packed


class _SideTokenizer:
    def __init__(self, is_cut: bool) -> None:
        self._stretches: Callable[[str], list[str]] = str.split
        self._known = _NumberedStretches(str.split)
        if is_cut:
            from fstalign.data.segmenting import stretch_tokens, stretches

            self._stretches, self._known = stretches, _NumberedStretches(stretch_tokens)
        self._tokens, self._lengths = array("I"), array("q")

    def add(self, sentence: Sentence) -> str | None:
        """Returns the sentence's text, or None for a list of tokens."""
        if isinstance(sentence, str):
            text, packed = sentence, b"".join(map(self._known.__getitem__, self._stretches(sentence)))
        else:
            text, packed = None, self._known.packed(sentence)
        self._tokens.frombytes(packed)
        self._lengths.append(len(packed) // self._tokens.itemsize)
        return text

    def build(self) -> Side:
        return Side(list(self._known.numbers), np.array(self._tokens, np.uint32), starts_from(self._lengths))
