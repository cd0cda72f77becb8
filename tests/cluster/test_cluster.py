"""A cluster of real worker processes on loopback, held to one machine's bytes."""

import contextlib
import os
import random
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

import fstalign
from fstalign import FstalignError
from fstalign.cli import app
from fstalign.data import bitext, extents
from fstalign.data.cluster import broadcast, connection
from fstalign.data.cluster.executor import ClusterExecutor
from fstalign.training import corpus as sharded_text

dask, distributed = map(pytest.importorskip, ("dask", "distributed"))
pytestmark = pytest.mark.slow


@contextlib.contextmanager
def local_cluster(folder, **options):
    with (
        distributed.LocalCluster(
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=str(folder),
            **options,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with local_cluster(tmp_path_factory.mktemp("dask"), n_workers=2, threads_per_worker=2) as client:
        yield client


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    """Only here: workers must keep the client's batches."""
    monkeypatch.setattr(bitext, "_CELLS_A_BATCH", 2000)
    monkeypatch.setattr("fstalign.data.memory._MOST_ALIGNED_CELLS", 20_000)
    monkeypatch.setattr(extents, "_LINES_AN_EXTENT", 150)
    monkeypatch.setattr("fstalign.data.chunks._CHUNK_PAIRS", 150)


@pytest.fixture(scope="module")
def pairs(sample):
    """Common word pairs pass 255 sentences only in the sum, and some pairs cannot be aligned."""
    chance = random.Random(0)
    pairs = [
        ([*source, "x", f"name{chance.randrange(300)}"], [*target, "y", f"name{chance.randrange(300)}"])
        for source, target in chance.choices(list(sample), k=700)
    ]
    for place in 0, 350, 699:
        pairs[place] = ([], ["seul"])
    return pairs


@pytest.fixture
def corpus_path(pairs, tmp_path):
    path = tmp_path / "corpus.txt"
    path.write_text("".join(f"{' '.join(a)} ||| {' '.join(b)}\n" for a, b in pairs), encoding="utf-8")
    return path


@pytest.fixture
def command(client, monkeypatch, tmp_path):
    """The bytes that a command writes, run in this process."""
    monkeypatch.setattr(connection, "connect", lambda address: client)

    def written(*arguments):
        app([*map(str, arguments), "-o", str(tmp_path / "out")], standalone_mode=False)
        return (tmp_path / "out").read_bytes()

    return written


def saved(aligner, folder):
    aligner.save(folder / "saved.model")
    return (folder / "saved.model").read_bytes()


@pytest.mark.parametrize(
    ("recipe", "options"),
    [
        ("default", {}),
        ("default", {"settings": {"sample_from": 100}}),
        ("default", {"settings": {"stem": "prefix"}, "dictionary": [("x", "y"), ("absent", "absente")]}),
        ("ibm1", {"direction": "reverse", "settings": {"passes": 2}}),
        ("diagonal", {"settings": {"passes": 2}}),
        ("hmm", {"settings": {"passes": 2}}),
        ("hmm-l1", {"settings": {"passes": 2}}),
    ],
)
def test_the_model_is_one_machines(client, pairs, tmp_path, recipe, options):
    there, here = (fstalign.train(pairs, recipe, client=each, **options) for each in (client, None))
    assert saved(there, tmp_path) == saved(here, tmp_path)


def test_a_raw_model_cuts_text_for_the_cluster(client, sample, tmp_path):
    raw = [(f"({' '.join(source)})", f"({' '.join(target)})") for source, target in sample]
    there, here = (fstalign.train(raw, raw=True, client=each) for each in (client, None))
    assert saved(there, tmp_path) == saved(here, tmp_path)
    there = fstalign.load(tmp_path / "saved.model", client=client)
    assert there.align_corpus(raw) == here.align_corpus([here.tokens(*pair) for pair in raw])
    assert list(there.align_stream(raw, positions="words")) == list(here.align_stream(raw, positions="words"))


def test_training_goes_on_from_an_earlier_model(client, pairs, trained, tmp_path):
    there, here = (fstalign.train(pairs, earlier=trained(), client=each) for each in (client, None))
    assert saved(there, tmp_path) == saved(here, tmp_path)


def test_a_saved_model_aligns_and_scores(client, pairs, model_path):
    there, here = fstalign.load(model_path, client=client), fstalign.load(model_path)
    assert there.align_corpus(pairs) == here.align_corpus(pairs)
    assert there.score_corpus(pairs) == here.score_corpus(pairs)
    assert there.align_corpus([]) == []


@pytest.mark.parametrize("form", ["pharaoh", "jsonl"])
@pytest.mark.parametrize("is_saved", [False, True])
def test_the_command_writes_the_same_bytes(command, corpus_path, model_path, form, is_saved):
    arguments = ["align", corpus_path, "--format", form, *["-m", model_path] * is_saved]
    here = command(*arguments)
    assert here.count(b"\n") == 700
    assert command(*arguments, "--scheduler", "the fixture's") == here


@pytest.mark.parametrize(
    "recipe", ["encoder", "default-tuned", "loglinear", "ibm4", "bihmm", "ngram", "split"]
)
def test_any_saved_model_aligns_there(command, corpus_path, trained, tmp_path, recipe):
    trained(recipe).save(tmp_path / "model")
    arguments = "align", corpus_path, "-m", tmp_path / "model"
    assert command(*arguments, "--scheduler", "the fixture's") == command(*arguments)


@pytest.mark.parametrize("is_shared", [True, False])
def test_workers_read_a_file_that_they_can_see(command, corpus_path, monkeypatch, is_shared):
    sent, put = [], ClusterExecutor.put
    monkeypatch.setattr(ClusterExecutor, "put", lambda self, value: sent.append(value) or put(self, value))
    if not is_shared:
        monkeypatch.setattr(ClusterExecutor, "shares", lambda *_: False)
    assert command("align", corpus_path, "--scheduler", "the fixture's") == command("align", corpus_path)
    assert sum(map(len, sent)) == (150 if is_shared else 700)


def test_a_bad_line_that_a_worker_reads_is_named(command, corpus_path):
    with corpus_path.open("a") as stream:
        stream.write("no separator\n")
    with pytest.raises(FstalignError, match=r"corpus\.txt, line 701"):
        command("align", corpus_path, "--scheduler", "the fixture's")


def test_what_a_cluster_cannot_run_is_refused(client, command, corpus_path, sample, sample_gold, trained):
    for message, options in [
        ("ibm4 cannot be trained on a cluster", {"recipe": "ibm4"}),
        ("hmm-pgd cannot be trained on a cluster", {"recipe": "hmm-pgd"}),
        ("default-tuned cannot be trained on", {"recipe": "default-tuned", "gold": sample_gold}),
        ("takes no evidence", {"evidence": [np.ones((len(a), len(b))) for a, b in sample]}),
    ]:
        with pytest.raises(FstalignError, match=message):
            fstalign.train(sample, client=client, **options)
    with pytest.raises(FstalignError, match="takes no constraints"):
        command("align", corpus_path, "--known", corpus_path, "--scheduler", "the fixture's")
    with pytest.raises(FstalignError, match="must be a synchronous"):
        fstalign.train(sample, client="tcp://127.0.0.1:8786")


@pytest.mark.parametrize(("package", "version"), [("python", "3.0.1.final.0"), ("fstalign", "0.0")])
def test_a_worker_with_another_version_is_refused(client, sample, monkeypatch, package, version):
    report = client.get_versions(packages=["fstalign"])
    next(iter(report["workers"].values()))["packages"][package] = version
    monkeypatch.setattr(client, "get_versions", lambda **_: report)
    with pytest.raises(FstalignError, match=r"the worker \S+ has .*\.0\b.* Install fstalign"):
        fstalign.train(sample, client=client)


def test_a_worker_that_joins_later_checks_its_own_version(client, sample, monkeypatch):
    monkeypatch.setattr(broadcast, "__version__", "0.0")
    with pytest.raises(FstalignError, match=r"Install fstalign 0\.0 on Python"):
        fstalign.train(sample, client=client)


def test_a_closed_client_gives_the_cure(client, pairs, model_path):
    with connection.connect(client.scheduler.address) as own:
        aligner = fstalign.load(model_path, client=own)
    with pytest.raises(FstalignError, match="closed or out of reach"):
        aligner.align_corpus(pairs)
    assert aligner.align(*pairs[1])  # one pair never leaves the process


@pytest.mark.parametrize("is_shared", [True, False])
def test_a_worker_killed_in_mid_pass_changes_nothing(
    client, command, corpus_path, tmp_path, monkeypatch, is_shared
):
    note = tmp_path / "killed"

    def dying_once(e_step, *arguments):
        """In the first pass of the HMM, a worker dies with its shards and the counts that it just found."""
        sums = sharded_text._counted(e_step, *arguments)  # The worker's own is not patched.
        if e_step.args[0]["forward"].name == "hmm":
            try:
                note.symlink_to(str(os.getpid()))
            except FileExistsError:
                return sums
            os.kill(os.getpid(), signal.SIGKILL)
        return sums

    before, here = set(client.run(os.getpid).values()), command("align", corpus_path)
    monkeypatch.setattr(ClusterExecutor, "shares", lambda *_: is_shared)
    monkeypatch.setattr(sharded_text, "_counted", dying_once)
    assert command("align", corpus_path, "--scheduler", "the fixture's") == here
    assert int(str(note.readlink())) in before - set(client.run(os.getpid).values())


KILLED_CLIENT = """
import os, signal, fstalign.cli
from fstalign.training.checkpoints import CheckpointFile

def offer(self, progress, write=CheckpointFile.offer):
    write(self, progress)
    if progress.stage == 1 and progress.passes:
        os.kill(os.getpid(), signal.SIGKILL)

CheckpointFile.offer = offer
fstalign.cli.main()
"""


def test_a_killed_client_resumes(client, run_process, corpus_path, tmp_path):
    arguments = "align", corpus_path, "--scheduler", client.scheduler.address, "-o", "links", "--resume"
    command = [sys.executable, "-c", KILLED_CLIENT, *arguments, "--checkpoint-minutes", "0"]
    assert subprocess.run(command, cwd=tmp_path).returncode == -signal.SIGKILL
    assert "resuming after hmm pass 1" in run_process(*arguments).stderr
    assert (tmp_path / "links").read_text() == run_process("align", corpus_path).stdout


def test_a_worker_that_is_short_of_memory_gives_the_cure(pairs, tmp_path, monkeypatch):
    def greedy(*arguments):
        held = np.ones(700_000_000, np.uint8)
        time.sleep(30)
        return held

    monkeypatch.setattr("fstalign.data.survey._survey", greedy)
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        local_cluster(tmp_path, n_workers=1, threads_per_worker=1, memory_limit="500MB") as small,
        pytest.raises(FstalignError, match="higher --memory-limit"),
    ):
        fstalign.train(pairs, client=small)


def test_no_scheduler_gives_the_cure(monkeypatch):
    monkeypatch.setattr(connection, "_SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        with pytest.raises(FstalignError, match=r"no Dask scheduler answers.*dask scheduler"):
            connection.connect(f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    with pytest.raises(FstalignError, match="not a scheduler's address"):
        connection.connect("")


def test_no_dask_gives_the_cure(monkeypatch, sample):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(FstalignError, match=r"pip install .*\[cluster\]"):
        fstalign.train(sample, client=object())


def test_the_core_imports_no_dask():
    code = "import sys, fstalign.aligner; assert not {'dask', 'distributed'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
