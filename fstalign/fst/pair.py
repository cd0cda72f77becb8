"""A lattice's sentence pair and alphabet.

A path reads one input symbol for each generated word: label 1 is NULL and label i + 2 is given word i.
It writes that word: label j + 1. Symbols carry the side and the position, as in 's1:house' and
't1:maison', which keeps repeated words, and the word '<eps>', apart. A bi-word model's
double links take the labels after the last word's, with symbols such as 's0+1:the+house'.
"""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from fstalign.data.known_links import check_link, check_position
from fstalign.fst.arcs import Fst, require_pynini
from fstalign.support.errors import FstalignError

Item = TypeVar("Item")

NULL_LABEL = 1
EPSILON, NULL_SYMBOL = "<eps>", "<null>"

# What OpenFst's text formats cannot hold is written as \uXXXX, as is a backslash that would look like that.
_UNWRITABLE = re.compile(r"[\s\x00-\x1f\ud800-\udfff]|\\(?=u[0-9a-f]{4})")
_DOUBLE = re.compile(r"[st]([0-9]+)\+([0-9]+):")
_ESCAPE = re.compile(r"\\u([0-9a-f]{4})")


@dataclass(frozen=True)
class Pair:
    """What a grammar is given: the words, and acceptors of single choices to build with.

    Forward, the source is *given* and the target is *generated*; in reverse they swap.
    """

    source: tuple[str, ...]
    target: tuple[str, ...]
    is_reverse: bool = False
    doubles: tuple[tuple[int, int], ...] = ()
    """For a bi-word model, the two given words of each double link."""

    @property
    def given(self) -> tuple[str, ...]:
        """The words that can be linked to: the source, or in reverse the target."""
        return self.target if self.is_reverse else self.source

    @property
    def generated(self) -> tuple[str, ...]:
        """The words that each make one choice: the target, or in reverse the source."""
        return self.source if self.is_reverse else self.target

    def orient(self, source: int, target: int) -> tuple[int, int]:
        """A source-target link as (given, generated). A position outside its sentence is an error."""
        check_link((source, target), self.source, self.target)
        return (target, source) if self.is_reverse else (source, target)

    @cached_property
    def choices(self) -> tuple[tuple[int, ...], ...]:
        """The given words of each choice, in the order of their labels: none, each one, and any doubles."""
        return ((), *((word,) for word in range(len(self.given))), *self.doubles)

    def arc(self, given: int | tuple[int, ...] | None, next_state: int, cost: float = 0.0) -> Any:
        """A `pynini.Arc` that accepts a link to just this given word, NULL for None, or one of `choices`."""
        words = given if isinstance(given, tuple) else () if given is None else (given,)
        if words not in self._labels:
            self._check_given(words)
            raise FstalignError(f"no choice links a word to {words}. Take one of pair.choices.")
        return require_pynini().Arc(self._labels[words], self._labels[words], cost, next_state)

    def link(self, *given: int | None) -> Fst:
        """Accepts one choice: a link to any of these given words, alone or in a double."""
        self._check_given([word for word in given if word is not None])
        wanted = set(given)
        return self.one_of(words for words in self.choices if wanted.intersection(words or [None]))

    def other_than(self, *given: int) -> Fst:
        """Accepts one choice: NULL, or links to other given words only."""
        return self.one_of(filter(set(given).isdisjoint, self.choices))

    def one_of(self, choices: Iterable[tuple[int, ...]]) -> Fst:
        """Accepts one choice: any of these from `choices`."""
        fst = require_pynini().Fst()
        start, end = fst.add_state(), fst.add_state()
        for words in dict.fromkeys(choices):
            fst.add_arc(start, self.arc(words, end))
        return fst.set_start(start).set_final(end)

    def _check_given(self, words: Iterable[int]) -> None:
        for word in words:
            check_position(word, self.given, "target" if self.is_reverse else "source")

    @cached_property
    def _labels(self) -> dict[tuple[int, ...], int]:
        return {words: label for label, words in enumerate(self.choices, NULL_LABEL)}

    @property
    def null(self) -> Fst:
        """Accepts one choice: no link."""
        return self.link(None)

    @property
    def any(self) -> Fst:
        """Accepts one choice, whatever it is."""
        return self.other_than()

    @staticmethod
    def repeat(acceptor: Fst, times: int) -> Fst:
        """Exactly this many in a row. Unlike here, pynini's `acceptor ** 0` means any number."""
        return acceptor**times if times else require_pynini().accep("")

    @cached_property
    def _symbol_tables(self) -> tuple[Any, Any]:
        given, generated = "ts" if self.is_reverse else "st"
        doubles = (
            f"{given}{i}+{k}:{escaped(self.given[i])}+{escaped(self.given[k])}" for i, k in self.doubles
        )
        return (
            symbol_table("given", [NULL_SYMBOL, *_symbols(given, self.given), *doubles]),
            symbol_table("generated", _symbols(generated, self.generated)),
        )


@dataclass(frozen=True)
class Outputs:
    """The output alphabet of a neighbourhood, whose words are open: label k + 1 is `words[k]`."""

    words: tuple[str, ...]
    normalise: Callable[[str], str]
    is_raw: bool = False

    @cached_property
    def symbols(self) -> Any:
        return symbol_table(
            "vocabulary", [escaped(word).replace(EPSILON, "\\u003ceps>") for word in self.words]
        )

    def labels(self, tokens: Sequence[str]) -> list[int]:
        numbers = {word: label for label, word in enumerate(self.words, 1)}
        for token in tokens:
            if self.normalise(token) not in numbers:
                raise FstalignError(f"{token!r} is not in the model's vocabulary, so no path generates it.")
        return [numbers[self.normalise(token)] for token in tokens]


def source_first(pair: Pair, given: Item, generated: Item) -> tuple[Item, Item]:
    return (generated, given) if pair.is_reverse else (given, generated)


def escaped(word: str) -> str:
    return _UNWRITABLE.sub(lambda match: f"\\u{ord(match[0]):04x}", word)


def unescaped(symbol: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), symbol)


def _symbols(side: str, words: tuple[str, ...]) -> list[str]:
    return [f"{side}{position}:{escaped(word)}" for position, word in enumerate(words)]


def symbol_table(name: str, symbols: list[str]) -> Any:
    """Label k + 1 stands for `symbols[k]`, which must be distinct."""
    table = require_pynini().SymbolTable(name)
    for symbol in (EPSILON, *symbols):
        table.add_symbol(symbol)
    return table


def label_with_words(fst: Fst, pair: Pair) -> Fst:
    inputs, outputs = pair._symbol_tables
    return fst.set_input_symbols(inputs).set_output_symbols(outputs)


def pair_from_symbols(fst: Fst) -> Pair:
    """The inverse of `label_with_words`. Raises ValueError for other symbol tables."""
    tables = fst.input_symbols(), fst.output_symbols()
    if any(table is None for table in tables):
        raise ValueError("it has no symbol tables")
    inputs, outputs = ([symbol for _, symbol in sorted(table)] for table in tables)
    doubles = tuple((int(found[1]), int(found[2])) for found in map(_DOUBLE.match, inputs) if found)
    given, generated = (
        tuple(unescaped(symbol.partition(":")[2]) for symbol in side)
        for side in (inputs[2 : len(inputs) - len(doubles)], outputs[1:])
    )
    if len(set(doubles)) < len(doubles) or not all(i < k < len(given) for i, k in doubles):
        raise ValueError("its double links are malformed")
    for pair in Pair(given, generated, False, doubles), Pair(generated, given, True, doubles):
        if all(
            sorted(mine) == sorted(theirs) for mine, theirs in zip(pair._symbol_tables, tables, strict=True)
        ):
            return pair
    raise ValueError("its symbols are not those of a lattice")
