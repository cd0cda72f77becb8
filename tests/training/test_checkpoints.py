import os
import signal
import subprocess
import sys

import pytest

import fstalign
from fstalign import FstalignError
from fstalign.formats.dictionaries import DictionaryEntry
from fstalign.training import checkpoints, trained as storage
from fstalign.training.checkpoints import Checkpoint, CheckpointFile
from fstalign.training.knowledge import Knowledge
from fstalign.training.recipe_files import built_in_recipes, load_recipe
from tests.internals import trained_with_bitext


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.checkpoint"


def model_bytes(corpus, plan, recipe="default", gold=None, seed=0, **known):
    trained, _ = trained_with_bitext(
        corpus,
        load_recipe(recipe, {"passes": 2}),
        gold=gold or (),
        seed=seed,
        knowledge=Knowledge(**known),
        checkpoint=plan,
    )
    return storage.model_bytes(trained)


@pytest.mark.parametrize("recipe", built_in_recipes())
def test_each_checkpoint_leads_to_the_same_bytes(
    path, sample, sample_gold, gold_for, offline, recipe, monkeypatch
):
    recipe = offline(recipe)
    corpus, gold, written, offer = sample[:15], gold_for(recipe, sample_gold[:8]), {}, CheckpointFile.offer

    def keep(self, progress):
        offer(self, progress)
        written[progress[:2]] = path.read_bytes()

    monkeypatch.setattr(CheckpointFile, "offer", keep)
    unbroken = model_bytes(corpus, Checkpoint(path, 0), recipe, gold)
    monkeypatch.undo()
    assert written
    for place in list(written)[-3:]:  # earlier stages are the last ones of other recipes
        path.write_bytes(written[place])
        assert model_bytes(corpus, Checkpoint(path, resume=True), recipe, gold) == unbroken, place


def test_resuming_with_a_dictionary_and_an_earlier_model(path, sample, model_path, caplog):
    known = {"dictionary": [DictionaryEntry("gnu", "gnou", 2)], "earlier": storage.read_model(model_path)}
    unbroken = model_bytes(sample[:9], Checkpoint(path, 0), **known)
    with caplog.at_level("INFO", "fstalign"):
        assert model_bytes(sample[:9], Checkpoint(path, resume=True), **known) == unbroken
    assert [message.split(":")[0] for message in caplog.messages if "pass" in message] == [
        "resuming after hmm pass 1/2",
        "hmm pass 2/2",
    ]


def test_short_training_writes_none(path, sample):
    model_bytes(sample, Checkpoint(path))
    assert not path.exists()


def test_a_checkpoint_of_another_job_is_refused_and_kept(path, sample):
    model_bytes(sample[:9], Checkpoint(path, 0))
    before, plan = path.read_bytes(), Checkpoint(path, 0, resume=True)
    for name, corpus, changes in [
        ("corpus", sample[:10], {}),
        ("recipe", sample[:9], {"recipe": "hmm"}),
        ("direction, seed", sample[:9], {"seed": 1}),
        ("dictionary", sample[:9], {"dictionary": [DictionaryEntry("the", "le", 1)]}),
    ]:
        with pytest.raises(FstalignError, match=f"made with another {name}"):
            model_bytes(corpus, plan, **changes)
    assert path.read_bytes() == before


def test_a_newer_or_damaged_checkpoint_is_refused(path, sample, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(checkpoints, "FORMAT_VERSION", 99)
        model_bytes(sample[:9], Checkpoint(path, 0))
    with pytest.raises(FstalignError, match="newer format 99"):
        model_bytes(sample[:9], Checkpoint(path, resume=True))
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(FstalignError, match="damaged checkpoint"):
        model_bytes(sample[:9], Checkpoint(path, resume=True))


def test_another_file_is_never_replaced(path, model_path):
    path.write_bytes(model_path.read_bytes())
    with pytest.raises(FstalignError, match="not a checkpoint"):
        fstalign.train([("a", "x")], checkpoint=Checkpoint(path))


def test_training_outlives_a_checkpoint_that_cannot_be_written(tmp_path, sample, caplog):
    assert model_bytes(sample, Checkpoint(tmp_path / "gone" / "file", 0)) == model_bytes(sample, None)
    assert "without a checkpoint" in caplog.text


def test_a_killed_command_resumes(tmp_path, sample_path, trained, run):
    command = ["train", sample_path, "-o", "my.model", "--set", "hmm.passes=60"]
    for stop in signal.SIGKILL, signal.SIGINT:
        with subprocess.Popen(
            [
                sys.executable,
                "-m",
                "fstalign",
                *command,
                "--checkpoint-minutes",
                "0",
                "--resume",
                "--verbose",
            ],
            cwd=tmp_path,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # background jobs ignore it
        ) as process:
            next(line for line in process.stderr if line.startswith("hmm pass"))
            process.send_signal(stop)
            assert "Traceback" not in process.stderr.read()
        if stop == signal.SIGKILL:  # it may fall in the middle of a write
            for part in tmp_path.glob(".my.model.checkpoint.*.part"):
                part.unlink()
        assert [each.name for each in tmp_path.iterdir()] == ["my.model.checkpoint"]
    assert "resuming after hmm pass" in run(*command, "--resume").stderr
    assert [each.name for each in tmp_path.iterdir()] == ["my.model"]
    trained(**{"hmm.passes": 60}).save(tmp_path / "unbroken")
    assert (tmp_path / "my.model").read_bytes() == (tmp_path / "unbroken").read_bytes()


def test_a_model_is_not_written_to_a_terminal(sample_path):
    ours, terminal = os.openpty()
    command = [sys.executable, "-m", "fstalign", "train", sample_path, "-o", "-"]
    result = subprocess.run(command, stdout=terminal, stderr=subprocess.PIPE, text=True, timeout=120)
    os.close(ours), os.close(terminal)
    assert result.returncode == 1
    assert "standard output is a terminal" in result.stderr
