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
