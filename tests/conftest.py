import os

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, and spinning BLAS and OpenMP threads would starve each other.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
# tests/algebra/test_jit.py holds the interpreter to the same results.
os.environ.setdefault("FDGEN_COMPILE", "always")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.helpers")


@pytest.fixture(autouse=True)
def _in_scratch_folder(tmp_path, tmp_path_factory, monkeypatch):
    monkeypatch.setenv("FDGEN_CACHE", str(tmp_path_factory.getbasetemp() / "cache"))
    monkeypatch.chdir(tmp_path)
