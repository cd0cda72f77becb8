"""The sites where features fire, as arrays with an item for each site.

There are four kinds, and a template sees only one. That keeps the neighbourhood's sum over a word's
candidates independent of the path, so it is computed once.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fstalign.bitext.classes import MOST_CLASSES
from fstalign.bitext.spelling import Spellings, spellings_of
from fstalign.support.types import Array

MARKERS = ("<unk>", "<null>", "<s>", "</s>")
"""What stands where no known word does. Their numbers follow those of the words, and of the classes."""
UNKNOWN, NULL, START, END = range(len(MARKERS))
FIRST_MARKER_CLASS = MOST_CLASSES + 1


class Words:
    """The words of one side of a text, then the markers. `keys` numbers them as the model does."""

    def __init__(self, words: list[str], keys: Array, classes: Array) -> None:
        """`classes` has an item for each word of the model's vocabulary."""
        markers = np.arange(len(MARKERS))
        self.count = len(words)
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


@dataclass(frozen=True)
class Sites:
    given_words: Words
    given: Array
    """Numbers into `given_words`."""


@dataclass(frozen=True)
class Repeats(Sites):
    """A given word linked to two neighbouring words, of which exactly one is itself."""


@dataclass(frozen=True)
class Associations(Sites):
    """A given word, or NULL, with a word that it may generate; in order of the given word."""

    generated_words: Words
    generated: Array
    forward: Array
    """Model 1's p(generated | given)."""
    reverse: Array
    """Model 1's p(given | generated), and 1 for NULL."""
    dice: Array

    def share(self, part: Callable[[str], str | None]) -> Array:
        given = self.given_words.codes(part)[self.given]
        return (given != 0) & (given == self.generated_words.codes(part)[self.generated])

    @cached_property
    def is_identical(self) -> Array:
        return self.share(str)


@dataclass(frozen=True)
class Placed(Sites):
    """Positions count from 0. NULL has position -1."""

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


@dataclass(frozen=True)
class Moves(Placed):
    """A choice, or the end of the sentence, after the latest link; at first that is <s>, at -1."""

    previous: Array
    previous_position: Array

    @cached_property
    def jump(self) -> Array:
        """The signed distance from the latest link. It means nothing for NULL."""
        return self.given_position - self.previous_position
