import contextlib
import os
import pty
import re
import subprocess
import sys

import pytest

ALIGN = [sys.executable, "-m", "fstalign", "align"]


def lines_of(alignments):
    return "".join(f"{links}\n" for links in alignments)


@pytest.fixture
def long_corpus(tmp_path, sample_path):
    """Enough text for several batches: a single one shows no bar."""
    (tmp_path / "long.txt").write_bytes(sample_path.read_bytes() * 40)
    return tmp_path / "long.txt"


def test_links_go_to_standard_output_and_passes_to_standard_error(run, sample_path, sample, trained):
    result = run("align", sample_path, "--verbose")
    assert result.stdout == lines_of(trained().align_corpus(sample))
    passes = re.findall(r"pass \d+/\d+: log-likelihood per word forward \S+, reverse \S+", result.stderr)
    assert len(passes) == len(trained().info()["passes"])


def test_every_line_of_standard_input_gets_a_line(run, model_path):
    text = (
        f"\ufeffThe cat ||| Le chat\r\n\r\ncat |||\r\n{'a ' * 2001}||| un\r\nThe cat ||| Le chat\r\n||| chat"
    )
    result = run("align", "-", "-m", model_path, "-q", stdin=text)
    assert result.stdout == "0-0 1-1\n\n\n\n0-0 1-1\n\n"
    assert result.stderr.splitlines() == [
        "warning: standard input: 3 pairs with an empty side left without links (lines 2, 3, 6)",
        "warning: standard input: 1 pair with a side of over 2,000 words left without links (line 4)",
    ]


@pytest.mark.parametrize(("direction", "generated"), [("forward", 1), ("reverse", 0)])
def test_one_direction_from_two_files(run, tmp_path, sample, trained, direction, generated):
    for side, name in enumerate(["en", "fr"]):
        (tmp_path / name).write_text(lines_of(" ".join(pair[side]) for pair in sample), encoding="utf-8")
    result = run("align", "en", "fr", "--recipe", "hmm", "--direction", direction, "-o", "out")
    expected = trained("hmm").align_corpus(sample, direction=direction)
    assert (result.stdout, (tmp_path / "out").read_text()) == ("", lines_of(expected))
    assert expected != trained("hmm").align_corpus(sample)
    assert all(len({link[generated] for link in links}) == len(links) for links in expected)


def test_a_saved_model_takes_only_decoding_settings(run, model_path, sample_path, sample, trained):
    output = run("align", sample_path, "-m", model_path, "--set", "threshold=.9").stdout
    assert output == lines_of(trained().with_settings({"threshold": 0.9}).align_corpus(sample))
    assert output != lines_of(trained().align_corpus(sample))
    refused = run("align", sample_path, "-m", model_path, "--set", "passes=9", fails=True)
    assert "train again" in refused.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bad"], r"bad, line 2: no '\|\|\|'.*Write 'source"),
        (["two", "good"], "two, line 2: this file has 2 lines, but good has 1. Both need"),
        (["good", "-m", "absent"], "absent: no such model file.*fstalign train"),
        (["good", "-m", "bad"], "bad: not an fstalign model.*train it again"),
        (["old"], "old is both an input and the output"),
    ],
)
def test_a_failure_is_one_line_and_touches_no_file(run, tmp_path, arguments, message):
    files = {"good": "a ||| b\n", "bad": "a ||| b\nc d\n", "two": "a\nb\n", "old": "0-0\n"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    result = run("align", *arguments, "-o", "old", fails=True)
    assert re.fullmatch(f"error: {message}.*\n", result.stderr)
    assert result.stdout == ""
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files


def shown_on_a_terminal(*arguments):
    screen, terminal = pty.openpty()
    environment, shown = {**os.environ, "TERM": "xterm", "TTY_COMPATIBLE": "1"}, b""
    with subprocess.Popen([*ALIGN, *arguments], stderr=terminal, env=environment) as process:
        os.close(terminal)
        with contextlib.suppress(OSError):  # how Linux ends a terminal's output
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert process.returncode == 0, shown
    return shown


def test_bars_go_only_to_a_terminal(run, tmp_path, long_corpus, model_path, monkeypatch):
    arguments = long_corpus, "-m", model_path, "-o", tmp_path / "out"
    assert re.search(rb"aligning.*\d+%", shown_on_a_terminal(*arguments))
    assert shown_on_a_terminal(*arguments, "-q") == b""
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert run("align", *arguments).stderr == ""


def test_a_closed_pipe_ends_quietly(long_corpus, model_path):
    command = [*ALIGN, long_corpus, "-m", model_path, "-q"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline().startswith(b"0-0")
        process.stdout.close()
        assert process.stderr.read() == b""
