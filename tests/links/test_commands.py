import os
import signal
import subprocess
import sys

import pytest
from typer.testing import CliRunner

from fstalign import FstalignError
from fstalign.cli import app

COMMAND = [sys.executable, "-m", "fstalign"]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "corpus": "a b ||| y x\n",
        "links": "0-1 1-0\n",
        "labels": "B-A O\n",
        "none": "",
    }.items():
        (tmp_path / name).write_text(text)


def output(line):
    result = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


@pytest.mark.parametrize(
    ("line", "end"),
    [
        ("convert links --to giza --corpus corpus", "y x \nNULL ({ }) a ({ 2 }) b ({ 1 }) \n"),
        ("lexicon corpus -l links --format moses --direction reverse", "a x 1.0000000\nb y 1.0000000\n"),
        ("phrases corpus -l links --format moses --max-length 1", "a ||| x ||| 0-0\nb ||| y ||| 0-0\n"),
        ("project corpus -l links --labels labels", "O B-A\n"),
    ],
)
def test_commands(line, end):
    assert output(line).endswith(end)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("convert links -o links", "both an input and the output"),
        ("lexicon corpus", "Give either -m MODEL"),
        ("phrases corpus -l none", "links for 0 pairs, but the corpus has 1"),
        ("project - -l - --labels labels", "only one file can be standard input"),
    ],
)
def test_refusals(line, message):
    with pytest.raises(FstalignError, match=message):
        output(line)


@pytest.mark.parametrize("line", ["convert links", "eval links links"])
def test_a_closed_pipe_ends_quietly(line):
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run([*COMMAND, *line.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")


def test_ctrl_c_leaves_nothing(tmp_path):
    os.mkfifo("slow")
    before = set(tmp_path.iterdir())
    process = subprocess.Popen(
        [*COMMAND, "convert", "slow", "-o", "out"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    with (tmp_path / "slow").open("w"):  # returns once the command is reading
        process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=60)[1], process.returncode) == (b"", 130)
    assert set(tmp_path.iterdir()) == before
