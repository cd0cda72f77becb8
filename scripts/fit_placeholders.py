"""Fit the weights of fstalign/tasks/placeholders.py to this machine's gettext catalogues, and print them.

The weights maximise the likelihood of the translators' own places among the hypotheses of the beam search.
No catalogue that the benchmark scores is used.
"""

import functools
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

import fstalign
from fstalign.support.types import Array
from fstalign.tasks.placeholders import WEIGHTS, Placeholders
from fstalign.tasks.tagged_pairs import TaggedPair

sys.path.append(str(Path(__file__).parent.parent))
from tests.projection_scores import CODE, catalogue_set, without_codes

LANGUAGES = ["de", "es", "fi", "fr", "ja", "ko", "pl", "ru", "tr", "zh_CN"]
PROGRAMS = [
    "apt",
    "bash",
    "coreutils",
    "dpkg",
    "gettext-tools",
    "git",
    "glib20",
    "gnupg2",
    "gtk30",
    "libc",
    "tar",
    "wget",
]
ROUNDS, PENALTY = 2, 0.25


class Example(NamedTuple):
    placeholders: Placeholders
    places: list[int]
    right: list[int]
    """The translator's choice for each placeholder, as an index into the offsets."""


def examples(messages: list[tuple[str, str]], known: int) -> Iterator[Example]:
    """The model trains on the last `known` messages. One target in three keeps its gaps."""
    closed = [(source, without_codes(reference, has_gaps=False)) for source, reference in messages]
    aligner = fstalign.train(fstalign.without_tags(closed[-known:]))
    all_posteriors = aligner._word_posteriors(fstalign.without_tags(closed))
    for number, ((source, reference), posteriors) in enumerate(zip(messages, all_posteriors, strict=True)):
        pair = TaggedPair.of(source, without_codes(reference, has_gaps=number % 3 == 0), "both")
        has_codes_only = pair.tags and all(map(CODE.fullmatch, pair.tags))
        if has_codes_only and posteriors.any() and posteriors.shape[1] == len(pair.target.spans):
            placeholders = Placeholders(pair.source, pair.target, posteriors)
            placeholders.features = functools.cache(placeholders.features)
            right = [
                translators_choice(placeholders, pair.target.text, place, *reference.split(tag, 1))
                for tag, place in zip(pair.tags, pair.places, strict=True)
            ]
            if min(right) >= 0:
                yield Example(placeholders, pair.places, right)


def translators_choice(placeholders: Placeholders, text: str, place: int, before: str, after: str) -> int:
    """The offset that spells the reference best, or -1 if none has the same characters before it."""
    plain, fits = CODE.sub("", before), {}
    for index, offset in enumerate(placeholders.offsets.tolist()):
        left, right = text[:offset], text[offset:]
        if (left, right) == (plain, CODE.sub("", after)):
            return index
        if left.replace(" ", "") == plain.replace(" ", ""):
            adds_left, adds_right = placeholders.spacing.spaces(place, offset)
            fits[index] = (
                ((adds_left or left.endswith(" ")) == before.endswith(" "))
                + ((adds_right or right.startswith(" ")) == after.startswith(" "))
                - 1.1 * (adds_left and right.startswith(" "))
            )
    return max(fits, key=fits.__getitem__, default=-1)


def feature_rows(example: Example) -> Array:
    """A row of features for the right hypothesis, and then one for each rival."""
    placeholders, places, right = example
    rivals, _ = placeholders.search(places, np.zeros((len(places), 1)), keeps_order=False)
    picks = np.vstack([right, rivals[(rivals != right).any(1)]])
    totals = {name: np.zeros(len(picks), np.float32) for name in WEIGHTS}
    for number, place in enumerate(places):
        for name, values in placeholders.features(place).items():
            totals[name] += values[picks[:, number]]
        for name, values in placeholders.joint_features(places, picks[:, : number + 1]).items():
            totals[name] += values
    return np.column_stack(list(totals.values()))


def fitted(groups: list[Array]) -> Array:
    rows, sizes = np.concatenate(groups), [len(group) for group in groups]
    firsts = np.cumsum([0, *sizes[:-1]])

    def loss(weights: Array) -> tuple[float, Array]:
        scores = (rows @ weights.astype(np.float32)).astype(float)
        totals = np.logaddexp.reduceat(scores, firsts)
        shares = np.exp(scores - totals.repeat(sizes)).astype(np.float32)
        shares[firsts] -= 1
        return (
            totals - scores[firsts]
        ).sum() + PENALTY * weights @ weights, shares @ rows + 2 * PENALTY * weights

    return minimize(loss, list(WEIGHTS.values()), jac=True, method="L-BFGS-B").x


def main() -> None:
    found: list[Example] = []
    for language in LANGUAGES:
        messages = catalogue_set(language, PROGRAMS)
        found += list(examples(messages, len(messages)))[: 1100 if language == "ja" else 600]
        if language in ("de", "ja"):  # The source is not always English.
            found += list(examples([pair[::-1] for pair in messages[:1500]], 1500))[:200]
        if language in ("de", "fr", "ru"):  # A saved model may know few of the words.
            found += examples(messages[:600], 100)
    for _ in range(ROUNDS):
        WEIGHTS.update(zip(WEIGHTS, fitted(list(map(feature_rows, found))).round(1).tolist(), strict=True))
    print(WEIGHTS)


if __name__ == "__main__":
    main()
