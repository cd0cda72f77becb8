"""The `[encoder]` section of a recipe."""

from dataclasses import dataclass

from fstalign.support.options import option


@dataclass(frozen=True)
class EncoderOptions:
    name: str = option("", "A Hugging Face encoder, by hub name or folder. Empty for none.")
    layer: int = option(6, "The layer whose vectors are compared.", within=(1, 1000))
    sharpness: float = option(
        3.0, "What one standard deviation of the cosines adds to a logit.", within=(0, 100)
    )
    peak: float = option(20.0, "The factor of a link that the encoder is sure of.", within=(1e-3, 1e6))
    deviation: float = option(0.0, "Set by training: the cosines' standard deviation.", within=(0, 2))
    fingerprint: str = option("", "Set by training: a checksum of the encoder.")
