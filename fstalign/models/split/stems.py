"""A bitext that generates stems, so that the index, counts and estimators serve a hidden split point.

Each generated word has a group of rows, one for each way to split it (Fraser and Marcu, 2005):

    weight(s, t) = sum over the splits of t of lexicon(s, stem) * p(suffix | last letter of t)

The given words are always the source side of the derived bitext, whichever direction they come from.
"""

from dataclasses import dataclass

import numpy as np

from fstalign.compiled.grids import Grids, column_count, grid, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import FORWARD, Batch, Bitext, View
from fstalign.data.corpus import Side, number_distinct
from fstalign.data.normalising import Suffixes, splits_of
from fstalign.data.sides import KnownSide
from fstalign.data.vocabulary import Vocabulary
from fstalign.lexicon.cells import LinkValues, gather_weights
from fstalign.support.arrays import ranges, starts_from
from fstalign.support.types import Array


def uniform_suffixes(words: list[str]) -> Suffixes:
    endings = list(dict.fromkeys(ending for word in words for _, ending in splits_of(word)))
    return Suffixes.estimate(endings, np.ones(len(endings)))


@dataclass(frozen=True, eq=False)
class StemView(View):
    """Its methods take batches of words, from the view that it was made of."""

    split_starts: Array
    """Generated word w owns the splits `split_starts[w] : split_starts[w + 1]`, longest stem first."""
    endings: Array
    """Each split's number among the suffixes."""

    @classmethod
    def of(cls, view: View, suffixes: Suffixes, vocabulary: Vocabulary | None = None) -> "StemView":
        """Without a `vocabulary` of stems, as in training, the text supplies its own."""
        text = view.generated.text
        splits = [splits_of(word) for word in text.words]
        stems, numbers = number_distinct(stem for own in splits for stem, _ in own)
        endings = np.array([suffixes.number_of(ending) for own in splits for _, ending in own])
        starts = starts_from([len(own) for own in splits])
        group_sizes = np.diff(starts)[text.tokens]
        side = Side(
            stems, numbers[ranges(starts[text.tokens], group_sizes)], starts_from(group_sizes)[text.starts]
        )
        generated = KnownSide(side, vocabulary or Vocabulary(stems, side.frequencies))
        return cls(Bitext(view.given, generated, view.bitext.workers), FORWARD, starts, endings)

    def weigh(self, weights: LinkValues, suffixes: Suffixes, batch: Batch) -> tuple[Grids, Grids]:
        """The weight of each choice, with a row for each split; and its sum over each word's splits."""
        by_split, by_word = gather_weights(weights, Batch(self, batch.pairs)), batch.empty_choices()
        factors = suffixes.probabilities[self.endings[self._splits_in(batch)]]
        _scale_and_fold(by_split, factors, self._group_sizes_in(batch), by_word)
        return by_split, by_word

    def share_out(self, posteriors: Grids, by_split: Grids, batch: Batch) -> None:
        """Overwrite the splits' weights with their shares of each choice's posterior."""
        _share_out(posteriors, self._group_sizes_in(batch), by_split)

    def split_counts(self, shares: Grids, batch: Batch) -> Array:
        """The expected count of each split of each word."""
        return np.bincount(self._splits_in(batch), shares.row_sums(), len(self.endings))

    def ending_counts(self, split_counts: Array) -> Array:
        return np.bincount(self.endings, split_counts)

    def _group_sizes_in(self, batch: Batch) -> Array:
        return self.split_starts[1:][batch.generated_tokens] - self.split_starts[batch.generated_tokens]

    def _splits_in(self, batch: Batch) -> Array:
        return ranges(self.split_starts[batch.generated_tokens], self._group_sizes_in(batch))


@kernel
def _scale_and_fold(by_split: Grids, factors: Array, group_sizes: Array, by_word: Grids) -> None:
    words_seen = splits_seen = 0
    for pair in range(pair_count(by_word)):
        splits, words, start = grid(by_split, pair), grid(by_word, pair), 0
        for position in range(len(words)):
            stop = start + group_sizes[words_seen + position]
            for row in range(start, stop):
                for choice in range(words.shape[1]):
                    splits[row, choice] *= factors[splits_seen + row]
                    words[position, choice] += splits[row, choice]
            start = stop
        words_seen += len(words)
        splits_seen += len(splits)


@kernel
def _share_out(posteriors: Grids, group_sizes: Array, by_split: Grids) -> None:
    seen = 0
    for pair in range(pair_count(posteriors)):
        splits, amounts, start = grid(by_split, pair), grid(posteriors, pair), 0
        for position in range(len(amounts)):
            stop = start + group_sizes[seen + position]
            for choice in range(column_count(posteriors, pair)):
                total = 0.0
                for row in range(start, stop):
                    total += splits[row, choice]
                share = amounts[position, choice] / total if total > 0 else 0.0
                for row in range(start, stop):
                    splits[row, choice] *= share
            start = stop
        seen += len(amounts)
