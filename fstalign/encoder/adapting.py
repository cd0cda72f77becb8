"""Training an adapter on gold: a low-rank change to each linear map of the encoder (Hu and others, 2022).

Each word chooses among the words of the other side, and NULL, by a softmax of its cosines. The loss is the
cross-entropy of the gold's choices, plus that of the word's traits, which a linear map reads from its vector.
"""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fstalign.encoder.cosines import UNSEEN_WORDS
from fstalign.encoder.network import Network
from fstalign.encoder.words import Cut, cut_into_pieces
from fstalign.formats.links.files import Gold
from fstalign.support.types import Array, Weights
from fstalign.support.workers import Workers

if TYPE_CHECKING:
    from fstalign.encoder.torch_network import TorchNetwork

_RANK = 8
_PAIRS_A_STEP, _STEPS_SORTED_TOGETHER = 4, 12
_WARMING_SHARE = 0.06
_SHARPNESS, _NULL_COSINE = 14.0, 0.3
_POSSIBLE, _NULL, _TRAITS = 0.15, 0.3, 0.3  # their weights in the loss, where a sure link has 1


class Lesson(NamedTuple):
    """A pair with what the gold asks of it. Words with no piece are left out."""

    cuts: tuple[Cut, Cut]
    links: Array
    """Each cell's weight in the loss."""
    traits: tuple[Array, Array]


def lessons_from(
    network: Network, pairs: Sequence[Sequence[Sequence[str]]], gold: Sequence[Gold], as_written: bool
) -> list[Lesson]:
    """Of the pairs that fit the encoder's window."""
    cuts = cut_into_pieces(network, [sentence for pair in pairs for sentence in pair], as_written)
    return [
        _lesson(source, target, reference)
        for source, target, reference in zip(cuts[::2], cuts[1::2], gold, strict=True)
        if all(cut.counts.any() and len(cut.pieces) <= network.window for cut in (source, target))
    ]


def _lesson(source: Cut, target: Cut, gold: Gold) -> Lesson:
    links = np.zeros((len(source.counts), len(target.counts)), np.float32)
    for weight, cells in (_POSSIBLE, gold.possible), (1, gold.sure):
        for cell in cells:
            links[cell] = weight
    links = links[np.ix_(source.counts > 0, target.counts > 0)]
    # A block of many words to many says little about each of its cells, and must not outweigh single links.
    crowding = np.sqrt(np.outer(np.maximum(links.sum(axis=1), 1), np.maximum(links.sum(axis=0), 1)))
    return Lesson((source, target), links / crowding, (_traits(links), _traits(links.T)))


def _traits(links: Array) -> Array:
    """For each row's word, whether it has each of `LEARNED_TRAITS`. A possible link counts half."""
    credits = ((links == 1) * 1.0 + (links > 0)) / 2
    shares = np.minimum(credits[1:], credits[:-1]).max(axis=1, initial=0)
    several = np.clip(credits.sum(axis=1) - 1, 0, 1)
    found = ~links.any(axis=1), several, np.append(shares, 0), np.append(0, shares)
    return np.column_stack(found).astype(np.float32)


def new_adapter(network: Network, seed: int) -> Weights:
    """One that changes nothing yet."""
    random = np.random.default_rng(seed)
    return {
        name: (
            random.normal(0, shape[1] ** -0.5, shape) if name.endswith(".down") else np.zeros(shape)
        ).astype(np.float16)
        for name, shape in network.adapter_shapes(_RANK).items()
    }


def trained_adapter(
    network: "TorchNetwork",
    start: Weights,
    lessons: Sequence[Lesson],
    *,
    epochs: int,
    rate: float,
    seed: int,
    workers: Workers,
) -> Weights:
    """`network` is the encoder as it comes, and is left so."""
    import torch

    network, random = network.copied(), np.random.default_rng(seed)
    steps = [step for _ in range(epochs) for step in _steps(lessons, random)]
    with network.running_on(workers.threads), torch.inference_mode(False), torch.enable_grad():
        weights = {name: torch.tensor(each).float().requires_grad_() for name, each in start.items()}
        for name, linear in network.linear_maps().items():
            linear.register_forward_hook(partial(_adapted, weights[f"{name}.down"], weights[f"{name}.up"]))
        optimiser = torch.optim.Adam(weights.values())
        for number, step in enumerate(workers.showing(steps, len(steps), "adapting")):
            done = (number + 0.5) / len(steps)
            optimiser.param_groups[0]["lr"] = rate * min(done / _WARMING_SHARE, 1 - done)
            optimiser.zero_grad()
            _loss(torch, network, weights, step).backward()
            torch.nn.utils.clip_grad_norm_(weights.values(), 1.0)
            optimiser.step()
    return {name: each.detach().numpy().astype(np.float16) for name, each in weights.items()}


def _steps(lessons: Sequence[Lesson], random: np.random.Generator) -> list[list[Lesson]]:
    """An epoch in random order, with pairs of like length together, so that little is padding."""
    shuffled, steps = [lessons[number] for number in random.permutation(len(lessons))], []
    size = _PAIRS_A_STEP * _STEPS_SORTED_TOGETHER
    for start in range(0, len(shuffled), size):
        alike = sorted(shuffled[start : start + size], key=lambda each: max(len(c.pieces) for c in each.cuts))
        steps += [alike[first : first + _PAIRS_A_STEP] for first in range(0, len(alike), _PAIRS_A_STEP)]
    return [steps[number] for number in random.permutation(len(steps))]


def _adapted(down: Any, up: Any, linear: Any, inputs: Any, output: Any) -> Any:
    return output + inputs[0] @ down.to(output).T @ up.to(output).T


def _loss(torch: Any, network: "TorchNetwork", weights: dict[str, Any], step: list[Lesson]) -> Any:
    functional = torch.nn.functional
    by_side = [network.tensors([lesson.cuts[side].pieces for lesson in step]) for side in (0, 1)]
    loss = 0
    for lesson, *pieces in zip(step, *by_side, strict=True):
        words = [_word_vectors(torch, *each) for each in zip(pieces, lesson.cuts, strict=True)]
        source, target = (
            functional.normalize(each - each.sum(0) / (len(each) + UNSEEN_WORDS)) for each in words
        )
        cosines, links = source @ target.T, torch.from_numpy(lesson.links)
        for own, linked, vectors, traits in zip(
            (cosines, cosines.T), (links, links.T), words, map(torch.from_numpy, lesson.traits), strict=True
        ):
            choices = (_SHARPNESS * functional.pad(own, (1, 0), value=_NULL_COSINE)).log_softmax(1)
            loss -= (choices[:, 1:] * linked).sum() + _NULL * (choices[:, 0] * traits[:, 0]).sum()
            logits = network.width**0.5 * vectors @ weights["traits"] + weights["traits.bias"]
            loss += _TRAITS * functional.binary_cross_entropy_with_logits(logits, traits, reduction="sum")
    return loss / sum(sum(lesson.links.shape) for lesson in step)


def _word_vectors(torch: Any, pieces: Any, cut: Cut) -> Any:
    counts = cut.counts[cut.counts > 0]
    pooling = np.zeros((len(counts), len(pieces)), np.float32)
    pooling[np.repeat(np.arange(len(counts)), counts), cut.members] = 1
    return torch.nn.functional.normalize(torch.from_numpy(pooling) @ pieces)
