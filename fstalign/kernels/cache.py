"""Numba's disk cache, made safe across upgrades and quicker to load.

Numba checks only a kernel's own file, though the machine code also holds constants, helpers and types from
other files. So each cached file is named for the whole package's source, and no other version opens it.
"""

import contextlib
import functools
import hashlib
import os
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

_PACKAGE = Path(__file__).parent.parent


def cached(function: Callable[..., Any], **flags: Any) -> Any:
    """The function compiled on first use, and kept on disk."""
    # Numba names the files after the function.
    function.__qualname__ = f"{_version_tag()}{_processor_tag()}.{function.__qualname__}"
    try:
        dispatcher = numba.njit(cache=True, **flags)(function)
    except RuntimeError:  # with no writable cache folder, compile in every run
        return numba.njit(**flags)(function)
    with contextlib.suppress(AttributeError):  # a Numba without these private names only loads more slowly
        _load_directly(dispatcher._cache)
    return dispatcher


def cache_file(name: str) -> Path | None:
    """A place among this version's kernels, which an upgrade clears. None if no folder can be written."""

    def probe() -> None: ...

    folder = cached(probe).stats.cache_path
    return folder and Path(folder, f"{_version_tag()}{_processor_tag()}.{name}.nbi")


def _load_directly(cache: Any) -> None:
    """Skip the 0.7 s in which Numba sets up NumPy and SciPy for its runtime, which kernels do not use."""
    guard, load = cache._guard_against_spurious_io_errors, cache._load_overload

    def load_overload(*arguments: Any) -> Any:
        with guard():
            return load(*arguments)

    cache.load_overload = load_overload


def remove_stale(cache_folder: Path) -> None:
    """Delete the kernels of other versions, given the cache folder of any one kernel.

    This version's kernels for other processors stay, since machines may share the cache.
    """
    for source, _ in _source_folders():
        # Either place serves this source folder alone, so other packages and other installs lose nothing.
        if cache_folder.name == "__pycache__":
            folder = source / "__pycache__"
        else:
            folder = cache_folder.with_name(f"{source.name}_{hashlib.sha1(bytes(source)).hexdigest()}")
        for path in folder.glob("*.nb[ic]"):
            if _version_tag() not in path.name:
                with contextlib.suppress(OSError):
                    path.unlink()


def _source_folders() -> Iterator[tuple[Path, list[str]]]:
    """Each folder of the package with its modules' file names, in a fixed order."""
    for folder, subfolders, names in os.walk(_PACKAGE):
        subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
        yield Path(folder), sorted(name for name in names if name.endswith(".py") and name[0] != ".")


def package_checksum() -> int:
    """It reads the source itself, because an install may keep a changed file's size and date."""
    checksum = 0
    for folder, names in _source_folders():
        for name in names:
            checksum = zlib.crc32(name.encode() + (folder / name).read_bytes(), checksum)
    return checksum


@functools.cache
def _version_tag() -> str:
    return f"v{zlib.crc32(numba.__version__.encode(), package_checksum()):08x}_"


@functools.cache
def _processor_tag() -> str:
    """Machines that wrote to one index at once could otherwise be handed each other's instructions."""
    name, features = numba.config.CPU_NAME or llvm.get_host_cpu_name(), numba.config.CPU_FEATURES
    if features is None:
        with contextlib.suppress(RuntimeError):  # LLVM cannot list the features of every processor
            features = llvm.get_host_cpu_features().flatten()
    return f"{zlib.crc32(f'{name} {features}'.encode()):08x}"
