"""Fetching an encoder. The hub here is a mock on this machine, or the client is offline."""

import hashlib
import os
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from unittest.mock import Mock

import pytest

from fstalign import FstalignError
from fstalign.encoder.loading import REVISION, SHIPPED, trainable_network
from fstalign.encoder.options import EncoderOptions
from tests.encoders import require_torch

NAME, COMMIT = "somebody/tiny", "0" * 40


@pytest.fixture
def snapshot(tiny_encoder, tmp_path, monkeypatch):
    """The tiny encoder's folder in a hub cache. The hub's client is offline, so no request is made."""
    require_torch()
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
        trainable_network(EncoderOptions(NAME))
    converter.assert_not_called()
    assert dict(os.environ) == environment


def test_safetensors_load_whole_or_in_several_files(snapshot, converter):
    from fstalign.encoder.torch_network import pretrained

    _, whole = pretrained(NAME, is_folder=False)
    whole.save_pretrained(snapshot / "split", max_shard_size="60KB")
    (snapshot / "model.safetensors").unlink()
    shutil.copytree(snapshot / "split", snapshot, dirs_exist_ok=True)
    assert not (snapshot / "model.safetensors").exists()
    _, joined = pretrained(NAME, is_folder=False)
    assert joined.embeddings.word_embeddings.weight.equal(whole.embeddings.word_embeddings.weight)


@pytest.fixture
def hub(tiny_encoder):
    """It serves the tiny encoder as the recipes' one. `faults` befall the next requests for weights."""

    class Handler(BaseHTTPRequestHandler):
        def do_HEAD(self):
            server.paths.append(self.path)
            data = (tiny_encoder() / self.path.rpartition("/")[2]).read_bytes()
            is_weights = self.command == "GET" and self.path.endswith("safetensors")
            fault = server.faults.pop(0) if is_weights and server.faults else None
            self.send_response(404 if fault == "refusal" else 200)
            self.send_header("X-Repo-Commit", REVISION)
            self.send_header("ETag", hashlib.sha256(data).hexdigest())
            self.send_header("Content-Length", "0" if fault == "refusal" else str(len(data)))
            self.end_headers()
            if self.command == "GET" and fault != "refusal":
                self.wfile.write(data[: len(data) // 2] if fault == "cut" else data)

        do_GET = do_HEAD

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.paths, server.faults = [], []
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_a_broken_download_says_how_to_work_offline_and_the_next_try_ends_it(hub, tmp_path):
    pytest.importorskip("onnxruntime")
    script = """
import logging, sys
from fstalign.encoder.loading import SHIPPED, checked_network
from fstalign.encoder.options import EncoderOptions
logging.getLogger("fstalign").addHandler(logging.StreamHandler(sys.stdout))
logging.getLogger("fstalign").setLevel("INFO")
for layer in 1, 2, 3:
    try:
        print("width", checked_network(EncoderOptions(SHIPPED, layer)).width)
    except Exception as error:
        print(error)
"""
    hub.faults += ["cut", "refusal"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("HF_")}
    environment |= {"HF_HOME": str(tmp_path), "HF_ENDPOINT": f"http://127.0.0.1:{hub.server_port}"}
    environment |= {"HF_HUB_DISABLE_TELEMETRY": "1", "no_proxy": "127.0.0.1"}
    lines = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True).splitlines()
    assert "480 MB" in lines[0] and "To work offline, set encoder.name" in lines[1]
    assert lines[-2:] == ["width 16", "width 16"]
    assert {path.rpartition("/")[0] for path in hub.paths} == {f"/{SHIPPED}/resolve/{REVISION}"}
    assert hub.paths.count(f"/{SHIPPED}/resolve/{REVISION}/tokenizer.json") == 2  # one HEAD and one GET
