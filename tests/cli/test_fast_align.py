import math
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from fstalign import FstalignError
from fstalign.cli import app


def lines(*arguments):
    result = CliRunner().invoke(app, ["fast-align", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout.splitlines()


def test_the_table_and_the_score_by_hand(tmp_path):
    (tmp_path / "pairs").write_text("a b ||| x\n\nA\ty\na ||| y\n")
    found = lines("-i", tmp_path / "pairs", "-N", "-I2", "-s", "-p", tmp_path / "table")
    rows = [line.split("\t") for line in (tmp_path / "table").read_text().splitlines()]
    expected = {("a", "x"): 1 / 3, ("a", "y"): 2 / 3, ("b", "x"): 1, ("A", "y"): 1}
    assert {(s, t): math.exp(float(log)) for s, t, log in rows} == pytest.approx(expected, rel=1e-4)
    assert [line.split(" ||| ")[0] for line in found] == ["1-0", "", "0-0", "0-0"]
    mean = 0.05 + 2 * (0.5 + 1 + 1) / 3
    assert float(found[0].split()[-1]) == pytest.approx(math.log(2 / 3 * mean) - mean, rel=1e-4)


@pytest.mark.parametrize("flags", ["-dv", "-dvr", "-r", "-dN"])
def test_a_written_table_gives_the_same_links(tmp_path, sample_path, flags):
    trained = lines("-i", sample_path, flags, "-p", tmp_path / "table")
    forced = lines("-i", sample_path, flags, "-f", tmp_path / "table")
    same = sum(line.split(" ||| ")[2] == links for line, links in zip(forced, trained, strict=True))
    assert same >= 0.95 * len(trained)  # the table's six digits can turn a tie


def test_each_line_is_answered_before_the_next_is_written(tmp_path):
    (tmp_path / "table").write_text("a\tx\t0\nb\ty\t-0.1\n<eps>\tx\t-9\n")
    command = [sys.executable, "-m", "fstalign", "fast-align", "-i", "-", "-d", "-f", tmp_path / "table"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        for pair, links in ("a b ||| y x", "1-0 0-1"), ("b ||| y", "0-0"):
            print(pair, file=process.stdin, flush=True)
            assert process.stdout.readline().startswith(f"{pair} ||| {links} ||| -")


@pytest.mark.parametrize("line", ["a\tx", "a\tx\t0.5", "a\tx\tnan", "a ||| x"])
def test_a_bad_table_is_named(tmp_path, sample_path, line):
    (tmp_path / "table").write_text(f"a\tx\t-1\n{line}\n")
    with pytest.raises(FstalignError, match="table, line 2"):
        lines("-i", sample_path, "-f", tmp_path / "table")


def test_most_links_are_fast_aligns(data, tmp_path):
    text = (data / "hansards-10k.txt").read_text(encoding="utf-8")
    (tmp_path / "pairs").write_text(text.lower(), encoding="utf-8")
    theirs = (data / "formats" / "forward.links").read_text().splitlines()
    ours = lines("-i", tmp_path / "pairs", "-dov")[: len(theirs)]
    first, second = ({(k, x) for k, line in enumerate(each) for x in line.split()} for each in (ours, theirs))
    assert len(first & second) > 0.85 * max(len(first), len(second))


def test_a_tension_implies_the_diagonal(sample_path):
    assert (
        lines("-i", sample_path, "-T4", "-b", 5) == lines("-i", sample_path, "-d") != lines("-i", sample_path)
    )


def test_lines_are_cut_as_fast_align_cuts_them(saved, tmp_path):
    path = saved("pairs", "1\xa0000 ||| x\nb ||| y ||| z\nalone\nc|||d\te ||| w\n")
    assert lines("-i", path, "-N", "-p", tmp_path / "table") == ["0-0", "0-0 0-1 0-2", "", "0-0"]
    answers = [line.rpartition(" ||| ")[0] for line in lines("-i", path, "-N", "-f", tmp_path / "table")]
    assert answers[:2] == ["1\xa0000 ||| x ||| 0-0", "b ||| y ||| z ||| 0-0 0-1 0-2"]
    assert "c|||d\tw\t0\n" in (tmp_path / "table").read_text(encoding="utf-8")


@pytest.mark.parametrize(("flags", "kept"), [([], "xy"), (["-t", "-4"], "x"), (["-t", "-10"], "xy")])
@pytest.mark.parametrize("reverse", [False, True])
def test_the_beam_threshold_prunes_the_table(saved, tmp_path, flags, kept, reverse):
    """With p = 4/5 and 1/5, the second lies between the first's 4th power and its 10th."""
    text = "".join(f"{word} ||| a\n" if reverse else f"a ||| {word}\n" for word in "xxxxy")
    lines("-i", saved("pairs", text), "-Nr" if reverse else "-N", "-p", tmp_path / "table", *flags)
    assert [line.split()[:2] for line in (tmp_path / "table").read_text().splitlines()] == [
        ["a", w] for w in kept
    ]
