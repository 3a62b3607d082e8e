"""The table of families: how each samples, which knobs it has, and which cells it can make."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

from fdgen.algebra.fields import checked_count, prime_dimension
from fdgen.algebra.streams import Stream
from fdgen.errors import InputError, brief, suggest
from fdgen.generators.cell import Cell
from fdgen.generators.dense import sample_dense
from fdgen.generators.knobs import KNOBS, checked_real
from fdgen.generators.paper import log10_expected_attempts, sample_paper
from fdgen.generators.reduced import circuit_size, sample_reduced
from fdgen.generators.sparse import sample_wires
from fdgen.generators.uniform import sample_random
from fdgen.model.arguments import MAX_SPARSE_VERTICES, MAX_VERTICES, check_pauli_size, check_size, check_sparse_size
from fdgen.model.graph import Graph

# The attempts that a graph takes have a long tail, so the budget must be this many times their mean.
_BUDGET_IN_MEANS = 20
_LARGEST_MATCHED = 256


class Family(NamedTuple):
    sample: Callable[[Cell, Stream], Graph]
    knobs: tuple[str, ...]
    check: Callable[[Cell], None]
    is_dense: bool = False
    is_linear: bool = False  # Whether it can be made as edges alone, in linear time.


def _check_wires(cell: Cell) -> None:
    if (cell.degree or 0) > 2 * max(cell.n_outputs, 1):
        raise InputError(f"degree can be at most twice the number of outputs, {cell.n_outputs}, got {cell.degree:g}")
    if cell.storage == "edges":
        check_sparse_size(cell.n, round((cell.degree or 0) * cell.n / 2))


def _check_circuit(cell: Cell) -> None:
    _check_wires(cell)
    if cell.n_internal and cell.n_outputs == cell.overlap:
        raise InputError(f"family {cell.family!r} needs an output that is not an input, to carry the internal vertices")


def _check_reduced(cell: Cell) -> None:
    _check_circuit(cell)
    if circuit_size(cell) > MAX_SPARSE_VERTICES:
        raise InputError(
            f"the circuit that is reduced may have at most {MAX_SPARSE_VERTICES:,} vertices, "
            f"but n = {cell.n:,} and clifford = {cell.clifford:g} need {circuit_size(cell):,}"
        )


def _check_paper(cell: Cell) -> None:
    if cell.n_inputs != cell.n_outputs:
        raise InputError(
            f"family 'paper' needs equally many inputs and outputs, got {cell.n_inputs} and {cell.n_outputs}; "
            "family 'dense' takes any"
        )
    power = log10_expected_attempts(cell.d, cell.n_internal)
    if power > math.log10((cell.attempts or 1) / _BUDGET_IN_MEANS):
        raise InputError(
            f"family 'paper' expects about {10 ** (power % 1):.1f}e{int(power)} attempts per graph at d = {cell.d} "
            f"and n = {cell.n}, and `attempts` ({cell.attempts:,}) must be {_BUDGET_IN_MEANS} times that; "
            "family 'dense' reaches the same graphs with no retries"
        )


def _check_random(cell: Cell) -> None:
    if cell.no_flow:
        raise InputError(f"no_flow must be 0 in family 'random', which the finder labels; got {cell.no_flow:g}")


FAMILIES = {
    "dense": Family(sample_dense, ("x_like", "layer_width", "pauli", "negatives"), lambda _: None, is_dense=True),
    "sparse": Family(sample_wires, ("x_like", "degree", "pauli", "negatives"), _check_wires, is_linear=True),
    "circuit": Family(sample_wires, ("degree", "pauli", "negatives"), _check_circuit, is_linear=True),
    "reduced": Family(sample_reduced, ("degree", "clifford", "negatives"), _check_reduced, is_linear=True),
    "paper": Family(sample_paper, ("bipartite", "attempts", "negatives"), _check_paper, is_dense=True),
    "random": Family(sample_random, ("x_like", "density"), _check_random),
}


def family_named(name: Any) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"unknown family {brief(name)}; {suggest(name, FAMILIES)}")
    return FAMILIES[name]


def make_cell(
    *,
    n: Any,
    d: Any,
    inputs: Any,
    outputs: Any,
    family: Any = "dense",
    overlap: Any = 0,
    no_flow: Any = 0.0,
    split: str = "train",
    storage: Any = "matrices",
    **knobs: Any,
) -> Cell:
    """A checked cell. A knob that is None takes its default."""
    spec = family_named(family)
    sizes = checked_count(n, "n"), checked_count(inputs, "inputs"), checked_count(outputs, "outputs")
    shares = checked_count(overlap, "overlap"), checked_real(no_flow, "no_flow")
    cell = Cell(family, prime_dimension(d), *sizes, *shares, split, storage=checked_storage(storage))
    _check_limits(cell, spec)
    _check_sizes(cell)
    values = {name: KNOBS[name].default(cell) for name in spec.knobs}
    for name, given in knobs.items():
        if name not in KNOBS:
            raise InputError(
                f"unknown key {name!r}; {suggest(name, [*KNOBS, 'family', 'overlap', 'no_flow', 'storage'])}"
            )
        value = None if given is None else KNOBS[name].read(given, name)
        if value is not None and name in values:
            values[name] = value
        elif value not in (None, KNOBS[name].default(cell)) and (family, name, value) != ("circuit", "x_like", 1):
            users = " and ".join(repr(other) for other in FAMILIES if name in FAMILIES[other].knobs)
            raise InputError(f"{name} does not apply to family {family!r}, only to {users}; got {brief(given)}")
    cell = replace(cell, **values)
    if cell.pauli:
        check_pauli_size(cell.n)
    if cell.negatives and cell.n > _LARGEST_MATCHED:
        raise InputError(
            f'n must be at most {_LARGEST_MATCHED} with negatives = "matched", got {cell.n:,}; use "changed"'
        )
    spec.check(cell)
    return cell


def checked_storage(storage: Any) -> str:
    if storage not in ("matrices", "edges"):
        raise InputError(f"storage must be 'matrices' or 'edges', got {brief(storage)}")
    return str(storage)


def _check_limits(cell: Cell, family: Family) -> None:
    if not family.is_linear:
        check_size(cell.n, f" in family {cell.family!r}")
    elif cell.storage == "matrices":
        check_size(cell.n, ' (or more with storage = "edges")')
    check_sparse_size(cell.n)
    if cell.n_outputs > MAX_VERTICES:
        raise InputError(f"outputs must be at most {MAX_VERTICES:,}, got {cell.n_outputs:,}")


def _check_sizes(cell: Cell) -> None:
    if cell.n_inputs > cell.n_outputs:
        raise InputError(f"inputs must be at most outputs, or no flow exists; got {cell.n_inputs} and {cell.n_outputs}")
    if cell.overlap > cell.n_inputs:
        raise InputError(f"overlap must be at most the number of inputs, {cell.n_inputs}, got {cell.overlap}")
    if cell.n < cell.n_boundary:
        raise InputError(
            f"n must be at least {cell.n_boundary} for {cell.n_inputs} inputs and {cell.n_outputs} outputs "
            f"with overlap {cell.overlap}, got {cell.n}"
        )
    if cell.no_flow and cell.n == cell.n_outputs:
        raise InputError(
            f"no_flow must be 0 when every vertex is an output, since all such graphs have flow; got {cell.no_flow:g}"
        )
