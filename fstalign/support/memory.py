"""Refusing a job that cannot fit, before the system kills it."""

import contextlib
import math
import os
from pathlib import Path

from fstalign.support.errors import FstalignError

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def memory_limit() -> float:
    """Bytes: the machine's memory, or its container's if that is less. Infinite where neither is known."""
    limits = [math.inf]
    with contextlib.suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CGROUP_LIMITS:
        with contextlib.suppress(ValueError, OSError):
            limits.append(int(Path(path).read_text()))
    return min(limits)


def require_memory(needed: float, job: str, cure: str) -> None:
    if needed > (limit := memory_limit()):
        raise FstalignError(
            f"{job} would need about {needed / 1e9:.1f} GB, and there are {limit / 1e9:.1f}. {cure}"
        )
