"""The machine and the software that a result was measured with."""

import contextlib
import hashlib
import platform
import re
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil

from fdgen.support.resources import usable_cores
from fdgen.version import VERSION


def this_machine() -> dict[str, Any]:
    """Results are comparable only when all of this agrees. The host's name is hashed, as reports get published."""
    return {
        "cpu": _cpu_model(),
        "cores": usable_cores(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
        "host": hashlib.sha256(platform.node().encode()).hexdigest()[:8],
        "python": platform.python_version(),
        "fdgen": VERSION,
        "numba": version("numba"),
        "numpy": version("numpy"),
    }


def _cpu_model() -> str:
    with contextlib.suppress(OSError, IndexError):
        return str(re.findall(r"model name\s*:\s*(.*)", Path("/proc/cpuinfo").read_text())[0])
    return platform.processor() or platform.machine()


def describe_machine(machine: dict[str, Any]) -> str:
    software = ", ".join(f"{name} {machine[name]}" for name in ("fdgen", "python", "numba", "numpy"))
    return f"{machine['cpu']}, {machine['cores']} cores, {machine['memory_gb']} GiB, {machine['system']}; {software}"
