"""The rotation form: a pattern's map as a Clifford map V, followed by one rotation for each planar measured vertex.

docs/patterns.md derives it. V is the map that the pattern has with all angles zero. A vertex's angles rotate its
measurement about its label, and its correction moves that rotation to a Pauli on the outputs. So the form depends on
the graph alone, but for some phases, and it is worked out once for each graph.

A *Pauli* on k wires is held as a row (e, x, z) of 1 + 2k integers. It stands for exp(iπe/d) X^x Z^z, so e counts modulo
2d. The wires are the outputs, in the graph's order.
"""

import weakref
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.compressed import SparseMatrix, as_scipy
from fdgen.algebra.dense import Matrix, matmul, row_reduce
from fdgen.errors import InputError
from fdgen.finders.find import flow_or_reason
from fdgen.model.flow import NoFlow, held_correction
from fdgen.model.focusing import focused_vectors
from fdgen.model.graph import Graph, OpenGraph, field_of, held_adjacency, weights_of
from fdgen.model.vertices import pauli_mask


class RotationForm(NamedTuple):
    """Each array but the first has a Pauli in each row."""

    vertices: Array  # The planar measured ones, in an order of measurement.
    rotations: Array  # For each of those, the Pauli that its angles rotate about.
    # V turns X and Z on each input into these, and its image is the space that the stabilisers leave as it is.
    x_images: Array
    z_images: Array
    stabilisers: Array


# Paulis. Each function takes one, or an array of them.


def x_part(pauli: Array) -> Array:
    return pauli[..., 1 : 1 + pauli.shape[-1] // 2]


def z_part(pauli: Array) -> Array:
    return pauli[..., 1 + pauli.shape[-1] // 2 :]


def product(left: Array, right: Array, d: int) -> Array:
    """Moving Z past X gives a factor ω."""
    result: Array = (left + right) % d
    result[..., 0] = (left[..., 0] + right[..., 0] + 2 * np.vecdot(z_part(left), x_part(right))) % (2 * d)
    return result


def power(pauli: Array, exponent: Array | int, d: int) -> Array:
    """The exponent may be negative, and there may be one for each Pauli."""
    result: Array = pauli * np.expand_dims(exponent, -1) % d
    swaps = np.vecdot(z_part(pauli), x_part(pauli)) % (2 * d) * exponent * (exponent - 1)
    result[..., 0] = (exponent * pauli[..., 0] + swaps) % (2 * d)
    return result


def label_paulis(labels: Array, d: int) -> Array:
    """The Pauli that each label names on its own vertex. The qubit's XZ gets the factor i, which makes it Y."""
    phases = labels[..., 0] * labels[..., 1] * (d == 2)
    return np.concatenate([phases[..., None], labels], axis=-1)


# One flow, and one form, for each graph


class _Paulis(NamedTuple):
    """A row for each vertex in `corrected`, then one for each input's X, and then the stabilisers."""

    corrected: Array  # The measured vertices that are planar or are inputs, in an order of measurement.
    paulis: Array
    # Entry [row, j] times the eigenvalue of the j-th Pauli vertex is a power of ω, which the row's Pauli still lacks.
    powers_of_eigenvalues: Array


@dataclass
class _Solved:
    """It must not refer to its graph, or that would never be freed."""

    correction: Matrix | None  # It is dropped once it has given the Paulis.
    layer: Array
    paulis: _Paulis | None = None


_SOLVED_BY_ID: dict[int, _Solved] = {}  # Comparing graphs would cost about as much as solving them.


def check_has_flow(graph: Graph) -> None:
    _solved(graph)


def _solved(graph: Graph) -> _Solved:
    if id(graph) not in _SOLVED_BY_ID:
        flow = flow_or_reason(graph if _stays_sparse(graph) else graph.to_dense())
        if isinstance(flow, NoFlow):
            raise InputError(f"a pattern needs a graph with flow, but this one has none: {flow.reason}")
        _SOLVED_BY_ID[id(graph)] = _Solved(held_correction(flow), flow.layer)
        weakref.finalize(graph, _SOLVED_BY_ID.pop, id(graph), None)
    return _SOLVED_BY_ID[id(graph)]


def _stays_sparse(graph: Graph) -> bool:
    return graph.storage == "edges" and not graph.pauli


def rotation_form(graph: Graph, eigenvalues: Mapping[int, int]) -> RotationForm:
    d = graph.d
    corrected, paulis, powers = _paulis_of(graph)
    exponents = np.array([eigenvalues[vertex] for vertex in graph.pauli], np.int64)
    paulis = paulis.copy()
    paulis[:, 0] = (paulis[:, 0] + 2 * (powers @ exponents)) % (2 * d)
    of_corrections, x_images, stabilisers = np.split(paulis, [len(corrected), len(corrected) + len(graph.inputs)])

    # A correction leaves the state as it is. So what it does to the outputs undoes what it does to its own vertex.
    of_own_vertex = power(of_corrections, -1, d)
    is_planar = ~pauli_mask(graph)[corrected]
    return RotationForm(
        vertices=corrected[is_planar],
        rotations=of_own_vertex[is_planar],
        x_images=x_images,
        z_images=_z_images(graph, corrected, of_own_vertex),
        stabilisers=stabilisers,
    )


def _paulis_of(graph: Graph) -> _Paulis:
    solved = _solved(graph)
    correction = solved.correction
    if solved.paulis is None:
        assert correction is not None
        is_wanted = ~pauli_mask(graph)
        is_wanted[list(graph.inputs)] = True
        wanted = graph.non_outputs[is_wanted[graph.non_outputs]]
        corrected = wanted[np.argsort(-solved.layer[wanted], kind="stable")]
        if isinstance(correction, np.ndarray):
            solved.paulis = _from_focused(graph.to_dense(), correction, corrected)
        else:
            solved.paulis = _from_unfocused(graph, correction, corrected)
        solved.correction = None
    return solved.paulis


def _z_images(graph: Graph, corrected: Array, of_own_vertex: Array) -> Array:
    """The correction of an input leaves a power of Z on it."""
    d = graph.d
    n_wires = len(graph.outputs)
    images = np.zeros((len(graph.inputs), 1 + 2 * n_wires), np.int64)
    for place, vertex in enumerate(graph.inputs):
        if vertex in graph.outputs:
            z_part(images[place])[graph.outputs.index(vertex)] = 1
            continue
        label_x, label_z = graph.labels[vertex].tolist()
        # On a Pauli vertex, that power is the one that shifts its outcome by 1.
        exponent = label_x if vertex in graph.pauli else pow(label_z, -1, d)
        (row,) = np.flatnonzero(corrected == vertex)
        images[place] = power(of_own_vertex[row], exponent, d)
    return images


# What the bra of a measured vertex makes of X^x Z^z


class _Absorbed(NamedTuple):
    """The bra with zero angles, times X^x Z^z, is exp(iπ·phase/d) times the bra, times this power of the label."""

    phase: Array
    power: Array


def _absorbed(graph: Graph, vertices: Array, x: Array, z: Array) -> _Absorbed:
    """On a Pauli vertex, X^x Z^z must be a power of the label, up to its phase."""
    d = graph.d
    labels = graph.labels[vertices]
    label_x, label_z = np.moveaxis(labels, -1, 0)
    inverses = field_of(graph).inverses.astype(np.int64)
    exponent = np.where(label_x != 0, x * inverses[label_x], z * inverses[label_z]) % d
    of_label = power(label_paulis(labels, d), exponent, d)
    # <+| absorbs any X. <0| absorbs the Z that the label's power lacks, once that has moved past X.
    spare_z = np.where(label_x != 0, z - of_label[..., 2], 0)
    return _Absorbed(phase=(-of_label[..., 0] - 2 * x * spare_z) % (2 * d), power=exponent)


# From a focused flow


def _from_focused(graph: OpenGraph, correction: Array, corrected: Array) -> _Paulis:
    """Every bra absorbs what a focused vector leaves on it, so each Pauli is read off one vector."""
    d = graph.d
    field = field_of(graph)
    adjacency = held_adjacency(graph)
    inputs = list(graph.inputs)
    n_spare = len(graph.outputs) - len(inputs)

    vectors = np.zeros((graph.n, len(corrected) + len(inputs) + n_spare), field.dtype)
    of_corrections, of_inputs, of_stabilisers = np.split(
        vectors, [len(corrected), len(corrected) + len(inputs)], axis=1
    )
    of_corrections[graph.non_inputs] = correction[:, np.searchsorted(graph.non_outputs, corrected)]
    of_inputs[graph.non_inputs] = matmul(field, correction, field.negate(_shifts_by_inputs(graph)))
    of_inputs[inputs, range(len(inputs))] = 1
    if n_spare:
        of_stabilisers[graph.non_inputs] = focused_vectors(graph).T

    # Only on these vertices, and on a correction's own, can a focused vector leave both X and Z.
    both = np.array([*graph.outputs, *graph.pauli], np.int64)
    x = vectors[both].T.astype(np.int64)
    z = matmul(field, adjacency[both], vectors).T.astype(np.int64)
    n_wires = len(graph.outputs)
    own_labels = np.zeros((len(x), 2), np.int64)
    own_labels[: len(corrected)] = graph.labels[corrected] * ~pauli_mask(graph)[corrected, None]

    # The graph state is left as it is by ω^q X^c Z^Gc, where q sums G[u, w] c[u] c[w] over the edges.
    if d == 2:
        q = np.count_nonzero(vectors & matmul(field, np.triu(adjacency), vectors), axis=0)
    else:
        q = (np.vecdot(x, z) + own_labels.prod(axis=1)) % d * pow(2, -1, d)
    on_pauli = _absorbed(graph, both[n_wires:], x[:, n_wires:], z[:, n_wires:])
    phases = 2 * q + on_pauli.phase.sum(axis=1) - label_paulis(own_labels, d)[:, 0]
    paulis = np.column_stack([phases % (2 * d), x[:, :n_wires], z[:, :n_wires]])
    return _Paulis(corrected, paulis, on_pauli.power.astype(field.dtype))


def _shifts_by_inputs(graph: OpenGraph) -> Array:
    """The columns that M would have for the inputs: how X on each, with its by-products, shifts each outcome."""
    measured = graph.non_outputs
    label_x, label_z = graph.labels[measured].T[:, :, None]
    x = measured[:, None] == np.array(graph.inputs, np.int64)
    z = held_adjacency(graph)[:, list(graph.inputs)][measured].astype(np.int64)
    field = field_of(graph)
    of_planar = np.where(label_x == 0, z * field.inverses[label_z].astype(np.int64), 0)
    shifts: Array = np.where(pauli_mask(graph)[measured, None], label_x * z - label_z * x, of_planar) % graph.d
    return shifts.astype(field.dtype)


# From a sparse flow, which is not focused


def _from_unfocused(graph: Graph, correction: SparseMatrix, corrected: Array) -> _Paulis:
    """A correction leaves powers of their labels on later vertices. Those act as the Paulis that they have got."""
    from scipy import sparse

    d = graph.d
    n_spare = len(graph.outputs) - len(graph.inputs)
    # X on any non-input gives a stabiliser, and together they give all.
    singles = [*graph.inputs, *(graph.non_inputs if n_spare else ())]
    vectors = sparse.hstack(
        [correction[:, corrected], sparse.eye_array(graph.n, format="csc")[:, singles]], dtype=np.int64
    )
    paulis, label_powers = _before_focusing(graph, vectors.tocsc(), corrected)

    # Each row needs only those of vertices that are measured later.
    for row in [*reversed(range(len(corrected))), *range(len(corrected), len(paulis))]:
        touches = slice(*label_powers.indptr[row : row + 2])
        for later, exponent in zip(label_powers.indices[touches][::-1], label_powers.data[touches][::-1], strict=True):
            if later != row:
                paulis[row] = product(paulis[row], power(paulis[later], -exponent, d), d)

    first_stabiliser = len(corrected) + len(graph.inputs)
    field = field_of(graph)
    independent = row_reduce(field, paulis[first_stabiliser:, 1:].T.astype(field.dtype)).pivots
    paulis = paulis[[*range(first_stabiliser), *(first_stabiliser + independent)]]
    return _Paulis(corrected, paulis, np.zeros((len(paulis), 0), np.int64))


def _before_focusing(graph: Graph, vectors: SparseMatrix, corrected: Array) -> tuple[Array, SparseMatrix]:
    """For each vector, its Pauli on the outputs; and the powers of their labels that it leaves on `corrected`."""
    from scipy import sparse

    d = graph.d
    adjacency = as_scipy(weights_of(graph).compressed(), graph.n).astype(np.int64)
    by_products = adjacency @ vectors
    by_products.data %= d
    edge_sums = sparse.triu(adjacency) @ vectors
    edge_sums.data %= d
    phases = 2 * vectors.multiply(edge_sums).sum(axis=0)

    touches = (d * vectors + by_products).tocsr()[corrected].tocoo()
    absorbed = _absorbed(graph, corrected[touches.row], *np.divmod(touches.data, d))
    np.add.at(phases, touches.col, absorbed.phase)
    label_powers = sparse.csr_array((absorbed.power, (touches.col, touches.row)), shape=touches.shape[::-1])
    label_powers.eliminate_zeros()
    label_powers.sort_indices()

    on_outputs = [matrix.tocsr()[list(graph.outputs)].toarray().T for matrix in (vectors, by_products)]
    return np.column_stack([phases % (2 * d), *on_outputs]), label_powers
