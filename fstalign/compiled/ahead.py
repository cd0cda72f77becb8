"""Compiling the usual kernels on all cores, before a first run needs them one after another.

Numba compiles on one thread, so other processes fill its disk cache. That also keeps the compiler's memory
out of the run. Any failure here is harmless, because a kernel that is missing compiles on first use.
"""

import contextlib
import importlib
import json
import logging
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from numba import types

from fstalign.compiled.cache import cache_file, version_tag
from fstalign.compiled.kernels import COMPILING
from fstalign.support.workers import Workers

USUAL_KERNELS = Path(__file__).with_name("usual.json")
"""By module, each kernel with the types of its arguments. scripts/list_kernels.py writes it."""

_BYTES_A_PROCESS, _MOST_PROCESSES = 300e6, 6


def compile_ahead(workers: Workers) -> None:
    """It returns at once if this version has done so before, or has nowhere to keep the kernels."""
    done, tag = cache_file("ahead"), version_tag(*json.loads(USUAL_KERNELS.read_bytes()))
    if done is None or _holds(done, tag):
        return
    from filelock import FileLock

    count = int(max(min(workers.threads, workers.memory // _BYTES_A_PROCESS, _MOST_PROCESSES), 1))
    with contextlib.suppress(OSError), FileLock(done.with_name("ahead.lock")):
        if not _holds(done, tag):  # Another run may have held the lock.
            logging.getLogger("fstalign").info(COMPILING)
            _run_processes(count)
            done.write_text(tag)


def _holds(path: Path, text: str) -> bool:
    try:
        return path.read_text() == text
    except OSError:
        return False


def _run_processes(count: int) -> None:
    with tempfile.TemporaryDirectory() as claims, contextlib.ExitStack() as stack:
        # The package may have been found in a way that a new process would not repeat.
        code = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as m; m.compile_share({claims!r})"
        quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        processes = []
        for _ in range(count):
            processes.append(stack.enter_context(subprocess.Popen([sys.executable, "-c", code], **quiet)))
            stack.callback(processes[-1].kill)
        for process in processes:
            process.wait()


def compile_share(claims: str) -> None:
    """A process claims a whole module at a time, so that no two write one kernel's files."""
    for module, kernels in json.loads(USUAL_KERNELS.read_bytes()).items():
        with contextlib.suppress(FileExistsError):
            Path(claims, module).mkdir()
            for name, *arguments in kernels:
                getattr(importlib.import_module(module), name).compile(tuple(map(type_from, arguments)))


def description_of(kind: Any) -> Any:
    """A Numba type as JSON: a number's name, a list for an array, or an object for a tuple."""
    if isinstance(kind, types.Array):
        return [str(kind.dtype), kind.ndim, kind.layout, not kind.mutable]
    if isinstance(kind, types.BaseTuple):
        named = getattr(kind, "instance_class", tuple)
        return {f"{named.__module__}:{named.__name__}": list(map(description_of, kind))}
    return str(kind)


def type_from(description: Any) -> Any:
    if isinstance(description, str):
        return types.boolean if description == "bool" else getattr(types, description)
    if isinstance(description, list):
        return types.Array(type_from(description[0]), *description[1:])
    ((path, members),) = description.items()
    module, name = path.split(":")
    named = getattr(importlib.import_module(module), name)
    return types.BaseTuple.from_types(list(map(type_from, members)), named)
