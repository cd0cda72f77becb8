"""Loading an encoder from the hub's cache never asks the hub's conversion service for anything."""

import os
import shutil
from unittest.mock import Mock

import pytest

from fstalign import FstalignError
from fstalign.encoder.network import load_encoder

NAME, COMMIT = "somebody/tiny", "0" * 40


@pytest.fixture
def snapshot(tiny_encoder, tmp_path, monkeypatch):
    """The tiny encoder's folder in a hub cache. The hub's client is offline, so no request is made."""
    repository = tmp_path / "models--somebody--tiny"
    folder = shutil.copytree(tiny_encoder(), repository / "snapshots" / COMMIT)
    (repository / "refs").mkdir()
    (repository / "refs" / "main").write_text(COMMIT)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_CACHE", str(tmp_path))
    monkeypatch.setattr("transformers.utils.hub.TRANSFORMERS_CACHE", str(tmp_path), raising=False)
    monkeypatch.setattr("transformers.utils.hub.is_offline_mode", lambda: True)
    return folder


@pytest.fixture
def converter(snapshot, monkeypatch):
    """It stands for the service, and the code that would call it believes that it is online."""
    mock = Mock(return_value=(None, "main", False))
    monkeypatch.setattr("transformers.modeling_utils.auto_conversion", mock)
    monkeypatch.setattr("transformers.modeling_utils.is_offline_mode", lambda: False)
    monkeypatch.delenv("DISABLE_SAFETENSORS_CONVERSION", raising=False)
    return mock


def test_an_encoder_without_safetensors_is_refused_and_not_converted(snapshot, converter):
    (snapshot / "model.safetensors").rename(snapshot / "pytorch_model.bin")
    environment = dict(os.environ)
    with pytest.raises(FstalignError, match="safetensors weights"):
        load_encoder(NAME)
    converter.assert_not_called()
    assert dict(os.environ) == environment


def test_safetensors_load_whole_or_in_several_files(snapshot, converter):
    _, _, whole = load_encoder(NAME)
    whole.save_pretrained(snapshot / "split", max_shard_size="60KB")
    (snapshot / "model.safetensors").unlink()
    shutil.copytree(snapshot / "split", snapshot, dirs_exist_ok=True)
    assert not (snapshot / "model.safetensors").exists()
    _, _, joined = load_encoder(NAME)
    assert joined.embeddings.word_embeddings.weight.equal(whole.embeddings.word_embeddings.weight)
