"""One rule for raw text in any language. Tokens are pieces of the text, unchanged."""

from array import array
from collections.abc import Iterable, Iterator

import numpy as np
import regex

from fstalign.corpus.corpus import Corpus, Origin, Sentence, with_origin

_SPACE = r"\s\x1c-\x1f"  # what str.split() splits at
_UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_LETTER = rf"[[\w\xad]--[{_UNSPACED}]]"
_TOKEN = regex.compile(
    rf"""
      https?://[!-~]*[A-Za-z0-9/]
    | {_LETTER}+ (?: (?: - | (?<=\d)[.,:](?=\d) ) {_LETTER}+ )*   # well-known, 3.14, 10:30
    | \.{{2,}}
    | (?=[^{_SPACE}]) (?: (?=\p{{GCB=Prepend}}) . | \X )           # a character with its accents, or an emoji
    """,
    regex.VERBOSE | regex.VERSION1,
)


def tokenized(pairs: Iterable[tuple[Sentence, Sentence]], name: str) -> Corpus:
    """The corpus of raw pairs, which remembers where each token stood."""
    spans = array("I"), array("I")

    def cut(sentence: Sentence, places: "array[int]") -> Iterator[str]:
        for match in _TOKEN.finditer(sentence if isinstance(sentence, str) else " ".join(sentence)):
            places.extend(match.span())
            yield match[0]

    corpus = Corpus(((list(cut(pair[0], spans[0])), list(cut(pair[1], spans[1]))) for pair in pairs), name)
    source, target = (np.array(places, np.uint32).reshape(-1, 2) for places in spans)
    return with_origin(corpus, Origin(spans=(source, target)))
