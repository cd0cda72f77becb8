"""The encoder's two runtimes, against each other and against transformers' own forward pass."""

import shutil
import zlib
from functools import partial
from unittest.mock import Mock

import numpy as np
import pytest
from pytest import approx

import fstalign
from fstalign import FstalignError
from fstalign.encoder import adapting, loading
from fstalign.encoder.loading import SHIPPED, checked_network, trainable_network
from fstalign.encoder.onnx_network import OnnxNetwork
from fstalign.encoder.options import EncoderOptions
from fstalign.encoder.words import cut_into_pieces, word_vectors
from fstalign.support.workers import Workers
from fstalign.training.shipped import shipped_adapter
from tests.encoders import require_real_encoder, require_torch

SENTENCES = [
    ["The", "blue", "house", "\u200b", "isn't", "</s>", "\ud800"],
    ["父", "は", "New", "York", "に", "い", "る"],
    ["\u200b"],
    list("abcdefghijklmnopqrstuvwxyz"),
]


def vectors_of(network, sentences=SENTENCES, threads=1):
    return np.concatenate(word_vectors(network, cut_into_pieces(network, sentences, True), Workers(threads)))


def random_adapter(network):
    random = np.random.default_rng(0)
    return {name: random.normal(0, 0.2, shape) for name, shape in network.adapter_shapes(3).items()}


def on_onnx(name, **options):
    pytest.importorskip("onnxruntime")
    network = checked_network(EncoderOptions(str(name), **options))
    assert isinstance(network, OnnxNetwork)
    return network


@pytest.fixture
def torch(monkeypatch):
    """In float32, since the rounding of bfloat16, which some processors use, would hide a small mistake."""
    require_torch()
    import torch

    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False, raising=False)
    monkeypatch.setattr(loading, "_torch_network", loading._torch_network.__wrapped__)  # without its cache
    return torch


def on_torch(name, **options):
    return trainable_network(EncoderOptions(str(name), **{"device": "cpu", **options}))


@pytest.mark.parametrize("is_real", [False, True], ids=["tiny", "real"])
def test_both_runtimes_give_the_same_vectors_and_checksum(torch, tiny_encoder, is_real):
    if is_real:
        require_real_encoder()
    name = SHIPPED if is_real else tiny_encoder(positions=12, spread=0.3)
    ours, theirs, in_bytes = on_onnx(name), on_torch(name), on_onnx(name, quantize=True)
    for shared in "fingerprint", "window":
        assert getattr(ours, shared) == getattr(theirs, shared)
    adapter = shipped_adapter(ours.fingerprint) if is_real else random_adapter(ours)
    assert ours.fits(adapter) and theirs.fits(adapter)
    plain, expected = vectors_of(theirs), vectors_of(theirs.adapted_by(adapter))
    assert vectors_of(ours.adapted_by(adapter)) == approx(expected, abs=1e-4)
    assert vectors_of(ours) == approx(plain, abs=1e-4) and abs(plain - expected).max() > 0.05
    errors = np.linalg.norm(vectors_of(in_bytes.adapted_by(adapter)) - expected, axis=1)
    # The word "</s>" is the real encoder's closing mark, whose few huge values make it round the worst.
    assert 1e-3 < np.median(errors) < 0.05 and errors.max() < 0.15


@pytest.mark.parametrize("quantize", [False, True])
def test_a_sentence_has_the_same_vectors_alone_and_on_any_threads(tiny_encoder, quantize):
    network, sentences = (
        on_onnx(tiny_encoder(spread=0.3), quantize=quantize),
        [*SENTENCES, *[["ab"], ["yz"]] * 50],
    )
    alone = np.concatenate([vectors_of(network, [each]) for each in sentences])
    assert np.array_equal(alone, vectors_of(network, sentences, threads=3))


def test_a_merged_adapter_gives_the_vectors_that_its_training_saw(torch, tiny_encoder):
    network = on_torch(tiny_encoder(), layer=2)
    adapter, hooked = random_adapter(network), network.copied()
    for name, linear in hooked.linear_maps().items():
        parts = (torch.tensor(adapter[f"{name}.{part}"]) for part in ("down", "up"))
        linear.register_forward_hook(partial(adapting._adapted, *parts))
    merged, trained, plain = map(vectors_of, (network.merged_with(adapter), hooked, network))
    assert merged == approx(trained, abs=1e-4) and merged != approx(plain, abs=1e-2)


@pytest.fixture
def other_encoder(torch, tiny_encoder, tmp_path):
    """`other_encoder(kind)` is a random model of that kind. It is saved in tmp_path with a tokenizer."""
    import transformers

    def saved(kind, **settings):
        shutil.copytree(tiny_encoder(), tmp_path, dirs_exist_ok=True)
        sizes = {"hidden_size": 16, "num_hidden_layers": 3, "num_attention_heads": 2, "intermediate_size": 16}
        config = transformers.AutoConfig.for_model(
            kind, vocab_size=150, max_position_embeddings=12, **sizes, **settings
        )
        torch.manual_seed(0)
        model = transformers.AutoModel.from_config(config).eval()
        model.save_pretrained(tmp_path)
        return model

    return saved


@pytest.mark.parametrize(
    ("kind", "settings", "window"),
    [("bert", {"hidden_act": "relu"}, 10), ("roberta", {}, 8), ("xlm", {}, 10), ("flaubert", {}, 10)],
)
def test_a_full_window_gets_the_layers_output(torch, other_encoder, tmp_path, kind, settings, window):
    model = other_encoder(kind, **settings)
    network, row = checked_network(EncoderOptions(str(tmp_path), 2, "cpu")), np.arange(window) + 5
    with torch.no_grad():
        expected = model(torch.tensor([[2, *row, 3]]), output_hidden_states=True).hidden_states[2]
    assert network.window == window
    assert network.vectors([row], Workers())[0] == approx(expected[0, 1:-1].numpy(), abs=1e-5)


@pytest.mark.parametrize(
    "embeddings",
    [
        "word_embeddings position_embeddings token_type_embeddings LayerNorm",
        "word_embeddings token_type_embeddings LayerNorm position_embeddings",
    ],
    ids=["transformers 4.56", "transformers 5"],
)
def test_a_checksum_that_a_release_stored_still_matches(other_encoder, tmp_path, embeddings):
    model, checksum = other_encoder("xlm-roberta"), 0
    for module in *(getattr(model.embeddings, name) for name in embeddings.split()), model.encoder.layer[:2]:
        for tensor in module.parameters():  # Each is small enough to be read whole.
            checksum = zlib.crc32(tensor.detach().numpy().tobytes(), checksum)
    checked_network(EncoderOptions(str(tmp_path), 2, fingerprint=f"{checksum:08x}"))
    with pytest.raises(FstalignError, match="not the encoder"):
        checked_network(EncoderOptions(str(tmp_path), 2, fingerprint=f"{checksum ^ 1:08x}"))


def test_the_checksum_does_not_follow_the_order_of_parameters(torch, other_encoder, tmp_path, monkeypatch):
    other_encoder("xlm-roberta")
    expected, in_order = on_torch(tmp_path, layer=2).fingerprint, torch.nn.Module.named_parameters
    monkeypatch.setattr(
        torch.nn.Module, "named_parameters", lambda *given, **named: reversed([*in_order(*given, **named)])
    )
    assert on_torch(tmp_path, layer=2).fingerprint == expected


def test_a_missing_gpu_gives_the_cure(torch, trained, tmp_path, monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    trained("encoder").save(tmp_path / "model")
    with pytest.raises(FstalignError, match=r"no cuda device .* encoder\.device=auto"):
        fstalign.load(tmp_path / "model", settings={"encoder.device": "cuda"})


def test_a_full_gpu_gives_the_cure(torch, tiny_encoder, monkeypatch):
    """The GPU's error is a mock."""
    network, full = (
        on_torch(tiny_encoder()),
        Mock(side_effect=torch.cuda.OutOfMemoryError("CUDA out of memory")),
    )
    monkeypatch.setattr(network, "_model", full)
    with pytest.raises(FstalignError, match=r"out of memory .* encoder\.device=cpu"):
        vectors_of(network)
