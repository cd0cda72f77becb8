import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture(autouse=True)
def forward(tmp_path):
    (tmp_path / "forward").write_text("0-0 1-1 0-5\n\n")
    return tmp_path / "forward"


def run_into(stream, forward, *options):
    command = [sys.executable, "-m", "fstalign", "symmetrize", forward, forward, *options]
    return subprocess.run(command, stdout=stream, stderr=subprocess.PIPE, text=True)


def test_the_default_method_and_another(run, tmp_path):
    assert run("symmetrize", "forward", "-", stdin="0-0 3-3\n\n").stdout == "0-0 1-1 3-3\n\n"
    run("symmetrize", "forward", "-", "--method", "intersect", "-o", "out", stdin="0-0 3-3\n\n")
    assert (tmp_path / "out").read_text() == "0-0\n\n"


def test_unequal_files_leave_no_output(run, tmp_path, forward):
    result = run("symmetrize", "forward", "-", "-o", "out", stdin="0-0\n", fails=True)
    assert "forward, line 2: this file has 2 lines, but standard input has 1" in result.stderr
    assert list(tmp_path.iterdir()) == [forward]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_behind_standard_output_is_reported(forward):
    with Path("/dev/full").open("wb") as full:
        result = run_into(full, forward)
    assert result.returncode == 1
    assert result.stderr.splitlines()[-1].startswith("error: standard output: cannot be written")


def test_dev_stdout_appends_when_the_shell_does(tmp_path, forward):
    (tmp_path / "log").write_text("9-9\n")
    with (tmp_path / "log").open("ab") as log:
        assert run_into(log, forward, "-o", "/dev/stdout").returncode == 0
    assert (tmp_path / "log").read_text() == "9-9\n0-0 0-5 1-1\n\n"
