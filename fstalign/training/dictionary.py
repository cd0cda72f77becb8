"""Dictionaries: words and terms with their weights, from a file or a list."""

import math
import os
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from fstalign.files.streams import display_name, line_error
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike
from fstalign.training.dictionary_files import dictionary_rows

DEFAULT_WEIGHT = 0.3  # a general dictionary lists many senses that a given corpus never uses
_MOST_WEIGHT = 1e9


class Entry(NamedTuple):
    source: str
    target: str
    weight: float


def dictionary_entries(dictionary: PathLike | Iterable[Sequence[Any]] | None) -> list[Entry]:
    if isinstance(dictionary, str | os.PathLike):
        return read_dictionary(dictionary)
    return [] if dictionary is None else dictionary_from_list(dictionary)


def read_dictionary(path: PathLike) -> list[Entry]:
    """A table of `source target [weight]`, a lexicon, or eflomal's priors."""
    entries = []
    for number, fields in dictionary_rows(path):
        try:
            entries.append(_entry(fields))
        except FstalignError as error:
            raise line_error(
                path, number, f"{error} Write 'source TAB target', then any TAB weight."
            ) from None
    return _weighted(entries, display_name(path))


def dictionary_from_list(pairs: Iterable[Sequence[Any]]) -> list[Entry]:
    entries = []
    for number, pair in enumerate(pairs, 1):
        try:
            entries.append(_entry(pair if isinstance(pair, tuple | list) else [pair]))
        except FstalignError as error:
            raise FstalignError(
                f"the dictionary, entry {number}: {error} Give (source, target) or (source, target, weight)."
            ) from None
    return _weighted(entries, "the dictionary")


def _entry(fields: Sequence[Any]) -> Entry:
    if len(fields) not in (2, 3) or not all(isinstance(word, str) and word.strip() for word in fields[:2]):
        raise FstalignError(f"{list(fields)!r:.80} is not a pair of words.")
    try:
        weight = float(fields[2]) if len(fields) == 3 else DEFAULT_WEIGHT
    except (TypeError, ValueError):
        weight = math.nan
    if not 0 <= weight <= _MOST_WEIGHT:
        raise FstalignError(f"the weight {fields[2]!r:.40} is not a number from 0 to {_MOST_WEIGHT:,.0f}.")
    return Entry(fields[0].strip(), fields[1].strip(), weight)


def _weighted(entries: list[Entry], name: str) -> list[Entry]:
    if not entries:
        raise FstalignError(f"{name} holds no entry. Give a source and a target word or term on each line.")
    return [entry for entry in entries if entry.weight]
