"""Interpreted and compiled kernels, and the choice between them. Each test starts with an empty cache."""

import ast
import importlib
import inspect
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from fdgen.algebra.numba_internals import files_reached_from
from tests.algebra import everything
from tests.helpers import FDGEN, PAPER_FILE, ROOT, cli

LARGER_PRIMES = [pytest.param(d, marks=pytest.mark.thorough) for d in (13, 251, 257, 65521)]

NOTE = "compiling fdgen's kernels"
# A program that calls one small kernel a given number of times.
LOOP = "from fdgen.algebra import dense\nfor _ in range({}): assert dense.dag_layers([[0] * 30] * 30).max() == 1"
ONE_CALL = LOOP.format(1)

# The watcher holds each thread back until both have decided to compile.
TWO_THREADS = """
import threading
from concurrent.futures import ThreadPoolExecutor
from fdgen.algebra import dense
from fdgen.support import compiling
both = threading.Barrier(2, timeout=60)
compiling.watchers[:] = [lambda is_starting: is_starting and both.wait()]
with ThreadPoolExecutor(2) as threads:
    for layers in threads.map(dense.dag_layers, [[[0, 0], [1, 0]], [[0, 1], [0, 0]]]):
        print(*layers)
"""

# Permissions do not stop root, so the process refuses its own writes, as a read-only file system would.
READ_ONLY = """
import errno, os, sys
def refuse_writes(event, arguments):
    if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        raise OSError(errno.EROFS, "Read-only file system")
sys.addaudithook(refuse_writes)
"""


def run(*command, **environment):
    cold = {"NUMBA_CACHE_DIR": str(Path("cache").resolve()), "FDGEN_COMPILE": "auto", "PYTHONPATH": str(ROOT)}
    words = [str(word) for word in command]
    done = subprocess.run(words, text=True, capture_output=True, env=os.environ | cold | environment)
    assert done.returncode == 0, done.stderr
    return done


def python(code, **environment):
    return run(sys.executable, "-c", code, **environment)


def compiles(code=ONE_CALL, **environment):
    """Whether a program that insists on machine code has to compile some, for want of it in the cache."""
    return NOTE in python(code, FDGEN_COMPILE="always", **environment).stderr


def cached(folder="cache"):
    """The names of the modules that have machine code in the cache."""
    return {path.name.partition(".")[0] for path in Path(folder).rglob("*.nbi")}


def with_a_bit_flipped(content):
    middle = len(content) // 2
    return content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :]


def copy_the_package():
    """Python looks in the current folder first, so the copy is what then runs."""
    shutil.copytree(ROOT / "fdgen", "fdgen", ignore=shutil.ignore_patterns("__pycache__"))


def files_imported_by(source):
    """By Python's own parser and importer. An import within a function cannot reach compiled code."""
    for statement in ast.parse(source.read_text("utf-8")).body:
        if isinstance(statement, ast.Import):
            assert not any(alias.name.startswith("fdgen") for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and (statement.level or statement.module.startswith("fdgen")):
            module = importlib.import_module(statement.module)
            members = [getattr(module, alias.name) for alias in statement.names]
            for imported in [module, *members]:
                if inspect.ismodule(imported):
                    yield Path(imported.__file__)


@pytest.mark.parametrize("d", [2, 3, *LARGER_PRIMES])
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
    assert cached() == {"dense"}
    assert python(ONE_CALL, FDGEN_COMPILE="always").stderr == ""


def test_one_large_call_is_compiled_at_once():
    assert NOTE in python("import numpy; from fdgen.algebra import dense; dense.dag_layers(numpy.eye(3000))").stderr


def test_two_threads_may_compile_one_kernel_at_once():
    assert python(TWO_THREADS, FDGEN_COMPILE="always").stdout.splitlines() == ["2 1", "1 2"]


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda content: content[:40]),
        ("nbi", lambda content: b"cno_such_module\nname\n."),
        ("nbc", lambda content: b""),
        ("nbc", with_a_bit_flipped),
    ],
)
@pytest.mark.thorough
def test_a_damaged_cache_costs_one_compilation_and_is_then_mended(suffix, damage):
    assert compiles()
    (path,) = Path("cache").rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert compiles()
    assert not compiles()


def test_an_edit_in_another_package_reaches_the_compiled_code():
    copy_the_package()
    probe = Path("fdgen/finders/probe.py")
    probe.write_text(
        "from fdgen.algebra.jit import kernel\nfrom fdgen.model.middle import doubled\n"
        "@kernel\ndef value():\n    return doubled()\n"
    )
    Path("fdgen/model/middle.py").write_text(
        "from fdgen.algebra.jit import routine\nfrom fdgen.support import (\n    far,\n)\n"
        "@routine\ndef doubled():\n    return 2 * far.CONSTANT\n"
    )
    code = "from fdgen.finders.probe import value; print(value())"
    for constant in (1, 21):
        Path("fdgen/support/far.py").write_text(f"CONSTANT = {constant}\n")
        assert python(code, FDGEN_COMPILE="always").stdout == f"{2 * constant}\n"
    assert len(list(Path("cache").rglob("*.nbi"))) == 1
    Path("fdgen/cli/__init__.py").write_text("An edit that no kernel can reach.")
    assert not compiles(code)


def test_the_digest_of_a_kernel_covers_every_file_that_python_imports_for_it():
    kernel_files = [path for path in (ROOT / "fdgen").rglob("*.py") if "\n@kernel" in path.read_text("utf-8")]
    assert {"dense.py", "frontier.py", "sparse.py"} <= {file.name for file in kernel_files}
    for file in kernel_files:
        reached = files_reached_from(file)
        for source in reached:
            assert set(files_imported_by(source)) <= reached


@pytest.mark.parametrize("folder", ["cache", ""])
@pytest.mark.thorough
def test_a_warmed_cache_is_used_when_nothing_can_be_written(folder):
    copy_the_package()
    cold = python(READ_ONLY + ONE_CALL, FDGEN_COMPILE="always", NUMBA_CACHE_DIR=folder).stderr
    assert "no cache folder can be written" in cold
    assert "kept for next time" not in cold
    assert compiles(NUMBA_CACHE_DIR=folder)
    for source in Path("fdgen").rglob("*.py"):
        os.utime(source, (1, 1))  # As building an image may.
    assert not compiles(READ_ONLY + ONE_CALL, NUMBA_CACHE_DIR=folder)


@pytest.mark.parametrize(("has_user_cache", "notes"), [(True, [1, 0]), (False, [1, 1])])
@pytest.mark.thorough
def test_kernels_are_cached_across_processes_even_when_the_package_is_read_only(has_user_cache, notes):
    copy_the_package()
    # A file where a folder must go stops even root from writing.
    Path("fdgen/algebra/__pycache__").touch()
    Path("blocked").touch()
    home = str(Path("home" if has_user_cache else "blocked/home").resolve())
    settings = {"HOME": home, "XDG_CACHE_HOME": home, "NUMBA_CACHE_DIR": "", "FDGEN_COMPILE": "always"}
    assert [python(ONE_CALL, **settings).stderr.count(NOTE) for _ in range(2)] == notes


@pytest.mark.thorough
def test_the_compile_command_reaches_every_kernel():
    code = (
        "import gc, fdgen; from fdgen import *; from fdgen.algebra.jit import Kernel\n"
        "fdgen.compile_kernels(251)\n"
        "print(*(k._function.__name__ for k in gc.get_objects() if type(k) is Kernel and k._direct is None))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == []
    assert "compiled" in cli("compile", "--d", 251).stdout


@pytest.mark.thorough
def test_compiling_shows_a_bar_that_reaches_its_end():
    code = "import fdgen; fdgen.compile_kernels(251, progress=True)"
    environment = os.environ | {"TQDM_MININTERVAL": "0", "TQDM_MINITERS": "1"}
    done = subprocess.run([sys.executable, "-c", code], text=True, capture_output=True, env=environment, check=True)
    assert "  0%|" in done.stderr
    assert "100%|" in done.stderr
