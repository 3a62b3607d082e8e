"""The `sparse` and `circuit` families: graphs that grow as wires from the inputs, and are held as lists of edges.

A *wire* is a path whose last vertex is, for the moment, an output. Every move acts at the ends of the wires, and keeps
the flow. A circuit only lengthens wires and joins outputs. A sparse graph also gets phase gadgets, and mixings of three
wires, which destroy causal flow. Edges are spent at an even pace, so the mean degree does not depend on n.

A vertex's edges change only while it is an output, so only the outputs' edges need to be found again. An edge between
two outputs is kept in a small matrix. Every other edge is *listed*: it has a row in a table. The listed edges at each
output are linked into a *chain*, the latest first.

Pauli vertices come last, in two ways: a vertex of the wires turns Pauli, or a new one is inserted on an edge.
docs/pauli-flow.md says why both keep the flow, and docs/generators.md describes the moves.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.compressed import Compressed, symmetric
from fdgen.algebra.fields import element_dtype, finite_field
from fdgen.algebra.jit import i64, kernel_costing, routine, step
from fdgen.algebra.streams import Stream, below, chance, chosen, integers, nonzero, permutation
from fdgen.errors import InputError
from fdgen.generators.cell import Cell, knob_value
from fdgen.generators.dense import draw_pauli_count
from fdgen.model.graph import Graph, trusted_graph
from fdgen.model.weights import check_sparse_size

_MIXING_CHANCE = 0.2
_MIXED_WIRES = 3
_COPYING_CHANCE = 0.5  # That a gadget copies the edges of an output, where it may.
_MOST_COPIED = 3  # A gadget copies no output that has more measured neighbours than this.
_INSERTING_CHANCE = 0.5  # That a Pauli vertex is inserted on an edge, and is not a vertex of the wires.
_LOAN = 8  # This many edges must be spare before a move may run ahead of the pace.

# The fields of an edge.
FIRST_END, SECOND_END, WEIGHT = range(3)
_EDGE_FIELDS = 3


class EdgeList(NamedTuple):
    """A graph that has a row of `edges` for each edge. Its inputs and outputs are in no particular order."""

    edges: Array
    labels: Array
    inputs: Array
    outputs: Array


class MoveChances(NamedTuple):
    """How often each move is made."""

    x_like: float  # That the next vertex lengthens a wire, and so is no phase gadget.
    mixing: float  # That three wires are then mixed, where that is possible, in place of lengthening one.


CIRCUIT_MOVES = MoveChances(x_like=1.0, mixing=0.0)


def sample_sparse(cell: Cell, stream: Stream) -> Graph:
    chances = MoveChances(x_like=knob_value(cell.x_like), mixing=_MIXING_CHANCE)
    if cell.pauli:
        return _with_pauli(cell, stream, chances, may_stay_z=True)
    return _planar(cell, stream, chances)


def sample_circuit(cell: Cell, stream: Stream) -> Graph:
    if cell.pauli:
        return _with_pauli(cell, stream, CIRCUIT_MOVES, may_stay_z=False)
    return _planar(cell, stream, CIRCUIT_MOVES)


def check_sparse(cell: Cell) -> None:
    degree = knob_value(cell.degree)
    if degree > 2 * max(cell.n_outputs, 1):
        raise InputError(f"degree can be at most twice the number of outputs, {cell.n_outputs}, got {degree:g}")
    if cell.storage == "edges":
        check_sparse_size(cell.n, edge_budget(cell, cell.n))


def check_circuit(cell: Cell) -> None:
    check_sparse(cell)
    if cell.n_internal and cell.n_outputs == cell.overlap:
        raise InputError(f"family {cell.family!r} needs an output that is not an input, to carry the internal vertices")


def _planar(cell: Cell, stream: Stream, chances: MoveChances) -> Graph:
    order = permutation(stream, cell.n)
    grown = grow(cell, stream, chances, n=cell.n, order=order, budget=edge_budget(cell, cell.n))
    return graph_of(cell, grown)


def _with_pauli(cell: Cell, stream: Stream, chances: MoveChances, *, may_stay_z: bool) -> Graph:
    """Some of the Pauli vertices are vertices of the wires. The others are held back, and then inserted on edges."""
    order = permutation(stream, cell.n)
    n_pauli = draw_pauli_count(cell, stream)
    n_inserted = int(np.count_nonzero(chosen(stream, _INSERTING_CHANCE, n_pauli)))
    on_wires = order[: cell.n - n_inserted]
    inserted = order[cell.n - n_inserted :]

    budget = edge_budget(cell, cell.n) - n_inserted  # Each inserted vertex brings at least one more edge.
    grown = grow(cell, stream, chances, n=cell.n, order=on_wires, budget=budget)
    internal = np.setdiff1d(on_wires[cell.n_inputs :], grown.outputs)
    turned = _turn_pauli(grown, stream, d=cell.d, candidates=internal, count=n_pauli - n_inserted)
    grown = _insert_on_edges(grown, stream, d=cell.d, vertices=inserted, may_stay_z=may_stay_z)
    return graph_of(cell, grown, pauli=turned.tolist() + inserted.tolist())


def edge_budget(cell: Cell, n: int) -> int:
    """The number of edges that gives n vertices the cell's mean degree."""
    return round(knob_value(cell.degree) * n / 2)


def graph_of(cell: Cell, graph: EdgeList, pauli: Iterable[int] = ()) -> Graph:
    """The finished graph. It is built in the cell's storage, since a large one would not fit a matrix."""
    first_ends, second_ends, weights = graph.edges.T
    adjacency: Array | Compressed
    if cell.storage == "edges":
        adjacency = symmetric(cell.n, first_ends, second_ends, weights.astype(element_dtype(cell.d)))
    else:
        adjacency = np.zeros((cell.n, cell.n), element_dtype(cell.d))
        adjacency[first_ends, second_ends] = weights
        adjacency[second_ends, first_ends] = weights
    return trusted_graph(
        adjacency,
        inputs=sorted(graph.inputs.tolist()),
        outputs=sorted(graph.outputs.tolist()),
        labels=graph.labels,
        d=cell.d,
        pauli=sorted(pauli),
    )


# Growing the wires


# A listed edge has the fields of any edge, and then the next edge of its chain. Its first end is a measured vertex.
_NEXT = _EDGE_FIELDS
_LISTED_EDGE_FIELDS = _EDGE_FIELDS + 1

# Row 0 of the table is never used, so that 0 can end a chain.
_NO_EDGE = 0

# In place of a wire, for an edge between two measured vertices. Such an edge is in no chain.
_NO_WIRE = -1

# The fields of `counts`: the vertices that were placed, the edges that the graph has, and the table's rows in use.
_PLACED, _EDGES, _LISTED = range(3)
_COUNT_FIELDS = 3


class _Wires(NamedTuple):
    """The wires are numbered from 0. The first `overlap` are a single vertex, both input and output, and never grow."""

    stream: Stream
    d: int
    overlap: int
    order: Array  # The vertices in the order of their placing.
    labels: Array
    ends: Array  # For each wire, its output.
    between: Array  # For each two wires, the weight between their outputs.
    edges: Array  # The table of listed edges. One that was taken away again keeps its row, with the weight 0.
    chains: Array  # For each wire, the first edge in the chain of its output, or _NO_EDGE.
    counts: Array


class _GrowthPlan(NamedTuple):
    n_inputs: int
    budget: int  # The number of edges to aim at.
    chances: MoveChances


def grow(cell: Cell, stream: Stream, chances: MoveChances, *, n: int, order: Array, budget: int) -> EdgeList:
    """Wires with about `budget` edges, on those of the n vertices that `order` lists. It lists the inputs first."""
    plan = _GrowthPlan(n_inputs=cell.n_inputs, budget=budget, chances=chances)
    stream_at_start = stream.copy()
    room = 2 * max(budget, len(order)) + 64
    while True:
        wires = _new_wires(cell, stream, n=n, order=order, room=room)
        _grow(wires, plan)
        if not _is_full(wires):
            break
        # The same draws are made again with a larger table, so the graph does not depend on the room.
        stream[:] = stream_at_start
        room *= 2
    listed = wires.edges[1 : wires.counts[_LISTED] + 1, :_EDGE_FIELDS]
    is_present = listed[:, WEIGHT] != 0
    return EdgeList(edges=listed[is_present], labels=wires.labels, inputs=order[: cell.n_inputs], outputs=wires.ends)


def _new_wires(cell: Cell, stream: Stream, *, n: int, order: Array, room: int) -> _Wires:
    """One wire for each output, of a single vertex. The table of edges has `room` rows."""
    n_wires = cell.n_outputs
    counts = np.zeros(_COUNT_FIELDS, np.int64)
    counts[_PLACED] = n_wires
    return _Wires(
        stream=stream,
        d=cell.d,
        overlap=cell.overlap,
        order=order,
        labels=np.zeros((n, 2), np.int64),
        ends=order[:n_wires].copy(),
        between=np.zeros((n_wires, n_wires), element_dtype(cell.d)),
        edges=np.empty((room, _LISTED_EDGE_FIELDS), np.int32),
        chains=np.zeros(n_wires, np.int64),
        counts=counts,
    )


def _growing_cost(wires: _Wires, plan: _GrowthPlan) -> float:
    return len(wires.order) * (40 + len(wires.ends))


@kernel_costing(_growing_cost)
def _grow(wires: _Wires, plan: _GrowthPlan) -> None:
    """Make moves until every vertex is placed or the table is full. In the end, every edge is listed."""
    stream = wires.stream
    counts = wires.counts
    n_wires = len(wires.ends)
    n_growing = n_wires - wires.overlap
    mixer = _new_mixer(len(wires.labels) if plan.chances.mixing > 0 else 0)
    # A mixing places three X-like vertices at once. To keep their share, the next two X-like turns are skipped.
    turns_to_skip = 0
    while True:
        pace = _pace(wires, plan.budget)
        _entangle_up_to(wires, pace)
        unplaced = len(wires.order) - counts[_PLACED]
        if unplaced == 0 or _is_full(wires):
            break

        spare_edges = plan.budget - counts[_EDGES] - unplaced
        may_borrow = counts[_EDGES] <= pace and spare_edges >= _LOAN
        may_mix = may_borrow and n_growing >= _MIXED_WIRES and unplaced >= _MIXED_WIRES
        # The first moves lengthen each wire that starts at an input, so that the input is no longer an output.
        next_input_wire = wires.overlap + counts[_PLACED] - n_wires
        if next_input_wire < plan.n_inputs:
            _lengthen(wires, next_input_wire)
        elif n_growing == 0 or not chance(stream, plan.chances.x_like):
            _add_gadget(wires, _draw_legs(wires, pace, may_borrow), may_borrow)
        elif turns_to_skip > 0:
            turns_to_skip -= 1
        elif may_mix and chance(stream, plan.chances.mixing):
            _mix(wires, mixer)
            turns_to_skip = _MIXED_WIRES - 1
        else:
            _lengthen(wires, wires.overlap + below(stream, n_growing))
    for wire in range(n_wires):
        _list_edges_to_outputs(wires, wire)


@routine
def _pace(wires: _Wires, budget: int) -> int:
    """The number of edges that the graph should have by now."""
    n = len(wires.order)
    n_wires = len(wires.ends)
    placed = wires.counts[_PLACED]
    # Each vertex after the wires' first ones needs an edge. The rest of the budget is spread evenly over all vertices.
    rest_of_budget = budget - (n - n_wires)
    return i64(placed - n_wires + rest_of_budget * placed // max(n, 1))


@routine
def _entangle_up_to(wires: _Wires, pace: int) -> None:
    """Join outputs until the graph has that many edges, or all outputs are adjacent."""
    has_joined = True
    while has_joined and wires.counts[_EDGES] < pace:
        has_joined = _entangle(wires)


@routine
def _draw_legs(wires: _Wires, pace: int, may_borrow: bool) -> int:
    """A gadget gets one leg, and as many more as the graph is behind the pace or as it borrows, whichever is more."""
    behind = pace - wires.counts[_EDGES]
    wanted = below(wires.stream, i64(3))  # The rows depend on this being drawn even when nothing may be borrowed.
    borrowed = wanted if may_borrow else 0
    return i64(1 + max(behind, borrowed))


# The moves that add one vertex or one edge


@routine
def _lengthen(wires: _Wires, wire: int) -> None:
    """Measure the wire's output as X-like. A new output behind it corrects it."""
    old_output = wires.ends[wire]
    new_output = _place_vertex(wires)
    wires.labels[old_output, 1] = nonzero(wires.stream, wires.d)
    _list_edges_to_outputs(wires, wire)
    wires.ends[wire] = new_output
    wires.chains[wire] = _NO_EDGE
    _add_edge(wires, old_output, new_output, nonzero(wires.stream, wires.d), wire)


@routine
def _entangle(wires: _Wires) -> bool:
    """Join two outputs that are not yet adjacent. Returns whether there were any."""
    n_wires = len(wires.ends)
    if n_wires < 2:
        return False
    # The search goes through all pairs of wires, and starts at a random one.
    first_wire = below(wires.stream, n_wires)
    first_gap = below(wires.stream, n_wires - 1)
    for wire in range(first_wire, first_wire + n_wires):
        for gap in range(first_gap, first_gap + n_wires - 1):
            u = wire % n_wires
            v = (wire + 1 + gap % (n_wires - 1)) % n_wires
            if wires.between[u, v] == 0:
                wires.between[u, v] = wires.between[v, u] = nonzero(wires.stream, wires.d)
                wires.counts[_EDGES] += 1
                return True
    return False


@routine
def _add_gadget(wires: _Wires, legs: int, may_copy: bool) -> None:
    """Add a phase gadget: a Z-like vertex with edges to `legs` of the outputs, or to all if there are fewer."""
    stream = wires.stream
    d = wires.d
    gadget = _place_vertex(wires)
    label_x = nonzero(stream, d)
    wires.labels[gadget, 0] = label_x

    n_wires = len(wires.ends)
    legs_left = min(legs, n_wires)
    # The gadget's twin is the last of its outputs that is no input.
    weight_to_twin = 0  # It stays 0 if there is no twin.
    chain_of_twin = i64(_NO_EDGE)  # As it was before the gadget joined it.
    for wire in range(n_wires):
        # With this chance for each wire, every set of that many wires is equally likely.
        if below(stream, n_wires - wire) < legs_left:
            legs_left -= 1
            weight = nonzero(stream, d)
            if wire >= wires.overlap:
                weight_to_twin = weight
                chain_of_twin = wires.chains[wire]
            _add_edge(wires, gadget, wires.ends[wire], weight, wire)

    if weight_to_twin == 0 or not may_copy:
        return
    if chance(stream, _COPYING_CHANCE) and _is_short(wires, chain_of_twin):
        # The gadget copies the twin's edges to measured vertices, times -q.
        # The twin then takes part in its correction, and that gives it λZ ≠ 0.
        q = nonzero(stream, d)
        _copy_chain(wires, chain_of_twin, gadget, d - q)
        wires.labels[gadget, 1] = label_x * q * weight_to_twin % d


@step
def _is_short(wires: _Wires, chain: int) -> bool:
    """Whether the chain has at most _MOST_COPIED edges. A longer one is not followed to its end."""
    length = 0
    edge = chain
    while edge != _NO_EDGE and length <= _MOST_COPIED:
        length += 1
        edge = i64(wires.edges[edge, _NEXT])
    return length <= _MOST_COPIED


@step
def _copy_chain(wires: _Wires, chain: int, gadget: int, factor: int) -> None:
    """Join the gadget to the measured end of each edge of the chain, by that edge's weight times the factor."""
    edge = chain
    while edge != _NO_EDGE:
        neighbour = i64(wires.edges[edge, FIRST_END])
        weight = factor * i64(wires.edges[edge, WEIGHT]) % wires.d
        _add_edge(wires, gadget, neighbour, weight, i64(_NO_WIRE))
        edge = i64(wires.edges[edge, _NEXT])


# The move that mixes three wires


class _Mixer(NamedTuple):
    """The room that a mixing works in."""

    chosen: Array  # The three wires.
    matrix: Array
    weights: Array  # For each vertex, its old weights to the three outputs. Between two mixings, all are 0.


@step
def _new_mixer(n: int) -> _Mixer:
    chosen = np.empty(_MIXED_WIRES, np.int64)
    matrix = np.empty((_MIXED_WIRES, _MIXED_WIRES), np.int64)
    weights = np.zeros((n, _MIXED_WIRES), np.int32)
    return _Mixer(chosen, matrix, weights)


@routine
def _mix(wires: _Wires, mixer: _Mixer) -> None:
    """Multiply the edges from measured vertices to three outputs by a matrix, and lengthen those wires."""
    chosen = mixer.chosen
    _choose_wires(wires, chosen)
    _draw_matrix(wires.stream, wires.d, mixer.matrix)
    old_chains = wires.chains[chosen[0]], wires.chains[chosen[1]], wires.chains[chosen[2]]
    for column in range(_MIXED_WIRES):
        _take_edges_away(wires, mixer, column)
    for chain in old_chains:
        edge = chain
        while edge != _NO_EDGE:
            _add_mixed_edges(wires, mixer, i64(wires.edges[edge, FIRST_END]))
            edge = i64(wires.edges[edge, _NEXT])
    for wire in chosen:
        _lengthen(wires, wire)


@step
def _choose_wires(wires: _Wires, chosen: Array) -> None:
    """Choose three different wires among those that can grow."""
    n_growing = len(wires.ends) - wires.overlap
    are_different = False
    while not are_different:
        for index in range(_MIXED_WIRES):
            chosen[index] = wires.overlap + below(wires.stream, n_growing)
        are_different = chosen[0] != chosen[1] and chosen[0] != chosen[2] and chosen[1] != chosen[2]


@routine
def _draw_matrix(stream: Stream, d: int, matrix: Array) -> None:
    """Draw an invertible matrix with two or more entries in each column, so that no output keeps a single neighbour."""
    while True:
        for column in range(_MIXED_WIRES):
            row_of_zero = below(stream, i64(_MIXED_WIRES + 1))  # With the last value, the column has no zero.
            for row in range(_MIXED_WIRES):
                matrix[row, column] = 0 if row == row_of_zero else nonzero(stream, d)
        if _determinant(matrix) % d != 0:
            return


@routine
def _determinant(matrix: Array) -> int:
    """That of a 3 x 3 matrix, over the integers."""
    total = 0
    for column in range(3):
        left = (column + 1) % 3
        right = (column + 2) % 3
        cofactor = matrix[1, left] * matrix[2, right] - matrix[1, right] * matrix[2, left]
        total += matrix[0, column] * cofactor
    return total


@step
def _take_edges_away(wires: _Wires, mixer: _Mixer, column: int) -> None:
    """Move the weights in one chosen wire's chain to that column of `mixer.weights`. The chain's links stay intact."""
    wire = mixer.chosen[column]
    edge = wires.chains[wire]
    wires.chains[wire] = _NO_EDGE
    while edge != _NO_EDGE:
        vertex = wires.edges[edge, FIRST_END]
        mixer.weights[vertex, column] = wires.edges[edge, WEIGHT]
        wires.edges[edge, WEIGHT] = 0
        wires.counts[_EDGES] -= 1
        edge = i64(wires.edges[edge, _NEXT])


@step
def _add_mixed_edges(wires: _Wires, mixer: _Mixer, vertex: int) -> None:
    """Join the vertex to the three outputs, by its old weights times the matrix."""
    chosen, matrix, weights = mixer
    for column in range(_MIXED_WIRES):
        weight = i64(0)
        for row in range(_MIXED_WIRES):
            weight += i64(weights[vertex, row]) * matrix[row, column]
        wire = chosen[column]
        _add_edge(wires, vertex, wires.ends[wire], weight % wires.d, wire)
    # With the old weights cleared, a vertex that was in several of the chains gets its edges only once.
    for column in range(_MIXED_WIRES):
        weights[vertex, column] = 0


# Placing vertices and listing edges


@step
def _place_vertex(wires: _Wires) -> int:
    """The next vertex that is not yet in the graph. It is counted as placed."""
    vertex = i64(wires.order[wires.counts[_PLACED]])
    wires.counts[_PLACED] += 1
    return vertex


@routine
def _add_edge(wires: _Wires, measured: int, other: int, weight: int, wire: int) -> None:
    """Add an edge at a measured vertex, unless the weight is 0. `other` is the output of `wire`, if there is one."""
    if weight:
        wires.counts[_EDGES] += 1
        _list_edge(wires, measured, other, weight, wire)


@routine
def _list_edges_to_outputs(wires: _Wires, wire: int) -> None:
    """Move the edges between this wire's output and the other outputs from the matrix into the table."""
    for other in range(len(wires.ends)):
        weight = i64(wires.between[wire, other])
        if weight:
            _list_edge(wires, wires.ends[wire], wires.ends[other], weight, other)
            wires.between[wire, other] = wires.between[other, wire] = 0


@routine
def _list_edge(wires: _Wires, measured: int, other: int, weight: int, wire: int) -> None:
    if _is_full(wires):
        return
    wires.counts[_LISTED] += 1
    edge = wires.counts[_LISTED]
    fields = wires.edges[edge]
    fields[FIRST_END] = measured
    fields[SECOND_END] = other
    fields[WEIGHT] = weight
    if wire != _NO_WIRE:
        fields[_NEXT] = wires.chains[wire]
        wires.chains[wire] = edge


@routine
def _is_full(wires: _Wires) -> bool:
    """Whether the table has no free row. Edges may then have been lost, so the graph is worthless."""
    return bool(wires.counts[_LISTED] == len(wires.edges) - 1)


# Pauli vertices


class _RoomyGraph(NamedTuple):
    """A graph whose table of edges has spare rows after the `n_edges` that it starts with."""

    d: int
    inverses: Array  # Of each element of the field.
    labels: Array
    edges: Array
    n_edges: int


def _turn_pauli(grown: EdgeList, stream: Stream, *, d: int, candidates: Array, count: int) -> Array:
    """Give `count` of the candidates, in place, a Pauli label that lies in their plane. Returns those vertices."""
    vertices = candidates[permutation(stream, len(candidates))[:count]]
    grown.labels[vertices] = pauli_labels_in_plane(grown.labels[vertices], free_parts=integers(stream, d, count))
    return vertices


def pauli_labels_in_plane(planar_labels: Array, *, free_parts: Array) -> Array:
    """A Z-like label (x, z) becomes (0, x), which is Z. An X-like one (0, z) becomes (z, r), for its free part r."""
    label_x, label_z = planar_labels.T
    is_z_like = label_x != 0
    new_x = np.where(is_z_like, 0, label_z)
    new_z = np.where(is_z_like, label_x, free_parts)
    return np.column_stack([new_x, new_z])


def _insert_on_edges(grown: EdgeList, stream: Stream, *, d: int, vertices: Array, may_stay_z: bool) -> EdgeList:
    """Put each of these vertices, which have no edges yet, on an edge as Pauli. The labels are changed in place."""
    spare_rows = np.zeros((2 * len(vertices), _EDGE_FIELDS), np.int32)
    edges = np.vstack([grown.edges, spare_rows])
    graph = _RoomyGraph(d, finite_field(d).inverses, labels=grown.labels, edges=edges, n_edges=len(grown.edges))
    n_edges = _insert_each(stream, graph, vertices, may_stay_z)
    return grown._replace(edges=edges[:n_edges])


def _inserting_cost(stream: Stream, graph: _RoomyGraph, vertices: Array, may_stay_z: bool) -> float:
    return graph.inverses.size + graph.labels.size + graph.edges.size + vertices.size


@kernel_costing(_inserting_cost)
def _insert_each(stream: Stream, graph: _RoomyGraph, vertices: Array, may_stay_z: bool) -> int:
    """Join each vertex, as Z, to both ends of a uniform edge, and complement about it. Returns the number of edges."""
    d, inverses, labels, edges, n_edges = graph
    for vertex in vertices:
        labels[vertex, 1] = nonzero(stream, d)
        if n_edges == 0:
            continue
        edge = below(stream, n_edges)
        u = i64(edges[edge, FIRST_END])
        v = i64(edges[edge, SECOND_END])
        weight_to_u = nonzero(stream, d)
        weight_to_v = nonzero(stream, d)
        stays_z = may_stay_z and below(stream, i64(2)) == 1  # Such a vertex skips the complementation.
        if stays_z:
            _set_edge(edges, n_edges, u, vertex, weight_to_u)
            n_edges += 1
        else:
            # Complementing by γ adds γ times both new weights to the old edge. This γ cancels it, which frees its row.
            gamma = (d - i64(edges[edge, WEIGHT])) * inverses[weight_to_u * weight_to_v % d] % d
            _set_edge(edges, edge, u, vertex, weight_to_u)
            labels[vertex, 0] = -gamma * labels[vertex, 1] % d
            labels[u, 1] = (labels[u, 1] - gamma * weight_to_u * weight_to_u % d * labels[u, 0]) % d
            labels[v, 1] = (labels[v, 1] - gamma * weight_to_v * weight_to_v % d * labels[v, 0]) % d
        _set_edge(edges, n_edges, v, vertex, weight_to_v)
        n_edges += 1
    return n_edges


@routine
def _set_edge(edges: Array, edge: int, first_end: int, second_end: int, weight: int) -> None:
    edges[edge, FIRST_END] = first_end
    edges[edge, SECOND_END] = second_end
    edges[edge, WEIGHT] = weight
