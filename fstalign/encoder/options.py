"""The `[encoder]` section of a recipe."""

from dataclasses import dataclass

from fstalign.support.options import option


@dataclass(frozen=True)
class EncoderOptions:
    name: str = option("", "A Hugging Face encoder, by hub name or folder. Empty for none.")
    layer: int = option(6, "The layer whose vectors are compared.", within=(1, 1000))
    sharpness: float = option(
        4.0, "How much a cosine counts against its rivals', for each standard deviation.", within=(0, 100)
    )
    closeness: float = option(
        1.5, "How much a cosine counts by itself, for each standard deviation.", within=(0, 100)
    )
    peak: float = option(20.0, "The factor of a link with no rival and a usual cosine.", within=(1e-3, 1e6))
    deviation: float = option(0.0, "Set by training: the cosines' standard deviation.", within=(0, 2))
    fingerprint: str = option("", "Set by training: a checksum of the encoder.")
