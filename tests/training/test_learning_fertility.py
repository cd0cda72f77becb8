"""IBM-3, 4 and 5 and EMD learn each of their tables. Counts here come from listing a lattice's paths."""

import math
import random
from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from pytest import approx

import fstalign
from tests.fertility_witnesses import placements
from tests.learning import forward_model, link_probabilities, lowercased, normalised, one_pass_apart
from tests.saved_models import parameters_of, with_models

RECIPES = ["ibm3", "ibm3-nondeficient", "ibm4", "ibm4-nondeficient", "ibm5"]
UNTUNED = {"restarts": 0, "rounds": 0}


def wordy(count):
    """Word 0 has two translations, word 1 has none, and "le" comes from no word."""
    generator, pairs = random.Random(0), []
    for _ in range(count):
        words = generator.sample(range(8), 3)
        target = [each for word in words for each in {0: ["ne", "pas"], 1: []}.get(word, [f"t{word}"])]
        if generator.random() < 0.4:
            target.insert(generator.randrange(len(target) + 1), "le")
        pairs.append(([f"s{word}" for word in words], target))
    return pairs


def choices_of(links, target):
    sources = {j: i + 1 for i, j in links}
    return [sources.get(j, 0) for j in range(len(target))]


def assert_counts_were_learned(aligner, alignments):
    """`alignments` lists (source, choices, probability). The fertilities must have had no smoothing."""
    model, words = forward_model(aligner), parameters_of(aligner).vocabularies[0].words
    counts, unlinked, linked = np.zeros(model.fertility[:-1].shape), 0, 0
    for source, choices, probability in alignments:
        unlinked += probability * choices.count(0)
        linked += probability * (len(choices) - choices.count(0))
        for i, word in enumerate(source, 1):
            counts[words.index(word), choices.count(i)] += probability
    assert model.null_probability == approx(unlinked / linked, rel=1e-3)
    assert model.fertility[:-1] == approx(counts / counts.sum(axis=1, keepdims=True), abs=2e-3)
    # The last row, for unknown words, pools all the counts and one more from the prior.
    assert model.fertility[-1] == approx(counts.sum(axis=0) / counts.sum(), abs=1 / counts.sum())


@pytest.mark.parametrize("recipe", RECIPES)
def test_fertility_and_p0_are_the_expected_counts(recipe):
    pairs = wordy(30)
    before, after = one_pass_apart(pairs, recipe, {"least_ratio": 1e-12, "fertility_strength": 1e-3})
    alignments = [
        (source, choices_of(path, target), path.probability)
        for source, target in pairs
        for path in before.lattice(source, target).nbest(1000)
    ]
    assert_counts_were_learned(after, alignments)


@pytest.mark.parametrize(
    ("recipe", "settings"),
    [
        *((recipe, {}) for recipe in RECIPES),
        ("ibm3", {"distortion": "original"}),
        ("ibm4", {"distortion": "reduced"}),
    ],
)
def test_distortion_recovers_a_fixed_order(tmp_path, recipe, settings):
    # Each position has its own class of words. No one jump is common, so a pooled table would not do.
    generator, choices, pairs = random.Random(0), [3, 1, 4, 5, 2], []
    for _ in range(100):
        words = [f"{i}.{generator.randrange(4)}" for i in range(5)]
        pairs.append((words, [words[choice - 1] for choice in choices]))
    if not recipe.startswith("ibm3"):
        (tmp_path / "classes").write_text("".join(f"{i}.{k}\t{i}\n" for i in range(5) for k in range(4)))
        settings = settings | dict.fromkeys(["source_classes", "target_classes"], str(tmp_path / "classes"))
    aligner = fstalign.train(
        pairs, recipe, settings={"passes": 3, "distortion_strength": 1.0, **settings}, direction="forward"
    )
    numbers = [
        side.lookup(words) for side, words in zip(parameters_of(aligner).vocabularies, pairs[0], strict=True)
    ]
    assert min(p for _, p in placements(forward_model(aligner), *numbers, choices)) > 0.9


@pytest.fixture(scope="module")
def emd(sample, sample_gold):
    """The pairs, and untuned EMD before and after its first pass."""
    pairs, settings = lowercased(sample[:30]) + wordy(60), {"fertility_strength": 1e-3, **UNTUNED}
    return pairs, *one_pass_apart(pairs, "emd", settings, first=0, gold=sample_gold[:10])


def word_links(pairs, alignments):
    return Counter(
        (source[i], target[j])
        for (source, target), links in zip(pairs, alignments, strict=True)
        for i, j in links
    )


def test_emd_counts_the_best_alignments(emd):
    pairs, before, after = emd
    best = before.align_corpus(pairs, direction="forward")
    counts = word_links(pairs, best)
    assert link_probabilities(after, counts) == approx(normalised(counts), abs=1e-3)
    assert_counts_were_learned(
        after, [(pair[0], choices_of(links, pair[1]), 1) for pair, links in zip(pairs, best, strict=True)]
    )


def test_emd_fits_its_distortion_to_the_best_alignments(emd):
    pairs, before, after = emd
    best, (sources, targets) = (
        before.align_corpus(pairs, direction="forward"),
        parameters_of(before).vocabularies,
    )
    old, new = (
        sum(
            math.log(p)
            for (source, target), links in zip(pairs, best, strict=True)
            for _, p in placements(
                model, sources.lookup(source), targets.lookup(target), choices_of(links, target)
            )
        )
        for model in map(forward_model, (before, after))
    )
    assert new > old + 0.1


def test_emds_intersection_table_counts_the_links_of_both_directions(emd):
    pairs, aligner, _ = emd
    forward, reverse = (aligner.align_corpus(pairs, direction=way) for way in ("forward", "reverse"))
    counts = word_links(pairs, [one & other for one, other in zip(forward, reverse, strict=True)])
    assert counts != word_links(pairs, forward)
    table = with_models(aligner, lambda model: replace(model, lexicon=model.tables.intersection))
    assert link_probabilities(table, counts) == approx(normalised(counts), abs=1e-3)


def test_emds_restarts_and_line_search_each_lower_the_error_on_its_gold(sample, sample_gold):
    pairs, gold = sample[:60], sample_gold[:30]

    def mean_error(restarts, rounds):
        settings = {"passes": 2, "emd.passes": 0, "restarts": restarts, "rounds": rounds}
        aligner = fstalign.train(pairs, "emd", settings=settings, gold=gold)
        found = aligner.align_corpus(pairs[:30], direction="forward")
        return np.mean(
            [fstalign.evaluate([links], [own]).aer for links, own in zip(found, gold, strict=True)]
        )

    untuned, restarted, searched = mean_error(0, 0), mean_error(10, 0), mean_error(10, 2)
    assert restarted < untuned - 0.01
    assert searched < restarted - 0.01


@pytest.mark.parametrize("recipe", ["ibm3", "ibm5", "emd"])
def test_a_fixed_p0_stays(recipe, tmp_path):
    gold = [fstalign.Gold([(0, 0)], [])] if recipe == "emd" else None
    settings = {f"{recipe}.p0": 0.3, "passes": 2, **(UNTUNED if gold else {})}
    fstalign.train(wordy(30), recipe, settings=settings, gold=gold).save(tmp_path / "model")
    assert forward_model(fstalign.load(tmp_path / "model")).null_probability == 0.3


def test_a_tuned_p0_follows_the_gold(sample, sample_gold):
    corpus, gold = sample[:40], sample_gold[:20]

    def error(aligner):
        return fstalign.evaluate(aligner.align_corpus(corpus[:20], direction="forward"), gold).aer

    # After one pass, p0 is all that tuning can have changed.
    learned = fstalign.train(corpus, "ibm3", settings={"ibm3.passes": 1})
    tuned = fstalign.train(corpus, "ibm3", settings={"ibm3.passes": 1, "tune_p0": True}, gold=gold)
    others = [with_models(learned, partial(replace, null_probability=p0)) for p0 in (0.01, 0.1, 0.3, 0.8)]
    assert error(tuned) <= min(map(error, others)) and error(tuned) < error(learned)


def test_tuning_p0_needs_gold_and_no_fixed_value(sample):
    with pytest.raises(fstalign.FstalignError, match="--gold FILE"):
        fstalign.train(sample, "ibm4", settings={"tune_p0": True})
    with pytest.raises(fstalign.FstalignError, match="both fixed and tuned"):
        fstalign.train(sample, "ibm4", settings={"tune_p0": True, "p0": 0.1})
