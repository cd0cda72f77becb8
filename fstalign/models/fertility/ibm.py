"""IBM Models 3, 4 and 5 (Brown et al., 1993). They differ in the distortion d, which places each link.

    weight = empty word * product over i of n(phi[i] | s[i])
                        * product over j of p(t[j] | s[a[j]]) * product over linked j of d(j)

Given word i has phi[i] links. h is the nearest earlier word with links, and its center their mean position.

    IBM-3   d(j | a[j], J), and the weight has a factor phi[i]! for each i
    IBM-4   d1(j - center of h | class of s[h], class of t[j])         for a word's first link
            d2(j - the word's previous link | class of t[j])           for its later links
    IBM-5   d1(v(j) - v(center of h) | class of t[j], V)               for a word's first link
            d2(v(j) - v(the word's previous link) | class of t[j], V)  for its later links

The original IBM-3 has a d for each length J, and the original IBM-4 may jump out of the sentence. The reduced
variants renormalise d over 1..J. The nondeficient variants (Schoenemann, 2013) renormalise it over the open
positions and place links in order, so IBM-3 loses its phi!. In IBM-5, v(j) counts the open positions up to j,
and V counts the positions that the link may take while leaving room for the word's later links.
"""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fstalign.data.bitext import View
from fstalign.data.classes import learn_classes, read_classes
from fstalign.data.memory import ModelFootprint
from fstalign.models.fertility.distortion import (
    ABSOLUTE,
    COLUMNS,
    NONDEFICIENT,
    ORIGINAL,
    REACH,
    RELATIVE,
    VACANCIES,
)
from fstalign.models.fertility.model import (
    MOST_ROWS,
    VARIANTS,
    DistortionRows,
    Fertility,
    FertilityOptions,
    log_factorials,
)
from fstalign.models.simplex import FLOOR
from fstalign.support.errors import FstalignError
from fstalign.support.options import option
from fstalign.support.types import Array

_MOST_POSITIONS = 100
_MOST_VACANCIES = 20


@dataclass(frozen=True)
class Ibm3Options(FertilityOptions):
    distortion: str = option(
        "reduced",
        "A table for each sentence length; one renormalised for the length; or over the open positions.",
        choices=VARIANTS,
    )


@dataclass(frozen=True)
class Ibm5Options(FertilityOptions):
    classes: int = option(50, "Word classes to learn for each side.", within=(1, 200))
    source_classes: str = option("", "An mkcls file to read instead.", files=True)
    target_classes: str = option("", "The same for the target.", files=True)


@dataclass(frozen=True)
class Ibm4Options(Ibm5Options):
    distortion: str = option(
        "original",
        "Jumps as they are; renormalised over the sentence; or over the open positions.",
        choices=VARIANTS,
    )


class Ibm3(Fertility):
    name = "ibm3"
    Options = Ibm3Options
    kind = ABSOLUTE

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        return _footprint(options, a_word_pair=100, fixed=15e6)

    @classmethod
    def rows_for(cls, options: Any, view: View) -> DistortionRows:
        sides = view.given, view.generated
        given, generated = (np.zeros(len(side.vocabulary) + 1, np.uint32) for side in sides)  # one class
        longest = max(int(side.text.lengths.max()) for side in sides)
        return DistortionRows((given, generated), min(longest, _MOST_POSITIONS))

    @classmethod
    def pooling(cls, options: Any, rows: DistortionRows) -> tuple[Array, Array]:
        """There is a row for each i, or in the original for each J and i. They all share one pool."""
        count = rows.longest ** (2 if cls.variant(options) == ORIGINAL else 1)
        return np.zeros(count, np.int64), np.full((1, COLUMNS), 1 / COLUMNS)

    def log_fertility(self, words: Array) -> Array:
        """A deficient model places a word's links in any of phi! orders, which all give one alignment."""
        orders = log_factorials(self.options.max_fertility) * (self.variant(self.options) != NONDEFICIENT)
        return super().log_fertility(words) + orders


class Ibm4(Fertility):
    name = "ibm4"
    Options: ClassVar[type] = Ibm4Options
    kind = RELATIVE

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        return _footprint(options, a_word_pair=100, fixed=45e6)

    @classmethod
    def rows_for(cls, options: Any, view: View) -> DistortionRows:
        return DistortionRows(_word_classes(options, view), 1)

    @classmethod
    def pooling(cls, options: Any, rows: DistortionRows) -> tuple[Array, Array]:
        """The rows hold d2, then d1 with no h, then d1 for each class of h. Each has a row per class of t."""
        is_first_link = np.minimum(np.arange(int(rows.classes[0].max()) + 3), 1)
        return np.repeat(is_first_link, rows.class_count), _jump_priors()


class Ibm5(Fertility):
    name = "ibm5"
    Options = Ibm5Options
    kind = VACANCIES

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        return ModelFootprint(a_word_pair=120, fixed=50e6)

    @staticmethod
    def variant(options: Any) -> int:
        return NONDEFICIENT

    @classmethod
    def rows_for(cls, options: Any, view: View) -> DistortionRows:
        return DistortionRows(_word_classes(options, view), _MOST_VACANCIES)

    @classmethod
    def pooling(cls, options: Any, rows: DistortionRows) -> tuple[Array, Array]:
        """For each V the table holds d2 and then d1, each with a row per class of t."""
        is_first_link = np.tile([0, 1], rows.longest)
        return np.repeat(is_first_link, rows.class_count), _jump_priors()


def _jump_priors() -> Array:
    """Shape (2, COLUMNS): the untrained d2, whose jumps only go forward, and the untrained d1."""
    jumps = np.arange(COLUMNS) - REACH
    weights = np.array([jumps > 0, np.ones(COLUMNS)]) / (1 + np.abs(jumps - 1))
    return np.maximum(weights / weights.sum(axis=1, keepdims=True), FLOOR)


def _word_classes(options: Ibm5Options, view: View) -> tuple[Array, Array]:
    """The given and the generated words' classes. An unknown word has the rarest words' commonest class."""
    bitext, files = view.bitext, (options.source_classes, options.target_classes)

    def classes_of(side: int) -> Array:
        text = (bitext.source, bitext.target)[side].text
        if not files[side]:
            classes = learn_classes(text, min(options.classes, len(text.words)))
        else:
            listed = read_classes(files[side], text.words, bitext.normalisers[side])
            classes = np.unique(listed, return_inverse=True)[1]
        if classes.max() >= MOST_ROWS:
            raise FstalignError(f"{files[side]} has over {MOST_ROWS} classes. Make it with about 50.")
        rarest = classes[text.frequencies == text.frequencies.min()]
        return np.append(classes, np.bincount(rarest).argmax()).astype(np.uint32)

    key = "classes", options.classes, files
    return view.source_first(*bitext.derived(key, lambda: tuple(bitext.workers.map(classes_of, range(2)))))


def _footprint(options: Any, a_word_pair: float, fixed: float) -> ModelFootprint:
    """Nondeficient distortion keeps a count for each set of open positions, and long pairs have many sets."""
    a_cell = 5.1 if options.distortion == "nondeficient" else 0
    return ModelFootprint(a_word_pair, fixed, a_cell, columns=lambda lengths: lengths**2)
