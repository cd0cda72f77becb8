import json

PAIR = "the blue house ||| la maison bleue"


def test_known_links_reach_their_own_pairs(run, model_path, tmp_path):
    (tmp_path / "known").write_text("\n\n0-1 2-1 0!0 1?0\n")
    corpus = f"{PAIR}\n ||| vide\n{PAIR}\n{PAIR}\n"
    lines = run("align", "-", "-m", model_path, "--known", "known", stdin=corpus).stdout.splitlines()
    assert lines[0] == lines[3] == "0-0 1-2 2-1"
    assert lines[1] == ""
    assert {"0-1", "2-1"} <= set(lines[2].split()) and "0-0" not in lines[2].split()


def test_a_known_link_outside_its_pair_is_refused_before_training(run, tmp_path):
    (tmp_path / "known").write_text("0-0\n0-7\n")
    error = run("align", "-", "--known", "known", stdin=f"{PAIR}\n{PAIR}\n", fails=True).stderr
    assert error.startswith("error: known, line 2: the target has no position 7")


def test_a_printed_grammar_applies_to_every_pair(run, model_path, tmp_path):
    assert "max_jump:DISTANCE" in run("grammars").stdout
    (tmp_path / "mine.py").write_text(run("grammars", "monotone").stdout)
    links = run("align", "-", "-m", model_path, "-c", "mine.py", stdin=PAIR).stdout.split()
    assert "0-0" in links and not {"1-2", "2-1"} <= set(links)


def test_a_pair_that_cannot_obey_is_left_without_links(run, model_path):
    result = run("align", "-", "-m", model_path, "-c", "force:2,1", stdin=f"the ||| la\n{PAIR}")
    assert result.stdout == "\n0-0 1-2 2-1\n"
    assert "1 pair that cannot meet the constraints left without links (line 1)" in result.stderr


def test_known_links_hold_in_training(run, tmp_path):
    (tmp_path / "known").write_text("0-1 1-0\n" * 5)
    corpus = "foo bar ||| qux baz\n" * 6
    assert run("align", "-", "--known", "known", stdin=corpus).stdout == "0-1 1-0\n" * 6
    run("train", "-", "--known", "known", "-o", "model", stdin=corpus)
    assert run("align", "-", "-m", "model", stdin=corpus).stdout == "0-1 1-0\n" * 6


def test_explain_opens_with_the_verdict_under_known_links_and_constraints(run, model_path):
    explain = "explain", "-m", model_path, PAIR, "maison"
    assert run(*explain).stdout.startswith('"maison" links to 2:house because that link has a mean posterior')
    assert run(*explain, "--known", "0-1").stdout.splitlines()[0] == (
        'Under the known links, "maison" links to 0:the because that link is forced. '
        "Without the known links it would link to 2:house."
    )
    verdict = json.loads(run(*explain, "-c", "forbid:2,1", "--json").stdout)["verdict"]
    assert verdict.startswith("Under forbid") and verdict.endswith("it would link to 2:house.")
    assert "--known 9-1: the source has no position 9" in run(*explain, "--known", "9-1", fails=True).stderr


def test_explain_splits_a_link_into_factors(run, model_path):
    table = run("explain", "-m", model_path, PAIR, "maison").stdout
    for row in "2:house", "x lexicon", "first 4 letters", "spelling", "x jump in", "x jump out":
        assert row in table
    best = json.loads(run("explain", "-m", model_path, PAIR, "1", "--json").stdout)["candidates"][0]
    assert (best["word"], best["is_linked"]) == ("house", True)
    assert abs(sum(best["parts"]["lexicon"].values()) ** 1.15 / best["factors"]["lexicon"] - 1) < 1e-4
    assert "'chat' is not in the target" in run("explain", "-m", model_path, PAIR, "chat", fails=True).stderr
