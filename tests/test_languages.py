"""Copies, foreign text and swapped sides."""

import numpy as np
import pytest

import fstalign

TRUE = "the blue house is small .", "la maison bleue est petite ."
COPY, GIBBERISH, CODES = ((text, text) for text in (TRUE[0], "xkcd qwfp zxcv asdf", "x7f9 q2w3 k55j"))


@pytest.mark.parametrize("recipe", ["default", "hmm"])
@pytest.mark.parametrize("bad", [COPY, GIBBERISH, CODES])
def test_a_copy_scores_far_under_a_translation(trained, recipe, bad):
    assert trained(recipe).score(*bad) < trained(recipe).score(*TRUE) - 10


def test_copies_that_were_trained_on_score_low_too(sample):
    copies = [(source, source) for source, _ in sample[:15]] + [GIBBERISH]
    aligner = fstalign.train([*sample, *copies])
    assert max(aligner.score_corpus(copies)) < min(aligner.score_corpus(sample)) - 5


def test_a_model_of_one_language_likes_a_copy(sample):
    aligner = fstalign.train([(source, source[1:]) for source, _ in sample])
    assert aligner.score(*COPY) > aligner.score(COPY[0], "she reads a book .")


def test_an_ordinary_pair_with_names_keeps_its_log_total(trained):
    pair = "the house of Brzeg is small .", "la maison de Brzeg est petite ."
    total = trained().lattice(*pair).log_total()
    assert trained().score(*pair, direction="forward") == pytest.approx(total / 7, rel=1e-4)


def test_a_third_language_with_cognates_scores_under_a_translation(trained):
    assert trained().score(
        "the president visits hospitals", "presidente visita hospitales"
    ) < trained().score(*TRUE)


def test_every_way_to_score_agrees(trained):
    pairs = [TRUE, COPY, GIBBERISH, TRUE[::-1], (".", ".")]
    alone = [trained().score(*pair) for pair in pairs]
    assert trained().score_corpus(pairs) == pytest.approx(alone)
    assert [np.mean([*each.scores.values()]) for each in trained().align_stream(pairs)] == pytest.approx(
        alone
    )


def test_swapped_sides_get_one_warning(trained, sample, caplog):
    aligner, swapped = trained(), [(target, source) for source, target in sample]
    aligner.align_corpus(sample)
    aligner.align_corpus([COPY] * 5)
    assert "swapped" not in caplog.text
    for use in (
        lambda: list(aligner.align_stream(swapped)),
        lambda: aligner.align(*TRUE[::-1]),
        lambda: fstalign.train(swapped, earlier=aligner),
    ):
        caplog.clear()
        use()
        assert caplog.text.count("the sides seem swapped") == 1
