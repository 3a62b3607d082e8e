"""What a result records of the machine and the software, and the cores, memory and threads that a run may use."""

import contextlib
import hashlib
import math
import os
import platform
import re
import sys
from collections.abc import Iterator
from functools import partial
from importlib.metadata import distributions, version
from pathlib import Path
from typing import TypedDict

import psutil

from fdgen.errors import InputError
from fdgen.support.extras import SharedSetting, process_kept
from fdgen.support.text import human_bytes
from fdgen.version import VERSION

PACKAGE_FOLDER = Path(__file__).parents[1]

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "RAYON_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
# Linux's control groups, by which containers, systemd and Slurm set their limits.
_OWN_GROUPS = Path("/proc/self/cgroup")
_GROUPS_ROOT = Path("/sys/fs/cgroup")
# In versions 2 and 1: the file with a group's limit, and the line of memory.stat with what it holds beside caches.
_MEMORY_LIMITS = {"memory.max": "anon", "memory.limit_in_bytes": "total_rss"}
# In versions 2 and 1: the files that together hold a group's processor time, and the period in which it may use it.
_PROCESSOR_LIMITS = (("cpu.max",), ("cpu.cfs_quota_us", "cpu.cfs_period_us"))


# What a result records


class Machine(TypedDict):
    """Results are comparable only when all of this agrees."""

    cpu: str
    cores: int
    memory_gb: int  # In GiB.
    system: str
    host: str  # A digest of the host's name, because reports get published.
    # The rest are versions.
    python: str
    fdgen: str
    numba: str
    numpy: str


def this_machine() -> Machine:
    return Machine(
        cpu=_cpu_model(),
        cores=usable_cores(),
        memory_gb=round(psutil.virtual_memory().total / 2**30),
        system=f"{platform.system()} {platform.machine()}",
        host=hashlib.sha256(platform.node().encode()).hexdigest()[:8],
        python=platform.python_version(),
        fdgen=VERSION,
        numba=version("numba"),
        numpy=version("numpy"),
    )


def _cpu_model() -> str:
    """The name that Linux gives, or else the vaguer one that Python knows."""
    try:
        cpu_info = Path("/proc/cpuinfo").read_text()
    except OSError:
        cpu_info = ""
    model = re.search(r"model name\s*:\s*(.*)", cpu_info)
    if model:
        return model.group(1)
    return platform.processor() or platform.machine()


def describe_machine(machine: Machine) -> str:
    """One line for a report."""
    hardware = f"{machine['cpu']}, {machine['cores']} cores, {machine['memory_gb']} GiB, {machine['system']}"
    software = (
        f"fdgen {machine['fdgen']}, python {machine['python']}, numba {machine['numba']}, numpy {machine['numpy']}"
    )
    return f"{hardware}; {software}"


def package_digest() -> str:
    """A digest of fdgen's source, which in a checkout changes far more often than its version does."""
    state = hashlib.sha256()
    for file in sorted(PACKAGE_FOLDER.rglob("*.py")):
        state.update(file.read_bytes())
    return state.hexdigest()[:12]


def libraries_digest() -> str:
    """It changes when any library is installed anew with other files, even under the same version."""
    records = {library.read_text("RECORD") or library.read_text("METADATA") or "" for library in distributions()}
    return hashlib.sha256("".join(sorted(records)).encode()).hexdigest()[:12]


# What a run may use


def usable_cores() -> int:
    """The cores that this process may run on, or fewer if its control group gives it the time of fewer."""
    has_affinity = hasattr(os, "sched_getaffinity")
    limits = [len(os.sched_getaffinity(0)) if has_affinity else os.cpu_count() or 1]
    for group in _own_groups("cpu"):
        for names in _PROCESSOR_LIMITS:
            # With no limit, the file is absent, or holds "max" or -1.
            with contextlib.suppress(OSError, ValueError):
                quota, period = map(int, " ".join((group / name).read_text() for name in names).split())
                if quota > 0:
                    limits.append(math.ceil(quota / period))
    return min(limits)


def available_memory() -> int:
    """The bytes that this process and those that it starts may still take, together."""
    limits = [int(psutil.virtual_memory().available)]
    for group in _own_groups("memory"):
        for name, held_key in _MEMORY_LIMITS.items():
            # With no limit, the file is absent or holds "max".
            with contextlib.suppress(OSError, ValueError):
                limits.append(int((group / name).read_text()) - _held_by(group, held_key))
    return max(min(limits), 0)


def room_in_a_process() -> float:
    """The bytes that `ulimit -v` and `ulimit -d` let this process add. Each worker has the same limits for itself."""
    if sys.platform != "linux":  # Windows has no such limits, and macOS does not enforce them.
        return math.inf
    process = psutil.Process()
    taken = process.memory_info()
    room = math.inf
    for resource, size in ((psutil.RLIMIT_AS, taken.vms), (psutil.RLIMIT_DATA, taken.data)):
        limit, _ = process.rlimit(resource)
        if limit != psutil.RLIM_INFINITY:
            room = min(room, max(limit - size, 0))
    return room


def thread_environment(threads: int) -> dict[str, str]:
    """The environment variables that hold numerical libraries to this many threads."""
    return dict.fromkeys(_THREAD_VARIABLES, str(threads))


def _own_groups(controller: str) -> Iterator[Path]:
    """The folder of this process's group, and those of all groups above it, whose limits hold too."""
    yield _GROUPS_ROOT
    lines = _OWN_GROUPS.read_text(errors="replace").splitlines() if _OWN_GROUPS.is_file() else []
    for line in lines:
        _, controllers, own_path = line.split(":", maxsplit=2)
        # Version 2 has one tree, and names no controller. Version 1 has a tree for each.
        if controllers == "" or controller in controllers.split(","):
            tree = _GROUPS_ROOT / controller if controllers else _GROUPS_ROOT
            group = Path(own_path.lstrip("/"))
            yield from (tree / ancestor for ancestor in (group, *group.parents))


def _held_by(group: Path, key: str) -> int:
    statistics = group / "memory.stat"
    line = re.search(rf"^{key} (\d+)$", statistics.read_text(), re.MULTILINE) if statistics.is_file() else None
    return int(line[1]) if line else 0


# The threads of numerical libraries


def limit_threads(threads: int, kind: str | None = None) -> contextlib.AbstractContextManager[object]:
    with process_kept:
        from threadpoolctl import threadpool_limits
    limits: contextlib.AbstractContextManager[object] = threadpool_limits(threads, kind)
    return limits


one_blas_thread = SharedSetting(partial(limit_threads, 1, "blas"))


@contextlib.contextmanager
def one_thread() -> Iterator[None]:
    """Hold BLAS and OpenMP to one thread. OpenMP has a limit for each of Python's threads, so that is not shared."""
    with one_blas_thread, limit_threads(1, "openmp"):
        yield


def check_memory(needed: float, subject: str) -> None:
    """Refuse work that needs more bytes than are free."""
    is_small = needed <= 2**24  # Asking the system would take longer than such work does.
    if not is_small and needed > (free := min(available_memory(), room_in_a_process())):
        raise InputError(f"{subject} needs about {human_bytes(needed)} of memory, but {human_bytes(free)} is free")
