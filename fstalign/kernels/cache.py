"""Numba's disk cache, made to load faster and to notice edits to helpers in other files."""

import functools
import inspect
import sys
import zlib
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.extending import _Intrinsic


class KernelCache(FunctionCache):
    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba would first register all its NumPy support and import SciPy, which takes 0.7 s.
        # Machine code that does not use Numba's runtime needs none of it.
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return *super()._index_key(sig, codegen), _fingerprint(self._py_func.__module__)


@functools.cache
def _fingerprint(module_name: str) -> int:
    """A checksum of the module's source, and of each module that it takes compiled functions from."""
    module = sys.modules[module_name]
    compiled = [value for value in vars(module).values() if isinstance(value, Dispatcher | _Intrinsic)]
    checksum = zlib.crc32(Path(inspect.getfile(module)).read_bytes())
    for home in sorted({function.__module__ for function in compiled} - {module_name}):
        checksum = zlib.crc32(str(_fingerprint(home)).encode(), checksum)
    return checksum
