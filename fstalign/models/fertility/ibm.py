"""IBM-3, 4 and 5. Each lays out the distortion table as `models/fertility/distortion.py` reads it."""

from typing import Any, ClassVar

import numpy as np

from fstalign.bitext.bitext import View
from fstalign.bitext.classes import learn_classes, read_classes
from fstalign.models.fertility.distortion import (
    ABSOLUTE,
    COLUMNS,
    NONDEFICIENT,
    ORIGINAL,
    REACH,
    RELATIVE,
    VACANCIES,
)
from fstalign.models.fertility.model import MOST_ROWS, Fertility, Rows, log_factorials
from fstalign.models.fertility.options import VARIANTS, Ibm3Options, Ibm4Options, Ibm5Options
from fstalign.models.simplex import FLOOR
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array

_MOST_POSITIONS, _MOST_VACANCIES = 100, 20


class Ibm3(Fertility):
    """p(j | i): a row for each given position, and in the original also for each generated length."""

    name = "ibm3"
    Options = Ibm3Options
    kind = ABSOLUTE

    @staticmethod
    def variant(options: Any) -> int:
        return VARIANTS.index(options.distortion)

    @classmethod
    def rows_for(cls, options: Any, view: View) -> Rows:
        given, generated = (
            np.zeros(len(side.vocabulary) + 1, np.uint32) for side in (view.given, view.generated)
        )
        longest = max(view.given.text.lengths.max(), view.generated.text.lengths.max())
        return Rows((given, generated), min(int(longest), _MOST_POSITIONS))

    @classmethod
    def pooling(cls, options: Any, rows: Rows) -> tuple[Array, Array]:
        count = rows.longest ** (2 if cls.variant(options) == ORIGINAL else 1)
        return np.zeros(count, np.int64), np.full((1, COLUMNS), 1 / COLUMNS)

    def log_fertility(self, words: Array) -> Array:
        """A deficient model places a word's links in any order, and each order gives the same alignment."""
        orders = log_factorials(self.options.max_fertility) * (self.variant(self.options) != NONDEFICIENT)
        return super().log_fertility(words) + orders


class Ibm4(Fertility):
    """Rows by the placed word's class: later links, first links at the start, then after each class."""

    name = "ibm4"
    Options: ClassVar[type] = Ibm4Options
    kind = RELATIVE
    variant = staticmethod(Ibm3.variant)

    @classmethod
    def rows_for(cls, options: Any, view: View) -> Rows:
        return Rows(_word_classes(options, view), 1)

    @classmethod
    def pooling(cls, options: Any, rows: Rows) -> tuple[Array, Array]:
        blocks = np.minimum(np.arange(int(rows.classes[0].max()) + 3), 1)
        return np.repeat(blocks, rows.class_count), _jump_priors()


class Ibm5(Fertility):
    """Rows by the number of vacancies to choose from, later or first link, and the placed word's class."""

    name = "ibm5"
    Options = Ibm5Options
    kind = VACANCIES

    @staticmethod
    def variant(options: Any) -> int:
        return NONDEFICIENT

    @classmethod
    def rows_for(cls, options: Any, view: View) -> Rows:
        return Rows(_word_classes(options, view), _MOST_VACANCIES)

    @classmethod
    def pooling(cls, options: Any, rows: Rows) -> tuple[Array, Array]:
        return np.repeat(np.tile([0, 1], rows.longest), rows.class_count), _jump_priors()


def _jump_priors() -> Array:
    """For later links, which only go forward, and for first ones."""
    jumps = np.arange(COLUMNS) - REACH
    weights = np.array([jumps > 0, np.ones(COLUMNS)]) / (1 + np.abs(jumps - 1))
    return np.maximum(weights / weights.sum(axis=1, keepdims=True), FLOOR)


def _word_classes(options: Ibm5Options, view: View) -> tuple[Array, Array]:
    """Given, then generated. An unknown word takes the commonest class of the words seen once."""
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
