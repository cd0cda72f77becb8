"""Kneser-Ney on expected counts, against the textbook's on whole counts and every fall of the coins."""

import functools
import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from hypothesis import given, strategies as st
from pytest import approx

import fstalign
from fstalign.data.bitext import Batch, View
from fstalign.fst import compiled_engine as compiled
from fstalign.fst.trellis import Expectations
from fstalign.lexicon.estimators import LexiconOptions
from fstalign.models.contextual import Ngram, NgramOptions
from fstalign.models.diagonal import Diagonal, DiagonalOptions
from fstalign.training.em import expect, maximise, uniform_models
from tests.internals import bitext_of

OPTIONS = LexiconOptions(estimator="kneser-ney")
NULL = ("NULL",)
DIRECTIONS = ["forward", "reverse"]


def discounts_from(n):
    def discount(r):
        if not n[r] or not n[1]:
            return r / 2
        found = r - (r + 1) * n[1] / (n[1] + 2 * n[2]) * n[r + 1] / n[r]
        return found if 0 < found <= r else r / 2

    return [0, discount(1), discount(2), discount(3)]


def textbook(links, order, vocabulary_size):
    """Interpolated modified Kneser-Ney (Chen and Goodman, 1998) on a list of (context, word)."""
    counts = {
        length: Counter(link for link in links if len(link[0]) == length) for length in range(order + 1)
    }
    for length in range(order, 0, -1):
        counts[length - 1].update((context[:-1], word) for context, word in counts[length])
    discounts = {length: discounts_from(Counter(seen.values())) for length, seen in counts.items()}
    rows = defaultdict(dict)
    for (context, word), count in itertools.chain(*(seen.items() for seen in counts.values())):
        rows[context][word] = count

    @functools.cache
    def p(context, word):
        lower = p(context[:-1], word) if context else 1 / vocabulary_size
        if not (row := rows[context]):
            return lower
        lost = {t: discounts[len(context)][min(count, 3)] for t, count in row.items()}
        return (row.get(word, 0) - lost.get(word, 0) + sum(lost.values()) * lower) / sum(row.values())

    return p, discounts


def every_fall(coins):
    """P(count = r), by listing each way that the coins can land."""
    chances = defaultdict(float)
    for fall in itertools.product((0, 1), repeat=len(coins)):
        chances[sum(fall)] += math.prod(p if heads else 1 - p for p, heads in zip(coins, fall, strict=True))
    return chances


def brute_force(coins, order, vocabulary_size):
    """The same on expected counts. `coins` lists the chances of each (context, word)."""
    coins, falls, discounts = defaultdict(list, coins), {}, {}
    for length in range(order, -1, -1):
        events = {event: every_fall(own) for event, own in coins.items() if len(event[0]) == length}
        discounts[length] = discounts_from([sum(fall[r] for fall in events.values()) for r in range(5)])
        for (context, word), fall in events.items():
            falls[context, word] = fall
            if context:
                coins[context[:-1], word].append(1 - fall[0])

    def p(context, word):
        lower, discount = p(context[:-1], word) if context else 1 / vocabulary_size, discounts[len(context)]
        row = {t: fall.items() for (u, t), fall in falls.items() if u == context}
        means = {t: sum(r * chance for r, chance in fall) for t, fall in row.items()}
        lost = {t: sum(discount[min(r, 3)] * chance for r, chance in fall) for t, fall in row.items()}
        return (means[word] - lost[word] + sum(lost.values()) * lower) / sum(means.values())

    return p


class Dictated:
    """An engine whose posteriors come from `posteriors_of(number of choices)`. It records the coins."""

    def __init__(self, order, posteriors_of):
        self.order, self.posteriors_of, self.coins = order, posteriors_of, defaultdict(list)

    def events(self, batch):
        for pair, number in enumerate(batch.pairs):
            words = ["START"] * self.order + batch.view.given.text.sentence(number)
            contexts = [NULL, *(tuple(words[i : i - self.order : -1]) for i in range(self.order, len(words)))]
            for position, word in enumerate(batch.view.generated.text.sentence(number)):
                yield pair, position, [(context, word) for context in contexts]

    def sweep(self, trellis, count_chain=False):
        posteriors = trellis.choices.zeros_like()
        for pair, position, events in self.events(trellis.batch):
            posteriors.matrix(pair)[position] = self.posteriors_of(len(events))
            for event, chance in zip(events, posteriors.matrix(pair)[position].tolist(), strict=True):
                self.coins[event].append(chance)
        return Expectations(trellis, np.zeros(len(trellis.batch.pairs)), posteriors, None)


def after_one_pass(corpus, order, direction, engine, options=OPTIONS):
    """Order 1 is the shared lexicon of words, which lies the other way round in reverse."""
    bitext = bitext_of(corpus)
    view, uniform = View(bitext, direction), uniform_models(options, [View(bitext, direction)])[direction]
    kind, keys = (Ngram, NgramOptions(order=order)) if order > 1 else (Diagonal, DiagonalOptions())
    model = kind.start(keys, uniform, view)
    tally = expect({direction: model}, bitext, engine, count_distributions=True)[direction]
    return maximise(model, view, tally, options), view


def check_weights(model, view, engine, p):
    batch = Batch(view, range(len(view.bitext)))
    weights = model.by_choice(model.lexicon.weights(model.lexical_view(view)), batch)
    for pair, position, events in engine.events(batch):
        assert weights.matrix(pair)[position] == approx([p(*event) for event in events], rel=1e-3)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("order", [1, 2, 3])
def test_whole_counts_give_modified_kneser_ney(sample, order, direction):
    generator = np.random.default_rng(0)
    engine = Dictated(order, lambda choices: np.eye(choices)[generator.integers(choices)])
    model, view = after_one_pass(sample, order, direction, engine)
    links = [event for event, coins in engine.coins.items() for coin in coins if coin]
    p, discounts = textbook(links, order, len(view.generated.vocabulary))
    assert not {0.5, 1, 1.5} & set(discounts[1]), "the text is too small to test the discounts"
    check_weights(model, view, engine, p)


sentences = st.lists(st.sampled_from("abc"), min_size=1, max_size=2)


@given(
    pairs=st.lists(st.tuples(sentences, sentences), min_size=1, max_size=3),
    order=st.integers(1, 3),
    direction=st.sampled_from(DIRECTIONS),
    seed=st.integers(0, 1000),
)
def test_fractional_counts_match_every_fall_of_the_coins(pairs, order, direction, seed):
    generator = np.random.default_rng(seed)
    engine = Dictated(order, lambda choices: generator.dirichlet(np.ones(choices)))
    model, view = after_one_pass(fstalign.Corpus(pairs), order, direction, engine)
    check_weights(model, view, engine, brute_force(engine.coins, order, len(view.generated.vocabulary)))


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize(("order", "min_count"), [(1, 0), (1, 0.3), (2, 0), (3, 0.3)])
def test_smoothed_rows_sum_to_1(sample, order, min_count, direction):
    options = LexiconOptions(estimator="kneser-ney", min_count=min_count)
    model, view = after_one_pass(sample, order, direction, compiled, options)
    seen = view.given.text.sentence(0)
    sides = view.source_first([*seen, "zyx", *seen[::-1]], view.generated.vocabulary.words)
    text = bitext_of(fstalign.Corpus([sides]), vocabularies=view.bitext.vocabularies)
    view = View(text, direction)
    weights = model.by_choice(model.lexicon.weights(model.lexical_view(view)), Batch(view, range(1)))
    assert weights.matrix(0).min() > 0
    assert weights.matrix(0).sum(axis=0) == approx(1, abs=1e-5)


@pytest.mark.parametrize("recipe", ["ibm1", "diagonal", "hmm"])
def test_word_models_train_save_and_load_with_it(trained, sample, recipe, tmp_path):
    aligner, pair = trained(recipe, estimator="kneser-ney"), ("the unseen house", "la maison inconnue")
    aligner.save(tmp_path / "model")
    for direction in DIRECTIONS:
        before, after = (
            each.lattice(*pair, direction=direction).log_total()
            for each in (aligner, fstalign.load(tmp_path / "model"))
        )
        assert before == after
    assert {(0, 0), (2, 1)} <= set(aligner.align(*pair))


@pytest.mark.parametrize(("key", "value"), [("agreement", True), ("discount", 0.5)])
def test_what_it_cannot_do_is_refused(sample, key, value):
    with pytest.raises(fstalign.FstalignError, match=f"kneser-ney.*Set {key}="):
        fstalign.train(sample, "hmm", settings={"estimator": "kneser-ney", key: value})
