"""Learning a stemmer from a bitext: EM on Model 1 with a hidden split point, then each word's best split."""

import logging
from threading import Lock

import numpy as np

from fstalign.data.bitext import FORWARD, Batch, Bitext, View
from fstalign.data.corpus import Side
from fstalign.data.normalising import LearnedStemmer, Suffixes, TextOptions
from fstalign.data.sides import KnownSide
from fstalign.data.vocabulary import Vocabulary
from fstalign.lexicon.cells import COUNT_UNIT, LinkValues, add_counts
from fstalign.lexicon.counts import LinkCounts
from fstalign.lexicon.estimators import LexiconOptions, estimate_lexicon, initial_lexicon
from fstalign.lexicon.lexicon import Lexicon
from fstalign.models.split.stems import StemView, uniform_suffixes
from fstalign.support.types import Array
from fstalign.support.workers import Workers

# Splits multiply the index by the mean length of a word, so a large corpus lends only an even sample.
_MOST_PAIRS = 100_000


def learn_stemmers(
    written: tuple[Side, Side], options: TextOptions, workers: Workers
) -> tuple[LearnedStemmer | None, LearnedStemmer | None]:
    """A stemmer for each side whose options ask to learn one."""

    def learn(side: int) -> LearnedStemmer | None:
        if options.stem_of(side) != "learned":
            return None
        text, translation = (written[each].rewritten(options.normaliser(each)) for each in (side, 1 - side))
        return learn_stemmer(text, translation, options.stem_passes, workers)

    return learn(0), learn(1)


def learn_stemmer(text: Side, translation: Side, passes: int, workers: Workers) -> LearnedStemmer:
    sample = np.arange(0, len(text.lengths), -(-len(text.lengths) // _MOST_PAIRS))
    text, translation = text.select(sample), translation.select(sample)
    given, generated = (
        KnownSide(side, Vocabulary(side.words, side.frequencies)) for side in (translation, text)
    )
    view, suffixes = View(Bitext(given, generated, workers), FORWARD), uniform_suffixes(text.words)
    stems = StemView.of(view, suffixes)
    lexicon = initial_lexicon(LexiconOptions(), stems)
    for _ in range(passes):
        lexicon, counts = _one_pass(view, stems, lexicon, suffixes)
        suffixes = Suffixes.estimate(suffixes.endings, stems.ending_counts(counts))
    by_word = np.split(_one_pass(view, stems, lexicon, suffixes)[1], stems.split_starts[1:-1])
    cuts = [len(word) - own.argmax() for word, own in zip(text.words, by_word, strict=True)]
    logging.getLogger("fstalign").info("learned where to split %s words", f"{len(cuts):,}")
    return LearnedStemmer(text.words, np.array(cuts, np.int64), text.frequencies, suffixes)


def _one_pass(view: View, stems: StemView, lexicon: Lexicon, suffixes: Suffixes) -> tuple[Lexicon, Array]:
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
