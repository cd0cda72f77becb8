"""The spaces that a word needs where it is put into a text, judged by the scripts and marks beside it."""

import html
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cached_property

from fstalign.formats.markup import ENTITY

_FRENCH_QUOTES = re.compile(r"[^«»]*«\s(?:[^«»]*\s)?»")
_UNSPACED = re.compile(
    r"[\u0e00-\u109f\u1780-\u17ff\u3005-\u30ff\u3400-\u9fff\uf900-\ufaff\uff66-\uff9f\U00020000-\U0003ffff]"
)
_SPACED_LETTER = re.compile(rf"(?!{_UNSPACED.pattern})\w")
_LETTERS = {
    "p": re.compile(
        r"[はがをにのでとへも个]|(?<!\w)(?<!\w\()(?:[은는이가을를의에와과로인번초]|개[의를가]?|으로|에서|에는|번째)\b"
    ),
    "k": re.compile(r"[ぁ-ゖ]"),
    "u": _UNSPACED,
    "a": re.compile("."),
}
"""A particle that is joined to the word before it, other hiragana, other unspaced letters, and any letter."""
_DOUBLE_QUOTES, _SINGLE_QUOTES = '"“”„«»「」『』', "'`\u2018\u2019\u201a\u2039\u203a"
_ALIKE = {"。": ".", "、": ",", "\r": "\n", "\t": "\n"}
_BY_CATEGORY = {"Ps": "(", "Pe": ")", "Pd": "-"}


def characters(text: str) -> Iterator[re.Match[str]]:
    """An entity counts as one character, and so does a French mark with the space that belongs to it."""
    space = "[ \xa0\u202f]" if _FRENCH_QUOTES.match(text) else "[\xa0\u202f]"
    return re.finditer(rf"«{space}|{space}[:;!?»]|{ENTITY}|.", text, re.DOTALL)


def _is_apostrophe(text: str, at: int, is_quoting: bool) -> bool:
    """Whether a single quotation mark belongs to a word, as in `l'eau`, or to an ending such as `'nin`."""
    follows_word = bool(_SPACED_LETTER.fullmatch(text, at - 1, at))
    if _SPACED_LETTER.match(text, at + 1):
        return follows_word or not (is_quoting or re.search(r"['\u2019](?!\w)", text[at + 1 :]))
    return follows_word and not is_quoting


def _outline(text: str) -> str:
    """A symbol for each character, with a line break before the first and after the last.

    A letter or digit becomes a key of `_LETTERS`. Quotation marks become `«` and `»`, and brackets `(` and
    `)`. Other marks stand for themselves.
    """
    symbols, is_open = ["\n"], {_DOUBLE_QUOTES: False, _SINGLE_QUOTES: False}
    for unit in characters(text):
        plain = html.unescape(unit[0])
        symbol = unicodedata.normalize("NFKC", plain.strip() or plain)[0]
        category = unicodedata.category(symbol)
        if symbol in "'\u2019" and _is_apostrophe(text, unit.start(), is_open[_SINGLE_QUOTES]):
            symbol = "'"
        elif quotes := next((quotes for quotes in is_open if symbol in quotes), None):
            is_open[quotes] = not is_open[quotes]
            symbol = "«" if is_open[quotes] else "»"
        elif category[0] in "LMN":
            symbol = next(name for name, letter in _LETTERS.items() if letter.match(text, unit.start()))
        else:
            symbol = _BY_CATEGORY.get(category) or _ALIKE.get(symbol, symbol)
        symbols += symbol * len(unit[0])
    return "".join(symbols) + "\n"


def is_wide(character: str) -> bool:
    return any(unicodedata.east_asian_width(each) in "WF" for each in character)


class Spacing:
    """A placeholder stood at a place in the source, and goes to an offset in the target."""

    def __init__(self, source: str, target: str) -> None:
        self._source, self._target = source, target

    @cached_property
    def source_outline(self) -> str:
        return _outline(self._source)

    @cached_property
    def outline(self) -> str:
        return _outline(self._target)

    def is_a_word(self, place: int) -> bool:
        """False for a code that clings to a word of three letters or more, as a footnote mark does."""
        outline = self.source_outline
        return not (outline.endswith("aaa", 0, place + 1) or outline.startswith("aaa", place + 1))

    def around(self, places: Sequence[int], offset: int) -> list[bool]:
        """For placeholders at one offset, whether a space precedes each, and then whether one follows."""
        is_spaced = not _UNSPACED.search(self._target[max(offset - 1, 0) : offset + 1])
        between = (is_spaced and one != other for one, other in itertools.pairwise(places))
        return [self.spaces(places[0], offset)[0], *between, self.spaces(places[-1], offset)[1]]

    def spaces(self, place: int, offset: int) -> tuple[bool, bool]:
        """Whether a placeholder needs a space before it, and after it. Part of a word needs none."""
        text = self._target
        far_left, left, right, far_right = tuple(f" {self.source_outline} "[place : place + 4])
        far_before, before, after, far_after = tuple(f" {self.outline} "[offset : offset + 4])
        if is_wide(self._source[place - 1 : place]) and left != "a":
            left = " "  # A full-width mark holds its own space.
        if before in "ap" and not _UNSPACED.match(text, offset - 1):
            needs_before = left != "a"
        elif before in ",.:;!?)»":
            needs_before = left not in f"{before}a.," and not is_wide(text[offset - 1])
        else:
            is_dash = (far_before, before) == (" ", "-") and left != "-"
            needs_before = is_dash or (before not in " \nkpu«" and (far_left, left) == (before, " "))
        if after in "a(«":
            needs_after = right not in (after, "a") and (after == "a" or not is_wide(text[offset]))
        elif after in ":;!?»":
            needs_after = text[offset] == after and bool(_FRENCH_QUOTES.match(text))
        else:
            is_dash = (after, far_after) == ("-", " ") and right != "-"
            needs_after = is_dash or (after not in " \nkpu,." and (right, far_right) == (" ", after))
        return needs_before, needs_after
