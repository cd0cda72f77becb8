"""Which pairs a page holds, when it cannot hold them all."""

from collections.abc import Sequence

import numpy as np

from fstalign.render.report.content import Errors, Reason
from fstalign.support.types import Array

_SPREAD_SHARE = 0.2  # ordinary pairs, without which the page would show only the model at its worst


def select_pairs(confidence: Array, errors: Sequence[Errors], most: int) -> dict[int, Reason]:
    """At most `most` pair numbers, each with why it is shown. `errors` covers the first pairs."""
    aligned = np.flatnonzero(~np.isnan(confidence))
    if len(aligned) <= most:
        return dict.fromkeys(aligned.tolist(), "all")
    doubtful = most - int(most * _SPREAD_SHARE)

    faulty = [number for number in aligned[aligned < len(errors)].tolist() if errors[number].aer > 0]
    faulty.sort(key=lambda number: (-errors[number].aer, -errors[number].wrong - errors[number].missed))
    chosen: dict[int, Reason] = dict.fromkeys(faulty[: doubtful // 2], "worst")

    rest = np.setdiff1d(aligned, list(chosen))
    rest = rest[np.argsort(confidence[rest], kind="stable")]
    unsure, rest = np.split(rest, [doubtful - len(chosen)])
    chosen.update(dict.fromkeys(unsure.tolist(), "unsure"))

    spread = most - len(chosen)
    chosen.update(dict.fromkeys(np.sort(rest)[np.arange(spread) * len(rest) // spread].tolist(), "spread"))
    return chosen
