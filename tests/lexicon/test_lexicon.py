"""The lexicon against its formulas, worked out with dictionaries."""

import functools
import math
from collections import Counter, defaultdict

import numpy as np
import scipy.special
from hypothesis import given, strategies as st
from pytest import approx

from fstalign.data.bitext import Batch, View
from fstalign.data.corpus import Corpus
from fstalign.data.spelling import romanise
from fstalign.fst import compiled_engine as compiled
from fstalign.lexicon.cells import COUNT_UNIT
from fstalign.lexicon.estimators import LexiconOptions, digamma, estimate_lexicon, initial_lexicon
from fstalign.models.ibm1 import Ibm1, Ibm1Options
from fstalign.training.em import expect
from tests import internals

words = st.text("abcé", min_size=1, max_size=7)
corpora = st.lists(st.tuples(*[st.lists(words, min_size=1, max_size=5)] * 2), min_size=1, max_size=6)
directions = st.sampled_from(["forward", "reverse"])


def bitext_of(pairs):
    return internals.bitext_of(Corpus(pairs))


def by_words(bitext, values):
    starts, targets = bitext.word_pairs.starts, bitext.word_pairs.targets
    return {
        (source, bitext.target.text.words[targets[pair]]): values[pair]
        for word, source in enumerate(bitext.source.text.words)
        for pair in range(starts[word], starts[word + 1])
    }


def closeness(source, target):
    a, b = romanise(source), romanise(target)

    @functools.cache
    def common(i, j):
        if i == len(a) or j == len(b):
            return 0
        return 1 + common(i + 1, j + 1) if a[i] == b[j] else max(common(i + 1, j), common(i, j + 1))

    if min(len(a), len(b)) < 4:
        return float(a == b)
    return round(255 * max(common(0, 0) / max(len(a), len(b)) - 0.45, 0) / 0.55) / 255


def one_pass(bitext, options, agreement):
    lexicons = {name: initial_lexicon(options, View(bitext, name)) for name in ("forward", "reverse")}
    models = {name: Ibm1(Ibm1Options(), lexicon) for name, lexicon in lexicons.items()}
    return models, expect(models, bitext, compiled, agreement=agreement)


@given(corpora)
def test_the_index_counts_sentences_that_hold_both_words(pairs):
    bitext = bitext_of(pairs)
    expected = Counter((s, t) for source, target in pairs for s in set(source) for t in set(target))
    assert by_words(bitext, bitext.word_pairs.sentences) == expected


def test_a_vocabulary_beyond_16_bits_is_indexed():
    bitext = bitext_of(
        [(["x"], [f"w{n}" for n in range(start, start + 1000)]) for start in range(0, 70_000, 1000)]
    )
    assert bitext.word_pairs.targets[bitext.cells(range(len(bitext))).partners].tolist() == list(
        range(70_000)
    )


@given(*[st.text("abcдé", min_size=1, max_size=63).filter(lambda word: len(romanise(word)) < 64)] * 2)
def test_spelling_matches_the_plain_recursion(source, target):
    assert bitext_of([([source], [target])]).spelling[0] == round(255 * closeness(source, target))


def test_spelling_crosses_scripts():
    assert bitext_of([("Moskva", "Москва")]).spelling.tolist() == [255]


@given(corpora)
def test_agreement_counts_the_product_of_posteriors(pairs):
    bitext = bitext_of(pairs)
    models, tallies = one_pass(bitext, LexiconOptions("backoff", spelling=0.2), agreement=True)
    views = [View(bitext, name) for name in models]
    forward, reverse = (
        compiled.sweep(models[v.direction].filler(v)(Batch(v, range(len(pairs))))).posteriors for v in views
    )
    links, null = defaultdict(float), defaultdict(float)
    for number, (source, target) in enumerate(pairs):
        agreed = forward.matrix(number)[:, 1:].T * reverse.matrix(number)[:, 1:]
        for j, t in enumerate(target):
            null[t] += 1 - agreed[:, j].sum()
            for i, s in enumerate(source):
                links[s, t] += agreed[i, j]
    assert by_words(bitext, tallies["reverse"].links.fixed_point / COUNT_UNIT) == approx(links, abs=1e-3)
    assert tallies["forward"].null / COUNT_UNIT == approx(
        [null[t] for t in bitext.target.text.words], abs=1e-4
    )


def estimated(pairs, options, direction):
    """Counts and weights by (given, generated), and the tokens of those two sides."""
    bitext = bitext_of(pairs)
    view, tally = View(bitext, direction), one_pass(bitext, options, agreement=False)[1][direction]
    weights = estimate_lexicon(options, view, tally.links, tally.null / COUNT_UNIT).weights(view)
    tables = (by_words(bitext, values) for values in (tally.links.fixed_point / COUNT_UNIT, weights.links))
    counts, found = ({view.source_first(*key): value for key, value in table.items()} for table in tables)
    return counts, found, [view.source_first(*pair) for pair in pairs]


@given(corpora, directions)
def test_back_off_matches_its_formula(pairs, direction):
    options = LexiconOptions("backoff", prefixes=(4, 2), spelling=0.2, discount=0.85, power=1.2)
    counts, found, pairs = estimated(pairs, options, direction)
    sides = [[word for pair in pairs for word in pair[side]] for side in (0, 1)]

    def frequency(side, word, cut):
        return sum(other[:cut] == word[:cut] for other in sides[side])

    for (s, t), weight in found.items():
        unigrams = frequency(0, s, None) / len(sides[0]) * frequency(1, t, None) / len(sides[1])
        ratio = 1 + 0.2 * closeness(s, t) ** 2 / math.sqrt(unigrams)
        for cut, strength in (2, 3), (4, 10), (None, 10):
            row = [key for key in counts if key[0][:cut] == s[:cut]]
            cell = [key for key in row if key[1][:cut] == t[:cut]]
            sentences = sum(a in source and b in target for a, b in cell for source, target in pairs)
            joint = sum(counts[key] for key in cell) * (1 - 0.85 / sentences)
            total = sum(counts[key] for key in row) * (1 - 0.85 / frequency(0, s, cut))
            ratio = (joint * len(sides[1]) / frequency(1, t, cut) + strength * ratio) / (total + strength)
        assert weight == approx(ratio**1.2, rel=1e-4)


@given(corpora, directions)
def test_empirical_bayes_matches_its_formula(pairs, direction):
    counts, found, _ = estimated(pairs, LexiconOptions("bayes", alpha=0.1), direction)
    for (s, t), weight in found.items():
        total = sum(count + 0.1 for key, count in counts.items() if key[0] == s)
        assert weight == approx(
            np.exp(scipy.special.digamma(counts[s, t] + 0.1) - scipy.special.digamma(total)), rel=1e-4
        )


def test_digamma_matches_scipy():
    points = np.logspace(-3, 8, 200)
    assert digamma(points) == approx(scipy.special.digamma(points), abs=1e-6)


def test_unseen_words_align_by_prefix_and_spelling(trained):
    assert {(0, 1), (1, 0)} <= trained().align("Zanzibar gardening", "jardinage Zanzibar")
