import itertools
import random

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import approx_fprime

import fstalign
from fstalign import FstalignError, Gold
from fstalign.training.linear_tuner import LinkExamples


def phrases(links_articles):
    """Only the target has articles, and one style of gold links each to its noun's source."""
    generator, pairs, gold = random.Random(0), [], []
    for _ in range(300):
        nouns, target, links = generator.sample(range(40), 5), [], []
        for position, noun in enumerate(nouns):
            if generator.random() < 0.5:
                links += [(position, len(target))] * links_articles
                target.append("le")
            links.append((position, len(target)))
            target.append(f"t{noun}")
        pairs.append(([f"s{noun}" for noun in nouns], target))
        gold.append(Gold(links, []))
    return pairs, gold


@pytest.fixture(scope="module")
def joining():
    pairs, gold = phrases(True)
    return fstalign.train(pairs, "default-tuned", gold=gold[:40]), pairs


@pytest.mark.parametrize("links_articles", [False, True])
def test_it_learns_either_style(links_articles):
    pairs, gold = phrases(links_articles)
    links = fstalign.train(pairs, "default-tuned", gold=gold[:40]).align_corpus(pairs[40:])
    assert fstalign.evaluate(links, gold[40:]).aer < 0.01
    assert fstalign.evaluate(links, phrases(not links_articles)[1][40:]).aer > 0.15


def test_links_follow_the_formula(trained, sample):
    weights = {"bias": -0.1, "forward": 0.2, "target_null": -0.3, "diagonal": 0.2, "target_joins_next": 0.7}
    aligner = trained().with_settings({"link_features": [*weights], "link_weights": [*weights.values()]})
    for pair, found in zip(sample[:20], aligner.align_corpus(sample[:20]), strict=True):
        forward, reverse = (
            aligner.lattice(*pair, direction=name).posteriors() for name in ("forward", "reverse")
        )
        mean = np.pad((forward[:, 1:].T + reverse[:, 1:]) / 2, (0, 1))  # index -1 finds the padding too
        for i, j in itertools.product(*(range(len(side)) for side in pair)):
            features = [
                1,
                forward[j, i + 1],
                forward[j, 0],
                mean[i - 1, j - 1] + mean[i + 1, j + 1],
                mean[i, j + 1] * max(0, 1 - mean[:, j].sum() + mean[i, j]),
            ]
            beside = max(mean[i - 1, j] + mean[i + 1, j], mean[i, j - 1] + mean[i, j + 1])
            score = mean[i, j] + np.dot(features, [*weights.values()])
            assert ((i, j) in found) == (score > 0.53 and (mean[i, j] > 0.01 or beside > 0.5))


def test_zero_weights_give_the_untuned_links(trained, sample):
    zeroed = trained().with_settings({"link_features": ["bias"], "link_weights": [0]})
    assert zeroed.align_corpus(sample) == trained().with_settings({"grow": 0}).align_corpus(sample)


def test_the_threshold_acts_alike_before_and_after_training(trained, sample):
    counts = []
    for threshold in 0.1, 0.5, 0.95:
        links = trained("default-tuned").with_settings({"threshold": threshold}).align_corpus(sample)
        assert links == trained("default-tuned", threshold=threshold).align_corpus(sample)
        counts.append(sum(map(len, links)))
    assert counts[0] > counts[1] > counts[2]


def test_known_links_overrule_the_weights(joining, run, tmp_path):
    aligner, pairs = joining
    source, target = next(pair for pair in pairs if pair[1][0] == "le" and "le" in pair[1][1:])
    links = aligner.align(source, target)
    assert (0, 0) in links
    aligner.save(tmp_path / "model")
    (tmp_path / "known").write_text("0!0\n")
    text = f"{' '.join(source)} ||| {' '.join(target)}"
    assert run("align", "-", "-m", "model", "--known", "known", stdin=text).stdout == f"{links - {(0, 0)}}\n"


def test_a_grammar_overrules_the_weights(trained, sample):
    eager = trained("default-tuned").with_settings({"link_features": ["bias"], "link_weights": [1]})
    for links in eager.align_corpus(sample[:10], constraints=[fstalign.constraint("monotone")]):
        assert [j for _, j in links] == sorted(j for _, j in links)


@pytest.mark.parametrize("recipe", ["ibm1", "ngram", "bihmm"])
def test_other_recipes_can_be_tuned(sample, sample_gold, recipe):
    settings = {"tune": True, "method": "posterior", "symmetrize": "mean", "passes": 2}
    tuned = fstalign.train(sample[:60], recipe, settings=settings, gold=sample_gold)
    after, before = (
        fstalign.evaluate(aligner.align_corpus(sample[:60]), sample_gold).aer
        for aligner in (tuned, tuned.with_settings({"link_weights": []}))
    )
    assert after < before


@pytest.mark.parametrize(
    ("settings", "message"), [({"tune": True}, "Train again"), ({"link_weights": [1]}, "one number for each")]
)
def test_bad_settings_are_refused(trained, settings, message):
    with pytest.raises(FstalignError, match=message):
        trained().with_settings(settings)


def test_the_gradient_matches_finite_differences():
    generator = np.random.default_rng(0)
    examples = LinkExamples(
        generator.random((50, 3)), generator.random(50) - 0.5, generator.integers(0, 3, 50), 20
    )
    weights = generator.normal(0, 0.1, 3)
    differences = approx_fprime(weights, lambda point: examples.smoothed_loss(point)[0])
    assert examples.smoothed_loss(weights)[1] == approx(differences, abs=1e-4)
