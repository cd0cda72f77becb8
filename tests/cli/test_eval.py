import json

import pytest

LINKS = "0-0 1-2 2-2\n0-1\n5-5\n"


@pytest.fixture(autouse=True)
def gold(tmp_path):
    (tmp_path / "gold").write_text("0-0 1-1 1?2\n0-0\n")


def test_the_table(run):
    assert run("eval", "-", "gold", stdin=LINKS).stdout.splitlines() == [
        "AER         57.14%",
        "precision   50.00%",
        "recall      33.33%",
        "F(0.5)      40.00%",
        "4 links in the first 2 of 3 pairs",
    ]


def test_json_with_another_alpha(run):
    scores = json.loads(run("eval", "-", "gold", "--json", "--alpha", 0.1, stdin=LINKS).stdout)
    assert scores == pytest.approx(
        {"aer": 4 / 7, "precision": 0.5, "recall": 1 / 3, "f": 1 / 2.9, "pairs": 2, "links": 4, "alpha": 0.1}
    )


def test_too_few_links_name_both_files(run):
    result = run("eval", "-", "gold", stdin="0-0\n", fails=True)
    assert "standard input against gold: the gold has 2 pairs" in result.stderr
    assert result.stdout == ""


def test_singleton_fertility(run, tmp_path):
    # 'cat' has three links, 'dog' one and 'runs' none. 'the' occurs twice, whatever its case.
    (tmp_path / "corpus").write_text("The cat ||| w x y z\nthe dog runs ||| x y\n")
    links = "0-0 1-1 1-2 1-3\n0-0 1-1\n"
    assert run("eval", "-", "--corpus", "corpus", stdin=links).stdout == "singleton fertility 1.33\n"
    figures = json.loads(run("eval", "-", "gold", "--corpus", "corpus", "--json", stdin=links).stdout)
    assert (figures["singleton_fertility"], figures["recall"]) == pytest.approx((4 / 3, 1))


@pytest.mark.parametrize(
    ("links", "fails", "message"),
    [("0-0\n", False, "no source word occurs once"), ("2-0\n", True, "no word 2"), ("\n\n", True, "no pair")],
)
def test_singleton_fertility_without_an_answer(run, tmp_path, links, fails, message):
    (tmp_path / "corpus").write_text("a a ||| x\n")
    result = run("eval", "-", "--corpus", "corpus", stdin=links, fails=fails)
    assert message in (result.stderr if fails else result.stdout)


def test_one_based_gold_draws_a_warning_whose_cure_works(run, tmp_path):
    (tmp_path / "gold").write_text("1-2 2-4 3-1\n" * 8)
    links = "0-1 1-3 2-0\n" * 8
    assert "give --gold-format talp" in run("eval", "-", "gold", stdin=links).stderr
    cured = run("eval", "-", "gold", "--gold-format", "talp", "--json", stdin=links)
    assert (json.loads(cured.stdout)["aer"], cured.stderr) == (0, "")
