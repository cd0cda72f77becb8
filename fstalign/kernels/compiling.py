"""How functions are compiled."""

import contextlib
import logging
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

from fstalign.kernels.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Without the runtime a kernel cannot allocate, but it also counts no references to arrays:
# those atomic updates would otherwise contend between threads in every helper call.
_FLAGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use. The caller passes every buffer."""
    dispatcher = numba.njit(**_FLAGS)(function)
    with contextlib.suppress(RuntimeError):  # with no writable cache folder, compile in every run
        dispatcher._cache = KernelCache(function)
    return dispatcher


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_FLAGS)(function)


def hot(function: Function) -> Function:
    """A helper that LLVM must inline: a call copies each array's header, which can outweigh the work."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_FLAGS)(function)


def inlined(function: Function) -> Function:
    """A helper whose body is pasted into its caller, so that it may return views of arrays."""
    return numba.njit(inline="always", **_FLAGS)(function)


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
