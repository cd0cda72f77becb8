"""Elements whose content is never translated: footnote marks, exponents, indices, scripts and styles."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from fstalign.formats.inline_codes import Code, Group, edited, masked
from fstalign.formats.markup import ENTITY

_MARK = re.compile(
    r"[\[(]?(?:\d{1,3}(?:[,\u2013-] ?\d{1,3})*[a-z]?|[a-z]|[ivx]{2,4}|[*†‡§¶]+)[\])]?"
    r"|\[[^\[\]]{1,20}\]|[®™©]|TM"
)
_LINK_TO_A_NOTE = re.compile(r"(?i)#.*(?:fn|ftn|note)|noteref|footnote")
_BASE_OF_A_POWER = re.compile(r"[A-Za-z]|[mcdk]m|ft|mc|10")
_ORDINAL_ENDING = r"(?:ers?|res?|ères?|èmes?|es?|nde?|st|rd|th|de|ste|[oaºª])(?![^\W\d])"
_WORD_END = re.compile(r"[a-z\xdf-\xff\u0430-\u045f]{2}[.,;:!?]?$")
_CONTEXT = 30


class Tag(NamedTuple):
    """A code of the source, the string to insert for it, and the span of the target that it replaces."""

    code: Code
    text: str
    replaces: tuple[int, int] | None = None
    is_pinned: bool = True


class Marks:
    """Turns each such element into one tag, which replaces the content where the target has that."""

    def __init__(self, source: str, target: str, groups: list[Group], target_codes: list[Code]) -> None:
        self._source, self._target = source, target
        cuts = ((code.start, code.end, "") for group in groups for code in group)
        self._plain, self._moved = edited(source, cuts)
        self._marks = [group for group in groups if self._is_mark(group)]
        entities = [entity.span() for entity in re.finditer(ENTITY, target)]
        self._free = masked(target, [*entities, *((code.start, code.end) for code in target_codes)])
        self._used: set[int] = set()

    def tags(self, matched: set[int]) -> Iterator[Tag]:
        """`matched` has the starts of the source's codes that the target has, which need nothing."""
        end = 0
        for group in self._marks:
            first, last = group[0], group[-1]
            if first.start < end or not matched.isdisjoint(range(first.start, last.end)):
                continue
            if tag := self._script(first) if first is last else self._mark(group):
                self._used.update(range(*tag.replaces) if tag.replaces else ())
                end = last.end
                yield tag

    def _span(self, group: Group) -> tuple[int, int]:
        """The element's content in the source without codes, less the spaces at its ends."""
        start, end = self._moved[group[0].start], self._moved[group[-1].start]
        start = end - len(self._plain[start:end].lstrip())
        return start, start + len(self._plain[start:end].rstrip())

    def _is_mark(self, group: Group) -> bool:
        """Raised and lowered text counts, as do a link to a note and a number that clings to a word."""
        code, (start, end) = group[0], self._span(group)
        if start == end:
            return len(group) == 1 and code.name in ("script", "style")
        if code.meaning in ("sup", "sub"):
            return True
        if not _MARK.fullmatch(content := self._plain[start:end]):
            return False
        if code.meaning in ("a", "link", "xref") and re.fullmatch(r"\[\d+\]", content):
            return True
        clings = _WORD_END.search(_before(self._plain, start)) and not content.isalpha()
        return bool(clings) or any(map(_LINK_TO_A_NOTE.search, code.attributes.values()))

    def _script(self, code: Code) -> Tag | None:
        """A target that was stripped of its tags may still hold the script."""
        whole = self._source[code.start : code.end]
        parts = re.fullmatch(r"(?s).*?(?:>|&gt;)(.+)(?:<|&lt;)/.*", whole)
        if parts and parts[1].strip() not in self._plain and (spans := self._unused(re.escape(parts[1]))):
            return Tag(code, whole, spans[0])
        return None

    def _mark(self, group: Group) -> Tag | None:
        """A formula or an ordinal that the target spells out leaves the element empty."""
        (first, last), (start, end) = group, self._span(group)
        code, mark = replace(first, end=last.end, role="alone"), self._plain[start:end]
        opening, closing = self._source[first.start : first.end], self._source[last.start : last.end]
        whole = opening + self._source[first.end : last.start].strip() + closing
        empty = whole.replace(opening + mark + closing, opening + closing)
        base = re.findall("[A-Za-z0-9]*$", _before(self._plain, start))[0]
        stem = f"(?<![A-Za-z0-9]){base}"
        if base.isdigit() and len(mark) + (mark == "e") > 1 and re.fullmatch(_ORDINAL_ENDING, mark):
            for a, b in self._unused(_ORDINAL_ENDING, rf"{stem}\.?") if empty != whole else []:
                return Tag(code, opening + self._target[a:b] + closing, (a, b))
            return Tag(code, empty)
        spans = self._unused(re.escape(mark), stem) if base else []
        if not spans and not _MARK.fullmatch(mark):
            return None
        if spans := spans or self._elsewhere(start, end):
            return Tag(code, whole, spans[0])
        is_formula = first.meaning == "sub" or (mark.isdigit() and _BASE_OF_A_POWER.fullmatch(base))
        return Tag(code, empty if is_formula and not re.search(rf"{stem}(?!\w)", self._free) else whole)

    def _unused(self, content: str, before: str = "", after: str = "") -> list[tuple[int, int]]:
        spans = (found.span(1) for found in re.finditer(f"{before}({content}){after}", self._free))
        return [(a, b) for a, b in spans if self._used.isdisjoint(range(a, b))]

    def _elsewhere(self, start: int, end: int) -> list[tuple[int, int]]:
        """Where the target has a mark after a translated word. A place that clings to a word comes first."""
        plain, mark = self._plain, self._plain[start:end]
        if mark.isalpha() and mark.islower():
            return []
        # Marks that follow one another run together, as in "station1,2".
        digits_before = re.findall(r"(?:\d+[.,]?)*+$", _before(plain, start))[0]
        digits_after = re.findall(r"^(?:[.,]?\d+)*+", plain[end : end + _CONTEXT])[0]
        edges = (
            rf"(?<![\d%{{])(?<!\d[.,]){re.escape(digits_before)}",
            rf"{re.escape(digits_after)}(?![.,]?\d)",
        )
        spans = self._unused(re.escape(mark), *(edges if mark[0].isdigit() else ()))
        if not spans and mark.isdigit():  # The mark may follow one of the source's numbers, as in "20147".
            numbers = set(re.findall(r"\d+", masked(plain, [(start, end)])))
            stems = "|".join(number for number in numbers if number + mark not in numbers)
            return self._unused(mark, rf"(?<!\d)(?:{stems})", r"(?!\d)") if stems else []
        # A number, or a name such as A1, that the source has in its text is no mark.
        text = masked(plain, map(self._span, self._marks))
        in_text = Counter(re.findall(rf"[A-Za-z]*(?<!\d){re.escape(mark)}(?![.,]?\d)", text))
        likely = []
        for a, b in sorted(spans, key=lambda span: self._clings(span[0])):
            word = re.findall("[A-Za-z]*$", _before(self._free, a))[0] + mark
            in_text[word] -= 1
            likely += [(a, b)] if in_text[word] < 0 else []
        return sorted(likely, key=lambda span: not self._clings(span[0]))

    def _clings(self, place: int) -> bool:
        return bool(self._free[place - 1 : place].strip())


def _before(text: str, place: int) -> str:
    return text[max(place - _CONTEXT, 0) : place]
