"""Placing the codes that stand for a value, each as a source word that the target lacks.

A placeholder's score at an offset of the target is a weighted sum of features. They ask whether the target
has a gap there, whether the marks around the offset are those around the placeholder, and how the links of
the nearby words run. A beam search chooses the offsets of several placeholders together.
"""

import html
import itertools
import re
import unicodedata
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from fstalign.formats.markup import ENTITY
from fstalign.support.types import Array
from fstalign.tasks.spans import TokenizedText, highest, running_sums

WEIGHTS = {
    "between two spaces": 5.3,
    "beyond a space at an end": 3.1,
    "in empty quotes or brackets": 2.1,
    "between a space and a mark": 3.1,
    "after an opening mark": 2.5,
    "after a sign": 2.3,
    "before a loose ending": 1.5,
    "before a loose particle": 1.4,
    "before a particle": -1.0,
    "before kana": -1.7,
    "after kana": -1.8,
    "in a compound": -2.7,
    "beside a space in an unspaced script": 3.7,
    "at the start": 1.9,
    "at the end": 1.5,
    "before an opening mark": 1.4,
    "before a lone character": -1.7,
    "inside a word": -2.5,
    "after an unlinked word": 1.1,
    "before an unlinked word": 1.1,
    "needs a space": -1.5,
    "repeats the next offset": -5.6,
    "same left mark": 1.0,
    "same left mark, spaces aside": 0.6,
    "same left end": 1.1,
    "left word is joined": 2.3,
    "left mark is kept": 2.5,
    "left word beyond a mark is before": 2.3,
    "left word beyond a mark is after": 1.8,
    "same right mark": 0.0,
    "same right mark, spaces aside": 0.6,
    "same right end": 1.0,
    "right word is joined": 1.9,
    "right mark is kept": 0.7,
    "right word beyond a mark is before": -0.8,
    "right word beyond a mark is after": -0.1,
    "left word is kept": 1.7,
    "left word is passed": 0.6,
    "left word is before": 2.2,
    "left word is after": 2.4,
    "left second word is before": 1.5,
    "left second word is after": 1.0,
    "shares a gap": -5.9,
    "overtakes": -1.2,
    "shares with its neighbour": -4.7,
    "parts from its neighbour": -1.7,
    "swaps with its neighbour": -2.8,
    "stays by its neighbour": 0.8,
    "right word is kept": 1.8,
    "right word is passed": 1.5,
    "right word is before": 1.0,
    "right word is after": 1.3,
    "right second word is before": 0.4,
    "right second word is after": 1.3,
}
"""scripts/fit_placeholders.py fitted these to catalogues of free programs in ten languages, such as Git's.

None of the catalogues that the manual scores was among them.
"""

_GAPS = {
    "between two spaces": r"(?<= )(?= )",
    "beyond a space at an end": r"(?<=\n)(?= )|(?<= )(?=\n)",
    "in empty quotes or brackets": r"(?<=[«(])(?=[»)])",
    "between a space and a mark": r"(?<= )(?=[»),.:;!?](?!a))",
    "after an opening mark": r"(?<=[«(\n])(?=[ ,.:;/=])",
    "after a sign": r"(?<=[,:=/#-])(?=[ »),.\n])(?<![akpu»)][,:](?= ))",
    "before a loose ending": r"(?<=[ \n])(?=-aaa|'a)",
    "before a loose particle": r"(?<=[ \n«(,:p])(?=p)",
    "before a particle": r"(?=p)",
    "before kana": r"(?=k)",
    "after kana": r"(?<=k)",
    "in a compound": r"(?<=a-)(?=a)|(?<=a)(?=-a)|(?<=u)(?=u)",
    "beside a space in an unspaced script": r"(?<=[kpu] )(?=[kpu])|(?<=[kpu])(?= [kpu])",
    "at the start": r"(?<=\n)",
    "at the end": r"(?=\n)",
    "before an opening mark": r"(?= ?[«(])",
}
"""Patterns over the target's outline."""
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
_WORD = re.compile(r"\w")
_CANDIDATES, _BEAM, _NEARBY, _DISORDER_COST = 12, 128, 5, 1e4


def _characters(text: str) -> Iterator[re.Match[str]]:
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

    A letter or digit becomes a key of `_LETTERS`. Quotation marks
    become `«` and `»`, and brackets `(` and `)`. Other marks stand for themselves.
    """
    symbols, is_open = ["\n"], {_DOUBLE_QUOTES: False, _SINGLE_QUOTES: False}
    for unit in _characters(text):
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
            symbol = {"Ps": "(", "Pe": ")", "Pd": "-"}.get(category) or {
                "。": ".",
                "、": ",",
                "\r": "\n",
                "\t": "\n",
            }.get(symbol, symbol)
        symbols += symbol * len(unit[0])
    return "".join(symbols) + "\n"


def _is_wide(character: str) -> bool:
    return any(unicodedata.east_asian_width(each) in "WF" for each in character)


class Placeholders:
    """Finds offsets in one target. A placeholder is named by its place, which is an offset in the source."""

    def __init__(
        self,
        source: TokenizedText,
        target: TokenizedText,
        posteriors: Array,
        opaque: Sequence[tuple[int, int]] = (),
    ) -> None:
        """Nothing goes inside the `opaque` spans of the target."""
        self._source, self._target, self._posteriors, self._opaque = source, target, posteriors, opaque

    @cached_property
    def _source_outline(self) -> str:
        return _outline(self._source.text)

    @cached_property
    def _outline(self) -> str:
        return _outline(self._target.text)

    def is_a_word(self, place: int) -> bool:
        """False for a code that clings to a word of three letters or more, as a footnote mark does."""
        return not re.search(
            r"aaa\Z", self._source_outline[: place + 1]
        ) and not self._source_outline.startswith("aaa", place + 1)

    def spaces_around(self, places: Sequence[int], offset: int) -> list[bool]:
        """For placeholders at one offset, whether a space precedes each, and then whether one follows."""
        is_spaced = not _UNSPACED.search(self._target.text[max(offset - 1, 0) : offset + 1])
        between = (is_spaced and one != other for one, other in itertools.pairwise(places))
        return [self.spaces(places[0], offset)[0], *between, self.spaces(places[-1], offset)[1]]

    def spaces(self, place: int, offset: int) -> tuple[bool, bool]:
        """Whether a placeholder needs a space before it, and after it. Part of a word needs none."""
        text = self._target.text
        far_left, left, right, far_right = tuple(f" {self._source_outline} "[place : place + 4])
        far_before, before, after, far_after = tuple(f" {self._outline} "[offset : offset + 4])
        if _is_wide(self._source.text[place - 1 : place]) and left != "a":
            left = " "  # A full-width mark holds its own space.
        if before in "ap" and not _UNSPACED.match(text, offset - 1):
            needs_before = left != "a"
        elif before in ",.:;!?)»":
            needs_before = left not in f"{before}a.," and not _is_wide(text[offset - 1])
        else:
            is_dash = (far_before, before) == (" ", "-") and left != "-"
            needs_before = is_dash or (before not in " \nkpu«" and (far_left, left) == (before, " "))
        if after in "a(«":
            needs_after = right not in (after, "a") and (after == "a" or not _is_wide(text[offset]))
        elif after in ":;!?»":
            needs_after = text[offset] == after and bool(_FRENCH_QUOTES.match(text))
        else:
            is_dash = (after, far_after) == ("-", " ") and right != "-"
            needs_after = is_dash or (after not in " \nkpu,." and (right, far_right) == (" ", after))
        return needs_before, needs_after

    @cached_property
    def offsets(self) -> Array:
        """Where a placeholder may go: between tokens, or inside a Chinese or Japanese word."""
        text, is_free = self._target.text, np.ones(len(self._target.text) + 1, bool)
        for start, end in self._target.spans:
            is_free[start + 1 : end] = [
                self._outline[at + 1] in "kpu" and _is_wide(text[at]) and text[at].isalpha()
                for at in range(start + 1, end)
            ]
        for start, end in [*self._opaque, *(unit.span() for unit in _characters(text))]:
            is_free[start + 1 : end] = False
        return np.flatnonzero(is_free)

    def choose(
        self, places: Sequence[int], costs: Array, keeps_order: bool = False
    ) -> list[tuple[int, float]]:
        """An offset and a confidence for each placeholder. `costs` has a row for each, over `offsets`."""
        picks, totals = self.search(places, costs, keeps_order)
        shares = np.exp(totals - totals[0])
        ranks = self._ranks[picks]
        confidences = shares @ (ranks == ranks[0]) / shares.sum()
        return list(zip(self.offsets[picks[0]].tolist(), np.minimum(confidences, 1).tolist(), strict=True))

    def search(self, places: Sequence[int], costs: Array, keeps_order: bool) -> tuple[Array, Array]:
        """The best hypotheses, each a row of indices into `offsets`, and their scores."""
        picks, totals = np.zeros((1, 0), np.int64), np.zeros(1)
        for number, place in enumerate(places):
            scores = _weighted(self.features(place)) - costs[number]
            best = highest(scores, _CANDIDATES)
            picks = np.column_stack([picks.repeat(len(best), 0), np.tile(best, len(picks))])
            totals = (totals[:, None] + scores[best]).ravel() + _weighted(self.joint_features(places, picks))
            if keeps_order and number:
                totals -= _DISORDER_COST * (picks[:, -1] < picks[:, -2])
            kept = highest(totals, _BEAM)
            picks, totals = picks[kept], totals[kept]
        return picks, totals

    def joint_features(self, places: Sequence[int], picks: Array) -> dict[str, Array]:
        """How the last placeholder of each hypothesis lies to the earlier ones."""
        if picks.shape[1] < 2:
            return {}
        earlier, last = picks[:, :-1], picks[:, -1:]
        start, end = places[picks.shape[1] - 2 : picks.shape[1]]
        between = self._source.text[start:end]
        distance = self._ranks[last[:, 0]] - self._ranks[earlier[:, -1]]
        shared, swapped = (earlier == last).any(1), earlier[:, -1] > last[:, 0]
        if _WORD.search(between):
            return {
                "shares a gap": (self._ranks[earlier] == self._ranks[last]).any(1),
                "overtakes": (earlier > last).sum(1),
            }
        return {
            "shares with its neighbour": shared * bool(between.strip()),
            "parts from its neighbour": (distance != 0) * (not between.strip()),
            "swaps with its neighbour": swapped,
            "stays by its neighbour": distance == len("".join(between.split())),
        }

    def features(self, place: int) -> dict[str, Array]:
        """Each feature's values over `offsets`."""
        source, outline = self._source_outline, np.array(list(self._outline))
        spaces = np.array([self.spaces(place, offset) for offset in self.offsets.tolist()])
        solid, word = outline[outline != " "], len(self._source.touching(0, place))
        features = {
            **self._gaps,
            "needs a space": spaces.sum(1),
            "repeats the next offset": spaces[:, 0] & (outline[self.offsets + 1] == " "),
        }
        for step, side in enumerate(("left", "right")):
            own = source[place + 1 :] if step else source[place::-1]
            near, far = own[0], own.lstrip(" ")[0]
            features |= {
                f"same {side} mark": (outline[self.offsets + step] == near) * (near not in " kpu\n"),
                f"same {side} mark, spaces aside": (solid[self._ranks + step] == far) * (far not in "akpu\n"),
                f"same {side} end": (solid[self._ranks + step] == far) * (far == "\n"),
            }
            rows = range(word, len(self._posteriors)) if step else range(word - 1, -1, -1)
            for name, values in self._link_features(rows[:_NEARBY], step, near == "a").items():
                features[f"{side} {name}"] = values
        return features

    @cached_property
    def _ranks(self) -> Array:
        """How many characters other than spaces precede each offset."""
        return running_sums([symbol != " " for symbol in self._outline[1:-1]]).astype(int)[self.offsets]

    @cached_property
    def _words_before(self) -> Array:
        return np.searchsorted([start for start, _ in self._target.spans], self.offsets)

    @cached_property
    def _gaps(self) -> dict[str, Array]:
        """The features that depend on the target alone."""
        found = {
            name: [gap.start() - 1 for gap in re.finditer(pattern, self._outline)]
            for name, pattern in _GAPS.items()
        }
        ends = np.array([0, *(end for _, end in self._target.spans)])
        unlinked = np.pad(np.maximum(1 - self._posteriors.sum(0), 0), 1)
        return {
            **{name: np.isin(self.offsets, offsets) for name, offsets in found.items()},
            "before a lone character": np.isin(
                self.offsets,
                [start for start, end in self._target.spans if self._outline[start + 1 : end + 1] == "u"],
            ),
            "inside a word": self.offsets < ends[self._words_before],
            "after an unlinked word": unlinked[self._words_before],
            "before an unlinked word": unlinked[self._words_before + 1],
        }

    def _link_features(self, rows: range, step: int, is_joined: bool) -> dict[str, Array]:
        """Where the translations of one side's source words lie. `rows` has the nearest word first."""
        if not rows:
            return {}
        tokens, beside = self._source.tokens, np.pad(self._posteriors[rows[0]], 1)
        kept, passed = beside[self._words_before + step], beside[self._words_before + 1 - step]
        words = [row for row in rows if _WORD.search(tokens[row])]
        features = {"word is joined": kept * is_joined}
        if rows[0] in words:
            features |= {
                "word is kept": kept,
                "word is passed": passed,
            }
        else:
            features["mark is kept"] = kept
        is_word = np.array([bool(_WORD.search(token)) for token in self._target.tokens])
        distances = np.arange(is_word.sum()) + 0.5 - running_sums(is_word)[self._words_before, None]
        for name, row in zip(
            ("word" if rows[0] in words else "word beyond a mark", "second word"), words, strict=False
        ):
            links = self._posteriors[row, is_word]
            nearness = 0.5 ** np.abs(distances) * links / max(links.sum(), 0.3)
            features[f"{name} is before"] = (nearness * (distances < 0)).sum(1)
            features[f"{name} is after"] = (nearness * (distances > 0)).sum(1)
        return features


def _weighted(features: dict[str, Array]) -> Array:
    return sum((WEIGHTS[name] * values for name, values in features.items()), np.zeros(1))
