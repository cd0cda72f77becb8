"""Numba's disk cache, made safe across upgrades and quicker to load.

Numba checks only a kernel's own file, though the machine code also holds constants, helpers and types from
other files. So each cached file is named for a checksum of its module and of all that the module imports.
"""

import contextlib
import functools
import hashlib
import os
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

_PACKAGE = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^ *from (fstalign[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def cached(function: Callable[..., Any], **flags: Any) -> Any:
    """The function compiled on first use, and kept on disk."""
    # Numba names the files after the function.
    function.__qualname__ = f"{version_tag(function.__module__)}{_processor_tag()}.{function.__qualname__}"
    try:
        dispatcher = numba.njit(cache=True, **flags)(function)
    except RuntimeError:  # with no writable cache folder, compile in every run
        return numba.njit(**flags)(function)
    with contextlib.suppress(AttributeError):  # a Numba without these private names only loads more slowly
        _load_directly(dispatcher._cache)
    return dispatcher


def cache_file(name: str) -> Path | None:
    """A place among this processor's kernels. None if no folder can be written."""

    def probe() -> None: ...

    folder = cached(probe).stats.cache_path
    return folder and Path(folder, f"{name}.{_processor_tag()}")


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
    for source in (Path(each) for each, _, _ in os.walk(_PACKAGE) if "__pycache__" not in each):
        # Either place serves this source folder alone, so other packages and other installs lose nothing.
        if cache_folder.name == "__pycache__":
            folder = source / "__pycache__"
        else:
            folder = cache_folder.with_name(f"{source.name}_{hashlib.sha1(bytes(source)).hexdigest()}")
        for path in folder.glob("*.nb[ic]"):
            module = ".".join([*source.relative_to(_PACKAGE.parent).parts, path.name.partition(".")[0]])
            if version_tag(module) not in path.name:
                with contextlib.suppress(OSError):
                    path.unlink()


@functools.cache
def version_tag(*modules: str) -> str:
    """A checksum of Numba's version, these modules, and the package's modules that they import in turn."""
    reached, waiting = set(modules), list(modules)
    while waiting:
        new = _checksum_and_imports(waiting.pop())[1] - reached
        reached |= new
        waiting += new
    checksums = [_checksum_and_imports(module)[0] for module in sorted(reached)]
    return f"v{zlib.crc32(f'{numba.__version__} {checksums}'.encode()):08x}_"


@functools.cache
def _checksum_and_imports(module: str) -> tuple[int, set[str]]:
    """It reads the source itself, because an install may keep a changed file's size and date."""
    path, imported = _PACKAGE.parent.joinpath(*module.split(".")), set()
    try:
        source = path.with_suffix(".py").read_bytes()
    except OSError:  # It is a package, or a module of another version.
        return 0, set()
    for place, names in _IMPORT.findall(source):
        imported.add(place := place.decode())
        if _PACKAGE.parent.joinpath(*place.split(".")).is_dir():
            imported.update(f"{place}.{name}" for name in re.findall(r"\w+", names.decode()))
    return zlib.crc32(source), imported


@functools.cache
def _processor_tag() -> str:
    """Machines that wrote to one index at once could otherwise be handed each other's instructions."""
    name, features = numba.config.CPU_NAME or llvm.get_host_cpu_name(), numba.config.CPU_FEATURES
    if features is None:
        with contextlib.suppress(RuntimeError):  # LLVM cannot list the features of every processor
            features = llvm.get_host_cpu_features().flatten()
    return f"{zlib.crc32(f'{name} {features}'.encode()):08x}"
