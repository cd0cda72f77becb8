"""The `[encoder]` section of a recipe."""

from dataclasses import dataclass
from typing import NamedTuple

from fstalign.support.options import option
from fstalign.support.types import Weights


@dataclass(frozen=True)
class EncoderOptions:
    name: str = option("", "A Hugging Face encoder, by hub name or folder. Empty for none.")
    layer: int = option(6, "The layer whose vectors are compared.", within=(1, 1000))
    device: str = option(
        "auto",
        "Where to run. With auto, the recipes' encoder takes the CPU, and others take any GPU.",
        choices=("auto", "cpu", "cuda", "mps"),
    )
    quantize: bool = option(False, "On ONNX Runtime, multiply in 8-bit integers, which is faster.")
    sharpness: float = option(
        4.0, "How much a cosine counts against its rivals', for each standard deviation.", within=(0, 100)
    )
    closeness: float = option(
        1.5, "How much a cosine counts by itself, for each standard deviation.", within=(0, 100)
    )
    peak: float = option(20.0, "The factor of a link with no rival and a usual cosine.", within=(1e-3, 1e6))
    adapter: bool = option(False, "Change the encoder by the shipped adapter, if that was made for it.")
    tune_adapter: bool = option(False, "With decode.tune and decode.head, also train an adapter on the gold.")
    as_written: bool = option(False, "Encode Japanese without the spaces between its tokens.")
    check: bool = option(False, "Set trust by how far the encoder agrees with the corpus.")
    trust: float = option(
        1.0, "The power to which the encoder's factors are raised. Setting it turns check off.", within=(0, 1)
    )
    most_pairs: int = option(
        0,
        "Of a larger corpus, encode only this many pairs, for a model that needs no encoder. 0 is all.",
        within=(0, 1e12),
    )
    deviation: float = option(0.0, "Set by training: the cosines' standard deviation.", within=(0, 2))
    fingerprint: str = option("", "Set by training: a checksum of the encoder.")


class Encoder(NamedTuple):
    """A recipe's encoder with what training gave it. Without a name in its options, there is none."""

    options: EncoderOptions = EncoderOptions()
    adapter: Weights | None = None
    """See `adapting.py`."""
