"""Warning of text that was never tokenised, which aligns badly but gives no error."""

import itertools
import logging
import re

from fstalign.corpus.corpus import Corpus
from fstalign.corpus.cutting import Cutting

_PAIRS_JUDGED = 200
_FEWEST_SIGNS = 3
_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff]{25}|[\u3040-\u30ff\u3400-\u9fff]{8}")
_ATTACHED = re.compile(r"\w\w[,!?]( |$)|\w\w\w\.$")
_SIGNS = {
    _UNSPACED: "seems to be written without spaces. Give --raw to cut it into words",
    _ATTACHED: "looks untokenised, with punctuation attached to words. Give --raw, or tokenise it",
}
_SPLIT_SIDES = {"spaces": (0, 1), "source": (1,), "target": (0,)}
"""The sides that each cutting leaves to white space. With 'neither', the user has vouched for both."""


class RawTextCheck:
    """Judges the first pairs, however they are cut into chunks, and warns once."""

    def __init__(self, cutting: Cutting) -> None:
        self._signs = {(sign, side): 0 for sign in _SIGNS for side in _SPLIT_SIDES.get(cutting, ())}
        self._pairs = 0 if self._signs else _PAIRS_JUDGED

    def look_at(self, corpus: Corpus) -> None:
        if self._pairs >= _PAIRS_JUDGED:
            return
        for pair in itertools.islice(corpus, _PAIRS_JUDGED - self._pairs):
            self._pairs += 1
            for sign, side in self._signs:
                self._signs[sign, side] += bool(sign.search(" ".join(pair[side])))
        for (sign, side), count in self._signs.items():
            if count >= max(_FEWEST_SIGNS, self._pairs / 3):
                logging.getLogger("fstalign").warning(
                    "%s: the %s %s", corpus.name, ("source", "target")[side], _SIGNS[sign]
                )
                self._pairs = _PAIRS_JUDGED
                return
