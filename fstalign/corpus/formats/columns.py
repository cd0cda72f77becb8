"""Which two of a record's columns, keys or languages are the source and the target."""

import re
import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

from fstalign.support.errors import FstalignError

Columns: TypeAlias = tuple[str, str]
"""Each a name, or a number counted from 1."""

_SIDES = (
    re.compile(r"(source|src|original)([ _-]?(text|sentence|segment|tokens))?"),
    re.compile(r"(target|tgt|trg|translation)([ _-]?(text|sentence|segment|tokens))?"),
)
_CODES = """af ar az be bg bn ca cs cy da de el en eo es et eu fa fi fr ga gl gu he hi hr hu hy is it ja ka kk
km kn ko lt lv mk ml mn mr ms mt my nb ne nl no pa pl ps pt ro ru si sk sl sq sr sv sw ta te th tl tr uk ur uz
vi yo zh zu ara ces deu eng fra hin hun ita jpn kor nld pol por rus spa tur ukr zho"""
_NAMES = """arabic bengali bulgarian catalan chinese croatian czech danish dutch english estonian finnish
french german greek hebrew hindi hungarian indonesian italian japanese korean latvian lithuanian norwegian
persian polish portuguese romanian russian serbian slovak slovenian spanish swahili swedish tamil thai turkish
ukrainian urdu vietnamese anglais français deutsch englisch español inglés italiano português русский"""
_LANGUAGE = re.compile(rf"({'|'.join(_CODES.split())})([_-]\w{{2,4}})?|{'|'.join(_NAMES.split())}")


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
    """The columns called source and target, or else those called after distinct languages."""
    keys = [folded(name) for name in names]
    source, target = ([at for at, key in enumerate(keys) if side.fullmatch(key)] for side in _SIDES)
    if len(source) == len(target) == 1:
        return source + target
    languages = [at for at, key in enumerate(keys) if _LANGUAGE.fullmatch(key)]
    return languages if len({keys[at] for at in languages}) > 1 else []


def choose(names: Sequence[str], wanted: Columns | None) -> tuple[int, int]:
    """The places of source and target among `names`."""
    listing = ", ".join(f"{number} {name[:30]!r}" for number, name in enumerate(names[:12], 1))
    if wanted is None:
        places = recognised(names) or list(range(len(names)))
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
