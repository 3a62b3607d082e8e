"""Filling the cache of compiled kernels ahead of time."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from fdgen.algebra.fields import finite_field, prime_dimension
from fdgen.algebra.product import blas_product
from fdgen.corpus.format.columns import Layout
from fdgen.corpus.format.memory import checked_workers
from fdgen.corpus.writing.labelling import make_row
from fdgen.errors import InputError
from fdgen.finders.methods import METHODS, find_flow
from fdgen.generators.families import make_cell
from fdgen.generators.rows import row_graph
from fdgen.generators.statistics import statistics
from fdgen.model.causal import find_causal_flow
from fdgen.support import compiling
from fdgen.support.processes import run_jobs
from fdgen.support.resources import usable_cores

_ONE_OF_EACH_WIDTH = (2, 3, 17, 257)
_SIZES: dict[str, Any] = {"n": 12, "inputs": 2, "outputs": 2}
_CELLS: list[dict[str, Any]] = [
    {"no_flow": 0.5},
    {"family": "sparse", "no_flow": 0.5},
    {"family": "paper", "n": 5},
    {"family": "random"},
    {"pauli": 0.3, "no_flow": 0.5},
    {"family": "circuit"},
    {"family": "sparse", "n": 24, "inputs": 4, "outputs": 4, "degree": 3, "negatives": "matched"},
    {"n": 8, "negatives": "matched"},
    {"family": "sparse", "pauli": 0.5},
    {"family": "reduced", "storage": "edges", "no_flow": 0.5},
]


def compile_kernels(d: int | Iterable[int] | None = None, workers: int | None = 1) -> None:
    """Compile and cache all kernels for these dimensions, by default for every one. Nothing later waits for them."""
    if compiling.mode() == "never":
        raise InputError(f"nothing can be compiled while NUMBA_DISABLE_JIT or {compiling.VARIABLE} forbids it")
    dimensions = _ONE_OF_EACH_WIDTH if d is None else d if isinstance(d, Iterable) else [d]
    jobs = list({finite_field(prime).lane_bits: prime for prime in map(prime_dimension, dimensions)}.values())
    list(run_jobs(_call_every_kernel, jobs, min(checked_workers(workers) or usable_cores(), len(jobs)), is_long=True))


def _call_every_kernel(d: int) -> None:
    for keys in _CELLS:
        cell = make_cell(d=d, **_SIZES | keys)
        for number in range(20 if cell.no_flow else 1):
            make_row(cell, 0, number, Layout.needed(d, pauli=True, edges=cell.storage == "edges"))
        for method in METHODS:
            if not cell.pauli or method not in ("frontier", "sparse"):
                find_flow(row_graph(cell, 0, 0), method)
        statistics(row_graph(cell, 0, 0).to_dense())
        find_causal_flow(row_graph(cell, 0, 0))
    for inner in (1, 2**24 // (d - 1) ** 2 + 1)[: 1 + (d > 16)]:  # In single precision, and in double.
        ones = np.ones((1, inner), finite_field(d).dtype)
        blas_product(finite_field(d), ones, ones.T)
