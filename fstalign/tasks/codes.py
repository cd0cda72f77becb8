"""What the inline codes of a pair mean: which are tags, which belong together, and which are values."""

import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from fstalign.formats.markup import BEGINNING_OF, TAG

_NAME = re.compile(r"</?([^\s/>]*)")
_PAIRED_BY = [re.compile(rf"""\s{key}\s*=\s*["']([^"']*)""") for key in ("i", "startRef", "rid", "id")]
"""The attributes that pair two empty codes of XLIFF or TMX. The first that a code has counts."""


class Element(NamedTuple):
    """The numbers of an opening and a closing tag. They are equal for a tag that has no partner."""

    first: int
    last: int


@dataclass(frozen=True)
class Markup:
    """A pair's two texts, and the codes to carry from the source into the target."""

    source: str
    """The source without its codes."""
    target: str
    """The text into which the tags are inserted."""
    tags: list[str]
    """The strings to insert, in the source's order."""
    places: list[int]
    """The offset in `source` at which each tag stood."""
    elements: list[Element]
    is_finished: bool
    """Whether the target already has all the tags, and so stays as it is."""
    values: set[int]
    """The numbers of the tags that stand for a value, and so act as a word."""
    ordered: list[list[int]]
    """Each list holds indices into `elements`, which must keep their order in the target."""
    opaque: list[tuple[int, int]]
    """The spans of `target` that are no words, and in which nothing may be inserted."""
    pinned: dict[int, int]
    """The offset in `target` of each tag whose place is known. An element has both tags pinned, or neither.

    A pinned element goes exactly there with full confidence, and gains no spaces. No element may cross it.
    """


def parse_markup(source: str, target: str) -> Markup:
    """Find the codes of both sides. A target that has only some of the source's tags loses them."""
    tags, pieces = TAG.findall(source), TAG.split(source)
    text, places = "".join(pieces), list(itertools.accumulate(map(len, pieces[:-1])))
    is_finished = sorted(TAG.findall(target)) == sorted(tags)
    target = target if is_finished else _without_elements(target, set(map(name_of, tags)))
    values = {number for number, tag in enumerate(tags) if name_of(tag) in ("x", "ph") and tag.endswith("/>")}
    opaque = [tag.span() for tag in TAG.finditer(target)]
    return Markup(text, target, tags, places, _elements(tags), is_finished, values, [], opaque, {})


def name_of(tag: str) -> str:
    """The tag's name in lower case, since HTML ignores case."""
    return _NAME.findall(tag)[0].lower()


def _without_elements(text: str, names: set[str]) -> str:
    """Remove the tags with these names. An empty tag between two letters leaves a space."""

    def replacement(tag: re.Match[str]) -> str:
        if name_of(tag[0]) not in names:
            return tag[0]
        neighbours = text[tag.start() - 1 : tag.start()], text[tag.end() : tag.end() + 1]
        return " " * (
            not _role_of(tag[0])[0] and all(letter.lower() != letter.upper() for letter in neighbours)
        )

    return TAG.sub(replacement, text)


def _role_of(tag: str) -> tuple[str, bool]:
    """What the tag has in common with its partner, or '' if it can have none, and whether it closes."""
    name = name_of(tag)
    if not tag.endswith("/>"):
        return "" if tag[1] in "!?" else name, tag[1] == "/"
    if name not in BEGINNING_OF and name not in BEGINNING_OF.values():
        return "", False
    identifier = next((found[1] for pattern in _PAIRED_BY if (found := pattern.search(tag))), "")
    return f"{BEGINNING_OF.get(name, name)}/{identifier}", name in BEGINNING_OF


def _elements(tags: Sequence[str]) -> list[Element]:
    """In the order of their first tags. A tag that is never closed, such as `<br>`, stands alone.

    Two empty codes make an element too, unless they cross another, since they need not nest.
    """
    roles = list(enumerate(map(_role_of, tags)))
    lasts = _partners((number, key, closes) for number, (key, closes) in roles if "/" not in key)
    codes, ancestors = defaultdict(list), [-1]
    for number, (key, closes) in roles:
        if number in lasts:
            ancestors.append(number)
        elif number == lasts.get(ancestors[-1]):
            ancestors.pop()
        elif "/" in key:
            codes[ancestors[-1]].append((number, key, closes))
    for siblings in codes.values():
        lasts |= _partners(siblings)
    closing = set(lasts.values())
    return [Element(first, lasts.get(first, first)) for first in range(len(tags)) if first not in closing]


def _partners(tags: Iterable[tuple[int, str, bool]]) -> dict[int, int]:
    """Each closing tag's number by its opening tag's. Of two pairs that cross, the first counts."""
    lasts: dict[int, int] = {}
    opened: list[tuple[str, int]] = []
    open_keys = Counter[str]()
    for number, key, closes in tags:
        if key and not closes:
            opened.append((key, number))
            open_keys[key] += 1
        elif open_keys[key]:
            other = None
            while other != key:
                other, first = opened.pop()
                open_keys[other] -= 1
            lasts[first] = number
    return lasts
