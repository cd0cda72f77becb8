"""JSON Lines gold names its own pairs, so it needs no place in the corpus."""

import json

import pytest

import fstalign
from tests.cli.test_report import content_of

NUMBERS = range(59, 9, -2)


@pytest.fixture
def gold_path(sample, sample_gold, saved):
    def record(number):
        (source, target), gold = sample[number], sample_gold[number]
        links = {"links": sorted(gold.sure), "possible": sorted(gold.possible - gold.sure)}
        return json.dumps({"source": source, "target": target, **links, "corpus_line": number + 1})

    return saved("gold.jsonl", "\n".join(map(record, NUMBERS)))


def test_training_finds_the_pairs_anywhere(sample, sample_gold, gold_path):
    moved = [sample[number] for number in [*NUMBERS, *sorted(set(range(len(sample))) - set(NUMBERS))]]
    expected = fstalign.train(moved, "default-tuned", gold=[sample_gold[number] for number in NUMBERS])
    found = fstalign.train(sample, "default-tuned", gold=gold_path)
    assert found.info()["tuning"]["aer_before"] == pytest.approx(expected.info()["tuning"]["aer_before"])


def test_the_links_stay_in_the_corpus_order(run, sample_path, gold_path):
    options = "--recipe", "default-tuned", "--gold", gold_path
    run("train", sample_path, *options, "-o", "model")
    assert run("align", sample_path, *options).stdout == run("align", sample_path, "-m", "model").stdout


def test_pairs_that_the_corpus_lacks_are_added_with_a_warning(sample, gold_path, caplog):
    assert fstalign.train(sample[60:], "default-tuned", gold=gold_path).info()["gold_pairs"] == len(NUMBERS)
    assert "gold pairs, added here" in caplog.text


def test_eval_and_report_score_the_same_pairs(
    run, trained, model_path, sample, sample_gold, sample_path, gold_path, tmp_path
):
    links = [trained().align(*sample[number]) for number in NUMBERS]
    aer = 100 * fstalign.evaluate(links, [sample_gold[number] for number in NUMBERS]).aer
    for corpus in sample_path, gold_path:
        run("align", corpus, "-m", model_path, "-o", "links")
        assert f"{aer:.2f}%" in run("eval", "links", gold_path).stdout
    run("report", sample_path, "-m", model_path, "--gold", gold_path, "-o", "report.html")
    scores = content_of((tmp_path / "report.html").read_text("utf-8"))["summary"]["scores"]
    assert 100 * scores["aer"] == pytest.approx(aer)
