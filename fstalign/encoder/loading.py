"""Finding an encoder's files, downloading them if need be, and choosing its runtime."""

import contextlib
import functools
import logging
import threading
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from fstalign.encoder.network import Network
from fstalign.encoder.onnx_network import OnnxNetwork, is_plain_bert
from fstalign.encoder.options import EncoderOptions
from fstalign.support.errors import FstalignError
from fstalign.support.types import Weights

if TYPE_CHECKING:
    from fstalign.encoder.torch_network import TorchNetwork

SHIPPED = "sentence-transformers/paraphrase-multilingual-MiniLM-L12-v2"
REVISION = "e8f8c211226b894fcb81acc59f3b34ba3efd5f42"
"""The shipped adapter was made for this commit of the recipes' encoder."""
_FILES = "config.json", "tokenizer_config.json", "tokenizer.json", "model.safetensors"

_loading = threading.Lock()  # transformers imports its parts late, and fails if two threads do that at once.


def checked_network(options: EncoderOptions, adapter: Weights | None = None) -> Network:
    """The encoder without the adapter. It is refused unless it has the options' checksum and fits that."""
    with _loading:
        if runs_on_onnx(options):
            network: Network = _onnx_network(options.name, options.layer, options.quantize)
        else:
            network = _torch_network(options.name, options.layer, options.device)
    if options.fingerprint and options.fingerprint not in network.fingerprints:
        raise FstalignError(
            f"{options.name} is not the encoder that this model was trained with (its checksum is "
            f"{network.fingerprint}, not {options.fingerprint}). Set encoder.name to it, or train again."
        )
    if adapter is not None and not network.fits(adapter):
        raise FstalignError(f"the model's adapter does not fit {options.name}. Copy the model again.")
    return network


def trainable_network(options: EncoderOptions) -> "TorchNetwork":
    with _loading:
        return _torch_network(options.name, options.layer, options.device)


def runs_on_onnx(options: EncoderOptions) -> bool:
    if options.device not in ("auto", "cpu") or not find_spec("onnxruntime"):
        return False
    folder = _folder(options.name)
    return is_plain_bert(folder) if folder else options.name == SHIPPED


def require_torch(purpose: str, alternative: str) -> None:
    if not (find_spec("torch") and find_spec("transformers")):
        raise FstalignError(
            f"{purpose} needs torch and transformers. If you have no GPU, first install the small CPU build "
            "of torch, as docs/guide/encoder.md shows. Then in fstalign's folder run: "
            f"pip install '.[neural]'. {alternative}"
        )


@functools.lru_cache(maxsize=2)
def _onnx_network(name: str, layer: int, quantize: bool) -> OnnxNetwork:
    with _reporting_failure(name):
        return OnnxNetwork(name, layer, quantize, _folder(name) or _downloaded())


@functools.lru_cache(maxsize=2)
def _torch_network(name: str, layer: int, device: str) -> "TorchNetwork":
    folder = _folder(name)
    if device not in ("auto", "cpu"):
        alternative = "Or set encoder.device=cpu."
    elif not find_spec("onnxruntime"):
        alternative = "ONNX Runtime would do instead, but is not installed. Some systems have no wheel of it."
    else:
        alternative = f"Without them, set encoder.name to {SHIPPED}, or to a whole copy of its folder."
    require_torch(f"the encoder {name}", alternative)
    from fstalign.encoder.torch_network import TorchNetwork, pretrained

    with _reporting_failure(name):
        folder = folder or (_downloaded() if name == SHIPPED else None)
        tokenizer, model = pretrained(str(folder or name), is_folder=bool(folder))
    return TorchNetwork(name, layer, device, tokenizer, model)


def _folder(name: str) -> Path | None:
    """None for a hub name."""
    path = Path(name).expanduser() if name.startswith("~/") else Path(name)
    if path.is_dir():
        return path.absolute()
    if path.exists() or path.is_absolute() or name.startswith("."):
        raise FstalignError(
            f"the encoder {name} is not a folder. Set encoder.name to the folder with its config.json, "
            "or to a hub name. For a saved model in Python, pass encoder= to load."
        )
    return None


def _downloaded() -> Path:
    """The recipes' encoder in the hub's cache. A file enters the cache only when it is whole."""
    from huggingface_hub import constants, hf_hub_download, try_to_load_from_cache

    paths = [try_to_load_from_cache(SHIPPED, file, revision=REVISION) for file in _FILES]
    if not all(isinstance(path, str) for path in paths):
        logging.getLogger("fstalign").info(
            "downloading the encoder %s (480 MB) into %s. Later runs need no network.",
            *(SHIPPED, constants.HF_HUB_CACHE),
        )
        paths = [hf_hub_download(SHIPPED, file, revision=REVISION) for file in _FILES]
    return Path(str(paths[0])).parent


@contextlib.contextmanager
def _reporting_failure(name: str) -> Iterator[None]:
    try:
        yield
    except FstalignError:
        raise
    except Exception as error:  # The hub, the network and each file format have different exceptions.
        reason = str(error).strip().partition("\n")[0][:200]
        first = "Copy it again, or" if _folder(name) else "Check the name and the network. To work offline,"
        raise FstalignError(
            f"cannot load the encoder {name} ({reason}). {first} set encoder.name to a folder with its "
            "config.json, tokenizer and safetensors weights."
        ) from None
