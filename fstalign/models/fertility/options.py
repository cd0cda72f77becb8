"""The keys of the fertility models' stages."""

from dataclasses import dataclass

from fstalign.support.errors import FstalignError
from fstalign.support.options import option

VARIANTS = ("original", "reduced", "nondeficient")


@dataclass(frozen=True)
class FertilityOptions:
    empty_word: str = option(
        "usual",
        "The model of unlinked words. Usual is deficient for a deficient model, and else the original.",
        choices=("usual", "original", "deficient"),
    )
    p0: float = option(
        0.0, "Fix the chance that a linked word brings an unlinked one; 0 learns it.", within=(0, 0.999)
    )
    tune_p0: bool = option(False, "After each pass, choose the p0 with the least AER on the gold.")
    max_fertility: int = option(9, "The most links of one word.", within=(1, 30))
    max_length: int = option(150, "A pair with a longer side keeps the HMM's links.", within=(1, 500))
    fertility_strength: float = option(
        10.0, "Pseudo-counts tying a word's fertility to that of all words.", within=(1e-3, 1e6)
    )
    distortion_strength: float = option(
        20.0, "Pseudo-counts tying each distortion table to the pooled one.", within=(1e-3, 1e6)
    )
    least_ratio: float = option(
        1e-4,
        "Neighbours under this share of the best's weight are left out, except for one pair's lattice.",
        within=(1e-12, 1),
    )

    def __post_init__(self) -> None:
        if self.p0 and self.tune_p0:
            raise FstalignError("p0 cannot be both fixed and tuned. Set p0=0, or tune_p0=false.")


@dataclass(frozen=True)
class Ibm3Options(FertilityOptions):
    distortion: str = option(
        "reduced",
        "A table for each sentence length; one renormalised for the length; or over the open positions.",
        choices=VARIANTS,
    )


@dataclass(frozen=True)
class Ibm5Options(FertilityOptions):
    classes: int = option(50, "Word classes to learn for each side.", within=(1, 200))
    source_classes: str = option("", "An mkcls file to read instead.", files=True)
    target_classes: str = option("", "The same for the target.", files=True)


@dataclass(frozen=True)
class Ibm4Options(Ibm5Options):
    distortion: str = option(
        "original",
        "Jumps as they are; renormalised over the sentence; or over the open positions.",
        choices=VARIANTS,
    )


@dataclass(frozen=True)
class EmdOptions(Ibm4Options):
    submodels: int = option(11, "Use only this many sub-models, in the paper's order.", within=(5, 11))
    restarts: int = option(10, "Settings of the weights to seek in each round of tuning.", within=(0, 100))
    rounds: int = option(2, "Rounds of tuning in each pass.", within=(0, 100))
