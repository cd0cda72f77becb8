"""The sites where features fire, as arrays with an item for each site.

A template sees one kind. Every kind but Joints keeps the neighbourhood's sum over a word's candidates
independent of the sentence and the path, so it is computed once.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from fstalign.data.bitext import FORWARD, Batch
from fstalign.data.classes import MOST_CLASSES
from fstalign.data.corpus import number_distinct
from fstalign.data.spelling import Spellings, spellings_of
from fstalign.fst.trellis import evidence_by_choice
from fstalign.models.loglinear.features.tags import UNTAGGED, Tagger
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array

MARKERS = ("<unk>", "<null>", "<s>", "</s>")
"""Placeholders for what is not a known word. They are numbered after the words, and after the classes."""
UNKNOWN, NULL, START, END = range(len(MARKERS))
FIRST_MARKER_CLASS = MOST_CLASSES + 1


class SideWords:
    """The words of one side of a text, then the markers. `keys` numbers them as the model does."""

    def __init__(
        self,
        words: list[str],
        keys: Array,
        classes: Array,
        direction: str = FORWARD,
        tagger: Tagger | None = None,
    ) -> None:
        """`classes` has an item for each word of the model's vocabulary."""
        markers = np.arange(len(MARKERS))
        self.count, self.direction, self.tagger = len(words), direction, tagger
        self.strings = [*words, *MARKERS]
        self.keys = np.append(keys, len(classes) + markers).astype(np.int64)
        self.classes = np.append(classes, FIRST_MARKER_CLASS + markers).astype(np.int64)[self.keys]
        self._codes: dict[Callable[[str], str | None], Array] = {}

    def marker(self, which: int) -> int:
        return self.count + which

    @cached_property
    def spellings(self) -> Spellings:
        return spellings_of(self.strings[: self.count] + [""] * len(MARKERS))

    def codes(self, part: Callable[[str], str | None]) -> Array:
        """A number for each word's part, equal where the parts are. 0 for None, and for a marker."""
        if part not in self._codes:
            parts = [*map(part, self.strings[: self.count]), *[None] * len(MARKERS)]
            self._codes[part] = np.array([0 if each is None else hash(each) | 1 for each in parts], np.int64)
        return self._codes[part]

    def sentences(self, tokens: Array, lengths: Array) -> list[tuple[str, ...]]:
        strings = [self.strings[token] for token in tokens.tolist()]
        return [tuple(strings[start:stop]) for start, stop in pairwise(starts_from(lengths).tolist())]

    def tags(self, tokens: Array, lengths: Array) -> "TokenStrings":
        if self.tagger is None:
            return TokenStrings([(UNTAGGED,) * length for length in lengths.tolist()])
        return TokenStrings(self.tagger.tags_of(self.sentences(tokens, lengths)))


class Column(NamedTuple):
    """One argument of a user's template, at each site."""

    numbers: Array
    table: Sequence[Any] | None = None
    """If given, the template gets the item with that number."""

    def values_of(self, numbers: Array) -> Iterable[Any]:
        return numbers.tolist() if self.table is None else map(self.table.__getitem__, numbers.tolist())


class TokenStrings:
    """A string for each token of some sentences. Before a sentence stands <s>, and after it </s>."""

    def __init__(self, sentences: list[tuple[str, ...]]) -> None:
        self.sentences = sentences
        framed = [(MARKERS[START], *each, MARKERS[END], MARKERS[END]) for each in sentences]
        self._strings, self._numbers = number_distinct(string for each in framed for string in each)
        self._firsts = starts_from([len(each) for each in framed]) + 1

    def at(self, sentences: Array, positions: Array) -> Column:
        return Column(self._numbers[self._firsts[sentences] + positions], self._strings)


@dataclass(frozen=True)
class Text:
    """Some sentence pairs. Tokens are numbers into the words."""

    given_words: SideWords
    given: Array
    given_lengths: Array
    generated_words: SideWords
    generated: Array
    generated_lengths: Array
    evidence: Array | None = None
    """The outside evidence of each cell, if there is any."""

    @classmethod
    def of(cls, words: tuple[SideWords, SideWords], batch: Batch) -> "Text":
        given, generated = batch.given_tokens.astype(np.int64), batch.generated_tokens.astype(np.int64)
        evidence = None
        if (factors := evidence_by_choice(batch)) is not None:
            evidence = np.concatenate([factors.matrix(pair).ravel() for pair in range(len(batch.pairs))])
        return cls(
            words[0], given, batch.given_lengths, words[1], generated, batch.generated_lengths, evidence
        )

    @cached_property
    def given_starts(self) -> Array:
        return starts_from(self.given_lengths)

    @cached_property
    def given_rows(self) -> TokenStrings:
        return TokenStrings(self.given_words.sentences(self.given, self.given_lengths))

    @cached_property
    def given_tags(self) -> TokenStrings:
        return self.given_words.tags(self.given, self.given_lengths)

    @cached_property
    def generated_tags(self) -> TokenStrings:
        return self.generated_words.tags(self.generated, self.generated_lengths)


@dataclass(frozen=True)
class Sites:
    given_words: SideWords
    given: Array
    """Numbers into `given_words`."""


@dataclass(frozen=True)
class Repeats(Sites):
    """A given word linked to two neighbouring words, of which exactly one is itself."""


@dataclass(frozen=True)
class Associations(Sites):
    """A given word, or NULL, with a word that it may generate; in order of the given word."""

    generated_words: SideWords
    generated: Array
    forward: Array
    """Model 1's p(generated | given)."""
    reverse: Array
    """Model 1's p(given | generated), and 1 for NULL."""
    dice: Array

    def share(self, part: Callable[[str], str | None]) -> Array:
        """Whether the two words have the same part, such as a prefix."""
        given = self.given_words.codes(part)[self.given]
        return (given != 0) & (given == self.generated_words.codes(part)[self.generated])

    @cached_property
    def is_identical(self) -> Array:
        return self.share(str)


@dataclass(frozen=True)
class Placed(Sites):
    """Sites that know where the given word stands. Positions count from 0, and NULL's is -1."""

    text: Text
    given_position: Array
    given_length: Array
    generated_length: Array

    @cached_property
    def is_link(self) -> Array:
        return self.given_position >= 0


@dataclass(frozen=True)
class Positions(Placed):
    """A choice for one generated position."""

    generated_position: Array
    evidence: Array | None = None
    """The outside evidence for the link, and 1 for NULL."""

    @cached_property
    def pair(self) -> Array:
        lengths = self.text.given_lengths
        return np.repeat(np.arange(len(lengths)), (lengths + 1) * self.text.generated_lengths)


@dataclass(frozen=True)
class Moves(Placed):
    """A choice, or the end of the sentence, after the latest link. Before any link that is <s>, at -1."""

    previous: Array
    previous_position: Array

    @cached_property
    def jump(self) -> Array:
        """The signed distance from the latest link. It means nothing for NULL."""
        return self.given_position - self.previous_position

    @cached_property
    def pair(self) -> Array:
        lengths = self.text.given_lengths
        return np.repeat(np.arange(len(lengths)), (lengths + 1) * (lengths + 2))


@dataclass(frozen=True)
class Joints(Placed):
    """A link of one given token, with the generated word, its position and the previous link.

    The arrays broadcast to the shape (generated positions, previous links, generated words).
    """

    pair: Array
    generated_words: SideWords
    generated: Array
    generated_position: Array
    previous: Array
    previous_position: Array
