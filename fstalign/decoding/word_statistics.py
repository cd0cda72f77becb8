"""What a corpus shows of each word: how it links, and where in a clause it stands."""

import numpy as np

from fstalign.data.bitext import FORWARD, REVERSE, View
from fstalign.data.spelling import letters_of
from fstalign.fst.trellis import Engine, Trellises
from fstalign.support.arrays import starts_from
from fstalign.support.types import Array

_USUAL = {"unlinked": 0.15, "fertility": 0.9, "linked_surely": 0.6, "starts_clause": 0.1, "ends_clause": 0.1}
_USUAL_COUNT = 2  # A rare word's statistics are drawn to the usual ones.

COLUMNS = 1 + len(_USUAL)
"""A table has a row for each word, and then for the unknown one: its count, and the sum of each statistic."""


def batch_statistics(trellises: Trellises, engine: Engine) -> list[tuple[Array, Array]]:
    """For each side, the vocabulary's number of each token, and what the token adds to that row."""
    posteriors, found = {name: engine.sweep(each).posteriors for name, each in trellises.items()}, []
    for direction, opposite in (REVERSE, FORWARD), (FORWARD, REVERSE):
        batch, own, other = trellises[direction].batch, posteriors[direction], posteriors[opposite]
        side, pairs = batch.view.generated, range(len(batch.pairs))
        given = [other.matrix(pair)[:, 1:] for pair in pairs]
        is_mark, edges = kinds_of(batch.view)[batch.generated_tokens, 0] > 0, starts_from(own.rows)
        starts, ends = np.roll(is_mark, 1), np.roll(is_mark, -1)
        starts[edges[:-1]] = ends[edges[1:] - 1] = True
        statistics = [
            np.ones(len(is_mark)),
            own.values[own.row_starts()],
            np.concatenate([each.sum(axis=0) for each in given]),
            np.concatenate([(given[pair].T * own.matrix(pair)[:, 1:]).max(axis=1) for pair in pairs]),
            starts,
            ends,
        ]
        found.append((side.keys()[batch.generated_tokens], np.column_stack(statistics)))
    return found


def mean_statistics(rows: Array) -> Array:
    usual = np.array(list(_USUAL.values()), np.float32)
    return (rows[:, 1:] + _USUAL_COUNT * usual) / (rows[:, :1] + _USUAL_COUNT)


def kinds_of(view: View) -> Array:
    """For each generated word, whether it is punctuation, whether it has a digit, and how long it is."""

    def build() -> Array:
        kinds = [
            (not any(map(str.isalnum, word)), any(map(str.isdigit, word)), len(letters_of(word)))
            for word in view.generated.text.words
        ]
        return np.minimum(np.array(kinds, np.float32) / np.array([1, 1, 12], np.float32), 1)

    return view.bitext.derived(("kinds", view.direction), build)
