"""Which two of a record's columns, keys or languages are the source and the target."""

import re
import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

from fstalign.formats.languages import is_language
from fstalign.support.errors import FstalignError

Columns: TypeAlias = tuple[str, str]
"""The source's and the target's column, each as a name or a number counted from 1."""

_CONTENT = r"([ _-]?(text|sentence|segment|tokens|word|term|phrase)s?)?"
_SIDES = (
    re.compile(f"(source|src|original){_CONTENT}"),
    re.compile(f"(target|tgt|trg|translation){_CONTENT}"),
)
_ID = re.compile(r"(.+[ _-])?(id|key)")
_NUMBERING = ("id", "no", "nr")
"""These are languages too, but more often they number the rows."""


def parse_columns(columns: str | Sequence[str | int]) -> Columns:
    names = [str(name).strip() for name in (columns.split(",") if isinstance(columns, str) else columns)]
    if len(names) != 2 or not all(names) or names[0] == names[1]:
        raise FstalignError(
            f"--columns takes two different names or numbers, as in en,fr or 2,3, not {columns!r}."
        )
    return names[0], names[1]


def is_number(column: str) -> bool:
    return column.isdecimal() and len(column) < 9


def folded(name: str) -> str:
    return unicodedata.normalize("NFC", name.strip().lower())


def recognised(names: Sequence[str]) -> list[int]:
    """The columns called source and target, or else the columns named after distinct languages."""
    return named_sides(names) or language_columns(names)


def id_among(names: Sequence[str]) -> int | None:
    """The place of the column that names the rows."""
    return next((at for at, name in enumerate(names) if _ID.fullmatch(folded(name))), None)


def named_sides(names: Sequence[str]) -> list[int]:
    keys = [folded(name) for name in names]
    source, target = ([at for at, key in enumerate(keys) if side.fullmatch(key)] for side in _SIDES)
    return source + target if len(source) == len(target) == 1 else []


def language_columns(names: Sequence[str], with_rare: bool = True) -> list[int]:
    """The columns named after languages. Rare languages, and names such as `id`, are a last resort."""
    keys = [folded(name) for name in names]
    common = [at for at, key in enumerate(keys) if is_language(key)]
    choices = [[at for at in common if keys[at] not in _NUMBERING]]
    if with_rare and all(len(key.split()) <= 3 for key in keys):
        # 'Sun' is a word, though 'sun' and 'SUN' may be a code.
        is_word = [len(name) == 3 and name.istitle() for name in map(str.strip, names)]
        rare = [
            at for at, key in enumerate(keys) if at in common or (is_language(key, True) and not is_word[at])
        ]
        choices += [[at for at in rare if keys[at] not in _NUMBERING], rare]
    return next((places for places in [*choices, common] if len({keys[at] for at in places}) > 1), [])


def choose(names: Sequence[str], wanted: Columns | None, are_names: bool = True) -> tuple[int, int]:
    """The places of source and target among `names`. Unless `are_names`, these are a row of text."""
    listing = ", ".join(f"{number} {name[:30]!r}" for number, name in enumerate(names[:12], 1))
    if wanted is None:
        places = (recognised(names) if are_names else []) or list(range(len(names)))
        if len(places) < 2:
            raise FstalignError(
                f"expected a source and a target, but found only: {listing or 'nothing'}. "
                "Add the other, or check --input-format."
            )
        if len(places) > 2:
            raise FstalignError(f"which are source and target? Give --columns A,B from: {listing}.")
        return places[0], places[1]
    keys, places = [folded(name) for name in names], []
    for column in wanted:
        if is_number(column) and 1 <= int(column) <= len(names):
            places.append(int(column) - 1)
        elif keys.count(folded(column)) == 1:
            places.append(keys.index(folded(column)))
        else:
            problem = "more than one" if folded(column) in keys else "no"
            raise FstalignError(f"{problem} column {column!r}. Give --columns A,B from: {listing}.")
    return places[0], places[1]
