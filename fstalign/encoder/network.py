"""Running an encoder's first layers on pieces of words."""

import contextlib
import functools
import threading
import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fstalign.encoder.loading import load_encoder
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array


class _Reached(Exception):
    """Carries a layer's vectors out of the forward pass, so that the layers above it never run."""


class Network:
    def __init__(self, name: str, layer: int) -> None:
        self._torch, self.tokenizer, model = load_encoder(name)
        torch, depth = self._torch, getattr(model.config, "num_hidden_layers", None)
        stacks = [
            each for each in model.modules() if isinstance(each, torch.nn.ModuleList) and len(each) == depth
        ]
        if not stacks or model.config.is_encoder_decoder or not self.tokenizer.is_fast:
            raise FstalignError(
                f"{name} is not an encoder like BERT or XLM-R with a fast tokenizer. Set encoder.name to one."
            )
        if layer > len(stacks[0]):
            raise FstalignError(f"the encoder {name} has {depth} layers. Set encoder.layer to at most that.")
        del stacks[0][layer:]
        stacks[0][-1].register_forward_hook(_stop)
        self.fingerprint = _fingerprint(model)
        # Some encoders keep two position numbers for padding.
        self.window = min(getattr(model.config, "max_position_embeddings", 512) - 2, 510)
        self._device, dtype = _device_and_precision(torch)
        self._model, self._lock = model.eval().to(self._device, dtype), threading.Lock()

    @contextlib.contextmanager
    def limited_to(self, threads: int) -> Iterator[None]:
        """The caller may use torch too, so its own setting is put back."""
        before = self._torch.get_num_threads()
        self._torch.set_num_threads(min(threads, before))
        try:
            yield
        finally:
            self._torch.set_num_threads(before)

    def pieces(self, words: Sequence[str]) -> list[list[int]]:
        """Of each word. A word may have none."""
        readable = [[word.encode(errors="replace").decode()] for word in words]
        with self._lock:  # a tokenizer is not safe between threads
            return self.tokenizer(
                readable, is_split_into_words=True, add_special_tokens=False, verbose=False
            )["input_ids"]

    def vectors(self, rows: Sequence[Array]) -> list[Array]:
        """A vector for each piece of each row. The rows must be of one length."""
        torch, tokenizer = self._torch, self.tokenizer
        before, after = (
            [] if each is None else [each] for each in (tokenizer.cls_token_id, tokenizer.sep_token_id)
        )
        # One piece stands in for an empty row where the encoder has no marks of its own.
        numbers = torch.from_numpy(np.array([[*before, *row, *after] or [0] for row in rows], np.int64))
        try:
            with torch.inference_mode():
                self._model(input_ids=numbers.to(self._device))
        except _Reached as reached:
            found = reached.args[0].float().cpu().numpy()
        return [own[len(before) : len(before) + len(row)] for own, row in zip(found, rows, strict=True)]


@functools.lru_cache(maxsize=2)
def network_named(name: str, layer: int) -> Network:
    return Network(name, layer)


def _stop(module: Any, inputs: Any, output: Any) -> None:
    raise _Reached(output[0] if isinstance(output, tuple) else output)


def _fingerprint(model: Any) -> str:
    """From a sample of each tensor in use. A pooler is left out: a file without one gets random numbers."""
    checksum = 0
    for name, tensor in model.named_parameters():
        if "pooler" not in name:
            flat = tensor.detach().reshape(-1)
            checksum = zlib.crc32(flat[:: len(flat) // 4099 + 1].numpy().tobytes(), checksum)
    return f"{checksum:08x}"


def _device_and_precision(torch: Any) -> tuple[str, Any]:
    if torch.cuda.is_available():
        return "cuda", torch.bfloat16 if torch.cuda.is_bf16_supported(
            including_emulation=False
        ) else torch.float32
    if torch.backends.mps.is_available():
        return "mps", torch.float32
    # Without these instructions bfloat16 is emulated, and slower than float32.
    has_bfloat16 = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    return "cpu", torch.bfloat16 if has_bfloat16 else torch.float32
