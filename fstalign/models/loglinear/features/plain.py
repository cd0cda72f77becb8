"""Templates that users write as plain functions. A function's parameter names say what it sees."""

import functools
import hashlib
import inspect
import numbers
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass, field
from enum import Flag, auto
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fstalign.models.loglinear.features.sites import (
    NULL,
    Associations,
    Column,
    Joints,
    Moves,
    Positions,
    Sites,
)
from fstalign.models.loglinear.features.template import KEY_BITS, Naming, Template
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.plugins import blaming, checksum_of, defined_functions
from fstalign.support.types import Array

_LARGEST_VALUE = float(np.finfo(np.float32).max)  # any more is infinite once stored
_ANSWERS_CACHED = 1 << 17
_Features: TypeAlias = tuple[tuple[int, float], ...]
"""The key and the value of each feature that fires at one site."""


class Sees(Flag):
    """What a value depends on, besides the given word and the direction."""

    NOTHING = 0
    TOKEN = auto()
    """Where the given word stands, and in which pair."""
    WORD = auto()
    """The generated word."""
    POSITION = auto()
    """The generated word's position."""
    PREVIOUS = auto()
    """The previous link."""


class _Input(NamedTuple):
    """What one parameter of a template depends on, and how to read it at some sites."""

    sees: Sees
    read: Callable[[Any], Column]


PARAMETERS = {
    "direction": _Input(Sees.NOTHING, lambda at: Column(np.array(0), [at.given_words.direction])),
    "given": _Input(Sees.NOTHING, lambda at: Column(at.given, at.given_words.strings)),
    "given_class": _Input(Sees.NOTHING, lambda at: Column(at.given_words.classes[at.given])),
    "generated": _Input(Sees.WORD, lambda at: Column(at.generated, at.generated_words.strings)),
    "generated_class": _Input(Sees.WORD, lambda at: Column(at.generated_words.classes[at.generated])),
    "given_position": _Input(Sees.TOKEN, lambda at: Column(at.given_position)),
    "given_length": _Input(Sees.TOKEN, lambda at: Column(at.given_length)),
    "generated_length": _Input(Sees.TOKEN, lambda at: Column(at.generated_length)),
    "given_before": _Input(Sees.TOKEN, lambda at: at.text.given_rows.at(at.pair, at.given_position - 1)),
    "given_after": _Input(Sees.TOKEN, lambda at: at.text.given_rows.at(at.pair, at.given_position + 1)),
    "given_sentence": _Input(Sees.TOKEN, lambda at: Column(at.pair, at.text.given_rows.sentences)),
    "given_tag": _Input(Sees.TOKEN, lambda at: at.text.given_tags.at(at.pair, at.given_position)),
    "given_tags": _Input(Sees.TOKEN, lambda at: Column(at.pair, at.text.given_tags.sentences)),
    "generated_position": _Input(Sees.POSITION, lambda at: Column(at.generated_position)),
    "generated_tag": _Input(
        Sees.POSITION, lambda at: at.text.generated_tags.at(at.pair, at.generated_position)
    ),
    "previous": _Input(Sees.PREVIOUS, lambda at: Column(at.previous, at.given_words.strings)),
    "previous_class": _Input(Sees.PREVIOUS, lambda at: Column(at.given_words.classes[at.previous])),
    "previous_position": _Input(Sees.PREVIOUS, lambda at: Column(at.previous_position)),
    "previous_tag": _Input(Sees.PREVIOUS, lambda at: at.text.given_tags.at(at.pair, at.previous_position)),
    "jump": _Input(Sees.PREVIOUS, lambda at: Column(at.given_position - at.previous_position)),
}
TAG_PARAMETERS = frozenset(name for name in PARAMETERS if "_tag" in name)
_FAST_KINDS = {
    Associations: Sees.WORD,
    Positions: Sees.TOKEN | Sees.POSITION,
    Moves: Sees.TOKEN | Sees.PREVIOUS,
}


@dataclass(frozen=True)
class PlainTemplate(Template):
    """The function runs once for each distinct set of arguments, and never for NULL."""

    file: str = ""
    """The file's name, as the recipe gives it."""
    function: Callable[..., Any] | None = None
    """None in a loaded model, until the user names the file."""
    parameters: tuple[str, ...] = ()
    path: Path | None = None
    """Where the function was found."""
    checksum: str = ""
    """The checksum of the file that the weights were trained with. Early models have none."""
    is_edited: bool = False
    """Whether the file at `path` has another checksum."""
    labels: dict[int, str] = field(default_factory=dict)
    """The name behind each key met so far."""
    skipped_lengths: set[tuple[int, int]] = field(default_factory=set)
    """The lengths of the pairs that were too long for the slow path. Only the first gets a warning."""

    @functools.cached_property
    def sees(self) -> Sees:
        return _seen_by(self.parameters)

    def fire(self, sites: Sites) -> tuple[Array, Array]:
        """There are as many rows as the most features that fire at one site, and at least one."""
        if self.function is None:
            raise FstalignError(
                f"this model uses the template {self.name} of {self.file}, and loading runs no code "
                f"that you did not name. If you trust that file, add --templates {self.file}, or in Python "
                f"templates=[{self.file!r}]."
            )
        columns = [PARAMETERS[name].read(sites) for name in self.parameters]
        is_link, *everywhere = np.broadcast_arrays(
            sites.given != sites.given_words.marker(NULL), *(column.numbers for column in columns)
        )
        at_links = [each[is_link] for each in everywhere]
        firsts, which = _distinct_rows(at_links)
        arguments = [column.values_of(each[firsts]) for column, each in zip(columns, at_links, strict=True)]
        with blaming(Path(inspect.unwrap(self.function).__code__.co_filename), f"template {self.name}"):
            answers = list(map(self._features_for, *arguments))
        keys, values = (_spread(table[:, which], is_link) for table in _tables(answers))
        return keys, values

    @functools.cached_property
    def _features_for(self) -> Callable[..., _Features]:
        assert self.function is not None
        function = _taking_in_order(self.function, self.parameters)

        @functools.lru_cache(maxsize=_ANSWERS_CACHED)
        def features_for(*arguments: Any) -> _Features:
            answer = function(*arguments)
            if answer is None or answer is False:
                return ()
            named = _named_values(answer)
            if not all(isinstance(label, str) and _is_value(value) for label, value in named):
                raise FstalignError(
                    f"it returned {answer!r:.60} for {arguments!r:.80}. Return a finite number, True, "
                    "a name, (name, number), a list of names or of such pairs, a dict of them, or None."
                )
            return tuple(sorted((self._key_for(label), float(value)) for label, value in named))

        return features_for

    def _key_for(self, label: str) -> int:
        key = _key_of(label)
        self.labels[key] = label
        return key

    def parts(self, key: int, naming: Naming) -> tuple[str, ...]:
        return (label,) if (label := self.labels.get(key)) else ()

    def keys_named(self, names: Sequence[tuple[str, ...]], naming: Naming) -> list[int | None]:
        return [self._key_for("".join(parts)) if len(parts) <= 1 else None for parts in names]

    def check_keys(self, keys: Array, naming: Naming) -> None:
        if not self.labels.keys() >= set(keys.tolist()):
            raise ValueError(f"a feature of {self.name} has no name")


def _named_values(answer: Any) -> list[tuple[Any, Any]]:
    """Each name in an answer, with its value. The caller checks both."""
    if isinstance(answer, str) or _is_named_value(answer):
        answer = [answer]
    elif isinstance(answer, Mapping):
        return list(answer.items())
    elif not isinstance(answer, list | tuple | Set | Iterator):
        return [("", answer)]
    return [each if _is_named_value(each) else (each, 1) for each in answer if each is not None]


def _is_named_value(answer: Any) -> bool:
    return isinstance(answer, tuple) and len(answer) == 2 and isinstance(answer[1], numbers.Number | np.bool_)


def _is_value(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_) and abs(float(value)) <= _LARGEST_VALUE


@functools.lru_cache(maxsize=1 << 16)
def _key_of(label: str) -> int:
    return int.from_bytes(
        hashlib.blake2b(label.encode(errors="surrogatepass"), digest_size=KEY_BITS // 8).digest()
    )


def _distinct_rows(columns: list[Array]) -> tuple[Array, Array]:
    """The index of each distinct row's first occurrence, and each row's number among the distinct rows."""
    codes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        if codes.max(initial=0) >> 31:  # Numbering them afresh leaves room for another column.
            codes = np.unique(codes, return_inverse=True)[1]
        shifted = column - column.min(initial=0)
        codes = codes * (int(shifted.max(initial=0)) + 1) + shifted
    _, firsts, which = np.unique(codes, return_index=True, return_inverse=True)
    return firsts, which


def _tables(answers: list[_Features]) -> tuple[Array, Array]:
    """The keys and the values, with a column for each answer. Values of 0 fill the short columns."""
    sizes = np.fromiter(map(len, answers), np.int64, len(answers))
    is_filled = np.arange(sizes.max(initial=1)) < sizes[:, None]
    keys, values = np.zeros(is_filled.shape, np.int64), np.zeros(is_filled.shape, np.float32)
    keys[is_filled] = [key for answer in answers for key, _ in answer]
    values[is_filled] = [value for answer in answers for _, value in answer]
    return keys.T, values.T


def _spread(at_links: Array, is_link: Array) -> Array:
    everywhere = np.zeros((len(at_links), *is_link.shape), at_links.dtype)
    everywhere[:, is_link] = at_links
    return everywhere


def _seen_by(parameters: tuple[str, ...]) -> Sees:
    return functools.reduce(operator.or_, (PARAMETERS[name].sees for name in parameters), Sees.NOTHING)


def plain_templates(path: Path, file: str) -> list[PlainTemplate]:
    """Runs the file. Each function that it defines is a template, unless its name starts with '_'."""
    functions = defined_functions(path)
    if not functions:
        raise FstalignError(
            f"{path} defines no function. 'fstalign grammars endings' prints a template to start from."
        )
    templates = []
    for name, function in functions.items():
        with blaming(path, f"template {name}"):
            parameters = _parameters_of(function)
        templates.append(
            PlainTemplate(
                name,
                _kind_showing(_seen_by(parameters)),
                file=file,
                function=function,
                parameters=parameters,
                path=path.resolve(),
                checksum=checksum_of(path),
            )
        )
    return templates


def _kind_showing(sees: Sees) -> type[Sites]:
    return next((kind for kind, shown in _FAST_KINDS.items() if sees in shown), Joints)


def _parameters_of(function: Callable[..., Any]) -> tuple[str, ...]:
    """The names of the function's parameters that are in PARAMETERS. Any other must have a default."""
    names = []
    for name, each in inspect.signature(function).parameters.items():
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        if name in PARAMETERS:
            names.append(name)
        elif each.default is each.empty:
            raise unknown_name("parameter", name, PARAMETERS)
    if not names:
        raise FstalignError(f"no parameter says what it sees. Give it some of: {', '.join(PARAMETERS)}.")
    return tuple(names)


def _taking_in_order(function: Callable[..., Any], names: tuple[str, ...]) -> Callable[..., Any]:
    """The function, as one that takes just these parameters, by position."""
    signature = inspect.signature(function)
    declared = signature.parameters.values()
    if tuple(each.name for each in declared if each.kind < each.VAR_POSITIONAL)[: len(names)] == names:
        return function
    defaults = {each.name: each.default for each in declared if each.kind is each.POSITIONAL_ONLY}

    def call(*values: Any) -> Any:
        named = dict(zip(names, values, strict=True))
        return function(*[named.pop(name, default) for name, default in defaults.items()], **named)

    return call
