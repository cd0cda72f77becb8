"""Running an encoder's first layers on pieces of words."""

import contextlib
import copy
import functools
import threading
import zlib
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fstalign.data.evidence import LEARNED_TRAITS
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, Weights

_ADAPTERS_KEPT = 4  # Merging takes longer than encoding a pair.


class _Reached(Exception):
    """Carries a layer's vectors out of the forward pass, so that the layers above it never run."""


class Network:
    def __init__(self, name: str, layer: int) -> None:
        self.torch, self.tokenizer, model = load_encoder(name)
        torch, depth = self.torch, getattr(model.config, "num_hidden_layers", None)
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
        self._model = model.eval().requires_grad_(False).to(self._device, dtype)
        self._layers, self._lock = stacks[0], threading.Lock()
        self._adapted: deque[tuple[Weights, Network]] = deque(maxlen=_ADAPTERS_KEPT)
        self.width = model.config.hidden_size
        self._map_shapes = {name: each.weight.shape for name, each in self.linear_maps().items()}

    def linear_maps(self) -> dict[str, Any]:
        """Those of the layers, by name."""
        linear = self.torch.nn.Linear
        return {name: each for name, each in self._layers.named_modules() if isinstance(each, linear)}

    def fits(self, adapter: Weights) -> bool:
        rank = next((len(each) for name, each in adapter.items() if name.endswith(".down")), 0)
        return {name: each.shape for name, each in adapter.items()} == self.adapter_shapes(rank)

    def adapter_shapes(self, rank: int) -> dict[str, tuple[int, ...]]:
        shapes = {"traits": (self.width, len(LEARNED_TRAITS)), "traits.bias": (len(LEARNED_TRAITS),)}
        for name, (outputs, inputs) in self._map_shapes.items():
            shapes |= {f"{name}.down": (rank, inputs), f"{name}.up": (outputs, rank)}
        return shapes

    def copied(self) -> "Network":
        """A network whose layers can be changed by themselves. It shares all the tensors with this one."""
        other, shared = copy.copy(self), {id(tensor): tensor for tensor in self._model.parameters()}
        other._model, other._layers = copy.deepcopy((self._model, self._layers), shared)
        return other

    def adapted_by(self, adapter: Weights) -> "Network":
        """Each map gains the product of its two low-rank matrices, so the adapter costs nothing to run."""
        with self._lock:
            known = next((network for weights, network in self._adapted if weights is adapter), None)
            if known is None:
                self._adapted.append((adapter, known := self.merged_with(adapter)))
            return known

    def merged_with(self, adapter: Weights) -> "Network":
        torch, other = self.torch, self.copied()
        for name, linear in other.linear_maps().items():
            up, down = (torch.tensor(adapter[f"{name}.{part}"]).double() for part in ("up", "down"))
            merged = linear.weight.cpu().double() + up @ down
            linear.weight = torch.nn.Parameter(merged.to(linear.weight), requires_grad=False)
        return other

    @contextlib.contextmanager
    def limited_to(self, threads: int) -> Iterator[None]:
        """The caller may use torch too, so its own setting is put back."""
        before = self.torch.get_num_threads()
        self.torch.set_num_threads(min(threads, before))
        try:
            yield
        finally:
            self.torch.set_num_threads(before)

    def pieces(self, words: Sequence[str]) -> list[list[int]]:
        """Of each word. A word may have none."""
        readable = [[word.encode(errors="replace").decode()] for word in words]
        with self._lock:  # a tokenizer is not safe between threads
            return self.tokenizer(
                readable, is_split_into_words=True, add_special_tokens=False, verbose=False
            )["input_ids"]

    def pieces_of_text(self, text: str) -> tuple[Array, Array]:
        """The pieces, and the characters where each starts and ends."""
        readable = text.encode(errors="replace").decode()
        with self._lock:
            found = self.tokenizer(
                readable, add_special_tokens=False, return_offsets_mapping=True, verbose=False
            )
        spans = np.array(found["offset_mapping"], np.int64).reshape(-1, 2)
        return np.array(found["input_ids"], np.int64), spans

    def vectors(self, rows: Sequence[Array]) -> list[Array]:
        """A vector for each piece of each row."""
        with self.torch.inference_mode():
            return [each.numpy() for each in self.tensors(rows)]

    def tensors(self, rows: Sequence[Array]) -> list[Any]:
        """The same as float32 tensors on the CPU, through which gradients can flow."""
        torch, tokenizer = self.torch, self.tokenizer
        before, after = (
            [] if each is None else [each] for each in (tokenizer.cls_token_id, tokenizer.sep_token_id)
        )
        # One piece stands in for an empty row where the encoder has no marks of its own.
        marked = [[*before, *row, *after] or [0] for row in rows]
        lengths = np.array([len(row) for row in marked])
        is_piece = np.arange(lengths.max()) < lengths[:, None]
        numbers = np.full(is_piece.shape, tokenizer.pad_token_id or 0, np.int64)
        numbers[is_piece] = np.concatenate(marked)
        mask = None if is_piece.all() else torch.from_numpy(is_piece).long().to(self._device)
        try:
            self._model(input_ids=torch.from_numpy(numbers).to(self._device), attention_mask=mask)
        except _Reached as reached:
            found = reached.args[0].float().cpu()
        return [own[len(before) : len(before) + len(row)] for own, row in zip(found, rows, strict=True)]


_loading, _loaded = threading.Lock(), functools.lru_cache(maxsize=2)(Network)


def network_named(name: str, layer: int) -> Network:
    with _loading:  # transformers imports its parts late, and fails if two threads do that at once.
        return _loaded(name, layer)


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


def load_encoder(name: str) -> tuple[Any, Any, Any]:
    """torch itself, the tokenizer and the model."""
    try:
        import torch
        import transformers
    except ImportError:
        raise FstalignError(
            f"the encoder {name} needs torch and transformers. If you have no GPU, first install the small "
            "CPU build of torch, as docs/guide/encoder.md shows. Then in fstalign's folder run: "
            "pip install '.[neural]'"
        ) from None
    path = Path(name).expanduser() if name.startswith("~/") else Path(name)
    is_folder = path.is_dir()
    place = str(path) if is_folder else name
    if not is_folder and (path.exists() or path.is_absolute() or name.startswith(".")):
        raise FstalignError(
            f"the encoder {name} is not a folder. Set encoder.name to the folder with its config.json, "
            "or to a hub name. For a saved model in Python, pass encoder= to load."
        )
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()

    def attempt(local: bool) -> tuple[Any, Any, Any]:
        if not is_folder:
            _require_safetensors(transformers, name, local)
        safely = {"trust_remote_code": False, "local_files_only": local}
        model, report = transformers.AutoModel.from_pretrained(
            place, use_safetensors=True, dtype=torch.float32, output_loading_info=True, **safely
        )
        tokenizer = transformers.AutoTokenizer.from_pretrained(place, add_prefix_space=True, **safely)
        # transformers fills either gap without an error, and the evidence would be noise.
        if missing := sorted(key for key in report["missing_keys"] if "pooler" not in key):
            raise ValueError(f"its weights lack {missing[0]}")
        if len(tokenizer) <= 2 * len(tokenizer.all_special_ids):
            raise ValueError("its tokenizer's files are missing")
        return torch, tokenizer, model

    try:
        try:
            return attempt(local=True)
        except (OSError, ValueError):  # the cache may hold only part of it
            if is_folder:
                raise
            return attempt(local=False)
    except Exception as error:  # the hub, the network and each file format have exceptions of their own
        reason = str(error).strip().partition("\n")[0][:200]
        first = "Copy it again" if is_folder else "Check the name and the network"
        raise FstalignError(
            f"cannot load the encoder {name} ({reason}). {first}, or set encoder.name to a folder with its "
            "config.json, tokenizer and safetensors weights."
        ) from None


def _require_safetensors(transformers: Any, name: str, local: bool) -> None:
    """Without them, transformers would ask a remote service to convert the model's other weights.

    DISABLE_SAFETENSORS_CONVERSION would not do: older versions ignore it, and every thread would see it.
    """
    errors = []
    for weights in "model.safetensors", "model.safetensors.index.json":
        try:
            transformers.utils.cached_file(name, weights, local_files_only=local)
            return
        except OSError as error:
            errors.append(error)
    raise errors[0]
