"""A lattice's sentence pair and alphabet.

A path reads one input symbol for each generated word: label 1 is NULL and label i + 2 is given word i.
It writes that word: label j + 1. Symbols carry the side and the position, as in 's1:house' and
't1:maison', which keeps repeated words, and the word '<eps>', apart.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

from fstalign.lattice.arcs import Fst, require_pynini
from fstalign.support.errors import FstalignError

Item = TypeVar("Item")

NULL_LABEL, FIRST_WORD_LABEL = 1, 2
EPSILON, NULL_SYMBOL = "<eps>", "<null>"

# What OpenFst's text formats cannot hold is written as \uXXXX, as is a backslash that would look like that.
_UNWRITABLE = re.compile(r"[\s\x00-\x1f\ud800-\udfff]|\\(?=u[0-9a-f]{4})")
_ESCAPE = re.compile(r"\\u([0-9a-f]{4})")


@dataclass(frozen=True)
class Pair:
    """What a grammar is given: the words, and acceptors of single choices to build with.

    Forward, the source is *given* and the target is *generated*; in reverse they swap.
    """

    source: tuple[str, ...]
    target: tuple[str, ...]
    is_reverse: bool = False

    @property
    def given(self) -> tuple[str, ...]:
        return self.target if self.is_reverse else self.source

    @property
    def generated(self) -> tuple[str, ...]:
        return self.source if self.is_reverse else self.target

    def orient(self, source: int, target: int) -> tuple[int, int]:
        """A source-target link as (given, generated). A position outside its sentence is an error."""
        check_position(source, self.source, "source")
        check_position(target, self.target, "target")
        return (target, source) if self.is_reverse else (source, target)

    def arc(self, given: int | None, next_state: int, cost: float = 0.0) -> Any:
        """A `pynini.Arc` that accepts a link to this given word, or NULL for None."""
        if given is not None:
            check_position(given, self.given, "target" if self.is_reverse else "source")
        label = NULL_LABEL if given is None else given + FIRST_WORD_LABEL
        return require_pynini().Arc(label, label, cost, next_state)

    def link(self, *given: int | None) -> Fst:
        """Accepts one choice: a link to any of these given words."""
        fst = require_pynini().Fst()
        start, end = fst.add_state(), fst.add_state()
        for word in dict.fromkeys(given):
            fst.add_arc(start, self.arc(word, end))
        return fst.set_start(start).set_final(end)

    def other_than(self, *given: int) -> Fst:
        """Accepts one choice: NULL, or a link to any other given word."""
        return self.link(None, *(word for word in range(len(self.given)) if word not in given))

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
        return (
            symbol_table("given", [NULL_SYMBOL, *_symbols(given, self.given)]),
            symbol_table("generated", _symbols(generated, self.generated)),
        )


@dataclass(frozen=True)
class Outputs:
    """The output alphabet of a neighbourhood, whose words are open: label k + 1 is `words[k]`."""

    words: tuple[str, ...]
    normalise: Callable[[str], str]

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


def check_position(position: int, words: tuple[str, ...], side: str) -> None:
    if position not in range(len(words)):
        raise FstalignError(
            f"the {side} has no position {position!r}. Its words count from 0 to {len(words) - 1}."
        )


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
    given, generated = (
        tuple(unescaped(s.partition(":")[2]) for s in side) for side in (inputs[2:], outputs[1:])
    )
    for pair in Pair(given, generated), Pair(generated, given, is_reverse=True):
        if all(
            sorted(mine) == sorted(theirs) for mine, theirs in zip(pair._symbol_tables, tables, strict=True)
        ):
            return pair
    raise ValueError("its symbols are not those of a lattice")
