"""Interpreted and compiled kernels, and the choice between them. Each test starts with an empty cache."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.algebra import everything
from tests.helpers import FDGEN, PAPER_FILE, ROOT, cli

NOTE = "compiling fdgen's kernels"
LOOP = "from fdgen.algebra import dag\nfor _ in range({}): assert dag.dag_layers([[0] * 30] * 30).max() == 1"


def run(*command, **environment):
    cold = {"NUMBA_CACHE_DIR": str(Path("cache").resolve()), "FDGEN_COMPILE": "auto", "PYTHONPATH": str(ROOT)}
    done = subprocess.run(list(map(str, command)), text=True, capture_output=True, env=os.environ | cold | environment)
    assert done.returncode == 0, done.stderr
    return done


def python(code, **environment):
    return run(sys.executable, "-c", code, **environment)


def cached(folder="cache"):
    return {path.name.partition(".")[0] for path in Path(folder).rglob("*.nbi")}


@pytest.mark.parametrize("d", [2, 3, *(pytest.param(d, marks=pytest.mark.thorough) for d in (13, 251, 257, 65521))])
def test_both_paths_give_the_same_bits(d):
    interpreted = python(f"from tests.algebra.everything import *; print(*digests({d}))", NUMBA_DISABLE_JIT="1")
    assert interpreted.stdout.split() == list(everything.digests(d))
    assert interpreted.stderr == ""


def test_small_jobs_compile_nothing():
    example = "import fdgen; g = fdgen.generate(64, 251, 4, 4); fdgen.check_flow(g, fdgen.find_flow(g))"
    flags = ["--d", 2, "--n", 64, "--inputs", 4, "--outputs", 4, "--count", 10, "--out", "data"]
    for done in (python(example), run(*FDGEN, "find", PAPER_FILE), run(*FDGEN, "generate", *flags)):
        assert done.stderr == ""
    assert cached() == set()


@pytest.mark.thorough
def test_a_loop_of_small_calls_ends_up_compiled_and_the_code_is_kept():
    assert python(LOOP.format(100_000)).stderr.count(NOTE) == 1
    assert cached() == {"dag"}
    assert python(LOOP.format(1), FDGEN_COMPILE="always").stderr == ""


def test_one_large_call_is_compiled_at_once():
    assert NOTE in python("import numpy; from fdgen.algebra import dag; dag.dag_layers(numpy.eye(3000))").stderr


def test_a_damaged_cache_only_costs_a_compilation():
    python(LOOP.format(1), FDGEN_COMPILE="always")
    for path in Path("cache").rglob("*.nbc"):
        path.write_bytes(path.read_bytes()[:100])
    assert NOTE in python(LOOP.format(1), FDGEN_COMPILE="always").stderr


@pytest.mark.parametrize(("has_user_cache", "notes"), [(True, [1, 0]), (False, [1, 1])])
def test_kernels_are_cached_across_processes_even_when_the_package_is_read_only(has_user_cache, notes):
    shutil.copytree(ROOT / "fdgen", "fdgen", ignore=shutil.ignore_patterns("__pycache__"))
    # A file where a folder must go stops even root from writing.
    Path("fdgen/algebra/__pycache__").touch()
    Path("blocked").touch()
    home = str(Path("home" if has_user_cache else "blocked/home").resolve())
    settings = {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": "", "FDGEN_COMPILE": "always"}
    assert [python(LOOP.format(1), **settings).stderr.count(NOTE) for _ in range(2)] == notes


@pytest.mark.thorough
def test_the_compile_command_reaches_every_kernel():
    code = (
        "import gc, fdgen; from fdgen import *; from fdgen.algebra.kernels import Kernel; fdgen.compile_kernels(251)\n"
        "print(*(k._function.__name__ for k in gc.get_objects() if type(k) is Kernel and k._direct is None))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
    assert "compiled" in cli("compile", "--d", 251).stdout
