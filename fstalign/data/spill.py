"""Working data that may be too large for memory.

It goes to temporary files that have no name, so the system frees them however the process ends.
"""

import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from fstalign.support.errors import FstalignError
from fstalign.support.types import Array

Value = TypeVar("Value")


class SpillFile:
    """Written from start to end. Threads may read it at once."""

    def __init__(self) -> None:
        self._seeking = threading.Lock()
        try:
            # Without a buffer, a full disk leaves nothing that would fail again on closing.
            self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (it lives as long as this)
        except OSError as error:
            raise _unwritable(error, "a temporary folder") from None
        weakref.finalize(self, self._file.close)

    def append(self, content: memoryview) -> int:
        """Returns the offset at which it starts."""
        try:
            with self._seeking:
                offset, rest = self._file.seek(0, os.SEEK_END), content.cast("B")
                while rest:
                    rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise _unwritable(error, tempfile.gettempdir()) from None
        return offset

    def read(self, offset: int, size: int) -> Array:
        """The bytes are copied, since mapped pages would count as our memory."""
        content = np.empty(size, np.uint8)
        # With preadv no thread waits for another. Windows lacks it, and Linux ends it at 2 GB.
        if hasattr(os, "preadv") and os.preadv(self._file.fileno(), [content.data], offset) == size:
            return content
        with self._seeking:
            self._file.seek(offset)
            rest = content.data
            while count := self._file.readinto(rest):
                rest = rest[count:]
        return content


def _unwritable(error: OSError, folder: str) -> FstalignError:
    return FstalignError(
        f"cannot write working files in {folder} ({error.strerror or error}). "
        "Set TMPDIR to a folder with free space, or raise --memory."
    )


class SpillStore:
    """Values of any kind. The first `budget` bytes of them stay in memory, and the rest share a file."""

    def __init__(self, budget: float) -> None:
        self._budget = budget
        self._file: SpillFile | None = None

    def put(self, value: Value) -> Callable[[], Value]:
        """Returns the function that gets it back."""
        arrays: list[pickle.PickleBuffer] = []
        rest = pickle.dumps(value, protocol=5, buffer_callback=arrays.append)
        self._budget -= len(rest) + sum(each.raw().nbytes for each in arrays)
        if self._budget >= 0:
            return lambda: pickle.loads(rest, buffers=arrays)
        file = self._file = self._file or SpillFile()
        parts = [memoryview(rest), *(each.raw() for each in arrays)]
        first, *others = ((file.append(part), part.nbytes) for part in parts)
        return lambda: pickle.loads(file.read(*first).data, buffers=[file.read(*each) for each in others])


class SpillArray:
    """A long array that is written once and read in slices. It is in memory if it fits in `budget` bytes."""

    def __init__(self, length: int, dtype: Any, budget: float) -> None:
        self.dtype, self._filled = np.dtype(dtype), 0
        self._values = np.empty(length, dtype) if length * self.dtype.itemsize <= budget else None
        if self._values is None:
            self._file, self._latest = SpillFile(), threading.local()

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
            self._file.append(np.ascontiguousarray(values, self.dtype).view(np.uint8).data)
        elif values.base is not self._values:
            self._values[self._filled : self._filled + len(values)] = values
        self._filled += len(values)

    def read(self, start: int, stop: int) -> Array:
        """Threads may read at once."""
        if self._values is not None:
            return self._values[start:stop]
        if getattr(self._latest, "span", None) != (start, stop):  # A batch asks for its slice several times.
            size = self.dtype.itemsize
            values = self._file.read(start * size, (stop - start) * size).view(self.dtype)
            self._latest.span, self._latest.values = (start, stop), values
        return self._latest.values
