"""The commands that write and read the datasets which are measured."""

import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

FDGEN = [sys.executable, "-m", "fdgen"]


def generate_afresh(
    out: Path, *, count: int, n: int = 64, k: int = 4, workers: int = 1, flags: Sequence[str] = ()
) -> list[str]:
    """The command that generates `count` rows at d = 3. This deletes `out` at once, so that nothing is resumed."""
    shutil.rmtree(out, ignore_errors=True)
    options = {"--d": 3, "--n": n, "--inputs": k, "--outputs": k, "--count": count, "--workers": workers, "--out": out}
    command = [*FDGEN, "generate"]
    for option, value in options.items():
        command += [option, str(value)]
    return [*command, *flags]


def iterate_over(expression: str, data: Path) -> list[str]:
    """The command that runs through a Python expression, in which `path` stands for the dataset."""
    return [sys.executable, "-c", f"import fdgen, sys\npath = sys.argv[1]\nfor _ in {expression}: pass", str(data)]


def dry_run(command: list[str]) -> str:
    """The estimates that the command prints under its first line with `--dry-run`, shortened to one line."""
    _, *lines = subprocess.check_output([*command, "--dry-run"], text=True).splitlines()
    shortened = [line.replace(": about", "").replace(" on this machine", "") for line in lines]
    return "; ".join(shortened)


def bytes_on_disk(data: Path) -> int:
    """The size of a dataset's shards."""
    return sum(path.stat().st_size for path in data.glob("data/*/*"))
