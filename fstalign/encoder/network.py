"""An encoder's first layers, and what its two runtimes share: the tokenizer, the adapter and the checksum."""

import threading
import zlib
from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any, Self

import numpy as np

from fstalign.data.evidence import LEARNED_TRAITS
from fstalign.support.errors import FstalignError
from fstalign.support.types import Array, Weights
from fstalign.support.workers import Workers, one_blas_thread

_ADAPTERS_KEPT = 4  # Merging takes longer than encoding a pair.
_LONGEST_INPUT, _MARKS = 512, 2


class Network(ABC):
    pieces_a_batch: int
    width: int
    """The length of a vector."""
    map_shapes: dict[str, tuple[int, ...]]
    """The outputs and inputs of each linear map in the layers, by name."""

    def __init__(self, tokenizer: Any, marks: Sequence[int | None], positions: int, samples: Weights) -> None:
        """`marks` open and close a sentence. `samples` has each tensor's values at its `sample_places`."""
        tokenizer.no_truncation()
        tokenizer.no_padding()
        self._tokenizer = tokenizer
        self._before, self._after = ([] if mark is None else [mark] for mark in marks)
        self.window = min(positions, _LONGEST_INPUT) - _MARKS
        self.fingerprint, *released = _checksums(samples)
        self.fingerprints = {self.fingerprint, *released}
        """Every checksum that a saved model may hold for this encoder."""
        self._adapted: deque[tuple[Weights, Any]] = deque(maxlen=_ADAPTERS_KEPT)
        self._lock = threading.Lock()

    def vectors(self, rows: Sequence[Array], workers: Workers) -> list[Array]:
        """A vector for each piece of each row. A row fits the window, and other rows do not affect it.

        A batch has one length, since padding can change the rounding.
        """
        by_length, batches = defaultdict(list), []
        for number, row in enumerate(rows):
            by_length[len(row)].append(number)
        for length, alike in sorted(by_length.items(), reverse=True):
            size = max(self.pieces_a_batch // (length + _MARKS), 1)
            batches += [alike[start : start + size] for start in range(0, len(alike), size)]
        results = self._batch_vectors([[rows[number] for number in batch] for batch in batches], workers)
        found = dict(zip(chain(*batches), chain(*results), strict=True))
        return [found[number] for number in range(len(rows))]

    @abstractmethod
    def _batch_vectors(self, batches: list[list[Array]], workers: Workers) -> list[list[Array]]:
        """The vectors of each row of each batch."""

    @abstractmethod
    def merged_with(self, adapter: Weights) -> Self:
        """A copy whose linear maps are `merged` with the adapter."""

    def adapted_by(self, adapter: Weights) -> Self:
        """`merged_with`, with the latest results kept."""
        with self._lock:
            known = next((network for weights, network in self._adapted if weights is adapter), None)
            if known is None:
                self._adapted.append((adapter, known := self.merged_with(adapter)))
            return known

    def fits(self, adapter: Weights) -> bool:
        rank = next((len(each) for name, each in adapter.items() if name.endswith(".down")), 0)
        return {name: each.shape for name, each in adapter.items()} == self.adapter_shapes(rank)

    def adapter_shapes(self, rank: int) -> dict[str, tuple[int, ...]]:
        shapes = {"traits": (self.width, len(LEARNED_TRAITS)), "traits.bias": (len(LEARNED_TRAITS),)}
        for name, (outputs, inputs) in self.map_shapes.items():
            shapes |= {f"{name}.down": (rank, inputs), f"{name}.up": (outputs, rank)}
        return shapes

    def pieces(self, word: str) -> list[int]:
        """A word may have none."""
        return self._tokenizer.encode([_readable(word)], is_pretokenized=True, add_special_tokens=False).ids

    def pieces_of_text(self, text: str) -> tuple[Array, Array]:
        """The pieces, and the characters where each starts and ends."""
        found = self._tokenizer.encode(_readable(text), add_special_tokens=False)
        return np.array(found.ids, np.int64), np.array(found.offsets, np.int64).reshape(-1, 2)

    def _marked(self, row: Array) -> list[int]:
        """One piece stands in for an empty row where the encoder has no marks."""
        return [*self._before, *row.tolist(), *self._after] or [0]

    def _unmarked(self, vectors: Any, row: Array) -> Any:
        return vectors[len(self._before) : len(self._before) + len(row)]


def _readable(text: str) -> str:
    return text.encode(errors="replace").decode()


def check_layer(name: str, layer: int, depth: int) -> None:
    if layer > depth:
        raise FstalignError(f"the encoder {name} has {depth} layers. Set encoder.layer to at most that.")


@one_blas_thread
def merged(weight: Array, adapter: Weights, name: str) -> Array:
    """A linear map gains the product of two low-rank matrices, so the adapter costs nothing to run."""
    up, down = (adapter[f"{name}.{part}"].astype(np.float64) for part in ("up", "down"))
    return (weight + up @ down).astype(np.float32)


def sample_places(size: int) -> range:
    """The values of a flattened tensor that the checksum reads."""
    return range(0, size, size // 4099 + 1)


# The parts of tensors' names, in the order that transformers 4 gives them. Version 5 moved two in RoBERTa.
_PARTS = (
    *("embeddings", "encoder", "layer", "word_embeddings", "position_embeddings", "token_type_embeddings"),
    *("attention", "self_attn_layer_norm", "self", "query", "key", "value", "intermediate", "output"),
    *("dense", "LayerNorm", "weight", "bias"),
)
_PARTS_MOVED_LAST = "position_embeddings", "self_attn_layer_norm"


def _checksums(samples: Weights) -> Iterator[str]:
    """The first depends only on names and values. Release 0.2 took the tensors as transformers gave them."""

    def checksum(names: Iterable[str]) -> str:
        return f"{zlib.crc32(b''.join(samples[name].tobytes() for name in names)):08x}"

    def in_order(names: Iterable[str], last: Sequence[str]) -> list[str]:
        ranks = {part: rank for rank, part in enumerate((*_PARTS, *last))}
        return sorted(names, key=lambda name: [(ranks.get(p, 99), len(p), p) for p in name.split(".")])

    embeddings = [name for name in samples if name.startswith("embeddings.")]
    layers = [name for name in samples if name not in embeddings]
    for last in (), _PARTS_MOVED_LAST:
        yield checksum(in_order(samples, last))
        yield checksum(in_order(embeddings, last) + layers)
    yield checksum(samples)
