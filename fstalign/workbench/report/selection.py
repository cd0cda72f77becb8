"""Which pairs a page holds, when it cannot hold them all."""

import itertools
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from fstalign.corpus.corpus import Corpus, sides_of
from fstalign.render.report.content import Errors, Reason
from fstalign.support.types import Array

_SPREAD_SHARE = 0.2  # ordinary pairs, without which the page would show only the model at its worst


def select_pairs(
    corpus: Corpus, confidence: Array, errors: Mapping[int, Errors], most: int
) -> dict[int, Reason]:
    """At most `most` pair numbers, each with why it is shown. `errors` covers the gold pairs."""
    aligned = np.flatnonzero(~np.isnan(confidence))
    if len(aligned) <= most:
        return dict.fromkeys(aligned.tolist(), "all")
    chosen: dict[int, Reason] = {}
    seen: set[tuple[bytes, ...]] = set()

    def unseen(numbers: Iterable[int]) -> Iterator[int]:
        """Skips repeats: one doubtful formula, said a thousand times, would fill the page."""
        for number in map(int, numbers):
            text = tuple(side.tokens_in(range(number, number + 1)).tobytes() for side in sides_of(corpus))
            if text not in seen:
                seen.add(text)
                yield number

    def take(numbers: Iterable[int], count: int, reason: Reason) -> None:
        chosen.update(dict.fromkeys(itertools.islice(unseen(numbers), count), reason))

    spread = int(most * _SPREAD_SHARE)
    faulty = [
        number for number in np.intersect1d(aligned, list(errors)).astype(int) if errors[number].aer > 0
    ]
    faulty.sort(key=lambda number: (-errors[number].aer, -errors[number].wrong - errors[number].missed))
    take(faulty, (most - spread) // 2, "worst")
    take(aligned[np.argsort(confidence[aligned], kind="stable")], most - spread - len(chosen), "unsure")
    for stretch in np.array_split(np.setdiff1d(aligned, list(chosen)), spread) if spread else ():
        take(stretch, 1, "spread")
    return chosen
