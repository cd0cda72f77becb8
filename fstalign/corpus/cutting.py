"""How a sentence's text is cut into tokens."""

from collections.abc import Iterable
from typing import Literal, TypeAlias

from fstalign.corpus.corpus import Corpus, Sentence

Cutting: TypeAlias = Literal["spaces", "tokenize"]


def cut_corpus(pairs: Iterable[tuple[Sentence, Sentence]], name: str, cutting: Cutting) -> Corpus:
    if cutting == "spaces":
        return Corpus(pairs, name)
    from fstalign.corpus.tokenizing import tokenized  # Its patterns take time to compile.

    return tokenized(pairs, name)
