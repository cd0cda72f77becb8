"""A parallel corpus as arrays of word numbers."""

import itertools
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set, Sized
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeAlias, overload

import numpy as np

from fstalign.support.arrays import ranges, starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, Sentence, Tokenization

Spans: TypeAlias = list[tuple[int, int]]
"""For each token, where it starts and ends in its sentence's text, in characters."""


def tokens_of(sentence: Sentence) -> list[str]:
    if isinstance(sentence, str):
        return sentence.split()
    if isinstance(sentence, Iterable):
        tokens = list(sentence)
        if all(isinstance(token, str) for token in tokens):
            return tokens
    raise FstalignError(f"a sentence must be a string or a list of strings, not {sentence!r:.80}.")


def joined_spans(tokens: Sequence[str]) -> Spans:
    """Where each token stands once they are joined with spaces."""
    ends = itertools.accumulate(len(token) + 1 for token in tokens)
    return [(end - 1 - len(token), end - 1) for token, end in zip(tokens, ends, strict=True)]


def spans_in(text: str, tokens: Iterable[str]) -> Spans:
    """Where each token stands in the text that it was cut from."""
    spans, end = [], 0
    for token in tokens:
        start = text.index(token, end)
        end = start + len(token)
        spans.append((start, end))
    return spans


@dataclass(frozen=True, eq=False)
class Side:
    """One language of a corpus. Sentence k is `tokens[starts[k] : starts[k + 1]]`, numbers into `words`."""

    words: list[str]
    tokens: Array
    starts: Array

    @cached_property
    def lengths(self) -> Array:
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def longest(self) -> int:
        return int(self.lengths.max(initial=0))

    @cached_property
    def frequencies(self) -> Array:
        return np.bincount(self.tokens, minlength=len(self.words))

    @cached_property
    def is_first_in_sentence(self) -> Array:
        """For each token, whether its word has not yet occurred in its sentence."""
        codes = np.repeat(np.arange(len(self.lengths)), self.lengths) * len(self.words) + self.tokens
        is_first = np.zeros(len(codes), bool)
        is_first[np.unique(codes, return_index=True)[1]] = True
        return is_first

    def sentence(self, number: int) -> list[str]:
        return [
            self.words[word] for word in self.tokens[self.starts[number] : self.starts[number + 1]].tolist()
        ]

    def tokens_in(self, sentences: range) -> Array:
        return self.tokens[self.starts[sentences.start] : self.starts[sentences.stop]]

    def select(self, sentences: Array) -> "Side":
        """Only these sentences, and only the words that they use."""
        lengths = self.lengths[sentences]
        starts, tokens = starts_from(lengths), self.tokens[ranges(self.starts[sentences], lengths)]
        used = np.zeros(len(self.words), bool)
        used[tokens] = True
        renumbered = (np.cumsum(used) - 1).astype(np.uint32)
        return Side([self.words[word] for word in np.flatnonzero(used)], renumbered[tokens], starts)

    def rewritten(self, rewrite: Callable[[str], str]) -> "Side":
        """Each word replaced by its rewriting. Words that become equal are merged."""
        words, renumbered = number_distinct(map(rewrite, self.words))
        if len(words) == len(self.words):  # every word keeps its number, so the tokens can be shared
            return Side(words, self.tokens.astype(np.uint32, copy=False), self.starts)
        return Side(words, renumbered[self.tokens], self.starts)


@dataclass(frozen=True, eq=False)
class CountedSide(Side):
    """The words of a side whose sentences are kept elsewhere, and how often each occurs there."""

    counts: Array
    most_words: int

    @classmethod
    def of(cls, words: list[str], counts: Array, longest: int) -> "CountedSide":
        return cls(words, np.zeros(0, np.uint32), np.zeros(1, np.int64), counts, longest)

    @cached_property
    def longest(self) -> int:
        return self.most_words

    @cached_property
    def frequencies(self) -> Array:
        return self.counts

    def rewritten(self, rewrite: Callable[[str], str]) -> "CountedSide":
        words, renumbered = number_distinct(map(rewrite, self.words))
        return self.of(words, np.bincount(renumbered, self.counts).astype(np.int64), self.longest)


def number_distinct(words: Iterable[str]) -> tuple[list[str], Array]:
    """The distinct words in order of appearance, and the number of each given word among them."""
    numbers: dict[str, int] = defaultdict(itertools.count().__next__)
    numbered = np.fromiter(map(numbers.__getitem__, words), np.uint32)
    return list(numbers), numbered


class _SideBuilder:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = defaultdict(itertools.count().__next__)
        self._tokens = array("I")
        self._lengths = array("q")
        self.listed = bytearray()

    def add(self, sentence: Sentence) -> None:
        tokens = sentence.split() if isinstance(sentence, str) else sentence
        self._tokens.extend(map(self._numbers.__getitem__, tokens))
        self._lengths.append(len(tokens))
        self.listed.append(tokens is sentence)

    def build(self) -> Side:
        return Side(list(self._numbers), np.array(self._tokens, np.uint32), starts_from(self._lengths))


def checked_pair(pair: Any, name: str, number: int) -> tuple[Sentence, Sentence]:
    is_sequence = isinstance(pair, tuple) or (  # The first test spares files the slower ones.
        isinstance(pair, Sized) and not isinstance(pair, str | Mapping | Set)
    )
    if not is_sequence or len(pair) != 2:
        raise FstalignError(
            f"{name}, pair {number}: expected (source, target), not {pair!r:.80}. "
            "To read a file, call fstalign.read_corpus."
        )
    source, target = pair[0], pair[1]
    return (
        source if isinstance(source, str) else tokens_of(source),
        target if isinstance(target, str) else tokens_of(target),
    )


@dataclass(frozen=True, eq=False)
class Origin:
    """Where the pairs of a corpus stand in the user's input."""

    first: int = 1
    unit: str = "line"
    """What messages call a pair: 'pair' where a header or markup puts the lines out of step."""
    tokenization: Tokenization = "spaces"
    texts: Array | None = None
    """If the text was kept, a row (source, target) for each pair, with None for a list of tokens."""
    listed: Array | None = None
    """If it was not, such rows say which sentences came as lists of tokens. None means that none did."""
    excused: Set[int] = frozenset()
    """The pairs, counted as `first` is, that the reader left empty and has warned of."""
    numbers: Sequence[int | None] = ()

    def select(self, pairs: Array) -> "Origin":
        texts, listed = (None if rows is None else rows[pairs] for rows in (self.texts, self.listed))
        return replace(self, texts=texts, listed=listed, numbers=())


def text_table(texts: Iterable[tuple[str | None, str | None]]) -> Array:
    return np.fromiter(itertools.chain.from_iterable(texts), object).reshape(-1, 2)


class Corpus:
    """Sentence pairs, as written. Iterating or indexing gives (source tokens, target tokens).

    A slice is a corpus.

    >>> Corpus([("the house", "la maison")])[0]
    (['the', 'house'], ['la', 'maison'])
    """

    _origin = Origin()

    def __init__(self, pairs: Iterable[tuple[Sentence, Sentence]], name: str = "the corpus") -> None:
        source, target = _SideBuilder(), _SideBuilder()
        for number, pair in enumerate(pairs, 1):
            sentences = checked_pair(pair, name, number)
            source.add(sentences[0])
            target.add(sentences[1])
        self.name = name
        self._sides = source.build(), target.build()
        if any(source.listed) or any(target.listed):
            self._origin = Origin(listed=np.array([source.listed, target.listed], bool).T)

    @property
    def numbers(self) -> Sequence[int | None]:
        """The N of each `<s snum=N>` that wrapped the first pairs in their file. Usually it is empty."""
        return self._origin.numbers

    def __len__(self) -> int:
        return len(self._sides[0].lengths)

    @overload
    def __getitem__(self, number: int) -> tuple[list[str], list[str]]: ...

    @overload
    def __getitem__(self, number: slice) -> "Corpus": ...

    def __getitem__(self, number: int | slice) -> "tuple[list[str], list[str]] | Corpus":
        if isinstance(number, slice):
            return self._slice(range(len(self))[number])
        number = range(len(self))[number]
        return self._sides[0].sentence(number), self._sides[1].sentence(number)

    def _slice(self, numbers: range) -> "Corpus":
        sliced = Corpus((self[pair] for pair in numbers), f"part of {self.name}")
        origin = self._origin.select(np.array(numbers, np.int64))
        return with_origin(sliced, replace(origin, first=1, unit="line", excused=frozenset()))

    def __iter__(self) -> Iterator[tuple[list[str], list[str]]]:
        return (self[number] for number in range(len(self)))

    def __repr__(self) -> str:
        return f"<Corpus {self.name!r}: {len(self):,} pairs>"


def sides_of(corpus: Corpus) -> tuple[Side, Side]:
    """The arrays behind a corpus, which are no part of the public interface."""
    return corpus._sides


def have_same_tokens(first: Corpus, second: Corpus) -> bool:
    return all(
        one.words == other.words
        and np.array_equal(one.tokens, other.tokens)
        and np.array_equal(one.starts, other.starts)
        for one, other in zip(first._sides, second._sides, strict=True)
    )


def have_same_text(first: Corpus, second: Corpus) -> bool:
    """Whether their tokens were also cut from the same text, at the same place of the same input."""
    one, other = first._origin, second._origin
    return (
        (first.name, one.first, one.unit) == (second.name, other.first, other.unit)
        and have_same_tokens(first, second)
        and np.array_equal(np.asarray(one.texts), np.asarray(other.texts))
    )


def corpus_of(sides: tuple[Side, Side], name: str) -> Corpus:
    corpus = Corpus((), name)
    corpus._sides = sides
    return corpus


def consecutive_pairs(corpus: Corpus, pairs: range) -> Corpus:
    """Some pairs as a corpus of their own, which knows where they stand in the user's input."""
    if len(pairs) == len(corpus):
        return corpus
    chosen, origin = np.arange(pairs.start, pairs.stop), corpus._origin
    shard = corpus_of((corpus._sides[0].select(chosen), corpus._sides[1].select(chosen)), corpus.name)
    return with_origin(shard, replace(origin.select(chosen), first=origin.first + pairs.start))


def selected_pairs(corpus: Corpus, numbers: Array) -> Corpus:
    """These pairs in this order, as a corpus that has no place in the user's input."""
    source, target = (side.select(numbers) for side in corpus._sides)
    return corpus_of((source, target), corpus.name)


def joined(parts: Sequence[Corpus]) -> Corpus:
    """Consecutive parts of a user's input as one corpus."""
    if len(parts) == 1:
        return parts[0]
    source, target = (joined_sides([part._sides[side] for part in parts]) for side in (0, 1))
    origins, texts, listed = [part._origin for part in parts], None, None
    if origins[0].texts is not None:
        texts = np.concatenate([each.texts for each in origins if each.texts is not None])
    if any(each.listed is not None for each in origins):
        blanks = (np.zeros((len(part), 2), bool) for part in parts)
        rows = zip(origins, blanks, strict=True)
        listed = np.concatenate([blank if each.listed is None else each.listed for each, blank in rows])
    excused = frozenset[int]().union(*(each.excused for each in origins))
    numbers = max((each.numbers for each in origins), key=len)  # Each counts from the input's first pair.
    origin = replace(origins[0], texts=texts, listed=listed, excused=excused, numbers=numbers)
    return with_origin(corpus_of((source, target), parts[0].name), origin)


def joined_sides(parts: Sequence[Side]) -> Side:
    words, numbers = number_distinct(itertools.chain.from_iterable(part.words for part in parts))
    starts = starts_from(np.concatenate([part.lengths for part in parts]))
    tokens, done = np.empty(starts[-1], np.uint32), 0
    for part in parts:
        tokens[done : done + len(part.tokens)] = numbers[part.tokens]
        numbers, done = numbers[len(part.words) :], done + len(part.tokens)
    return Side(words, tokens, starts)


def origin_of(corpus: Corpus) -> Origin:
    return corpus._origin


def with_origin(corpus: Corpus, origin: Origin) -> Corpus:
    corpus._origin = origin
    return corpus


def sentences_as_given(corpus: Corpus) -> Iterator[tuple[Sentence, Sentence]]:
    """Each sentence as its text or its list of tokens. Text that was not kept comes with single spaces."""
    texts, listed = corpus._origin.texts, corpus._origin.listed

    def given(number: int, side: int) -> Sentence:
        if texts is not None and texts[number, side] is not None:
            return texts[number, side]
        tokens = corpus._sides[side].sentence(number)
        return (
            tokens if texts is not None or (listed is not None and listed[number, side]) else " ".join(tokens)
        )

    return ((given(number, 0), given(number, 1)) for number in range(len(corpus)))


def texts_of(corpus: Corpus, number: int) -> tuple[str | None, str | None] | None:
    """A pair's source and target text, with None for a list of tokens. None if the corpus kept no text."""
    texts = corpus._origin.texts
    return None if texts is None else (texts[number, 0], texts[number, 1])


def offsets_in(texts: Sequence[str | None], tokens: Sequence[Sequence[str]]) -> tuple[Spans, Spans]:
    """Where a pair's tokens stand in its texts. Those without one are taken as joined with spaces."""
    source, target = (
        joined_spans(own) if text is None else spans_in(text, own)
        for text, own in zip(texts, tokens, strict=True)
    )
    return source, target


def offsets_of(corpus: Corpus, number: int) -> tuple[Spans, Spans] | None:
    """Where a pair's tokens stand in its source and target text. None if the corpus does not know."""
    texts = texts_of(corpus, number)
    return texts and offsets_in(texts, corpus[number])
