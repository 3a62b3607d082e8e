"""Putting a pyzx diagram together without changing what it means.

pyzx's simple graphs hold one edge between two vertices. They merge a second one rightly between two
spiders, but drop or refuse it elsewhere. They also look at every vertex whenever some are removed, so
vertices are removed here in batches.
"""

from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from fdgen.errors import InputError
from fdgen.model.graph_graph_arguments import Name
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.graph.base import BaseGraph
    from pyzx.graph.graph_s import GraphS

MAX_DIAGRAM_VERTICES = 2**22


class Position(NamedTuple):
    """As pyzx has it: rows run to the right, and qubits downward."""

    row: float
    qubit: float


# Where pyzx puts a vertex that it has not placed.
UNPLACED = Position(-1, -1)


class Diagram(NamedTuple):
    """A simple pyzx graph, and the names that its file gave its vertices."""

    graph: "GraphS"
    names: dict[int, Name]


def check_vertex_count(count: int) -> None:
    if count > MAX_DIAGRAM_VERTICES:
        raise InputError(f"a diagram may have at most {MAX_DIAGRAM_VERTICES:,} vertices, got {count:,}")


def empty_graph() -> "GraphS":
    return require("pyzx", "peers").Graph("simple")


def position_of(graph: "BaseGraph", vertex: int) -> Position:
    return Position(graph.row(vertex), graph.qubit(vertex))


def is_wired_text(graph: "GraphS", text: int) -> bool:
    """Whether an edge joins this dummy vertex, which only shows a text, to a vertex that is no such thing."""
    dummy = require("pyzx", "peers").VertexType.DUMMY
    return any(graph.type(neighbour) != dummy for neighbour in graph.neighbors(text))


def add_vertex(graph: "GraphS", vertex: int, *, kind: int, position: Position, phase: object = 0) -> None:
    graph.add_vertex_indexed(vertex)
    graph.set_type(vertex, kind)
    graph.set_row(vertex, position.row)
    graph.set_qubit(vertex, position.qubit)
    graph.set_phase(vertex, phase)


def join(graph: "GraphS", first: int, second: int, *, is_hadamard: bool) -> None:
    """Add an edge. Add every vertex first, since this may add some of its own."""
    zx = require("pyzx", "peers")
    spiders = (zx.VertexType.Z, zx.VertexType.X)
    is_repeated = first == second or graph.connected(first, second)
    if is_repeated and not (graph.type(first) in spiders and graph.type(second) in spiders):
        # A Z spider with two legs and no phase is a plain wire.
        for _ in range(2):
            on_the_way = graph.add_vertex(zx.VertexType.Z, phase=Fraction(0))
            graph.add_edge((first, on_the_way))
            first = on_the_way
    graph.add_edge((first, second), zx.EdgeType.HADAMARD if is_hadamard else zx.EdgeType.SIMPLE)


def simple_copy(graph: "BaseGraph") -> "GraphS":
    """A copy in the simple backend, whose vertices keep their numbers."""
    zx = require("pyzx", "peers")
    for edge in graph.edges():
        if graph.edge_type(edge) not in (zx.EdgeType.SIMPLE, zx.EdgeType.HADAMARD):
            first, second = graph.edge_st(edge)
            raise InputError(f"the edge between {first} and {second} must be a plain or a Hadamard edge")
    if graph.backend == "simple":
        return graph.clone()
    copy = empty_graph()
    for vertex in graph.vertices():
        add_vertex(
            copy, vertex, kind=graph.type(vertex), position=position_of(graph, vertex), phase=graph.phase(vertex)
        )
        copy.set_ground(vertex, graph.is_ground(vertex))
        for key in graph.vdata_keys(vertex):
            copy.set_vdata(vertex, key, graph.vdata(vertex, key))
    for edge in graph.edges():
        join(copy, *graph.edge_st(edge), is_hadamard=graph.edge_type(edge) == zx.EdgeType.HADAMARD)
    copy.set_inputs(tuple(graph.inputs()))
    copy.set_outputs(tuple(graph.outputs()))
    return copy


def dissolve(graph: "GraphS", vertices: list[int]) -> None:
    """Put an edge in the place of each chain of these vertices, all with two legs. A Hadamard box toggles its type."""
    zx = require("pyzx", "peers")
    waiting = dict.fromkeys(vertices)
    new_edges = []
    while waiting:
        start, _ = waiting.popitem()
        chain = [start]
        ends = []
        hadamards = 0
        for vertex in list(graph.neighbors(start)):
            previous = start
            while True:
                hadamards += graph.edge_type(graph.edge(previous, vertex)) == zx.EdgeType.HADAMARD
                if vertex not in waiting:
                    break
                del waiting[vertex]
                chain.append(vertex)
                following = next(other for other in graph.neighbors(vertex) if other != previous)
                previous = vertex
                vertex = following
            ends.append(vertex)
        hadamards += sum(graph.type(vertex) == zx.VertexType.H_BOX for vertex in chain)
        if start not in ends:  # A closed ring is only a scalar.
            new_edges.append((ends, hadamards % 2 == 1))
    graph.remove_vertices(vertices)
    for (first, second), is_hadamard in new_edges:
        join(graph, first, second, is_hadamard=is_hadamard)


def fuse_spiders(graph: "GraphS") -> None:
    """Fuse all Z spiders that a plain edge joins. The ones that remain are those that pyzx's `spider_simp` leaves."""
    zx = require("pyzx", "peers")
    while pairs := zx.simplify.fuse_simp.find_all_matches(graph):
        absorbed = []
        for lower, higher in pairs:
            if not graph.connected(lower, higher):
                continue  # One of them was absorbed earlier in this round.
            kept, other = (higher, lower) if graph.row(lower) == 0 else (lower, higher)
            _absorb(graph, kept=kept, other=other)
            absorbed.append(other)
        graph.remove_vertices(absorbed)


def _absorb(graph: "GraphS", *, kept: int, other: int) -> None:
    graph.add_to_phase(kept, graph.phase(other))
    for neighbour in graph.neighbors(other):
        if neighbour != kept:
            graph.add_edge((kept, neighbour), graph.edge_type(graph.edge(other, neighbour)))
    graph.remove_edges(graph.incident_edges(other))
