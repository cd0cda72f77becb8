"""How functions are compiled, and counts that threads can share."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event, types
from numba.extending import intrinsic

from fstalign.support.types import Array

Function = TypeVar("Function", bound=Callable[..., Any])

COUNT_UNIT = float(2**32)
"""Counts are 64-bit fixed point, so that their sum does not depend on the order of addition."""

# Without the runtime a kernel cannot allocate, but it also counts no references to arrays:
# those atomic updates would otherwise contend between threads in every helper call.
_FLAGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use. The caller passes every buffer."""
    try:
        return numba.njit(cache=True, **_FLAGS)(function)
    except RuntimeError:  # no writable cache folder: compile in every run
        return numba.njit(**_FLAGS)(function)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_FLAGS)(function)


def inlined(function: Function) -> Function:
    """A helper that returns views of arrays, which only its caller may hold."""
    return numba.njit(inline="always", **_FLAGS)(function)


@intrinsic
def _add_atomically(typing_context: Any, counts: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "monotonic")

    return types.void(counts, types.intp, types.int64), generate


@helper
def add_count(counts: Array, index: int, amount: float) -> None:
    """Add to a fixed-point count that other threads are adding to."""
    _add_atomically(counts, index, np.int64(amount * COUNT_UNIT + 0.5))


class _CompileNotice(event.Listener):
    """Says once why a first run is slow. Loading a cached kernel raises no event."""

    given = False

    def on_start(self, started: Any) -> None:
        if not self.given and started.data["dispatcher"].py_func.__module__.startswith("fstalign."):
            self.given = True
            logging.getLogger("fstalign").info("compiling kernels for this machine; later runs reuse them")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
