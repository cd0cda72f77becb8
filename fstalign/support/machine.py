"""The memory and the cores that this process may use."""

import contextlib
import ctypes
import math
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from fstalign.support.errors import FstalignError

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_LEAST_MEMORY = 2e8
_IDLE_ADDRESSES = 4e8  # Libraries, stacks and the heaps of threads reserve these, and never touch them.
_RESIDENT_SHARE = 0.8  # Arrays are reserved at their largest possible size.


def memory_limit() -> float:
    """Bytes: the machine's memory, or the limit of a container, a batch job or `ulimit` if that is less."""
    limits = [
        *_cgroup_settings("memory", version_1=["memory.limit_in_bytes"], version_2=["memory.max"]),
        *_cgroup_settings("memory", version_1=[], version_2=["memory.high"]),
    ]
    return min([_machine_memory(), *(limit for (limit,) in limits), *_process_limits()])


def _process_limits() -> Iterator[float]:
    """These limits count addresses that are reserved, and so leave less for what is resident."""
    try:
        import resource
    except ImportError:  # Windows has no such limits.
        return
    for kind, idle in (resource.RLIMIT_AS, _IDLE_ADDRESSES), (resource.RLIMIT_DATA, 0):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            yield max(_RESIDENT_SHARE * (limit - idle), min(limit, _LEAST_MEMORY))


def core_count() -> int:
    """The cores that this process may use, or a container's or batch job's quota if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quotas = _cgroup_settings(
        "cpu", version_1=["cpu.cfs_quota_us", "cpu.cfs_period_us"], version_2=["cpu.max"]
    )
    return min([cores, *(math.ceil(quota / period) for quota, period in quotas)])


def _machine_memory() -> float:
    """It is infinite where the system will not say."""
    with contextlib.suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with contextlib.suppress(ImportError):
        import psutil  # only Windows needs it, and the import would slow every command

        return psutil.virtual_memory().total
    return math.inf


def _cgroup_settings(controller: str, version_1: list[str], version_2: list[str]) -> Iterator[list[int]]:
    """The numbers in these files, from our cgroup and each one above it, since all their limits apply."""
    for tree, names in (controller, version_1), ("", version_2):
        own = _own_cgroup(tree)
        for group in own, *own.parents:
            with contextlib.suppress(ValueError, OSError):
                text = " ".join((_CGROUP_ROOT / tree / group / name).read_text() for name in names)
                if text[:1].isdigit():  # "max" and "-1" mean that there is no limit
                    yield [int(word) for word in text.split()]


def _own_cgroup(controller: str) -> PurePosixPath:
    """The path below the controller's mount. Version 2 has one tree, whose controller is named ''."""
    with contextlib.suppress(ValueError, OSError):
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if controller in controllers.split(","):
                return PurePosixPath(path.lstrip("/"))
    return PurePosixPath()


def return_freed_memory() -> None:
    """glibc keeps freed blocks for reuse, and they count as resident until it is asked to give them back."""
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError, OSError):  # Other C libraries lack the function.
            ctypes.CDLL(None).malloc_trim(0)


def parse_size(size: str | float) -> float:
    """Bytes, from a number of them or from text such as '2GB', '500M' or '1.5GiB'."""
    match = re.fullmatch(r"([0-9]+\.?[0-9]*) *([kmgt]?)(i?)b?", str(size).strip().lower())
    amount = float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ") if match else 0
    if amount < _LEAST_MEMORY:
        raise FstalignError(f"memory is {size!r}, but must be a size from 200MB up, such as 2GB.")
    return amount


def require_memory(needed: float, job: str, cure: str, budget: float = math.inf) -> None:
    """For work on one pair. A run over a corpus draws on the plan in data/memory.py."""
    if needed > (limit := min(budget, memory_limit())):
        raise FstalignError(
            f"{job} would need about {needed / 1e9:.2f} GB, and there are {limit / 1e9:.2f}. {cure}"
        )
