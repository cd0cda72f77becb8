"""A pass turns the last model's posteriors into the next lexicon, whatever the model."""

from collections import Counter

import pytest
from pytest import approx

from tests.learning import link_probabilities, lowercased, normalised, one_pass_apart

# The fertility models then count in whole neighbourhoods, which is what their lattices hold.
UNPRUNED = {"least_ratio": 1e-12}


@pytest.mark.parametrize(
    ("recipe", "settings"),
    [
        ("ibm1", {}),
        ("diagonal", {"estimator": "ml"}),
        ("hmm", {}),
        ("hmm-l1", {"penalty": 0}),
        ("ibm3", UNPRUNED),
        ("ibm3-nondeficient", UNPRUNED),
        ("ibm4", UNPRUNED),
        ("ibm4-nondeficient", UNPRUNED),
        ("ibm5", UNPRUNED),
    ],
)
def test_the_lexicon_is_the_normalised_posteriors(sample, recipe, settings):
    pairs, counts = lowercased(sample[:30]), Counter()
    before, after = one_pass_apart(pairs, recipe, settings)
    for source, target in pairs:
        posteriors = before.posteriors(source, target, direction="forward")
        for i, s in enumerate(source):
            for j, t in enumerate(target):
                counts[s, t] += posteriors[i, j]
    assert link_probabilities(after, counts) == approx(normalised(counts), abs=1e-3)
    assert link_probabilities(before, counts) != approx(normalised(counts), abs=1e-2)


@pytest.mark.parametrize("direction", ["forward", "reverse"])
@pytest.mark.parametrize("recipe", ["ibm1", "hmm"])
def test_agreement_counts_the_product_of_both_posteriors(sample, recipe, direction):
    pairs, counts = lowercased(sample[:30]), Counter()
    before, after = one_pass_apart(pairs, recipe, {"agreement": True})
    for source, target in pairs:
        forward, reverse = (
            before.posteriors(source, target, direction=way) for way in ("forward", "reverse")
        )
        for i, s in enumerate(source):
            for j, t in enumerate(target):
                counts[(s, t) if direction == "forward" else (t, s)] += forward[i, j] * reverse[i, j]
    # Training drops the smallest products.
    assert link_probabilities(after, counts, direction) == approx(normalised(counts), abs=0.02)


def test_pgd_returns_the_model_whose_likelihood_it_reports(sample):
    pairs = sample[:30]
    before, after = one_pass_apart(pairs, "hmm-pgd", {})
    lengths = [len(target) for _, target in pairs]
    scores = before.score_corpus(pairs, direction="forward")
    per_word = sum(score * length for score, length in zip(scores, lengths, strict=True)) / sum(lengths)
    # A pass reports the likelihood of the parameters that it started from.
    assert after.info()["passes"][-1]["log_likelihood"]["forward"] == approx(per_word, abs=1e-4)
