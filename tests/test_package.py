import os
import subprocess
import sys
from pathlib import Path

import fdgen
from tests.helpers import cli


def python(code, **environment):
    return subprocess.check_output([sys.executable, "-c", code], text=True, env=os.environ | environment)


def test_the_command_starts_without_heavy_libraries():
    assert not {"numpy", "numba", "pyarrow", "pydantic"} & set(
        python("import sys, fdgen.cli; print(*sys.modules)").split()
    )


def test_every_public_name_loads_without_extras_and_is_documented():
    code = "import sys; from fdgen import *; import fdgen, inspect; inspect.getmembers(fdgen); print(*sys.modules)"
    assert not {"torch", "graphix", "pyzx", "networkx", "distributed", "hypothesis"} & set(python(code).split())
    assert [name for name in fdgen.__all__ if not getattr(fdgen, name).__doc__] == []


def test_the_strategies_name_their_extra():
    code = """
import sys, fdgen
sys.modules["hypothesis"] = None
try:
    fdgen.testing
except fdgen.MissingExtraError as error:
    print(error)
"""
    assert 'pip install ".[testing]"' in python(code)


def test_a_missing_extra_gets_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "pyzx", None)
    Path("circuit.qasm").write_text("OPENQASM 2.0;\nqreg q[1];\n")
    assert 'pip install ".[peers]"' in cli("find", "circuit.qasm", code=2).stderr
