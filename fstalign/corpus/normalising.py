"""How written tokens become the words that a model knows."""

import unicodedata
from dataclasses import dataclass

from fstalign.support.options import option


@dataclass(frozen=True)
class TextOptions:
    lowercase: bool = option(True, "Ignore letter case.")

    def normalise(self, token: str) -> str:
        """Composed and decomposed accents always give the same word."""
        return unicodedata.normalize("NFC", token.lower() if self.lowercase else token)
