"""Any encoder like BERT on PyTorch, which can use a GPU and train an adapter."""

import contextlib
import copy
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np
import torch
import transformers

from fstalign.encoder.network import Network, check_layer, merged, sample_places
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, Weights
from fstalign.support.workers import Workers


class _Reached(Exception):
    """Carries a layer's vectors out of the forward pass, so that the layers above it never run."""


class TorchNetwork(Network):
    pieces_a_batch = 2048

    def __init__(self, name: str, layer: int, device: str, tokenizer: Any, model: Any) -> None:
        depth = getattr(model.config, "num_hidden_layers", None)
        stacks = [
            each for each in model.modules() if isinstance(each, torch.nn.ModuleList) and len(each) == depth
        ]
        if not stacks or model.config.is_encoder_decoder or not tokenizer.is_fast:
            raise FstalignError(
                f"{name} is not an encoder like BERT or XLM-R with a fast tokenizer. Set encoder.name to one."
            )
        self._layers = stacks[0]
        check_layer(name, layer, len(self._layers))
        del self._layers[layer:]
        if hasattr(model, "attentions"):  # XLM and FlauBERT have a list for each part of a layer.
            model.n_layers = layer
            model.register_forward_hook(_stop)
        else:
            self._layers[-1].register_forward_hook(_stop)
        marks = tokenizer.cls_token_id, tokenizer.sep_token_id
        super().__init__(tokenizer.backend_tokenizer, marks, _positions(model), _samples(model))
        self._padding = tokenizer.pad_token_id or 0
        self._device, dtype = _device_and_precision(device)
        with self._reporting_full_memory():
            self._model = model.eval().requires_grad_(False).to(self._device, dtype)
        self.width = model.config.hidden_size
        self.map_shapes = {name: tuple(each.weight.shape) for name, each in self.linear_maps().items()}

    def linear_maps(self) -> dict[str, Any]:
        """The layers' linear maps, by name."""
        modules = self._layers.named_modules()
        return {name: each for name, each in modules if isinstance(each, torch.nn.Linear)}

    def copied(self) -> Self:
        """A network whose layers can be changed by themselves. It shares all the tensors with this one."""
        other, shared = copy.copy(self), {id(tensor): tensor for tensor in self._model.parameters()}
        other._model, other._layers = copy.deepcopy((self._model, self._layers), shared)
        return other

    def merged_with(self, adapter: Weights) -> Self:
        other = self.copied()
        with self._reporting_full_memory():
            for name, linear in other.linear_maps().items():
                weight = torch.from_numpy(merged(linear.weight.cpu().float().numpy(), adapter, name))
                linear.weight = torch.nn.Parameter(weight.to(linear.weight), requires_grad=False)
        return other

    @contextlib.contextmanager
    def running_on(self, threads: int) -> Iterator[None]:
        """The caller may use torch too, so torch's number of threads is put back."""
        before = torch.get_num_threads()
        torch.set_num_threads(min(threads, before))
        try:
            with self._reporting_full_memory():
                yield
        finally:
            torch.set_num_threads(before)

    @contextlib.contextmanager
    def _reporting_full_memory(self) -> Iterator[None]:
        try:
            yield
        except RuntimeError as error:  # Only CUDA has a class of exception for it.
            if "out of memory" not in str(error):
                raise
            raise FstalignError(
                f"the encoder ran out of memory on the device {self._device}. Stop other programs that use "
                "the device, or set encoder.device=cpu."
            ) from None

    def _batch_vectors(self, batches: list[list[Array]], workers: Workers) -> list[list[Array]]:
        with self.running_on(workers.threads), torch.inference_mode():
            return [[each.numpy() for each in self.tensors(batch)] for batch in batches]

    def tensors(self, rows: Sequence[Array]) -> list[Any]:
        """One batch's vectors as float32 tensors on the CPU, through which gradients can flow."""
        marked = [self._marked(row) for row in rows]
        lengths = np.array([len(row) for row in marked])
        is_piece = np.arange(lengths.max()) < lengths[:, None]
        numbers = np.full(is_piece.shape, self._padding, np.int64)
        numbers[is_piece] = np.concatenate(marked)
        mask = None if is_piece.all() else torch.from_numpy(is_piece).long().to(self._device)
        try:
            self._model(input_ids=torch.from_numpy(numbers).to(self._device), attention_mask=mask)
        except _Reached as reached:
            found = reached.args[0].float().cpu()
        return list(map(self._unmarked, found, rows))


def _stop(module: Any, inputs: Any, output: Any) -> None:
    raise _Reached(output if torch.is_tensor(output) else output[0])


def _positions(model: Any) -> int:
    """How many pieces the model can number. RoBERTa's numbers start after that of its padding."""
    table = getattr(getattr(model, "embeddings", None), "position_embeddings", None)
    padding = getattr(table, "padding_idx", None)
    return getattr(model.config, "max_position_embeddings", 512) - (0 if padding is None else padding + 1)


def _samples(model: Any) -> Weights:
    """A pooler is left out: a file without one gets random numbers."""
    return {
        name: tensor.detach().numpy().ravel()[sample_places(tensor.numel())]
        for name, tensor in model.named_parameters()
        if "pooler" not in name
    }


def _device_and_precision(device: str) -> tuple[str, Any]:
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    if device == "auto":
        device = next(name for name, is_present in present.items() if is_present)
    if not present[device]:
        raise FstalignError(f"torch finds no {device} device here. Set encoder.device=auto.")
    # Without the processor's instructions, bfloat16 is emulated, and slower than float32.
    if device == "cuda":
        has_bfloat16 = torch.cuda.is_bf16_supported(including_emulation=False)
    else:
        has_bfloat16 = device == "cpu" and getattr(torch.cpu, "_is_avx512_bf16_supported", bool)()
    return device, torch.bfloat16 if has_bfloat16 else torch.float32


def pretrained(place: str, is_folder: bool) -> tuple[Any, Any]:
    """The tokenizer and the model. The hub is asked only for what its cache lacks."""
    transformers.logging.set_verbosity_error()
    transformers.logging.disable_progress_bar()

    def attempt(local: bool) -> tuple[Any, Any]:
        if not is_folder:
            _require_safetensors(place, local)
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
        return tokenizer, model

    try:
        return attempt(local=True)
    except (OSError, ValueError):
        if is_folder:
            raise
        return attempt(local=False)


def _require_safetensors(name: str, local: bool) -> None:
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
