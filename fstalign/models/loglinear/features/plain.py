"""Templates that users write as plain functions. The names of its parameters say what a function sees."""

import functools
import hashlib
import inspect
import numbers
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fstalign.files.plugins import blaming, defined_functions
from fstalign.models.loglinear.features.sites import NULL, Associations, Moves, Positions, Sites
from fstalign.models.loglinear.features.template import KEY_BITS, Naming, Template
from fstalign.support.errors import FstalignError, unknown_name
from fstalign.support.types import Array

_KINDS = Associations, Positions, Moves
_LARGEST_VALUE = float(np.finfo(np.float32).max)  # any more is infinite once stored


class _Parameter(NamedTuple):
    kinds: tuple[type[Sites], ...]
    read: Callable[[Any], Array]
    words: Callable[[Any], list[str]] | None = None
    """If given, the function gets the word with that number."""


_PARAMETERS = {
    "given": _Parameter(_KINDS, lambda at: at.given, lambda at: at.given_words.strings),
    "given_class": _Parameter(_KINDS, lambda at: at.given_words.classes[at.given]),
    "generated": _Parameter((Associations,), lambda at: at.generated, lambda at: at.generated_words.strings),
    "generated_class": _Parameter((Associations,), lambda at: at.generated_words.classes[at.generated]),
    "given_position": _Parameter((Positions, Moves), lambda at: at.given_position),
    "given_length": _Parameter((Positions, Moves), lambda at: at.given_length),
    "generated_length": _Parameter((Positions, Moves), lambda at: at.generated_length),
    "generated_position": _Parameter((Positions,), lambda at: at.generated_position),
    "previous": _Parameter((Moves,), lambda at: at.previous, lambda at: at.given_words.strings),
    "previous_class": _Parameter((Moves,), lambda at: at.given_words.classes[at.previous]),
    "jump": _Parameter((Moves,), lambda at: at.jump),
}


@dataclass(frozen=True)
class PlainTemplate(Template):
    """The function runs once for each distinct set of arguments, and never for NULL."""

    file: str = ""
    """As the recipe names it."""
    function: Callable[..., Any] | None = None
    """None in a loaded model, until the user names the file."""
    path: Path | None = None
    """Where the function was found."""
    labels: dict[int, str] = field(default_factory=dict)
    """The name behind each key met so far."""

    def fire(self, sites: Sites) -> tuple[Array, Array]:
        if self.function is None:
            raise FstalignError(
                f"this model uses the template {self.name} of {self.file}, and loading runs no code "
                f"that you did not name. If you trust that file, add --templates {self.file}, or in Python "
                f"templates=[{self.file!r}]."
            )
        parameters = [_PARAMETERS[name] for name in inspect.signature(self.function).parameters]
        links = np.flatnonzero(sites.given != sites.given_words.marker(NULL))
        columns = [parameter.read(sites)[links] for parameter in parameters]
        firsts, which = _distinct_rows(columns)
        arguments = []
        for parameter, column in zip(parameters, columns, strict=True):
            items = column[firsts].tolist()
            arguments.append(map(parameter.words(sites).__getitem__, items) if parameter.words else items)
        with blaming(Path(inspect.unwrap(self.function).__code__.co_filename), f"template {self.name}"):
            answers = [self._feature(self.function(*row), row) for row in zip(*arguments, strict=True)]
        keys, values = np.zeros(len(sites.given), np.int64), np.zeros(len(sites.given))
        keys[links] = np.array([key for key, _ in answers], np.int64)[which]
        values[links] = np.array([value for _, value in answers])[which]
        return keys, values

    def _feature(self, answer: Any, arguments: tuple[Any, ...]) -> tuple[int, float]:
        if answer is None or answer is False:
            return 0, 0.0
        label, value = (answer, 1) if isinstance(answer, str) else ("", answer)
        if isinstance(answer, tuple) and len(answer) == 2:
            label, value = answer
        if (
            not isinstance(label, str)
            or not isinstance(value, numbers.Real | np.bool_)
            or not abs(float(value)) <= _LARGEST_VALUE
        ):
            raise FstalignError(
                f"it returned {answer!r:.60} for {arguments!r:.80}. "
                "Return a finite number, True, a name, (name, number), or None."
            )
        key = _key_of(label)
        self.labels[key] = label
        return key, float(value)

    def describe(self, key: int, naming: Naming) -> str:
        return self.labels.get(key, "")

    def check_keys(self, keys: Array, naming: Naming) -> None:
        if not self.labels.keys() >= set(keys.tolist()):
            raise ValueError(f"a feature of {self.name} has no name")


@functools.lru_cache(maxsize=1 << 16)
def _key_of(label: str) -> int:
    return int.from_bytes(
        hashlib.blake2b(label.encode(errors="surrogatepass"), digest_size=KEY_BITS // 8).digest()
    )


def _distinct_rows(columns: list[Array]) -> tuple[Array, Array]:
    """Where each distinct row first stands, and which of those each row is."""
    which = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        shifted = column - column.min(initial=0)
        _, firsts, which = np.unique(
            which * (shifted.max(initial=0) + 1) + shifted, return_index=True, return_inverse=True
        )
    return firsts, which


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
            templates.append(
                PlainTemplate(name, _kind_for(function), file=file, function=function, path=path.resolve())
            )
    return templates


def _kind_for(function: Callable[..., Any]) -> type[Sites]:
    names = list(inspect.signature(function).parameters)
    for name in names or ["(none)"]:
        if name not in _PARAMETERS:
            raise unknown_name("parameter", name, _PARAMETERS)
    for kind in _KINDS:
        if all(kind in _PARAMETERS[name].kinds for name in names):
            return kind
    raise FstalignError(
        f"{', '.join(names)} cannot be seen together. A template sees one of: the generated word, "
        "the generated position, or the previous link. Split it in two."
    )
