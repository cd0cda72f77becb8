"""A long array that is written once, from start to end, and read back in slices."""

import os
import tempfile
import threading
import weakref
from typing import Any

import numpy as np

from fstalign.support.errors import FstalignError
from fstalign.support.types import Array


class SpillArray:
    """In memory if it fits in `budget` bytes, and else in a temporary file that leaves no name behind."""

    def __init__(self, length: int, dtype: Any, budget: float) -> None:
        self.dtype, self._filled = np.dtype(dtype), 0
        self._values = np.empty(length, dtype) if length * self.dtype.itemsize <= budget else None
        if self._values is None:
            self._file = tempfile.TemporaryFile()  # noqa: SIM115 (it lives as long as the array)
            self._latest, self._seeking = threading.local(), threading.Lock()
            weakref.finalize(self, self._file.close)

    @classmethod
    def holding(cls, values: Array) -> "SpillArray":
        filled = cls(0, values.dtype, 0)
        filled._values, filled._filled = values, len(values)
        return filled

    def next_buffer(self, length: int) -> Array:
        """A buffer to fill and then `append`. In memory that copies nothing."""
        if self._values is None:
            return np.empty(length, self.dtype)
        return self._values[self._filled : self._filled + length]

    def append(self, values: Array) -> None:
        if self._values is None:
            try:
                with self._seeking:
                    self._file.seek(0, os.SEEK_END)
                    self._file.write(np.ascontiguousarray(values, self.dtype).data)
                    self._file.flush()
            except OSError as error:
                raise FstalignError(
                    f"cannot write working files in {tempfile.gettempdir()} ({error.strerror or error}). "
                    "Set TMPDIR to a folder with free space, or raise --memory."
                ) from None
        elif values.base is not self._values:
            self._values[self._filled : self._filled + len(values)] = values
        self._filled += len(values)

    def read(self, start: int, stop: int) -> Array:
        """Threads may read at once."""
        if self._values is not None:
            return self._values[start:stop]
        # A batch asks for its slice several times. It is read, since mapped pages would count as our memory.
        if getattr(self._latest, "span", None) != (start, stop):
            values = np.empty(stop - start, self.dtype)
            self._read_into(values, start * self.dtype.itemsize)
            self._latest.span, self._latest.values = (start, stop), values
        return self._latest.values

    def _read_into(self, values: Array, offset: int) -> None:
        # With preadv no thread waits for another. Windows lacks it, and Linux ends it at 2 GB.
        if hasattr(os, "preadv") and os.preadv(self._file.fileno(), [values.data], offset) == values.nbytes:
            return
        with self._seeking:
            self._file.seek(offset)
            self._file.readinto(values.data)
