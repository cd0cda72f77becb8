"""What the inline codes of a pair mean: which are tags, which belong together, and which are values."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from fstalign.formats.inline_codes import Code, Group, codes_in, edited, masked
from fstalign.formats.markup import BEGINNING_OF
from fstalign.tasks.marks import Marks, Tag

_NUMBERED = {"g", "x", "ph", "it", "pc", "mrk", *BEGINNING_OF, *BEGINNING_OF.values()}
"""The codes of XLIFF and TMX, which only an identifier tells apart."""
_NEVER_CLOSED = {"br", "hr", "img", "input", "wbr", "p", "li"}
_QUOTATION_MARK = re.compile(r"""["«»„“”‹›‚‘「」『』]|(?<!\w)['’]|['’](?!\w)""")  # noqa: RUF001
_TAKEN_IN_TURN = re.compile(r"\{(?:[:!].*)?\}|%(?!\d+\$|\(|\d$).+")
"""A placeholder with no name and no number."""
_DATE_FORMAT = re.compile(
    r"%[-_]?[YyHIMmBb](?![A-Za-z])\W{0,2}%[-_]?[A-Za-z]|%[-_]?[ade]\W{0,2}%[-_]?[YymBb]\b"
)
_POSITION = re.compile(r"(?<=%)(\d+)\$")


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
    The tags are listed in the target's order.
    """
    closings: set[int]
    """The numbers of the tags that close a stretch, with or without a partner."""
    enclosures: list[list[tuple[int, int]]]
    """The spans in `target` of the two tags of each element that only the target has."""


def parse_markup(source: str, target: str) -> Markup:
    """Find the codes of both sides. A tag that the target already has keeps its spelling and its place."""
    wanted, present = codes_in(source), codes_in(target)
    characters = [code for code in wanted if code.role == "character"]
    codes = [code for code in wanted if not _is_placeholder(code) and code.role != "character"]
    own = [code for code in present if not _is_placeholder(code)]
    tags = {tag.code.start: tag for tag in _own_tags(codes, own, target)}
    spare = _without(own, [tag.replaces[0] for tag in tags.values() if tag.replaces])
    prose = [code.start for code in _prose(codes, spare, source, target) if code.start not in tags]
    # Each language chooses the fields of a date format.
    lacking = [] if _DATE_FORMAT.search(source) else _lacking(wanted, present)
    codes = sorted([*_without(codes, prose), *lacking], key=lambda code: code.start)
    is_finished = len(tags) == len(codes)
    if not is_finished:
        tags |= {tag.code.start: tag for tag in Marks(source, target, _groups(codes), own).tags(set(tags))}
    carried = list(
        _outermost(tags.get(code.start) or Tag(code, source[code.start : code.end]) for code in codes)
    )
    codes = [tag.code for tag in carried]

    cuts = [(code.start, code.end, " " * (code.role == "character")) for code in (*codes, *characters)]
    source, moved = edited(source, cuts)
    places = [moved[code.start] for code in codes]
    taken = {number: tag.replaces for number, tag in enumerate(carried) if tag.replaces and not is_finished}
    staying = own if is_finished else spare
    cuts = [(code.start, code.end, target[code.start : code.end]) for code in staying]
    target, moved = edited(target, cuts + [(*span, "") for span in taken.values()])
    opaque = {code.start: (moved[code.start], moved[code.start] + code.end - code.start) for code in staying}
    pins = sorted((span, number) for number, span in taken.items() if carried[number].is_pinned)
    pairs = (
        group for group in _groups(own) if len(group) == 2 and all(code.start in opaque for code in group)
    )
    elements = _elements(codes)
    return Markup(
        source,
        target,
        [tag.text for tag in carried],
        places,
        elements,
        is_finished,
        values={number for number, code in enumerate(codes) if _is_value(code)},
        ordered=_ordered([codes[element.first] for element in elements]),
        opaque=list(opaque.values()),
        pinned={number: moved[start] for (start, _), number in pins},
        enclosures=[[opaque[code.start] for code in group] for group in pairs],
        closings={number for number, code in enumerate(codes) if code.role == "closes"},
    )


def _is_placeholder(code: Code) -> bool:
    return code.syntax in ("printf", "braces")


def _is_value(code: Code) -> bool:
    return code.role == "value" or code.name == "img"


def _without(codes: Iterable[Code], starts: Iterable[int]) -> list[Code]:
    unwanted = set(starts)
    return [code for code in codes if code.start not in unwanted]


def _outermost(tags: Iterable[Tag]) -> Iterator[Tag]:
    end = 0
    for tag in tags:
        if tag.code.start >= end:
            end = tag.code.end
            yield tag


def _matches(
    wanted: Sequence[Group], present: Sequence[Group], *keys: Callable[[Group], Hashable]
) -> Iterator[tuple[Group, Group]]:
    """Match groups that have the same key, in order. Each key is tried on what the earlier keys left."""
    for key in keys:
        waiting, left = defaultdict[Hashable, deque[Group]](deque), []
        for group in present:
            waiting[key(group)].append(group)
        for group in wanted:
            if others := waiting[key(group)]:
                yield group, others.popleft()
            else:
                left.append(group)
        wanted = left
        present = sorted(
            (group for rest in waiting.values() for group in rest), key=lambda group: group[0].start
        )


def _identity(group: Group) -> Hashable:
    """What a translation leaves unchanged in a code. TMX matches the codes of two languages by `x`."""
    code = group[0]
    keys = ("x", "startref", "id", "mid", "i") if code.name in _NUMBERED else ()
    identifier = next((code.attributes[key] for key in keys if key in code.attributes), "")
    return code.syntax, code.name, identifier, len(group), code.role == "closes"


def _own_tags(codes: list[Code], own: list[Code], target: str) -> Iterator[Tag]:
    """The source's codes that the target has. Half of an element keeps its spelling, and is placed anew."""

    def with_attributes(*keys: str) -> Callable[[Group], Hashable]:
        return lambda group: (
            _identity(group),
            frozenset(item for item in group[0].attributes.items() if not keys or item[0] in keys),
        )

    groups, untranslated = _groups(codes), with_attributes("id", "href", "src", "class", "name")
    matches = list(_matches(groups, _groups(own), with_attributes(), untranslated, _identity))
    whole = {code.start: other for match in matches for code, other in zip(*match, strict=True)}
    strays = [group for group in _groups(own) if len(group) == 1 and group[0] not in whole.values()]
    singles = _matches([(code,) for code in _without(codes, whole)], strays, _identity)
    found = whole | {group[0].start: others[0] for group, others in singles}
    for group in groups:
        for code in group:
            if other := found.get(code.start):
                is_pinned = code.start in whole or len(group) == 1
                yield Tag(code, target[other.start : other.end], (other.start, other.end), is_pinned)


def _prose(codes: list[Code], spare: list[Code], source: str, target: str) -> Iterator[Code]:
    """Codes of the source that the target shows to be text, as `<Enter>` is beside `<Entrée>`."""

    def is_bracketed_text(group: Group) -> bool:
        code = group[0]
        is_open = len(group) == 1 and code.role == "opens" and code.syntax in ("xml", "escaped")
        return is_open and not code.attributes and code.name not in _NEVER_CLOSED

    has_such_text = any(map(is_bracketed_text, _groups(spare)))
    plain = masked(source, ((code.start, code.end) for code in codes))
    stray = masked(target, ((code.start, code.end) for code in codes_in(target))) if codes else ""
    has_brackets = re.search("<[^<>]+>|&lt;[^&]+&gt;", stray)
    has_new_quotes = len(_QUOTATION_MARK.findall(target)) > len(_QUOTATION_MARK.findall(source)) + 1
    for group in _groups(codes):
        first = source[group[0].start : group[0].end].strip()
        # Beside Chinese punctuation, a translator's marks often break the rules that would make them codes.
        is_loose = group[0].syntax == "usfm" or group[0].key.startswith(("strong@", "emphasis@"))
        is_quoted = has_new_quotes and group[0].key.startswith("code@")  # Its backticks were translated.
        if is_bracketed_text(group) and (has_such_text or (has_brackets and " " in first)):
            yield group[0]
        elif is_quoted or (is_loose and stray.count(first) >= plain.count(first) + len(group)):
            yield from group


def _lacking(wanted: list[Code], present: list[Code]) -> list[Code]:
    """The source's placeholders that the target lacks. A renumbered or translated one is not lacking."""
    ours, theirs = ([(code,) for code in side if _is_placeholder(code)] for side in (wanted, present))
    unnumbered = [code.start for (code,) in ours if code.syntax == "printf"]
    positions = {start: str(position) for position, start in enumerate(unnumbered, 1)}
    numbered = [
        (replace(code, name=f"%{positions[code.start]}${code.name[1:]}"),)
        if code.start in positions and not _POSITION.search(code.name)
        else (code,)
        for (code,) in ours
    ]
    matches = _matches(
        numbered,
        theirs,
        lambda group: group[0].name,
        lambda group: _POSITION.sub("", group[0].name),
        lambda group: group[0].syntax,
    )
    # A translation may say a named value fewer times, as when it has fewer plural forms.
    named = {code.name for (code,) in theirs if not _TAKEN_IN_TURN.fullmatch(code.name)}
    unseen = (code for (code,) in ours if code.name not in named)
    return _without(unseen, (group[0].start for group, _ in matches))


def _ordered(firsts: list[Code]) -> list[list[int]]:
    """XLIFF's sequences from `canReorder="firstNo"` on, and placeholders that take their values in turn."""
    sequences: list[list[int]] = [[]]
    for number, code in enumerate(firsts):
        if (rule := code.attributes.get("canreorder")) == "firstNo":
            sequences.append([number])
        elif rule == "no":
            sequences[-1].append(number)
    sequences.append(
        [n for n, code in enumerate(firsts) if _is_placeholder(code) and _TAKEN_IN_TURN.fullmatch(code.name)]
    )
    return [sequence for sequence in sequences if len(sequence) > 1]


def _groups(codes: Sequence[Code]) -> list[Group]:
    return [(codes[first], codes[last])[: 1 + (first < last)] for first, last in _elements(codes)]


def _elements(codes: Sequence[Code]) -> list[Element]:
    """In the order of their first codes. A tag that is never closed, such as `<br>`, stands alone.

    Two halves make an element too, unless they cross another element, since they need not nest.
    """
    paired = [(number, code) for number, code in enumerate(codes) if code.role in ("opens", "closes")]
    lasts = _partners((number, code) for number, code in paired if not code.is_half)
    halves, ancestors = defaultdict(list), [-1]
    for number, code in paired:
        if number in lasts:
            ancestors.append(number)
        elif number == lasts.get(ancestors[-1]):
            ancestors.pop()
        elif code.is_half:
            halves[ancestors[-1]].append((number, code))
    for siblings in halves.values():
        lasts |= _partners(siblings)
    closing = set(lasts.values())
    return [Element(first, lasts.get(first, first)) for first in range(len(codes)) if first not in closing]


def _partners(codes: Iterable[tuple[int, Code]]) -> dict[int, int]:
    """Each closing tag's number by its opening tag's. Of two pairs that cross, the first counts."""
    lasts: dict[int, int] = {}
    opened: list[tuple[str, int]] = []
    open_keys = Counter[str]()
    for number, code in codes:
        key = code.key
        if code.role == "opens":
            opened.append((key, number))
            open_keys[key] += 1
        elif open_keys[key]:
            other = None
            while other != key:
                other, first = opened.pop()
                open_keys[other] -= 1
            lasts[first] = number
    return lasts
