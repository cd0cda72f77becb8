"""Lattices as a layer of a PyTorch network. torch is imported only when the layer is called.

    log Z = log of the sum over paths of weight(path) * exp(sum of the logits of the path's links)
    d log Z / d logits[i, j] = the posterior of the link i-j

One forward-backward sweep gives both. It runs on logarithms in float64, so large logits do not overflow.
"""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from fstalign.compiled.product import sweep_product
from fstalign.data.bitext import Batch, View
from fstalign.data.corpus import Corpus, sides_of
from fstalign.data.known_links import Masks
from fstalign.data.screening import unusable_pairs
from fstalign.fst.intersection import log_weights
from fstalign.fst.masking import Masking, apply_masks
from fstalign.fst.trellis import Trellis
from fstalign.support.errors import FstalignError, counted
from fstalign.support.types import Array
from fstalign.support.workers import Workers
from fstalign.training.indexing import lattice_direction, local_shards
from fstalign.training.trained import Trained


def log_totals(
    trained: Trained, corpus: Corpus, logits: Any, direction: str | None, known: Masks, workers: Workers
) -> Any:
    """A tensor of each pair's log total, on the device of the logits and in at least float32."""
    torch, direction = _require_torch(), lattice_direction(trained, direction)
    matrices = _checked_matrices(logits, corpus)
    values, posteriors = [matrix.detach().numpy() for matrix in matrices], []
    totals: list[float] = []
    for trellis, masking in _trellises(trained, corpus, direction, known, workers):
        sweep = functools.partial(_sweep, trellis, masking, values[len(totals) :])
        for total, gradient in workers.map(sweep, range(len(trellis.batch.pairs))):
            totals.append(total)
            posteriors.append(torch.from_numpy(gradient))
    result = _autograd_function().apply(totals, posteriors, *matrices)
    return result.to(torch.promote_types(logits[0].dtype, torch.float32)).to(logits[0].device)


def _checked_matrices(logits: Any, corpus: Corpus) -> list[Any]:
    """Each pair's logits without padding, in float64 on the CPU. Gradients flow back through the copies."""
    torch = _require_torch()
    is_padded = torch.is_tensor(logits) and logits.ndim == 3
    is_list = isinstance(logits, Sequence) and all(map(torch.is_tensor, logits))
    if not (is_padded or is_list) or any(matrix.is_complex() for matrix in logits):
        raise FstalignError(
            "logits must be real tensors: a list of matrices, or one (pairs, source, target)."
        )
    if not 0 < len(corpus) == len(logits):
        raise FstalignError(
            f"there are logits for {counted(len(logits), 'pair')}, and the batch has {len(corpus):,}. "
            "Give at least one pair, and one matrix for each."
        )
    for reason, is_unusable in unusable_pairs(corpus).items():
        if is_unusable.any():
            raise FstalignError(f"pairs[{is_unusable.argmax()}] has {reason}, so no lattice. Leave it out.")
    matrices, shapes = [], zip(*(side.lengths.tolist() for side in sides_of(corpus)), strict=True)
    for number, (given, shape) in enumerate(zip(logits.cpu() if is_padded else logits, shapes, strict=True)):
        matrix = (given[: shape[0], : shape[1]] if is_padded else given).cpu().double()
        if matrix.shape != shape:
            raise FstalignError(
                f"logits[{number}] has shape {tuple(given.shape)}, but its pair needs {shape}. Give a row "
                "for each source word and a column for each target word, in either direction."
            )
        if not (matrix < np.inf).all():
            raise FstalignError(
                f"logits[{number}] holds NaN or +inf. Give finite numbers, or -inf to forbid."
            )
        matrices.append(matrix)
    return matrices


def _trellises(
    trained: Trained, corpus: Corpus, direction: str, known: Masks, workers: Workers
) -> Iterator[tuple[Trellis, Masking | None]]:
    """Each batch's free trellis, with the columns that the known links allow.

    A masked trellis would give weight to a forced link that has none, and so could outweigh the free one.
    """
    model, first = trained.models_for(direction)[direction], 0
    for shard in local_shards(trained, corpus, workers):
        assert shard.bitext
        fill = model.filler(View(shard.bitext, direction))
        masked = View(shard.bitext.masked(known.select(first + shard.numbers)), direction)
        for pairs in shard.bitext.batches:
            trellis = fill(Batch(View(shard.bitext, direction), pairs))
            if trellis.paths is not None:
                raise FstalignError(
                    f"the model {model.name} is not finite-state, so it has no exact log total. "
                    "Train another recipe, such as 'default' or 'hmm'."
                )
            copy = trellis.choices._replace(values=trellis.choices.values.copy())
            yield trellis, apply_masks(trellis._replace(batch=Batch(masked, pairs), choices=copy))
        first += len(shard.corpus)


def _sweep(trellis: Trellis, masking: Masking | None, logits: list[Array], pair: int) -> tuple[float, Array]:
    """One pair's log total, and its posteriors in the shape of its logits."""
    is_reverse, weights = trellis.batch.view.is_reverse, log_weights(trellis, pair)
    by_link = logits[pair] if is_reverse else logits[pair].T
    # Each column stands for two choices. A single link's second is NULL, whose logit is 0.
    singles = np.arange(by_link.shape[1] + 1)[:, None] * [1, 0]
    doubles = np.array(trellis.doubles_of(pair), np.int64).reshape(-1, 2) + 1
    links = np.vstack([singles, doubles])[trellis.labels_of(pair)]
    by_choice = np.hstack([np.zeros((len(by_link), 1)), by_link])
    by_column = by_choice[:, links].sum(axis=2)
    by_column[np.isneginf(weights.choices)] = -np.inf
    if masking:
        by_column[(masking.allowed.matrix(pair) == 0) | masking.unmet[pair]] = -np.inf
    # A path takes one column of each row, so the row's peak can be set aside. It would round the weights off.
    peaks = by_column.max(axis=1, keepdims=True)
    if np.isneginf(peaks).any():
        return -np.inf, np.zeros_like(logits[pair])
    total, posteriors = sweep_product(weights._replace(choices=weights.choices + (by_column - peaks)), None)
    gradient = np.zeros_like(by_choice)
    np.add.at(gradient.T, links, posteriors.T[:, None])
    return total + peaks.sum(), gradient[:, 1:] if is_reverse else gradient[:, 1:].T


@functools.cache
def _autograd_function() -> Any:
    torch = _require_torch()

    class LogTotals(torch.autograd.Function):  # type: ignore[name-defined]
        """Ties totals that are already summed to the logits that they came from."""

        @staticmethod
        def forward(context: Any, totals: list[float], posteriors: list[Any], *logits: Any) -> Any:
            context.save_for_backward(*posteriors)
            return torch.tensor(totals, dtype=torch.float64, device="cpu")

        @staticmethod
        def backward(context: Any, by_total: Any) -> tuple[Any, ...]:
            if torch.is_grad_enabled():
                raise FstalignError("log_totals has no second derivative. Leave out create_graph=True.")
            return None, None, *map(torch.mul, by_total, context.saved_tensors)

    return LogTotals


def _require_torch() -> Any:
    try:
        import torch
    except ImportError:
        raise FstalignError("log_totals needs PyTorch. Install it with: pip install torch") from None
    return torch
