"""The table of families, and the making of a cell that its family can sample."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial

from fdgen.algebra.fields import checked_count, prime_dimension
from fdgen.algebra.streams import Stream
from fdgen.errors import InputError, brief, suggest
from fdgen.generators.cell import KNOBS, Cell, check_sizes_agree, checked_real
from fdgen.generators.cores import among_moves, between_wires
from fdgen.generators.dense import check_dense, draw_moves, sample_dense
from fdgen.generators.paper import check_paper, check_random, sample_paper, sample_random
from fdgen.generators.reduced import check_reduced, sample_reduced
from fdgen.generators.uniform import check_uniform, draw_uniform_moves, sample_uniform
from fdgen.generators.wires import check_circuit, check_sparse, sample_circuit, sample_sparse
from fdgen.model.graph import Graph
from fdgen.model.weights import MAX_VERTICES, Storage, check_pauli_size, check_size, check_sparse_size


@dataclass(frozen=True, kw_only=True)
class Family:
    """A way to draw graphs."""

    sample: Callable[[Cell, Stream], Graph]  # It takes every random choice from the stream.
    knobs: tuple[str, ...]
    # It makes a graph of a cell around a small core, for matched rows at any n.
    grow: Callable[[Cell, Graph, Stream], Graph] | None = None
    # It raises an InputError for a cell that the family cannot make, beyond what `make_cell` checks for all.
    check: Callable[[Cell], None] | None = None
    # Knobs that it does not have, each with the value that describes its graphs anyway. A user may give that value.
    fixed_knobs: Mapping[str, object] = field(default_factory=dict)
    is_dense: bool = False  # Its graphs have so many edges that their negatives are made by changing weights.
    is_linear: bool = False  # It can make a graph as edges alone, in linear time.


FAMILIES = {
    "uniform": Family(
        sample=sample_uniform,
        knobs=("connected", "negatives"),
        grow=partial(among_moves, draw_uniform_moves),
        check=check_uniform,
        is_dense=True,
    ),
    "dense": Family(
        sample=sample_dense,
        knobs=("x_like", "layer_width", "layers", "stall", "pauli", "negatives"),
        grow=partial(among_moves, draw_moves),
        check=check_dense,
        is_dense=True,
    ),
    "sparse": Family(
        sample=sample_sparse,
        knobs=("x_like", "degree", "pauli", "negatives"),
        grow=partial(between_wires, sample_sparse),
        check=check_sparse,
        is_linear=True,
    ),
    "circuit": Family(
        sample=sample_circuit,
        knobs=("degree", "pauli", "negatives"),
        grow=partial(between_wires, sample_circuit),
        check=check_circuit,
        fixed_knobs={"x_like": 1},
        is_linear=True,
    ),
    "reduced": Family(
        sample=sample_reduced,
        knobs=("degree", "clifford", "negatives"),
        grow=partial(between_wires, sample_reduced),
        check=check_reduced,
        is_linear=True,
    ),
    "paper": Family(
        sample=sample_paper,
        knobs=("bipartite", "attempts", "negatives"),
        check=check_paper,
        is_dense=True,
    ),
    "random": Family(
        sample=sample_random,
        knobs=("x_like", "density"),
        check=check_random,
    ),
}


def family_named(name: object) -> Family:
    return FAMILIES[_checked_family_name(name)]


def make_cell(
    *,
    n: object,
    d: object,
    inputs: object,
    outputs: object,
    family: object = "dense",
    overlap: object = 0,
    no_flow: object = 0.0,
    split: object = "train",
    storage: object = "matrices",
    **knobs: object,
) -> Cell:
    """A checked cell, from values as a user gave them. A knob that is None takes its default."""
    cell = Cell(
        family=_checked_family_name(family),
        split=_checked_split(split),
        n=checked_count(n, "n"),
        n_inputs=checked_count(inputs, "inputs"),
        n_outputs=checked_count(outputs, "outputs"),
        overlap=checked_count(overlap, "overlap"),
        no_flow=checked_real(no_flow, "no_flow"),
        d=prime_dimension(d),
        storage=checked_storage(storage),
    )
    _check_limits(cell)
    _check_sizes(cell)
    cell = _with_knobs(cell, knobs)
    if cell.pauli:
        check_pauli_size(cell.n)
    check_of_family = FAMILIES[cell.family].check
    if check_of_family is not None:
        check_of_family(cell)
    return cell


def checked_storage(storage: object) -> Storage:
    if storage == "matrices":
        return "matrices"
    if storage == "edges":
        return "edges"
    raise InputError(f"storage must be 'matrices' or 'edges', got {brief(storage)}")


def _checked_family_name(name: object) -> str:
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"unknown family {brief(name)}; {suggest(name, FAMILIES)}")
    return name


def _checked_split(split: object) -> str:
    if not isinstance(split, str):
        raise InputError(f"split must be the name of one split, got {brief(split)}")
    return split


def _check_limits(cell: Cell) -> None:
    if not FAMILIES[cell.family].is_linear:
        check_size(cell.n, f" in family {cell.family!r}")
    elif cell.storage == "matrices":
        check_size(cell.n, ' (or more with storage = "edges")')
    check_sparse_size(cell.n)
    if cell.n_outputs > MAX_VERTICES:
        raise InputError(f"outputs must be at most {MAX_VERTICES:,}, got {cell.n_outputs:,}")


def _check_sizes(cell: Cell) -> None:
    if cell.n_inputs > cell.n_outputs:
        raise InputError(f"inputs must be at most outputs, or no flow exists; got {cell.n_inputs} and {cell.n_outputs}")
    check_sizes_agree(cell)
    if cell.no_flow and cell.n == cell.n_outputs:
        raise InputError(
            f"no_flow must be 0 when every vertex is an output, since all such graphs have flow; got {cell.no_flow:g}"
        )


def _with_knobs(cell: Cell, given_knobs: Mapping[str, object]) -> Cell:
    """The cell with each knob of its family set, to the given value or else to the default."""
    family = FAMILIES[cell.family]
    values = {name: KNOBS[name].default(cell) for name in family.knobs}
    for name, given in given_knobs.items():
        if name not in KNOBS:
            known_keys = [*KNOBS, "family", "overlap", "no_flow", "storage"]
            raise InputError(f"unknown key {name!r}; {suggest(name, known_keys)}")
        if given is None:
            continue
        value = KNOBS[name].read(given, name)
        if name in family.knobs:
            values[name] = value
        elif value not in (None, KNOBS[name].default(cell), family.fixed_knobs.get(name)):
            owners = " and ".join(repr(other) for other in FAMILIES if name in FAMILIES[other].knobs)
            raise InputError(f"{name} does not apply to family {cell.family!r}, only to {owners}; got {brief(given)}")
    return replace(cell, **values)
