"""The cores and memory that a run may use."""

import contextlib
import os
from pathlib import Path

import psutil

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "RAYON")


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def available_memory() -> int:
    """In bytes. A container's limit may be lower than what the machine has free."""
    limits = [int(psutil.virtual_memory().available)]
    for name in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limits)


def thread_environment(threads: int) -> dict[str, str]:
    names = [*(f"{library}_NUM_THREADS" for library in _THREAD_VARIABLES), "VECLIB_MAXIMUM_THREADS"]
    return dict.fromkeys(names, str(threads))
