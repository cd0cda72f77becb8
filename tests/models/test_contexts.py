"""What the contract suite leaves out of the n-gram and skip-gram models."""

import math
from collections import defaultdict
from itertools import islice

import numpy as np
import pytest
from pytest import approx

import fstalign
from fstalign.fst import compiled_engine as compiled
from fstalign.training.trained import Trained
from tests.context_witnesses import skipgrams
from tests.saved_models import parameters_of, saved_bytes
from tests.witnesses import Enumeration

RECIPES = ["ngram", "skipgram"]
DIRECTIONS = ["forward", "reverse"]


def likelihoods(aligner, direction):
    return [each["log_likelihood"][direction] for each in aligner.info()["passes"]]


def staged(folder, *stages):
    path = folder / "staged.toml"
    path.write_text("".join(f'[[stage]]\nmodel = "{model}"\npasses = {passes}\n' for model, passes in stages))
    return path


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("recipe", RECIPES)
def test_plain_em_never_lowers_the_likelihood(trained, recipe, direction):
    curve = likelihoods(trained(recipe, estimator="ml", passes=25), direction)
    assert np.diff(curve).min() > -1e-6
    assert curve[-1] > curve[0] + 0.1


def test_skipgram_em_matches_the_textbook_loop(sample):
    pairs = [([*map(str.lower, source)], [*map(str.lower, target)]) for source, target in sample[:30]]
    settings = {"estimator": "ml", "passes": 4, "window": 3, "tension": 0, "learn_tension": False}
    aligner = fstalign.train(pairs, "skipgram", settings=settings)
    options, words = (
        parameters_of(aligner).models["forward"].options,
        {t for _, target in pairs for t in target},
    )
    table, curve = defaultdict(lambda: 1 / len(words)), []
    for _ in range(4):
        counts, totals, logs = defaultdict(float), defaultdict(float), []
        for source, target in pairs:
            runs = [skipgrams(options, source, i, "END") for i in range(len(source))]
            priors = [(None, 0.08), *((u, 0.92 / len(source) / len(run)) for run in runs for u in run)]
            for t in target:
                total = sum(prior * table[u, t] for u, prior in priors)
                logs.append(math.log(total))
                for u, prior in priors:
                    counts[u, t] += prior * table[u, t] / total
                    totals[u] += prior * table[u, t] / total
        table = {(u, t): count / totals[u] for (u, t), count in counts.items()}
        curve.append(np.mean(logs))
    assert likelihoods(aligner, "forward") == approx(curve, abs=1e-5)


@pytest.mark.parametrize("estimator", ["ml", "kneser-ney"])
@pytest.mark.parametrize("direction", DIRECTIONS)
def test_a_context_of_one_word_is_the_diagonal_model(trained, estimator, direction):
    ngram, diagonal = trained("ngram", order=1, estimator=estimator), trained("diagonal", estimator=estimator)
    assert likelihoods(ngram, direction) == approx(likelihoods(diagonal, direction), abs=1e-5)


@pytest.mark.parametrize("estimator", ["ml", "kneser-ney"])
@pytest.mark.parametrize(
    ("recipe", "key", "size"),
    [("ngram", "order", 3), ("ngram", "order", 12), ("skipgram", "window", 1), ("skipgram", "window", 2)],
)
def test_other_sizes_match_enumeration(trained, sample, recipe, key, size, estimator):
    aligner, (source, target) = trained(recipe, estimator=estimator, **{key: size}), sample[0]
    for direction in DIRECTIONS:
        every = Enumeration(aligner, [*source[:3], "zyx"], [*target[:3], target[0]], direction)
        assert compiled.sweep(every.trellis).log_totals[0] == approx(math.log(every.total), abs=1e-4)


@pytest.mark.parametrize("direction", DIRECTIONS)
@pytest.mark.parametrize("model", RECIPES)
def test_it_starts_where_a_lexicon_of_words_left_off(sample, tmp_path, model, direction):
    with_contexts, with_words = (
        likelihoods(fstalign.train(sample, staged(tmp_path, ("ibm1", 2), (last, 1))), direction)
        for last in (model, "diagonal")
    )
    assert with_contexts == approx(with_words, abs=1e-5)


def test_threads_change_no_byte(sample, monkeypatch):
    monkeypatch.setattr("fstalign.data.bitext._CELLS_A_BATCH", 200)
    monkeypatch.setattr("fstalign.data.index._WORD_PAIRS_A_TASK", 200)
    one, four = (fstalign.train(sample, "skipgram", threads=threads) for threads in (1, 4))
    assert saved_bytes(one) == saved_bytes(four)


def test_explain_names_each_length_of_context(trained):
    best = trained("ngram", order=3).explain("the house", "la maison", 1).candidates[0]
    parts = best.parts["lexicon"]
    assert list(parts) == ["contexts of 3 words", "contexts of 2 words", "the word alone", "any word"]
    assert sum(parts.values()) == approx(best.factors["lexicon"], rel=1e-5)


@pytest.mark.parametrize(
    ("settings", "cure"),
    [({"estimator": "backoff"}, "estimator=kneser-ney"), ({"estimator": "ml", "agreement": True}, "=false")],
)
def test_what_needs_a_lexicon_of_words_is_refused(sample, settings, cure):
    with pytest.raises(fstalign.FstalignError, match=f"ngram .*{cure}"):
        fstalign.train(sample, "ngram", settings=settings)


def test_a_later_stage_is_refused(sample, tmp_path):
    with pytest.raises(fstalign.FstalignError, match="Make that the last stage"):
        fstalign.train(sample, staged(tmp_path, ("ngram", 1), ("hmm", 1)))


@pytest.mark.parametrize("spoil", [lambda a: a[:-1], lambda a: -a - 1, lambda a: a.astype(np.int8)])
@pytest.mark.parametrize(
    "place",
    [
        ("lexicon", "unigram"),
        ("parameters", "contexts", "frequencies"),
        ("parameters", "contexts", "codes", 0),
        ("parameters", "contexts", "codes", 1),
    ],
)
def test_stored_arrays_are_checked(trained, place, spoil):
    state = parameters_of(trained("ngram")).state()
    holder = state["models"]["reverse"]
    for key in place[:-1]:
        holder = holder[key]
    holder[place[-1]] = spoil(holder[place[-1]])
    with pytest.raises(ValueError, match=r"an array|the contexts"):
        Trained.restore(state)


@pytest.mark.parametrize("recipe", RECIPES)
def test_smoothing_lowers_the_error(data, recipe):
    corpus, gold = fstalign.read_corpus(data / "hansards-10k.txt"), fstalign.read_gold(data / "hansards.gold")
    smoothed, plain = (
        fstalign.evaluate(
            fstalign.train(corpus, recipe, settings=settings).align_corpus(islice(corpus, len(gold))), gold
        ).aer
        for settings in ({}, {"estimator": "ml"})
    )
    assert smoothed < plain
