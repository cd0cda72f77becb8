import pytest

import fstalign


@pytest.mark.parametrize(
    "options", [[], ["--recipe", "diagonal", "--direction", "reverse", "--set", "passes=2"]]
)
def test_training_then_aligning_is_aligning(run, sample_path, sample, options):
    training = run("train", sample_path, "-o", "model", *options)
    assert training.stdout == ""
    assert "log-likelihood" not in training.stderr
    assert f"on {len(sample)} sentence pairs in" in training.stderr.splitlines()[-1]
    output = run("align", sample_path, "-m", "model").stdout
    assert output.count("\n") == len(sample)
    assert output == run("align", sample_path, *options).stdout


def test_the_command_writes_the_library_s_model(run, tmp_path, sample_path, model_path):
    text = sample_path.read_text(encoding="utf-8")
    assert run("train", "-", "-o", "model", "-q", "--threads", 1, stdin=text).stderr == ""
    assert (tmp_path / "model").read_bytes() == model_path.read_bytes()


def test_a_failure_leaves_no_file(run, tmp_path):
    result = run("train", "-", "-o", "model", stdin="a |||\n", fails=True)
    assert "error: standard input: no pair has words on both sides" in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_model_of_one_direction_refuses_the_other(sample):
    aligner = fstalign.train(sample[:20], "ibm1", direction="forward")
    with pytest.raises(fstalign.FstalignError, match="only the forward direction"):
        aligner.align("cat", "chat", direction="reverse")
