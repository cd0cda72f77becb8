"""A corpus that does not fit is trained on a shard at a time, to the same bytes."""

import os
import random
import re
import signal
import subprocess
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import fstalign
from fstalign import FstalignError
from fstalign.data import bitext, executor, memory as budget, spill
from fstalign.support.workers import Workers
from fstalign.training.checkpoints import CheckpointFile
from fstalign.training.recipe_files import load_recipe


@pytest.fixture(scope="module")
def pairs(sample):
    chance = random.Random(0)
    drawn = [([*a, f"x{chance.randrange(99)}"], b) for a, b in chance.choices(list(sample), k=600)]
    return [([], ["seul"]), *drawn[:300], (["alone"], []), *drawn[300:]]


@pytest.fixture
def in_shards(monkeypatch):
    """After `in_shards(count)`, training cuts so many shards and keeps them on disk."""
    monkeypatch.setattr(bitext, "_CELLS_A_BATCH", 2000)
    monkeypatch.setattr("fstalign.data.chunks._CHUNK_PAIRS", 130)
    monkeypatch.setattr("fstalign.data.survey.chunk_scale", lambda memory: 1)

    def switch_on(count):
        monkeypatch.setattr(budget.MemoryPlan, "fits_whole", lambda *_: False)
        monkeypatch.setattr(budget.MemoryPlan, "shard_count", lambda *_: count)
        monkeypatch.setattr(executor, "STORED_SHARE", 0)

    return switch_on


def outcome(pairs, tmp_path, recipe="default", **options):
    corpus = fstalign.Corpus(pairs)
    aligner = fstalign.train(corpus, recipe, keep_index=True, **options)
    aligner.save(tmp_path / "model")
    return (tmp_path / "model").read_bytes(), aligner.align_corpus(corpus)


@pytest.mark.parametrize(
    ("recipe", "options"),
    [
        ("default", {}),
        ("default", {"settings": {"sample_from": 100}, "dictionary": [("x1", "le"), ("absent", "absente")]}),
        ("hmm", {"direction": "reverse", "settings": {"passes": 2, "stem": "prefix"}}),
        ("hmm-l1", {"settings": {"passes": 2}}),
    ],
)
def test_shards_and_threads_change_no_byte(pairs, in_shards, tmp_path, recipe, options):
    whole = outcome(pairs, tmp_path, recipe, **options)
    for count, threads in (3, 1), (7, 2):
        in_shards(count)
        assert outcome(pairs, tmp_path, recipe, threads=threads, **options) == whole


@pytest.mark.parametrize("count", [0, 3])
def test_a_kept_index_serves_a_file_only_while_it_is_unchanged(
    pairs, in_shards, tmp_path, monkeypatch, count
):
    path, lines = (
        tmp_path / "corpus",
        [f"{' '.join(source)} ||| {' '.join(target)}\n" for source, target in pairs],
    )
    path.write_text("".join(lines))
    if count:
        in_shards(count)
    aligner = fstalign.train(fstalign.CorpusFile(path), keep_index=True)
    with monkeypatch.context() as patch:
        patch.delattr("fstalign.aligner.index_corpus")
        links = [each.links for each in aligner.align_stream(fstalign.CorpusFile(path))]
    assert links == aligner.align_corpus(pairs)
    path.write_text("".join(lines[::-1]))
    assert aligner.align_corpus(fstalign.CorpusFile(path)) == links[::-1]


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
@pytest.mark.parametrize("keep_index", [False, True])
def test_a_pipe_can_be_aligned_after_it_was_trained_on(sample, sample_path, tmp_path, keep_index):
    os.mkfifo(tmp_path / "pipe")
    threading.Thread(target=(tmp_path / "pipe").write_bytes, args=[sample_path.read_bytes()]).start()
    corpus = fstalign.CorpusFile(tmp_path / "pipe")
    aligner = fstalign.train(corpus, keep_index=keep_index)
    assert [each.links for each in aligner.align_stream(corpus)] == aligner.align_corpus(sample)
    assert list(corpus.read()) == list(sample)


def test_a_run_resumes_with_other_memory(pairs, in_shards, tmp_path, monkeypatch, caplog):
    def offer_and_stop(self, progress, write=CheckpointFile.offer):
        write(self, progress)
        if progress.stage == 1:
            raise KeyboardInterrupt

    whole, checkpoint = outcome(pairs, tmp_path), fstalign.Checkpoint(tmp_path / "checkpoint", 0, resume=True)
    in_shards(3)
    with monkeypatch.context() as stopping, pytest.raises(KeyboardInterrupt):
        stopping.setattr(CheckpointFile, "offer", offer_and_stop)
        fstalign.train(pairs, checkpoint=checkpoint)
    in_shards(5)
    with caplog.at_level("INFO", "fstalign"):
        assert outcome(pairs, tmp_path, checkpoint=checkpoint) == whole
    assert "resuming after" in caplog.text


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_gives_the_cure(pairs, in_shards, monkeypatch):
    in_shards(3)
    monkeypatch.setattr(spill.tempfile, "TemporaryFile", partial(open, "/dev/full", "r+b"))
    with pytest.raises(FstalignError, match=r"No space left.*Set TMPDIR"):
        fstalign.train(pairs)


def unrepeated(lines):
    """Each line adds 10,000 word pairs."""
    return [([f"{line}.{word}" for word in range(100)],) * 2 for line in range(lines)]


def made_up_dictionary(entries):
    return ((f"source{number:x}", f"target{number:x}") for number in range(entries))


@pytest.mark.parametrize(
    ("recipe", "cure"),
    [
        *((name, "stem=prefix") for name in ("hmm", "hmm-l1", "ibm3", "ibm5", "split", "loglinear")),
        ("hmm-pgd", "trainer=em"),
        ("ngram", "smaller order"),
        ("bihmm", "shorter pairs"),
        ("encoder", "default recipe"),
    ],
)
def test_each_kind_of_model_is_refused_before_its_first_pass(caplog, recipe, cure):
    with caplog.at_level("INFO"), pytest.raises(FstalignError, match=f"would need about .* {cure}"):
        fstalign.train(unrepeated(150), recipe, memory="220MB", threads=1)
    assert "pass 1" not in caplog.text


def test_the_need_that_a_refusal_names_is_enough():
    train = partial(fstalign.train, unrepeated(100), "ibm1", settings={"passes": 1}, threads=1)
    with pytest.raises(FstalignError) as refusal:
        train(memory="200MB")
    assert train(memory=re.search(r"about (\S+ GB)", str(refusal.value))[1]).info()["pairs"] == 100


def test_a_dictionary_draws_on_the_budget(sample):
    fstalign.train(sample, dictionary=made_up_dictionary(300), memory="200MB", threads=1)
    with pytest.raises(FstalignError, match="smaller dictionary"):
        fstalign.train(sample, dictionary=made_up_dictionary(30_000), memory="200MB", threads=1)


def test_a_saved_model_draws_on_the_budget(tmp_path):
    path, pairs = tmp_path / "model", unrepeated(1)
    fstalign.train(unrepeated(200), "ibm1", settings={"passes": 1}).save(path)
    assert fstalign.load(path, memory="400MB", threads=1).align_corpus(pairs)
    with pytest.raises(FstalignError, match="aligning with this model would need"):
        fstalign.load(path, memory="200MB", threads=1).align_corpus(pairs)
    with pytest.raises(FstalignError, match="earlier model"):
        fstalign.train(pairs, earlier=path, memory="250MB", threads=1)


def test_a_head_runs_on_as_many_threads_as_fit():
    footprint = load_recipe("default-tuned").footprint("both")
    threads = [budget.Budget(Workers(8, memory=size), footprint).workers.threads for size in (3e8, 1e9)]
    assert threads == [1, 2]


def test_without_a_limit_only_a_hopeless_run_is_refused(sample, monkeypatch, caplog):
    monkeypatch.setattr(budget, "memory_limit", lambda: 1.2e8)
    fstalign.train(sample, "ibm1", threads=1)
    assert caplog.text.count("may not fit") == 1
    monkeypatch.setattr(budget, "memory_limit", lambda: 5e7)
    with pytest.raises(FstalignError, match="Find more memory"):
        fstalign.train(sample, "ibm1", threads=1)


@pytest.fixture(scope="module")
def large_corpus(tmp_path_factory):
    """Made-up text, whose words are as uneven as a language's. Whole, it takes over 400 MB."""
    chance, path = np.random.default_rng(0), tmp_path_factory.mktemp("large") / "corpus.txt"
    with path.open("w") as stream:
        for words in (chance.zipf(1.25, (60_000, 28)) % 12_000).tolist():
            print(*(f"s{word}" for word in words), "|||", *(f"t{word}" for word in words), file=stream)
    return path


WATCHED = """
import fstalign.cli
try:
    fstalign.cli.main()
finally:
    print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
"""


def peak_of(*arguments):
    """The most bytes that the command ever had resident, as the kernel counts them."""
    command = [sys.executable, "-c", WATCHED, *map(str, arguments)]
    return 1024 * int(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_peak_stays_under_the_memory_asked_for(large_corpus, tmp_path):
    free = peak_of("align", large_corpus, "-o", tmp_path / "free")
    capped = peak_of("align", large_corpus, "-o", tmp_path / "capped", "--memory", "260MB")
    assert capped <= 260e6 < free / 1.3
    assert (tmp_path / "capped").read_bytes() == (tmp_path / "free").read_bytes()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_no_working_file_outlasts_the_run(large_corpus, tmp_path, monkeypatch, stop):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    command = [sys.executable, "-m", "fstalign", "align", large_corpus, "--memory", "260MB", "--verbose"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
        next(line for line in process.stderr if " pass " in line)
        held = [str(each.readlink()) for each in Path(f"/proc/{process.pid}/fd").iterdir()]
        process.send_signal(stop)
        assert "Traceback" not in process.stderr.read()
    assert any(each.startswith(str(tmp_path)) for each in held)
    assert list(tmp_path.iterdir()) == []
