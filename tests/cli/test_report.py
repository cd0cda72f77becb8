import base64
import gzip
import json
import re

import pytest

PAIR = "the blue house ||| la maison bleue\n"


def content_of(page):
    packed = re.search(r'<script id="content" type="text/plain">(.*?)</script>', page)[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def test_training_gives_the_scores_of_align_and_eval(run, sample_path, tmp_path):
    gold, training = sample_path.with_suffix(".gold"), ("--recipe", "hmm", "--set", "hmm.passes=2")
    result = run("report", sample_path, "--gold", gold, "--pairs", 5, *training)
    assert "wrote report.html, which holds 5 of 320 pairs" in result.stderr
    links = run("align", sample_path, *training).stdout
    content = content_of((tmp_path / "report.html").read_text("utf-8"))
    scores = json.loads(run("eval", "-", gold, "--json", stdin=links).stdout)
    assert {**content["summary"]["scores"], "alpha": 0.5} == scores
    for card in content["cards"]:
        assert [f"{i}-{j}" for i, j in card["links"]] == links.splitlines()[card["line"] - 1].split()


def test_a_saved_model_reports_quietly_on_two_files(run, model_path, tmp_path):
    (tmp_path / "en").write_text("the blue house\n")
    (tmp_path / "fr").write_text("la maison bleue\n")
    result = run("report", "en", "fr", "-m", model_path, "-o", "-", "-q")
    assert "wrote" not in result.stderr
    assert content_of(result.stdout)["cards"][0]["links"] == [[0, 0], [1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("corpus", "gold", "options", "message"),
    [
        (PAIR, "0-0\n0-0\n", [], "gold, line 2: the gold has 2 pairs, but"),
        (PAIR * 2, "0-0\n0?3\n", [], "gold, line 2: the link 0-3 lies outside its pair"),
        (PAIR + " ||| vide\n", "0-0\n0-0\n", [], "gold, line 2: the link 0-0 lies outside its pair of 0"),
        (PAIR, "", [], "gold: the gold has no pairs"),
        ("", "0-0\n", [], "no pairs to report on"),
        (PAIR, "0-0\n", ["--pairs", -1], "--pairs is -1"),
        (PAIR, "0-0\n", ["-o", "gold"], "gold is both an input and the output"),
    ],
)
def test_bad_input_is_refused_before_training(run, tmp_path, corpus, gold, options, message):
    (tmp_path / "gold").write_text(gold)
    error = run("report", "-", "--gold", "gold", *options, stdin=corpus, fails=True).stderr
    assert error.startswith("error: ") and message in error
    assert [path.name for path in tmp_path.iterdir()] == ["gold"]
