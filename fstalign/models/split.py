"""Model 1 with a hidden split point in each generated word (Fraser and Marcu, 2005), and its stemmer.

    weight(choice c, word t) = sum over t's splits of lexicon(c, stem) * p(suffix | t's last letter) / (I + 1)

The stemmer trains this model by EM, and then keeps each word's likeliest split.
"""

import logging
from dataclasses import dataclass, replace
from threading import Lock
from typing import Any, Self

import numpy as np

from fstalign.compiled.grids import Grids, column_count, grid, pair_count
from fstalign.compiled.kernels import kernel
from fstalign.data.bitext import FORWARD, Batch, Bitext, View
from fstalign.data.corpus import Side, number_distinct
from fstalign.data.memory import ModelFootprint
from fstalign.data.normalising import LearnedStemmer, Suffixes, TextOptions, splits_of
from fstalign.data.sides import KnownSide
from fstalign.data.vocabulary import Vocabulary
from fstalign.fst.masking import masked
from fstalign.fst.trellis import Engine, Expectations, Trellis, with_evidence
from fstalign.lexicon.cells import COUNT_UNIT, LinkValues, add_counts, gather_weights
from fstalign.lexicon.counts import LinkCounts
from fstalign.lexicon.estimators import LexiconOptions, estimate_lexicon, initial_lexicon
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.base import Model, Supports
from fstalign.models.ibm1 import Ibm1Options
from fstalign.models.lexical import LexicalModel, Sweeper
from fstalign.support.arrays import ranges, starts_from
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, State
from fstalign.support.workers import Workers

# Splits multiply the index by the mean word length, so a large corpus is sampled at even intervals.
_MOST_PAIRS = 100_000


@dataclass(frozen=True, eq=False)
class _StemView(View):
    """A bitext whose target side holds a stem for each split, so that the lexicon's code serves unchanged.

    The given words are always its source side. The methods take batches of the original view's words.
    """

    split_starts: Array
    """Generated word w owns the splits `split_starts[w] : split_starts[w + 1]`, longest stem first."""
    endings: Array
    """Each split's number among the suffixes."""

    @classmethod
    def of(cls, view: View, suffixes: Suffixes, vocabulary: Vocabulary | None = None) -> "_StemView":
        """In training there is no `vocabulary` of stems yet, so it is made from the text."""
        text = view.generated.text
        splits = [splits_of(word) for word in text.words]
        stems, numbers = number_distinct(stem for of_word in splits for stem, _ in of_word)
        endings = np.array([suffixes.number_of(ending) for of_word in splits for _, ending in of_word])
        starts = starts_from([len(of_word) for of_word in splits])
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


@dataclass(frozen=True)
class Split(LexicalModel):
    name = "split"
    Options = Ibm1Options
    supports = Supports.NOTHING

    stems: Vocabulary
    suffixes: Suffixes

    @classmethod
    def footprint(cls, options: Any) -> ModelFootprint:
        return ModelFootprint(a_word_pair=430, an_aligned_cell=100)

    @classmethod
    def check_previous(cls, options: Any, previous: type[Model] | None, previous_options: Any) -> None:
        if previous:
            raise FstalignError(
                f"split has a lexicon of stems, so cannot follow {previous.name}. Make it the only stage."
            )

    @classmethod
    def start(cls, options: Any, previous: Model, view: View) -> Self:
        suffixes = _uniform_suffixes(view.generated.text.words)
        stem_view = _StemView.of(view, suffixes)
        stems = stem_view.generated.vocabulary
        view.bitext.derived((view.direction, stems), lambda: stem_view)
        uniform = replace(previous.lexicon, base=1 / len(stems), null_base=1 / len(stems))
        return cls(options, uniform, stems, suffixes)

    def lexical_view(self, view: View) -> _StemView:
        return view.bitext.derived(
            (view.direction, self.stems), lambda: _StemView.of(view, self.suffixes, self.stems)
        )

    def by_choice(self, weights: LinkValues, batch: Batch) -> Grids:
        return self.lexical_view(batch.view).weigh(weights, self.suffixes, batch)[1]

    def trellis(self, batch: Batch, lexical: Grids) -> Trellis:
        lexical.values[:] /= lexical.spread(batch.given_lengths + 1)
        return Trellis(batch, lexical)

    def sweeper(self, view: View, engine: Engine) -> Sweeper:
        stems = self.lexical_view(view)
        weights = self.lexicon.weights(stems)

        def sweep(batch: Batch) -> tuple[Expectations, Grids]:
            by_split, by_word = stems.weigh(weights, self.suffixes, batch)
            found = engine.sweep(masked(with_evidence(self.trellis(batch, by_word))))
            stems.share_out(found.posteriors, by_split, batch)
            return found._replace(by_column=by_split), by_split  # `statistics` needs them by split too

        return sweep

    def statistics(self, batch: Batch, found: Expectations) -> Array:
        stems = self.lexical_view(batch.view)
        return stems.ending_counts(stems.split_counts(found.by_column, batch))

    def updated(self, lexicon: Lexicon, statistics: Array) -> Self:
        return replace(self, lexicon=lexicon, suffixes=Suffixes.estimate(self.suffixes.endings, statistics))

    def describe(self) -> dict[str, Any]:
        return {**super().describe(), "stems": len(self.stems), "suffixes": len(self.suffixes.endings)}

    def state(self) -> State:
        return {"stems": self.stems.state(), "suffixes": self.suffixes.state()}

    @classmethod
    def load(
        cls, options: Any, stored: State, vocabularies: tuple[Vocabulary, Vocabulary], reverse: bool
    ) -> Self:
        stems = Vocabulary.restore(stored["parameters"]["stems"])
        lexicon = Lexicon.restore(stored["lexicon"], (vocabularies[0], stems), False)
        return cls(options, lexicon, stems, Suffixes.restore(stored["parameters"]["suffixes"]))


def learn_stemmers(
    written: tuple[Side, Side], options: TextOptions, workers: Workers
) -> tuple[LearnedStemmer | None, LearnedStemmer | None]:
    """A stemmer for each side whose options ask to learn one."""

    def learn(side: int) -> LearnedStemmer | None:
        if options.stem_of(side) != "learned":
            return None
        text, translation = (written[each].rewritten(options.normaliser(each)) for each in (side, 1 - side))
        return _learn_stemmer(text, translation, options.stem_passes, workers)

    return learn(0), learn(1)


def _learn_stemmer(text: Side, translation: Side, passes: int, workers: Workers) -> LearnedStemmer:
    sample = np.arange(0, len(text.lengths), -(-len(text.lengths) // _MOST_PAIRS))
    text, translation = text.select(sample), translation.select(sample)
    given, generated = (
        KnownSide(side, Vocabulary(side.words, side.frequencies)) for side in (translation, text)
    )
    view, suffixes = View(Bitext(given, generated, workers), FORWARD), _uniform_suffixes(text.words)
    stems = _StemView.of(view, suffixes)
    lexicon = initial_lexicon(LexiconOptions(), stems)
    for _ in range(passes):
        lexicon, counts = _one_pass(view, stems, lexicon, suffixes)
        suffixes = Suffixes.estimate(suffixes.endings, stems.ending_counts(counts))
    by_word = np.split(_one_pass(view, stems, lexicon, suffixes)[1], stems.split_starts[1:-1])
    cuts = [len(word) - splits.argmax() for word, splits in zip(text.words, by_word, strict=True)]
    logging.getLogger("fstalign").info("learned where to split %s words", f"{len(cuts):,}")
    return LearnedStemmer(text.words, np.array(cuts, np.int64), text.frequencies, suffixes)


def _one_pass(view: View, stems: _StemView, lexicon: Lexicon, suffixes: Suffixes) -> tuple[Lexicon, Array]:
    """The next lexicon, and the expected count of each split."""
    weights, links, lock = lexicon.weights(stems), LinkCounts(stems.bitext), Lock()
    counts = LinkValues(links.fixed_point, np.zeros(len(stems.generated.vocabulary), np.int64))

    def count(pairs: range) -> Array:
        batch = Batch(view, pairs)
        by_split, by_word = stems.weigh(weights, suffixes, batch)
        # Model 1's posteriors need no engine: they are each word's weights, normalised.
        by_word.values[:] /= np.repeat(by_word.row_sums(), np.repeat(by_word.widths, by_word.rows))
        stems.share_out(by_word, by_split, batch)
        add_counts(counts, Batch(stems, pairs), by_split, lock)
        return stems.split_counts(by_split, batch)

    by_batch = view.bitext.workers.map(count, view.bitext.batches, "learning stems")
    split_counts = sum(by_batch, np.zeros(len(stems.endings)))
    return estimate_lexicon(LexiconOptions(), stems, links, counts.null / COUNT_UNIT), split_counts


def _uniform_suffixes(words: list[str]) -> Suffixes:
    endings = list(dict.fromkeys(ending for word in words for _, ending in splits_of(word)))
    return Suffixes.estimate(endings, np.ones(len(endings)))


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
