"""Type aliases shared across the package."""

import os
from collections.abc import Sequence
from typing import Any, Literal, TypeAlias, get_args

from numpy.typing import NDArray

from fstalign.support.errors import check_name

Array: TypeAlias = NDArray[Any]
PathLike: TypeAlias = str | os.PathLike[str]
Sentence: TypeAlias = str | Sequence[str]
"""A text to tokenize, or its tokens."""
State: TypeAlias = dict[str, Any]
"""What a model file keeps of an object: JSON values and arrays, nested in dicts and lists."""
Weights: TypeAlias = dict[str, Array]
"""The arrays of a neural network, by name."""


Direction: TypeAlias = Literal["both", "forward", "reverse"]
OneDirection: TypeAlias = Literal["forward", "reverse"]
EngineName: TypeAlias = Literal["compiled", "openfst"]
CorpusFormat: TypeAlias = Literal["joined", "tsv", "csv", "jsonl", "tmx", "xliff", "po", "xlsx", "parquet"]
RawSides: TypeAlias = Literal["both", "source", "target", "neither"]
Raw: TypeAlias = bool | RawSides
Tokenization: TypeAlias = Literal["spaces", "tokenize"] | RawSides
"""The sides that are cut into words as raw text. Any other side is split at white space.

'spaces' means that the user chose nothing, so a model may choose. 'tokenize' is the rule of `--tokenize`.
"""
Positions: TypeAlias = Literal["tokens", "words", "characters"]
LinkFormat: TypeAlias = Literal["pharaoh", "talp", "naacl", "giza", "jsonl"]
TagsFormat: TypeAlias = Literal["same", "text", "jsonl"]
OutputFormat: TypeAlias = Literal["pharaoh", "jsonl", "giza", "naacl"]
LexiconFormat: TypeAlias = Literal["tsv", "csv", "moses", "fast-align"]
Symmetrization: TypeAlias = Literal[
    "intersect", "union", "grow-diag", "grow-diag-final", "grow-diag-final-and", "refined"
]


def is_reverse(direction: str) -> bool:
    check_name("direction", direction, get_args(OneDirection))
    return direction == "reverse"
