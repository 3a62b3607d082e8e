"""The machine and the software that a result was measured with."""

import hashlib
import platform
import re
from importlib.metadata import distributions, version
from pathlib import Path
from typing import TypedDict

import psutil

from fdgen.support.resources import usable_cores
from fdgen.version import VERSION

PACKAGE_FOLDER = Path(__file__).parents[1]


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
