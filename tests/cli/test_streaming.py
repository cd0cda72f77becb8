"""A saved model in a pipeline: lines answered as they come, formats, scores and threads."""

import json
import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from pytest import approx

import fstalign

LINES = "the blue house ||| la maison bleue\n\nthe cat ||| le chat\nalone |||\n"


def started(*arguments):
    command = [sys.executable, "-m", "fstalign", *map(str, arguments)]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    return subprocess.Popen(command, encoding="utf-8", **pipes)


@pytest.mark.parametrize("command", ["align", "score"])
def test_each_line_is_answered_before_the_next_is_sent(trained, model_path, command):
    with started(command, "-", "-m", model_path) as process, ThreadPoolExecutor(1) as reader:
        try:
            for pair in ("the blue house", "la maison bleue"), ("", ""), ("the cat", "le chat"):
                print(" ||| ".join(pair), file=process.stdin, flush=True)
                expected = trained().align(*pair) if command == "align" else f"{trained().score(*pair):.4f}"
                assert reader.submit(process.stdout.readline).result(120) == f"{expected}\n"
        finally:
            process.kill()


def test_a_closed_pipe_ends_quietly(model_path, sample_path, tmp_path):
    (tmp_path / "long.txt").write_bytes(sample_path.read_bytes() * 50)
    with started("align", tmp_path / "long.txt", "-m", model_path) as process:
        assert process.stdout.readline()
        process.stdout.close()
        assert [line for line in process.stderr if not line.startswith("compiling")] == []


def test_json_lines_give_each_links_mean_posterior(run, trained, model_path):
    lines = run("align", "-", "-m", model_path, "--format", "jsonl", stdin=LINES).stdout.splitlines()
    first, blank, _, lonely = map(json.loads, lines)
    assert blank["links"] == lonely["links"] == [] and lonely["source"] == ["alone"]
    forward, reverse = (
        trained().lattice(first["source"], first["target"], direction=name).posteriors()
        for name in ("forward", "reverse")
    )
    assert first["links"] == [[0, 0], [1, 2], [2, 1]]
    expected = [(forward[j, i + 1] + reverse[i, j + 1]) / 2 for i, j in first["links"]]
    assert first["probabilities"] == approx(expected, abs=1e-4)


@pytest.mark.parametrize("form", ["giza", "naacl"])
def test_other_formats_read_back(run, model_path, tmp_path, form):
    run("align", "-", "-m", model_path, "--format", form, "-o", "out", stdin=LINES)
    assert list(map(str, fstalign.read_links(tmp_path / "out"))) == ["0-0 1-2 2-1", "", "0-0 1-1", ""]


def test_pairs_without_links_keep_their_places_between_batches(trained, sample, monkeypatch):
    monkeypatch.setattr("fstalign.data.bitext._CELLS_A_BATCH", 100)
    pairs = [pair if number % 3 == 1 else ([], pair[1]) for number, pair in enumerate(sample[:30])]
    assert trained().align_corpus(pairs) == [trained().align(*pair) for pair in pairs]


def test_a_score_does_not_depend_on_the_batch(trained, sample):
    pairs = [*sample, ("", "seul")]
    scores = trained().score_corpus(pairs)
    assert scores == [trained().score(*pair) for pair in pairs] and scores[-1] == -math.inf


@pytest.mark.parametrize("recipe", ["default", "ibm4", "loglinear", "ngram"])
def test_threads_may_share_an_aligner(trained, sample, tmp_path, recipe):
    trained(recipe).save(tmp_path / "model")
    fresh = fstalign.load(tmp_path / "model")  # so that its lazy parts are built under the threads
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda pair: fresh.align(*pair), sample[:60])) == fresh.align_corpus(sample[:60])


def test_the_library_takes_a_dictionary_and_an_earlier_model(trained, sample):
    pair = "zebra gnu", "gnou zèbre"
    helped = fstalign.train(sample, dictionary=[("zebra", "gnou", 50), ("gnu", "zèbre", 50)])
    assert str(helped.align(*pair)) == "0-0 1-1" != str(trained().align(*pair))
    assert fstalign.train([pair], earlier=trained()).info()["pairs"] == len(sample) + 1
