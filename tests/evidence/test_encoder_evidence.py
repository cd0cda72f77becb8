"""Evidence from an encoder. Most tests use a tiny one with random weights."""

import shutil
import subprocess
import sys
from functools import partial
from importlib.util import find_spec

import numpy as np
import pytest
from pytest import approx
from safetensors.numpy import load_file, save_file

import fstalign
from fstalign import FstalignError
from fstalign.encoder import loading
from tests.encoders import require_real_encoder, require_torch
from tests.witnesses import parameters_of

PAIRS = [("the blue house", "la maison bleue"), ("the cat", "le chat")]


def train_with(encoder, pairs=PAIRS):
    return fstalign.train(pairs, "encoder", settings={"encoder.name": str(encoder)})


def evidence_for(aligner, source, target, word, **options):
    """For each source word, as `explain` shows it."""
    candidates = aligner.explain(source, target, word, **options).candidates
    factors = {each.position: each.factors["evidence"] for each in candidates}
    assert factors.pop(None) == 1
    return np.array([factors[position] for position in sorted(factors)])


@pytest.fixture
def no_training(monkeypatch):
    monkeypatch.setattr("fstalign.training.run.Bitext", lambda *_, **__: pytest.fail("training began"))


def test_a_long_sentence_is_encoded_whole_in_overlapping_windows(tiny_encoder, monkeypatch):
    aligner, rows = train_with(tiny_encoder(positions=12)), []
    runtime = type(loading.checked_network(parameters_of(aligner).recipe.encoder))
    vectors = runtime.vectors

    def recording(self, batch, *rest):
        rows.extend(set(row.tolist()) for row in batch)
        return vectors(self, batch, *rest)

    monkeypatch.setattr(runtime, "vectors", recording)
    letters = list("abcdefghijklmnopqrstuvwxyz")  # a piece each
    factors = evidence_for(aligner, letters, letters, 25)
    assert max(map(len, rows)) <= 10 and len(set().union(*rows)) == 26
    assert all(any(row & other and row != other for other in rows) for row in rows)
    assert factors.argmax() == 25 and (factors != 1).all()


def test_a_word_with_no_piece_keeps_its_place_and_is_neutral(trained):
    aligner, blank = trained("encoder"), "\u200b"
    plain = evidence_for(aligner, "the blue house", "la maison bleue", 1)
    source, target = ["the", blank, "blue", "house"], [blank, "la", "maison", "bleue"]
    assert evidence_for(aligner, source, target, 2) == approx(np.insert(plain, 1, 1), rel=1e-4)
    assert evidence_for(aligner, source, target, 0) == approx(1)
    assert evidence_for(aligner, [blank], [blank], 0) == approx(1)


def test_a_users_matrix_multiplies_the_encoders(trained):
    matrix = np.arange(9).reshape(3, 3)
    both = evidence_for(trained("encoder"), *PAIRS[0], 1, evidence=matrix)
    assert both == approx(evidence_for(trained("encoder"), *PAIRS[0], 1) * matrix[:, 1])


def test_load_notices_a_different_encoder_and_accepts_a_moved_one(trained, tiny_encoder, tmp_path):
    trained("encoder").save(tmp_path / "model")
    with pytest.raises(FstalignError, match="not the encoder that this model was trained with"):
        fstalign.load(tmp_path / "model", encoder=tiny_encoder(seed=1))
    moved = fstalign.load(tmp_path / "model", encoder=shutil.copytree(tiny_encoder(), tmp_path / "moved"))
    assert moved.score(*PAIRS[0]) == trained("encoder").score(*PAIRS[0])


@pytest.fixture
def without(monkeypatch):
    """`without(package)` makes it look as if it were not installed."""
    return lambda package: monkeypatch.setattr(
        loading, "find_spec", lambda name: name != package and find_spec(name)
    )


def test_a_missing_extra_gives_the_cure_before_training(without, no_training, tmp_path):
    without("torch")
    with pytest.raises(FstalignError, match=r"pip install .*\[neural\]"):
        train_with(tmp_path)


def test_a_system_without_either_runtime_is_told_of_both(monkeypatch, no_training, tiny_encoder):
    monkeypatch.setattr(loading, "find_spec", lambda name: None)
    with pytest.raises(FstalignError, match=r"\[neural\].* ONNX Runtime .* no wheel"):
        train_with(tiny_encoder(seed=2))


def test_without_torch_an_adapter_is_refused_at_once_and_a_head_is_tuned(
    without, offline, sample, sample_gold, monkeypatch
):
    pytest.importorskip("onnxruntime")
    without("torch")
    train = partial(fstalign.train, sample[:10], offline("encoder-tuned"), gold=sample_gold[:10])
    assert train(settings={"encoder.tune_adapter": False}).info()["gold_pairs"] == 10
    monkeypatch.setattr("fstalign.training.run.Bitext", lambda *_, **__: pytest.fail("training began"))
    with pytest.raises(FstalignError, match=r"\[neural\].*tune_adapter=false"):
        train()


def test_torch_stands_in_where_onnx_runtime_is_missing(without, tiny_encoder):
    require_torch()
    expected = train_with(tiny_encoder())
    without("onnxruntime")
    found = train_with(tiny_encoder())
    assert type(loading.checked_network(parameters_of(found).recipe.encoder)).__name__ == "TorchNetwork"
    assert (
        parameters_of(found).encoder.options.fingerprint
        == parameters_of(expected).encoder.options.fingerprint
    )


def test_a_wrong_name_gives_the_cure_before_training(monkeypatch, no_training, tmp_path):
    require_torch()
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)  # so that no request is made
    for name in "nobody/no-such-encoder", tmp_path, tmp_path / "absent":
        with pytest.raises(FstalignError, match=r"encoder\.name") as caught:
            train_with(name)
        assert str(name) in str(caught.value)


def test_pickled_weights_are_refused(tiny_encoder, no_training, tmp_path):
    require_torch()
    folder = shutil.copytree(tiny_encoder(), tmp_path / "pickled")
    import safetensors.torch
    import torch

    torch.save(safetensors.torch.load_file(folder / "model.safetensors"), folder / "pytorch_model.bin")
    (folder / "model.safetensors").unlink()
    with pytest.raises(FstalignError, match="safetensors"):
        train_with(folder)


def test_a_folder_that_lacks_a_tensor_is_refused(tiny_encoder, no_training, tmp_path):
    folder = shutil.copytree(tiny_encoder(), tmp_path / "lacking")
    weights = load_file(tiny_encoder() / "model.safetensors")
    del weights["encoder.layer.3.output.dense.bias"]
    save_file(weights, folder / "model.safetensors", {"format": "pt"})
    with pytest.raises(FstalignError, match=r"lack encoder\.layer\.3\.output\.dense\.bias.* Copy it again"):
        train_with(folder)


def test_only_a_model_that_was_trained_in_8_bits_runs_in_them(trained, tmp_path):
    for quantize in True, False:
        trained("encoder", quantize=quantize).save(tmp_path / "model")
        assert parameters_of(fstalign.load(tmp_path / "model")).encoder.options.quantize == quantize
    # Without the key, the file is as release 0.2 wrote it.
    assert "quantize" not in parameters_of(trained()).state()["recipe"]["document"]["encoder"]


def test_the_core_never_imports_torch():
    script = """
import sys, fstalign, fstalign.cli
aligner = fstalign.train([("a", "b")], evidence=[[[2]]])
aligner.explain("a", "b", 0, evidence=[[2]])
print(sorted({"torch", "transformers", "huggingface_hub", "onnxruntime", "tokenizers"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_the_encoder_runs_without_importing_torch(trained, tmp_path):
    pytest.importorskip("onnxruntime")
    trained("encoder").save(tmp_path / "model")
    script = """
import sys, fstalign
fstalign.load(sys.argv[1]).align("a cat", "un chat")
print(sorted({"torch", "transformers", "onnxruntime"} & set(sys.modules)))
"""
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "model"], text=True)
    assert output == "['onnxruntime']\n"


def test_the_real_encoder_beats_the_default_on_the_sample(trained, sample, sample_gold):
    require_real_encoder()
    encoder, default = (
        fstalign.evaluate(aligner.align_corpus(sample[: len(sample_gold)]), sample_gold).aer
        for aligner in (fstalign.train(sample, "encoder"), trained())
    )
    assert encoder < default


def test_the_real_encoder_meets_its_limit_on_en_es(data):
    require_real_encoder()
    corpus, gold = fstalign.read_corpus(data / "en-es.txt"), fstalign.read_gold(data / "en-es.gold")
    links = fstalign.train(corpus, "encoder", keep_index=True).align_corpus(corpus)
    assert 100 * fstalign.evaluate(links, gold).aer <= 10.6


def test_an_encoder_that_lacks_the_language_does_no_harm_and_says_so(data, caplog):
    require_real_encoder()
    corpus, gold = fstalign.read_corpus(data / "grc-en.txt"), fstalign.read_gold(data / "grc-en.gold")
    encoder, default = (
        fstalign.evaluate(fstalign.train(corpus, recipe, keep_index=True).align_corpus(corpus), gold).aer
        for recipe in ("encoder", "default")
    )
    assert encoder < default and "little or no use" in caplog.text


def test_encoding_a_part_gives_a_model_that_needs_no_encoder(tiny_encoder, sample, tmp_path, monkeypatch):
    settings = {"encoder.name": str(tiny_encoder()), "most_pairs": 20}
    aligner = fstalign.train(sample, "encoder", settings=settings, keep_index=True)
    aligner.save(tmp_path / "model")
    monkeypatch.setattr("fstalign.encoder.loading.runs_on_onnx", lambda *_: pytest.fail("it was loaded"))
    assert fstalign.load(tmp_path / "model").align_corpus(sample) == aligner.align_corpus(sample)
