"""A first run compiles the usual kernels in other processes."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from fstalign.compiled.ahead import USUAL_KERNELS

pytestmark = pytest.mark.slow


def test_the_list_of_kernels_is_current(tmp_path):
    script = Path(__file__).parents[2] / "scripts" / "list_kernels.py"
    subprocess.run([sys.executable, script, tmp_path / "listed"], check=True)
    assert (tmp_path / "listed").read_text() == USUAL_KERNELS.read_text(), f"Run {script}."


def test_the_demo_compiles_once_and_not_in_its_own_process(run_process, sample_path, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", os.fspath(tmp_path / "kernels"))
    results = [
        run_process("train", sample_path, "-o", "model"),
        run_process("align", sample_path, "-m", "model"),
        run_process("draw", "-m", "model", "the blue house ||| la maison bleue", "--grid", "-o", "grid.svg"),
    ]
    assert [result.stderr.count("compiling") for result in results] == [1, 0, 0]
