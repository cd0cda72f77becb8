"""A plain BERT, such as the recipes' encoder, on ONNX Runtime. Its graph is built from its weights."""

import copy
import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from safetensors import SafetensorError, safe_open

from fstalign.encoder.network import Network, check_layer, merged, sample_places
from fstalign.encoder.onnx_graph import Graph
from fstalign.support.types import Array, Weights
from fstalign.support.workers import Workers

_PIECE_TABLE = "embeddings.word_embeddings.weight"
_ATTENTION_MAPS = "attention.self.query", "attention.self.key", "attention.self.value"
_MAPS = *_ATTENTION_MAPS, "attention.output.dense", "intermediate.dense", "output.dense"
_LEAST_SCALE = np.array(1e-12, np.float32)


def is_plain_bert(folder: Path) -> bool:
    """Whether the graph below is this encoder's, and tokenizer.json says all there is about its tokenizer."""
    try:
        config, tokenizer = _settings(folder)
        with safe_open(folder / "model.safetensors", "numpy") as weights:
            return (
                (config["model_type"], config["hidden_act"]) == ("bert", "gelu")
                and config.get("position_embedding_type", "absolute") == "absolute"
                and not config.get("is_decoder")
                and tokenizer["tokenizer_class"] in ("PreTrainedTokenizerFast", "TokenizersBackend")
                and weights.get_slice(_PIECE_TABLE).get_dtype() == "F32"
                and weights.get_slice("embeddings.LayerNorm.weight").get_dtype() == "F32"
            )
    except (OSError, ValueError, KeyError, TypeError, SafetensorError):
        return False


def _settings(folder: Path) -> list[Any]:
    return [json.loads((folder / f"{name}.json").read_bytes()) for name in ("config", "tokenizer_config")]


def _tensor_names(depth: int) -> list[str]:
    parts = *_MAPS, "attention.output.LayerNorm", "output.LayerNorm"
    modules = "embeddings.LayerNorm", *(f"encoder.layer.{k}.{part}" for k in range(depth) for part in parts)
    tables = (f"embeddings.{table}_embeddings.weight" for table in ("word", "position", "token_type"))
    return [*tables, *(f"{module}.{part}" for module in modules for part in ("weight", "bias"))]


class _WeightsFile:
    """Parts of a safetensors file. The library would map it, and hold the pages near each part too."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self.tensors = json.loads(file.read(int.from_bytes(file.read(8), "little")))
            self._path, self._start = path, file.tell()

    def __getitem__(self, name: str) -> Array:
        shape = self.tensors[name]["shape"]
        return self.rows(name, [0], math.prod(shape)).reshape(shape)

    def rows(self, name: str, numbers: Sequence[int], width: int) -> Array:
        """Some rows of a float32 tensor, which is seen as a table of this width."""
        start = self._start + self.tensors[name]["data_offsets"][0]
        rows = np.empty((len(numbers), width), np.float32)
        with self._path.open("rb") as file:
            for number, row in zip(numbers, rows, strict=True):
                file.seek(start + number * row.nbytes)
                file.readinto(row.data)
        return rows

    def samples(self, names: Iterable[str]) -> Weights:
        places = {name: sample_places(math.prod(self.tensors[name]["shape"])) for name in names}
        return {
            name: self.rows(name, each, 1) if name == _PIECE_TABLE else self[name].ravel()[each]
            for name, each in places.items()
        }


class OnnxNetwork(Network):
    pieces_a_batch = 256

    def __init__(self, name: str, layer: int, quantize: bool, folder: Path) -> None:
        from tokenizers import Tokenizer

        self._config, settings = _settings(folder)
        check_layer(name, layer, self._config["num_hidden_layers"])
        self._weights = weights = _WeightsFile(folder / "model.safetensors")
        used = _tensor_names(layer)
        if missing := [each for each in used if weights.tensors.get(each, {}).get("dtype") != "F32"]:
            raise ValueError(f"its weights lack {missing[0]} in float32")
        self._depth, self._quantize, self.width = layer, quantize, self._config["hidden_size"]
        maps = [f"{number}.{part}" for number in range(layer) for part in _MAPS]
        self.map_shapes = {each: weights.tensors[f"encoder.layer.{each}.weight"]["shape"] for each in maps}
        self._positions = weights["embeddings.position_embeddings.weight"]
        self._first_type = weights["embeddings.token_type_embeddings.weight"][0]
        self._adapter: Weights | None = None
        self._session: Any = None

        tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json"))
        if hasattr(tokenizer.pre_tokenizer, "add_prefix_space"):
            tokenizer.pre_tokenizer.add_prefix_space = True
        tokens = settings.get("cls_token"), settings.get("sep_token")
        marks = [t and tokenizer.token_to_id(t["content"] if isinstance(t, dict) else t) for t in tokens]
        if tokenizer.get_vocab_size(with_added_tokens=False) > weights.tensors[_PIECE_TABLE]["shape"][0]:
            raise ValueError("its tokenizer has more pieces than its weights")
        super().__init__(tokenizer, marks, len(self._positions), weights.samples(used))

    def merged_with(self, adapter: Weights) -> Self:
        other = copy.copy(self)
        other._adapter, other._session = adapter, None
        return other

    def _batch_vectors(self, batches: list[list[Array]], workers: Workers) -> list[list[Array]]:
        with self._lock:
            self._session = self._session or self._graph().session()
        return list(workers.map(self._run, batches))

    def _run(self, rows: list[Array]) -> list[Array]:
        distinct, places = np.unique([self._marked(row) for row in rows], return_inverse=True)
        pieces = self._weights.rows(_PIECE_TABLE, distinct.tolist(), self.width)[places]
        embedded = pieces + self._first_type + self._positions[: pieces.shape[1]]
        # The copy lets the runtime use its memory again.
        return list(map(self._unmarked, self._session.run(None, {"input": embedded})[0].copy(), rows))

    def _graph(self) -> Graph:
        graph, weights = Graph(), self._weights
        heads, epsilon = self._config["num_attention_heads"], float(self._config["layer_norm_eps"])

        def product(name: str, vectors: str) -> str:
            matrix = weights[f"encoder.layer.{name}.weight"]
            matrix = (matrix if self._adapter is None else merged(matrix, self._adapter, name)).T
            if self._quantize:
                return _product_in_bytes(graph, vectors, matrix)
            return graph.node("MatMul", vectors, matrix)

        def bias(name: str) -> Array:
            return weights[f"encoder.layer.{name}.bias"]

        def norm(name: str) -> tuple[Array, Array]:
            return weights[f"{name}.LayerNorm.weight"], weights[f"{name}.LayerNorm.bias"]

        def output(name: str, vectors: str, residual: str) -> str:
            linear = f"{name}.dense"
            inputs = product(linear, vectors), residual, *norm(f"encoder.layer.{name}"), bias(linear)
            return graph.node("com.microsoft.SkipLayerNormalization", *inputs, epsilon=epsilon)

        vectors = graph.node("LayerNormalization", "input", *norm("embeddings"), epsilon=epsilon)
        for layer in range(self._depth):
            maps, inner = [f"{layer}.{part}" for part in _ATTENTION_MAPS], f"{layer}.intermediate.dense"
            products = [product(name, vectors) for name in maps]
            biases = np.concatenate([bias(name) for name in maps])
            attended = graph.node("com.microsoft.MultiHeadAttention", *products, biases, num_heads=heads)
            vectors = output(f"{layer}.attention.output", attended, vectors)
            widened = graph.node("com.microsoft.BiasGelu", product(inner, vectors), bias(inner))
            vectors = output(f"{layer}.output", widened, vectors)
        return graph


def _product_in_bytes(graph: Graph, vectors: str, matrix: Array) -> str:
    """Each vector and each column is scaled by its largest value, so no vector's rounding depends on another.

    Weights stay within 64, or the sum of two products could overflow on processors with AVX2.
    """
    scales = np.maximum(np.abs(matrix).max(axis=0), _LEAST_SCALE) / 64
    weights = np.rint(matrix / scales).astype(np.int8)
    step, zero = np.array(1 / 127, np.float32), np.array(128, np.uint8)
    largest = graph.node("Max", graph.node("GlobalMaxPool", graph.node("Abs", vectors)), _LEAST_SCALE)
    rounded = graph.node("QuantizeLinear", graph.node("Div", vectors, largest), step, zero)
    product = graph.node("com.microsoft.MatMulIntegerToFloat", rounded, weights, step, scales, zero)
    return graph.node("Mul", product, largest)
