"""What the machine offers, and refusing a job that cannot fit before the system kills it."""

import contextlib
import math
import os
import re
from pathlib import Path

from fstalign.support.errors import FstalignError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_CGROUP_QUOTAS = (
    ["/sys/fs/cgroup/cpu.max"],
    [f"/sys/fs/cgroup/cpu/cpu.cfs_{name}_us" for name in ("quota", "period")],
)
_LEAST_MEMORY = 2e8


def memory_limit() -> float:
    """Bytes: the machine's memory, or its container's if that is less. Infinite where neither is known."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def core_count() -> int:
    """The cores that this process may use, or its container's quota if that is less."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    for paths in _CGROUP_QUOTAS:
        with contextlib.suppress(ValueError, OSError):
            quota, period = map(int, " ".join(Path(path).read_text() for path in paths).split())
            cores = min(cores, math.ceil(quota / period)) if quota > 0 else cores
    return cores


def parse_size(size: str | float) -> float:
    """Bytes, from a number of them or from text such as '2GB', '500M' or '1.5GiB'."""
    match = re.fullmatch(r"([0-9]+\.?[0-9]*) *([kmgt]?)(i?)b?", str(size).strip().lower())
    amount = float(match[1]) * (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ") if match else 0
    if amount < _LEAST_MEMORY:
        raise FstalignError(f"memory is {size!r}, but must be a size from 200MB up, such as 2GB.")
    return amount


def require_memory(needed: float, job: str, cure: str, budget: float = math.inf) -> None:
    if needed > (limit := min(budget, memory_limit())):
        raise FstalignError(
            f"{job} would need about {needed / 1e9:.2f} GB, and there are {limit / 1e9:.2f}. {cure}"
        )
