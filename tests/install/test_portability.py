"""The commands work without what only Unix has."""

import errno
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from fstalign import cli
from fstalign.data.spill import SpillArray
from fstalign.formats.streams import PAUSE, byte_blocks
from fstalign.support import machine as memory

WITHOUT_UNIX = """
import os, select, signal, sys
import psutil  # its Linux half needs these names, as its Windows half does not

for name in "preadv", "pread", "sysconf", "sched_getaffinity", "fork", "mkfifo", "getuid", "killpg":
    vars(os).pop(name, None)
for name in "SIGPIPE", "SIGHUP", "SIGKILL", "SIGALRM", "pthread_kill":
    vars(signal).pop(name, None)
sys.modules.update(fcntl=None, resource=None, termios=None)

def sockets_only(*arguments):
    raise OSError(10038, "not a socket")

select.select = sockets_only

import fstalign.data.index
fstalign.data.index.CELLS_SHARE = 0  # so that the index spills
fstalign.data.index._CELLS_A_TASK = 500

from fstalign.cli import main
main()
"""


def command(*arguments):
    return [sys.executable, "-c", WITHOUT_UNIX, *map(str, arguments)]


def test_training_and_aligning_over_a_spilled_index(trained, sample, sample_path, tmp_path):
    training = command("train", sample_path, "-o", tmp_path / "model", "--threads", 2, "--memory", "1GB")
    subprocess.run(training, check=True)
    links = subprocess.check_output(command("align", sample_path, "-m", tmp_path / "model"), text=True)
    assert links.splitlines() == list(map(str, trained().align_corpus(sample)))


def test_a_pipe_is_answered_line_by_line_and_may_be_closed(model_path):
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    aligning = command("align", "-", "-m", model_path)
    with subprocess.Popen(aligning, text=True, **pipes) as process, ThreadPoolExecutor(1) as reader:
        try:
            print("the house ||| la maison", file=process.stdin, flush=True)
            assert reader.submit(process.stdout.readline).result(120) == "0-0 1-1\n"
            process.stdout.close()
            _, complaints = process.communicate("the cat ||| le chat\n", timeout=120)
        finally:
            process.kill()
    assert process.returncode == 141
    assert [line for line in complaints.splitlines() if not line.startswith("compiling")] == []


def test_a_file_never_pauses_where_select_is_of_no_use(sample_path, monkeypatch):
    def sockets_only(*arguments):
        raise OSError

    monkeypatch.setattr("select.select", sockets_only)
    assert PAUSE not in list(byte_blocks(sample_path))


@pytest.mark.parametrize("preadv", [None, lambda *arguments: 4], ids=["missing", "cut short"])
def test_threads_read_a_spilled_array_at_once(preadv, monkeypatch):
    monkeypatch.setattr(os, "preadv", preadv, raising=False)
    if preadv is None:
        monkeypatch.delattr(os, "preadv")
    whole = np.arange(1_000_000, dtype=np.uint32)
    spilled = SpillArray(len(whole), whole.dtype, 0)
    spilled.append(whole[:500_000])
    spilled.read(0, 1)  # this must not move the place of the next append
    spilled.append(whole[500_000:])

    def is_right(start):
        return np.array_equal(spilled.read(start, start + 9000), whole[start : start + 9000])

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(is_right, range(0, 990_000, 330)))


def test_the_machines_memory_is_known_without_sysconf(monkeypatch, tmp_path):
    total = pytest.importorskip("psutil").virtual_memory().total
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    assert memory.memory_limit() == total


@pytest.mark.parametrize(
    ("platform", "path", "ending"),
    [("win32", None, SystemExit), ("win32", "what?.txt", OSError), ("linux", None, OSError)],
)
def test_windows_calls_a_closed_pipe_an_invalid_argument(platform, path, ending, monkeypatch):
    def fail(name):
        raise OSError(errno.EINVAL, "Invalid argument", path)

    monkeypatch.setattr("fstalign.cli.commands.build_app", fail)
    monkeypatch.setattr(cli, "_drop_output", lambda: None)
    monkeypatch.setattr(sys, "platform", platform)
    with pytest.raises(ending):
        cli._run()


def test_a_dropped_ctrl_c_comes_again_without_killing_on_windows(monkeypatch):
    class Dropped:
        exc_type = KeyboardInterrupt

    raised, came = [], threading.Event()
    monkeypatch.setattr(os, "kill", lambda *arguments: came.set())
    monkeypatch.setattr(signal, "raise_signal", lambda number: (raised.append(number), came.set()))
    monkeypatch.setattr(sys, "platform", "win32")
    cli._interrupt_again(Dropped)
    assert came.wait(60) and raised == [signal.SIGINT]
