"""The network that corrects link probabilities, and its tuning."""

import numpy as np
import pytest
from pytest import approx
from threadpoolctl import threadpool_limits

import fstalign
from fstalign import FstalignError
from fstalign.decoding import network as head
from fstalign.encoder.scores import Encoding
from fstalign.training import head_tuning
from tests.saved_models import saved_bytes


def random_grid(seed, shape=(4, 5), features=6):
    """Inputs for some of a grid's cells, with those cells and float64 weights."""
    random = np.random.default_rng(seed)
    cells = np.argwhere(random.random(shape) < 0.6)
    numbers = {(i, j): number for number, (i, j) in enumerate(cells)}
    around = [[numbers.get((i + down, j + along), -1) for down, along in head.AROUND] for i, j in cells]
    groups = head.SharedWords.of(cells[:, 0]), head.SharedWords.of(cells[:, 1])
    values = random.normal(size=(len(cells), features)), random.normal(size=len(cells))
    weights = {name: random.normal(0, 0.3, size) for name, size in head.weight_shapes(features).items()}
    return head.HeadInputs(*values, np.array(around), groups), cells, weights


@pytest.mark.parametrize("seed", range(3))
def test_it_is_a_convolution_over_the_whole_grid(seed):
    inputs, cells, weights = random_grid(seed)
    first = np.zeros((6, 7, weights["first"].shape[1]))
    first[tuple(cells.T + 1)] = np.maximum(inputs.features @ weights["first"], 0)
    for (i, j), logit, found in zip(cells + 1, inputs.logits, head.run(weights, inputs).logits, strict=True):
        context = [first[i - 1 : i + 2, j - 1 : j + 2].ravel(), first[i].max(axis=0), first[:, j].max(axis=0)]
        second = np.maximum(np.concatenate(context) @ weights["second"] + weights["second.bias"], 0)
        assert found == approx(
            logit + weights["offset"][0] + np.concatenate([first[i, j], second]) @ weights["last"]
        )


@pytest.mark.parametrize("seed", range(3))
def test_the_gradient_matches_finite_differences(seed):
    (inputs, cells, weights), random = random_grid(seed), np.random.default_rng(seed)
    slopes = random.normal(size=len(cells))
    for name, gradient in head.gradients(weights, inputs, head.run(weights, inputs), slopes).items():
        step = random.normal(0, 1e-7, gradient.shape)
        up, down = (head.run({**weights, name: weights[name] + sign * step}, inputs) for sign in (1, -1))
        assert slopes @ (up.logits - down.logits) / 2 == approx((gradient * step).sum(), rel=1e-4)


def test_links_probabilities_and_explain_agree(trained, sample):
    aligner, changed = trained("default-tuned"), 0
    for pair, record in zip(sample[:20], aligner.align_stream(sample[:20]), strict=True):
        matrix = aligner.posteriors(*pair)
        assert record.links == aligner.align(*pair) == set(map(tuple, np.argwhere(matrix > 0.5).tolist()))
        assert list(record.probabilities) == approx([matrix[link] for link in record.links], abs=1e-4)
        for each in aligner.explain(*pair, 1).candidates:
            if each.position is not None:
                assert each.head_probability == approx(matrix[each.position, 1])
                changed += abs(each.head_probability - (each.posterior + each.other_posterior) / 2) > 0.01
    assert changed


def test_the_error_is_reported_from_pairs_that_were_held_back(sample, sample_gold, monkeypatch):
    fitted_on, scored, fit, error_rate = [], [], head_tuning._fit, head_tuning.error_rate

    def recording_fit(start, examples, job):
        fitted_on.append((fit(start, examples, job), examples))
        return fitted_on[-1][0]

    monkeypatch.setattr(head_tuning, "_fit", recording_fit)
    monkeypatch.setattr(
        head_tuning, "error_rate", lambda trials: error_rate(scored.append(each) or each for each in trials)
    )
    tuning = fstalign.train(sample, "default-tuned", gold=sample_gold[:30]).info()["tuning"]
    trials = [(seen, held) for weights, held in scored for own, seen in fitted_on if own is weights]
    assert len(trials) == 5 and not any({*map(id, seen)} & {*map(id, held)} for seen, held in trials)
    assert tuning["held_back_pairs"] == 30 and tuning["aer_after"] <= tuning["aer_before"]


def test_the_shipped_weights_stay_if_tuning_does_harm(sample, sample_gold, monkeypatch, caplog):
    too_little = fstalign.train(sample, "default-tuned", gold=sample_gold[:2])
    assert "too little" in caplog.text
    monkeypatch.setattr(head_tuning, "_HEAD_RATE", -0.02)  # uphill
    harmed = fstalign.train(sample, "default-tuned", gold=sample_gold[:30])
    assert harmed.info()["tuning"]["kept"] == "nothing" and "keeps the weights" in caplog.text
    assert harmed.align_corpus(sample) == too_little.align_corpus(sample)


def test_a_head_can_be_switched_off_but_not_on(trained, sample):
    plain = trained("default-tuned").with_settings({"head": False})
    assert plain.align_corpus(sample) == trained().with_settings({"threshold": 0.5}).align_corpus(sample)
    with pytest.raises(FstalignError, match="has no head"):
        trained().with_settings({"head": True})


def test_a_large_text_is_encoded_once_for_a_tuned_adapter(offline, sample, sample_gold, monkeypatch):
    sizes = []

    def counting(encoder, sides, workers):
        sizes.append(len(sides[0].lengths))
        return Encoding(encoder, sides, workers)

    monkeypatch.setattr("fstalign.training.evidence.Encoding", counting)
    monkeypatch.setattr("fstalign.training.run._TRIAL_PAIRS", 40)
    aligner = fstalign.train(sample, offline("encoder-tuned"), gold=sample_gold[:10], keep_index=True)
    links = aligner.align_corpus(sample)
    assert sizes == [50, 50, len(sample)] and aligner.info()["pairs"] == len(sample)
    assert fstalign.evaluate(links[10:60], sample_gold[10:]).aer < 0.2
    assert aligner.align(*sample[100]) == links[100]


def test_the_threads_of_blas_change_no_byte(sample, sample_gold):
    def tuned(threads):
        with threadpool_limits(threads):
            return saved_bytes(fstalign.train(sample, "default-tuned", gold=sample_gold))

    assert tuned(1) == tuned(4)
