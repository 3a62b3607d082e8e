"""The cores and memory that a run may use."""

import contextlib
import os
from pathlib import Path

import psutil

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Where versions 2 and 1 of Linux's control groups state a container's limit.
_MEMORY_LIMIT_FILES = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_cores() -> int:
    """The cores that this process may run on, where the system tells, and otherwise all of the machine's."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def available_memory() -> int:
    """In bytes. A container's limit may be lower than what the machine has free."""
    limits = [int(psutil.virtual_memory().available)]
    for name in _MEMORY_LIMIT_FILES:
        # With no limit, the file is absent or holds the word "max".
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limits)


def thread_environment(threads: int) -> dict[str, str]:
    """The environment variables that hold numerical libraries to this many threads."""
    return dict.fromkeys(_THREAD_VARIABLES, str(threads))
