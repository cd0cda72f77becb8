import pytest

import fstalign
from fstalign import FstalignError, Gold
from fstalign.training import run as training_run

TUNED = "--recipe", "default-tuned"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "text").write_text("a b ||| x y\na ||| x\n")
    for name, lines in {"good": "0-0\n", "long": "0-0\n" * 3, "outside": "0-0\n0?1\n", "empty": ""}.items():
        (tmp_path / name).write_text(lines)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["align", *TUNED], "--gold FILE"),
        (["train", "-o", "model", *TUNED], "--gold FILE"),
        (["train", "-o", "model", "--gold", "good"], "choose default-tuned"),
        (["align", "-m", "model", "--gold", "good"], "train default-tuned"),
        (["align", *TUNED, "--gold", "long"], "long, line 3: the gold has 3 pairs"),
        (["train", "-o", "model", *TUNED, "--gold", "outside"], "outside, line 2: the link 0-1"),
        (["align", *TUNED, "--gold", "empty"], "empty: the gold has no pairs"),
        (["align", *TUNED, "--gold", "good", "--set", "method=viterbi"], "Set method=posterior"),
        (["report", *TUNED, "--gold", "good"], "--gold only scores"),
    ],
)
def test_commands_refuse_before_training(run, files, arguments, message):
    errors = run(*arguments, "text", fails=True).stderr
    assert message in errors
    assert " pass " not in errors


@pytest.mark.parametrize(
    ("gold", "message"),
    [
        ("sample.gold", "sample.gold: no such file"),
        (3, "list of Gold"),
        ([], "--gold"),
        ([Gold([(-1, 0)], [])], "line 1: the link -1-0"),
        ([Gold([], [(0, 0)])], "no sure link"),
    ],
)
def test_the_library_refuses_bad_gold(gold, message):
    with pytest.raises(FstalignError, match=message):
        fstalign.train([("a", "x")], "default-tuned", gold=gold)


def test_a_dropped_pair_loses_its_gold(monkeypatch):
    jobs, run_stages = [], training_run.run_stages
    monkeypatch.setattr(training_run, "run_stages", lambda job, plan: jobs.append(job) or run_stages(job))
    gold = [Gold([(0, 0)], []), Gold([], []), Gold([(1, 1)], [])]
    pairs = [("a", "x"), ("a", ""), ("a b", "x y"), ("b", "y")]
    assert fstalign.train(pairs, "default-tuned", gold=gold).info()["gold_pairs"] == 2
    assert jobs[0].gold == [gold[0], gold[2]]


def test_commands_learn_as_the_library_does(run, sample, sample_path, sample_gold):
    gold = sample_path.with_suffix(".gold")
    links = fstalign.train(sample, "default-tuned", gold=sample_gold).align_corpus(sample)
    assert run("align", sample_path, *TUNED, "--gold", gold).stdout.splitlines() == list(map(str, links))
    run("train", sample_path, *TUNED, "--gold", gold, "-o", "model")
    assert f"gold_pairs: {len(sample_gold)}" in run("info", "model").stdout
    run("report", sample_path, "-m", "model", "--gold", gold, "--pairs", 1)
