"""How written tokens become the words that a model knows."""

import functools
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from fstalign.bitext.splits import LearnedStemmer
from fstalign.support.errors import FstalignError
from fstalign.support.options import option

Normaliser: TypeAlias = Callable[[str], str]

_STEMS = ("none", "prefix", "porter", "learned")


@dataclass(frozen=True)
class TextOptions:
    lowercase: bool = option(True, "Ignore letter case.")
    script_aware: bool = option(
        False, "Count a prefix's letters as its script needs, and match numbers and placeholders only whole."
    )
    stem: str = option(
        "none",
        "Cut words to their first letters, by Porter's rules for English, or at a learned split point.",
        choices=_STEMS,
    )
    source_stem: str = option("inherit", "Overrides stem for the source.", choices=("inherit", *_STEMS))
    target_stem: str = option("inherit", "Overrides stem for the target.", choices=("inherit", *_STEMS))
    stem_length: int = option(4, "The letters that the prefix stemmer keeps.", within=(1, 100))
    stem_passes: int = option(3, "The passes of EM for the learned stemmer.", within=(1, 1000))
    raw: str = option(
        "neither",
        "The sides whose strings are cut as raw text. --raw sets it.",
        choices=("neither", "both", "source", "target"),
    )

    def normalise(self, token: str) -> str:
        """The word before stemming. Composed and decomposed accents always give the same one."""
        return unicodedata.normalize("NFC", token.lower() if self.lowercase else token)

    def stem_of(self, side: int) -> str:
        own = (self.source_stem, self.target_stem)[side]
        return self.stem if own == "inherit" else own

    def normaliser(self, side: int, stemmer: LearnedStemmer | None = None) -> Normaliser:
        """From a token to the model's word. A side that has yet to learn its stemmer keeps words whole."""
        if self.stem_of(side) == "prefix":
            return lambda token: self.normalise(token)[: self.stem_length]
        if self.stem_of(side) == "porter":
            porter = _porter()
            # Porter's rules leave nothing of the word "s".
            return lambda token: porter(word := self.normalise(token)) or word
        if stemmer:
            return lambda token: stemmer.stem(self.normalise(token))
        return self.normalise


@functools.cache
def _porter() -> Normaliser:
    try:
        import Stemmer
    except ImportError:
        raise FstalignError("the porter stemmer needs PyStemmer. Run: pip install PyStemmer") from None
    return Stemmer.Stemmer("porter", 0).stemWord  # no cache: each distinct word comes once
