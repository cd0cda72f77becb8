"""How functions are compiled."""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from fstalign.compiled.cache import cached, remove_stale

Function = TypeVar("Function", bound=Callable[..., Any])

COMPILING = "compiling code for this machine, which later runs reuse"

# Without the runtime a kernel cannot allocate, but it also counts no references to arrays:
# those atomic updates would otherwise contend between threads in every helper call.
_FLAGS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, on first use. The caller passes every buffer."""
    return cached(function, **_FLAGS)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return numba.njit(no_cpython_wrapper=True, **_FLAGS)(function)


def hot(function: Function) -> Function:
    """A helper that LLVM must inline: a call copies each array's header, which can outweigh the work."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_FLAGS)(function)


def inlined(function: Function) -> Function:
    """A helper whose body is pasted into its caller, so that it may return views of arrays."""
    return numba.njit(inline="always", **_FLAGS)(function)


class _FirstCompilation(event.Listener):
    """Says once why a first run is slow, and tidies the cache. Loading a cached kernel raises no event."""

    seen = False

    def on_start(self, started: Any) -> None:
        dispatcher = started.data["dispatcher"]
        if not self.seen and dispatcher.py_func.__module__.startswith("fstalign."):
            self.seen = True
            logging.getLogger("fstalign").info(COMPILING)
            if folder := dispatcher.stats.cache_path:
                remove_stale(Path(folder))

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())
