"""Placing the codes that stand for a value, each as a source word that the target lacks.

A placeholder's score at an offset of the target is a weighted sum of features. They ask whether the target
has a gap there, whether the marks around the offset are those around the placeholder, and how the links of
the nearby words run. A beam search chooses the offsets of several placeholders together.
"""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fstalign.support.types import Array
from fstalign.tasks.spacing import Spacing, characters, is_wide
from fstalign.tasks.spans import TokenizedText, highest, running_sums

WEIGHTS = {
    "between two spaces": 5.4,
    "beyond a space at an end": 3.0,
    "in empty quotes or brackets": 2.4,
    "between a space and a mark": 3.1,
    "after an opening mark": 3.0,
    "after a sign": 2.2,
    "before a loose ending": 1.9,
    "before a loose particle": 1.6,
    "before a particle": -1.0,
    "before kana": -1.7,
    "after kana": -1.9,
    "in a compound": -2.8,
    "beside a space in an unspaced script": 3.7,
    "at the start": 1.8,
    "at the end": 1.5,
    "before an opening mark": 1.4,
    "before a lone character": -1.6,
    "inside a word": -2.3,
    "after an unlinked word": 1.0,
    "before an unlinked word": 1.1,
    "needs a space": -1.3,
    "repeats the next offset": -5.7,
    "same left mark": 0.8,
    "same left mark, spaces aside": 0.8,
    "same left end": 0.9,
    "left word is joined": 2.1,
    "left mark is kept": 2.6,
    "left word beyond a mark is before": 2.4,
    "left word beyond a mark is after": 2.1,
    "same right mark": 0.0,
    "same right mark, spaces aside": 0.5,
    "same right end": 0.9,
    "right word is joined": 2.1,
    "right mark is kept": 0.8,
    "right word beyond a mark is before": -0.9,
    "right word beyond a mark is after": 0.0,
    "left word is kept": 1.8,
    "left word is passed": 0.4,
    "left word is before": 2.0,
    "left word is after": 2.5,
    "left second word is before": 1.4,
    "left second word is after": 0.8,
    "shares a gap": -5.6,
    "overtakes": -1.3,
    "shares with its neighbour": -4.8,
    "parts from its neighbour": -0.9,
    "swaps with its neighbour": -2.5,
    "stays by its neighbour": 0.7,
    "right word is kept": 1.9,
    "right word is passed": 1.7,
    "right word is before": 0.5,
    "right word is after": 1.2,
    "right second word is before": 0.5,
    "right second word is after": 1.0,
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
"""Patterns over the target's outline, whose symbols spacing.py explains."""
_WORD = re.compile(r"\w")
_NEARNESS, _LEAST_LINKED = 0.5 ** np.arange(0.5, 12), 0.3
"""A link counts half as much for each word between it and an offset."""
_CANDIDATES, _BEAM, _NEARBY, _DISORDER_COST = 12, 128, 5, 1e4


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
        self.spacing = Spacing(source.text, target.text)

    @cached_property
    def offsets(self) -> Array:
        """Where a placeholder may go: between tokens, or inside a Chinese or Japanese word."""
        text, is_free = self._target.text, np.ones(len(self._target.text) + 1, bool)
        for start, end in self._target.spans:
            is_free[start + 1 : end] = [
                self.spacing.outline[at + 1] in "kpu" and is_wide(text[at]) and text[at].isalpha()
                for at in range(start + 1, end)
            ]
        for start, end in [*self._opaque, *(unit.span() for unit in characters(text))]:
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
        source, outline = self.spacing.source_outline, np.array(list(self.spacing.outline))
        spaces = np.array([self.spacing.spaces(place, offset) for offset in self.offsets.tolist()])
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
        return running_sums([symbol != " " for symbol in self.spacing.outline[1:-1]]).astype(int)[
            self.offsets
        ]

    @cached_property
    def _words_before(self) -> Array:
        return np.searchsorted([start for start, _ in self._target.spans], self.offsets)

    @cached_property
    def _is_word(self) -> Array:
        return np.array([bool(_WORD.search(token)) for token in self._target.tokens])

    @cached_property
    def _gaps(self) -> dict[str, Array]:
        """The features that depend on the target alone."""
        found = {
            name: [gap.start() - 1 for gap in re.finditer(pattern, self.spacing.outline)]
            for name, pattern in _GAPS.items()
        }
        ends = np.array([0, *(end for _, end in self._target.spans)])
        unlinked = np.pad(np.maximum(1 - self._posteriors.sum(0), 0), 1)
        return {
            **{name: np.isin(self.offsets, offsets) for name, offsets in found.items()},
            "before a lone character": np.isin(
                self.offsets,
                [
                    start
                    for start, end in self._target.spans
                    if self.spacing.outline[start + 1 : end + 1] == "u"
                ],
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
            features |= {"word is kept": kept, "word is passed": passed}
        else:
            features["mark is kept"] = kept
        gaps = running_sums(self._is_word).astype(int)[self._words_before]
        names = "word" if rows[0] in words else "word beyond a mark", "second word"
        for name, row in zip(names, words, strict=False):
            links = np.pad(self._posteriors[row, self._is_word], 1)
            links = links / max(links.sum(), _LEAST_LINKED)
            features[f"{name} is before"] = np.convolve(links, _NEARNESS)[gaps]
            features[f"{name} is after"] = np.convolve(links[::-1], _NEARNESS)[len(links) - 2 - gaps]
        return features


def _weighted(features: dict[str, Array]) -> Array:
    return sum((WEIGHTS[name] * values for name, values in features.items()), np.zeros(1))
