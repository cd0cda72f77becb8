"""IBM Model 4 (Brown et al., 1993). Given word i has phi[i] links, and places them left to right by jumps.

    weight = empty word * product over i of n(phi[i] | s[i])
                        * product over j of p(t[j] | s[a[j]]) * product over linked j of d(j)

    d(j) = d1(j - center of h | class of s[h], class of t[j])     for a word's first link
           d2(j - the word's previous link | class of t[j])       for its later ones

h is the nearest earlier word that has links, and its center is their mean position. The original may jump out
of the sentence. The other variants renormalise d over the sentence or its open positions (Schoenemann, 2013).
"""

from typing import Any, ClassVar

import numpy as np

from fstalign.data.bitext import View
from fstalign.data.classes import learn_classes, read_classes
from fstalign.models.fertility.distortion import COLUMNS, REACH, RELATIVE
from fstalign.models.fertility.model import MOST_ROWS, DistortionRows, Fertility
from fstalign.models.fertility.options import Ibm4Options, Ibm5Options
from fstalign.models.simplex import FLOOR
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array


class Ibm4(Fertility):
    name = "ibm4"
    Options: ClassVar[type] = Ibm4Options
    kind = RELATIVE

    @classmethod
    def rows_for(cls, options: Any, view: View) -> DistortionRows:
        return DistortionRows(word_classes(options, view), 1)

    @classmethod
    def pooling(cls, options: Any, rows: DistortionRows) -> tuple[Array, Array]:
        """The rows hold d2, then d1 with no h, then d1 for each class of h. Each has a row per class of t."""
        is_first_link = np.minimum(np.arange(int(rows.classes[0].max()) + 3), 1)
        return np.repeat(is_first_link, rows.class_count), jump_priors()


def jump_priors() -> Array:
    """Shape (2, COLUMNS): the untrained d2, whose jumps only go forward, and the untrained d1."""
    jumps = np.arange(COLUMNS) - REACH
    weights = np.array([jumps > 0, np.ones(COLUMNS)]) / (1 + np.abs(jumps - 1))
    return np.maximum(weights / weights.sum(axis=1, keepdims=True), FLOOR)


def word_classes(options: Ibm5Options, view: View) -> tuple[Array, Array]:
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
