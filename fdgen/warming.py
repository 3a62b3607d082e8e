"""Filling the cache of compiled kernels ahead of time, by doing a little of everything that calls one."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from fdgen.algebra.dense import blas_product
from fdgen.algebra.fields import finite_field, prime_dimension
from fdgen.algebra.streams import new_stream
from fdgen.computations.equivalence import check_equal
from fdgen.computations.extraction import extract
from fdgen.computations.pattern import random_pattern
from fdgen.corpus.columns import Layout
from fdgen.corpus.tasks import checked_workers, make_row
from fdgen.errors import InputError
from fdgen.finders.find import BUILT_IN, find_flow
from fdgen.finders.method import Method
from fdgen.generators.cell import Cell
from fdgen.generators.families import make_cell
from fdgen.generators.rows import row_graph
from fdgen.generators.statistics import statistics
from fdgen.model.checking import check_flow, check_flow_randomised, induced_relation
from fdgen.model.flow import held_correction
from fdgen.support import compiling
from fdgen.support.processes import default_workers, run_jobs
from fdgen.support.progress import hearing_steps, progress_bar, report_step, showing_progress

# Dimensions whose elements take lanes of one width in a packed row share their kernels.
# The first two differ in the type of an element too, so they share hardly any. The others then find most in the cache.
_ONE_OF_EACH_WIDTH = (3, 257, 17, 2)
# Each run of this many rows holds a cell's share of negatives.
_ROWS_OF_BOTH_KINDS = 20
_SEED = 0
_EXTRACTION = 0  # It stands in place of a d, since the kernels of extraction serve every d.


def compile_kernels(
    d: int | Iterable[int] | None = None, workers: int | None = 1, *, progress: bool | None = False
) -> None:
    """Compile and cache all kernels ahead of time, as `fdgen compile` does, so that nothing later waits for them.

    A kernel is one of fdgen's inner loops. It is otherwise compiled when it is first needed.
    The variable NUMBA_CACHE_DIR says where the code is kept.

    Parameters
    ----------
    d : int or iterable of int, optional
        The prime dimensions to compile for, by default all. There are four sets of kernels: for d = 2, for d up to 13,
        for d up to 251, and for the rest. Each dimension brings the whole of its set. Those of `extract` are always
        compiled.
    workers : int or None, default 1
        The number of processes, each of which compiles one set at a time. None takes one per core.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows one when that is a terminal.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If an argument is not as described, or compiling is turned off by NUMBA_DISABLE_JIT or FDGEN_COMPILE.

    Examples
    --------
    A set can take half a minute to compile, unless it is cached already.

    >>> import fdgen
    >>> fdgen.compile_kernels(d=251)

    The dimensions are checked before anything is compiled.

    >>> fdgen.compile_kernels(d=[2, 4])
    Traceback (most recent call last):
        ...
    fdgen.errors.InputError: d must be a prime below 65,536 (flow needs a prime dimension), got 4
    """
    if compiling.mode() == "never":
        raise InputError(f"nothing can be compiled while NUMBA_DISABLE_JIT or {compiling.VARIABLE} forbids it")
    primes = _one_prime_to_a_width(d)
    workers = checked_workers(workers)
    if workers is None:
        workers = default_workers()
    jobs = [*primes[:2], _EXTRACTION, *primes[2:]]
    step_count = sum(len(_steps(job)) for job in jobs)
    with showing_progress(progress), progress_bar(step_count, "steps") as bar, hearing_steps(bar.update):
        # Work that is said to be long is compiled from its start. The jobs run as their results are drawn.
        list(run_jobs(_call_every_kernel, jobs, min(workers, len(jobs)), is_long=True))


def _one_prime_to_a_width(d: int | Iterable[int] | None) -> list[int]:
    if d is None:
        return list(_ONE_OF_EACH_WIDTH)
    dimensions = d if isinstance(d, Iterable) else [d]
    prime_by_width = {}
    for dimension in dimensions:
        prime = prime_dimension(dimension)
        prime_by_width[finite_field(prime).lane_bits] = prime
    return list(prime_by_width.values())


def _call_every_kernel(d: int) -> None:
    for step in _steps(d):
        step()
        report_step()


def _steps(d: int) -> list[Callable[[], object]]:
    """Most of the time goes to the first graph, so the work on it is cut up finely, for the sake of the bar."""
    if d == _EXTRACTION:
        return [_extract_and_check]
    cells = _cells_of_every_kind(d)
    steps: list[Callable[[], object]] = [partial(row_graph, cells[0], _SEED, 0)]
    steps += [partial(_call_finder, method, cells[0]) for method in BUILT_IN.values()]
    steps += [partial(_work_on, cell) for cell in cells]
    steps += [partial(_check_a_flow_in_each_way, d), partial(_multiply_in_each_precision, d)]
    return steps


def _cells_of_every_kind(d: int) -> list[Cell]:
    small_cell = partial(make_cell, d=d, n=12, inputs=2, outputs=2, negatives="changed")
    return [
        small_cell(no_flow=0.5),
        small_cell(family="uniform", outputs=3, connected=True),
        small_cell(no_flow=1, stall=0.5),
        small_cell(family="sparse", no_flow=0.5),
        small_cell(family="paper", n=5),
        small_cell(family="random"),
        small_cell(pauli=0.3, no_flow=0.5),
        small_cell(family="circuit"),
        small_cell(family="sparse", n=24, inputs=4, outputs=4, degree=3, negatives="matched"),
        small_cell(n=8, negatives="matched"),
        small_cell(family="sparse", pauli=0.5),
        small_cell(family="reduced", storage="edges", no_flow=0.5),
    ]


def _work_on(cell: Cell) -> None:
    layout = Layout.needed(cell.d, pauli=True, edges=cell.storage == "edges")
    rows = _ROWS_OF_BOTH_KINDS if cell.no_flow else 1
    for number in range(rows):
        make_row(cell, _SEED, number, layout)
    for method in BUILT_IN.values():
        _call_finder(method, cell)
    statistics(row_graph(cell, _SEED, 0).to_dense())


def _call_finder(method: Method, cell: Cell) -> None:
    graph = row_graph(cell, _SEED, 0)
    if method.takes(graph):
        method.find(graph)


def _extract_and_check() -> None:
    pattern = random_pattern(row_graph(make_cell(family="circuit", d=3, n=12, inputs=2, outputs=2), _SEED, 0))
    circuit = extract(pattern)
    check_equal(pattern, circuit)
    assert circuit.non_clifford_gates > 0


def _check_a_flow_in_each_way(d: int) -> None:
    """A bare correction matrix comes without layers, so checking it takes kernels that find its order."""
    graph = row_graph(make_cell(d=d, n=12, inputs=2, outputs=2), _SEED, 0)
    sparse_graph = graph.to_sparse()
    sparse_flow = find_flow(sparse_graph)
    flow = find_flow(graph.to_dense())
    assert sparse_flow is not None
    assert flow is not None
    check_flow(sparse_graph, held_correction(sparse_flow))
    induced_relation(sparse_graph, sparse_flow)
    check_flow_randomised(graph.to_dense(), flow, new_stream("warming"))


def _multiply_in_each_precision(d: int) -> None:
    """A product is summed in single precision while its sums stay below 2**24, and in double precision beyond that."""
    field = finite_field(d)
    lengths = [1]
    if d > 16:  # With a smaller d, no graph is large enough for its sums to need double precision.
        largest_term = (d - 1) ** 2
        lengths.append(2**24 // largest_term + 1)
    for length in lengths:
        ones = np.ones((1, length), field.dtype)
        blas_product(field, ones, ones.T)
