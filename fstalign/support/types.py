"""Type aliases shared across the package."""

import os
from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
PathLike: TypeAlias = str | os.PathLike[str]
State: TypeAlias = dict[str, Any]
"""What a model file keeps of an object: JSON values and arrays, nested in dicts and lists."""
Weights: TypeAlias = dict[str, Array]
"""The arrays of a neural network, by name."""
