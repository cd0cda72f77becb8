"""Bit operations that Numba lacks."""

from typing import Any

from numba.core import cgutils, types
from numba.extending import intrinsic


@intrinsic
def lowest_bit(typing_context: Any, mask: Any) -> Any:
    """In kernels, the place of the lowest bit that is set in an int64 other than 0."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), generate
