"""ZX diagrams as pyzx holds them, and their open graphs.

A diagram is first made *graph-like*: it then has only Z spiders, which only Hadamard edges join. Each spider is an XY
vertex. A phase gadget, which is a *hub* with a *leaf*, is one vertex: YZ when the hub's phase is 0 or π, and XZ when it
is ±π/2.

After that comes what the readers of diagram files need too: telling inputs from outputs, and building a diagram.
pyzx's simple graphs hold one edge between two vertices. They merge a second one rightly between two
spiders, but drop or refuse it elsewhere, so `join` adds the edges of a diagram that is built. They also look at every
vertex whenever some are removed, so vertices are removed in batches.
"""

import cmath
import enum
import itertools
import math
from collections.abc import Mapping
from fractions import Fraction
from numbers import Complex, Rational
from types import MappingProxyType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fdgen.computations.pattern import Pattern, read_pattern
from fdgen.errors import InputError, brief
from fdgen.formats.names import Label, graph_from_names, read_named_as
from fdgen.formats.zx_phases import is_odd_quarter_turn, radians_of
from fdgen.model.graph import AXES, PLANES, Graph, Name
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.graph.base import BaseGraph
    from pyzx.graph.graph_s import GraphS

# Keys of the data that `to_pyzx` puts on spiders.
# A Pauli vertex of its own, and so no gadget's hub, whatever its neighbours.
NO_HUB = "fdgen_vertex"
# A vertex of the graph that no path joins to a boundary, which must not be taken for a scalar.
NO_SCALAR = "fdgen_detached"

_MAX_DIAGRAM_VERTICES = 2**22


class Diagram(NamedTuple):
    """A pyzx graph, and the names that its file gave its vertices."""

    graph: "BaseGraph"
    names: Mapping[int, Name] = MappingProxyType({})
    open_lines: Mapping[str, int] = MappingProxyType({})  # The first line of each variable, where the file has lines.


class Position(NamedTuple):
    """As pyzx has it: rows run to the right, and qubits downward."""

    row: float
    qubit: float


# Where pyzx puts a vertex that it has not placed.
UNPLACED = Position(-1, -1)


# From a diagram to its graph


def diagram_graph(diagram: Diagram, *, reduce: bool = False, pauli: bool = False) -> Graph:
    """Vertices are named by pyzx's numbers, unless the diagram has other names."""
    return _read(diagram, reduce=reduce, pauli=pauli).graph


def diagram_pattern(diagram: Diagram, *, reduce: bool = False, pauli: bool = False) -> Pattern:
    """Its graph is that of `diagram_graph`, and need not have flow."""
    graph, spiders, ends, measurements = _read(diagram, reduce=reduce, pauli=pauli)

    def angle_at(spider: int, name: Name) -> float:
        return radians_of(spiders.phase(spider), diagram.open_lines, f"the phase at vertex {brief(name)}")

    angles = np.zeros((graph.n, 2))
    for number, (vertex, name) in enumerate(zip(measurements.labels, graph.names, strict=True)):
        angle = angle_at(vertex, name)
        if vertex in measurements.leaves:
            # A hub with the phase π/2 or π turns the angle of its leaf round.
            is_turned = round(angle / (math.pi / 2)) % 4 in (1, 2)
            angle = angle_at(measurements.leaves[vertex], name) * (-1 if is_turned else 1)
        angles[number, 1] = angle
    return read_pattern(
        graph,
        angles,
        planar_labels=np.array(list(measurements.labels.values())),
        hadamard_inputs=list(itertools.compress(graph.inputs, ends.has_hadamard)),
        hadamard_outputs=list(itertools.compress(graph.outputs, ends.has_hadamard[len(graph.inputs) :])),
    )


class _Ends(NamedTuple):
    """The vertices at the inputs and at the outputs, and the vertices and edges that had to be added for them."""

    inputs: list[int]
    outputs: list[int]
    has_hadamard: list[bool]  # For each input and then each output, whether that gate stands between it and its vertex.
    new_vertices: list[int]
    new_edges: list[tuple[int, int]]


class _Measurements(NamedTuple):
    labels: dict[int, Label]  # The plane of each vertex that is no gadget's leaf.
    axes: dict[int, Label]  # The axis of those whose angle is a Pauli one.
    leaves: dict[int, int]  # That of each hub.


class _Read(NamedTuple):
    """A graph, and the graph-like diagram that it was read from. Its vertices are the keys of `labels`, in order."""

    graph: Graph
    spiders: "GraphS"
    ends: _Ends
    measurements: _Measurements


def _read(given: Diagram, *, reduce: bool, pauli: bool) -> _Read:
    zx = require("pyzx", "peers")
    names = given.names
    diagram = _graph_like(given.graph, names)
    if reduce:
        _full_reduce(diagram)
        names = {}
        diagram = _graph_like(diagram, names)
    spiders = {vertex: None for vertex in diagram.vertices() if diagram.type(vertex) != zx.VertexType.BOUNDARY}
    ends = _ends_of(diagram, spiders)
    measurements = _measurements(diagram, [*spiders, *ends.new_vertices], {*ends.inputs, *ends.outputs})
    labels, axes, _ = measurements
    between_spiders = [(u, v) for u, v in map(diagram.edge_st, diagram.edges()) if u in spiders and v in spiders]
    name_of = {vertex: names.get(vertex, vertex) for vertex in labels}
    graph = graph_from_names(
        2,
        vertices=list(name_of.values()),
        edges=[(name_of[u], name_of[v]) for u, v in between_spiders + ends.new_edges if u in labels and v in labels],
        inputs=[name_of[vertex] for vertex in ends.inputs],
        outputs=[name_of[vertex] for vertex in ends.outputs],
        labels={name_of[vertex]: label for vertex, label in labels.items()},
    )
    axes_by_name = {name_of[vertex]: axes[vertex] for vertex in labels if vertex in axes}
    return _Read(read_named_as(graph, axes_by_name, pauli=pauli), diagram, ends, measurements)


def _full_reduce(diagram: "GraphS") -> None:
    try:
        require("pyzx", "peers").full_reduce(diagram)
    except (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"pyzx cannot reduce this diagram: {type(error).__name__} {brief(str(error))}") from None


def _ends_of(diagram: "GraphS", spiders: Mapping[int, None]) -> _Ends:
    """A bare wire becomes a vertex, and so does a spider's second boundary on one side."""
    hadamard = require("pyzx", "peers").EdgeType.HADAMARD
    ends = _Ends([], [], [], [], [])
    bare_wires: set[int] = set()
    for side, boundaries in ((ends.inputs, diagram.inputs()), (ends.outputs, diagram.outputs())):
        taken: set[int] = set()
        for boundary in boundaries:
            (vertex,) = diagram.neighbors(boundary)
            has_hadamard = diagram.edge_type(diagram.edge(boundary, vertex)) == hadamard
            if vertex not in spiders and vertex not in bare_wires:
                has_hadamard = False  # The wire's other end counts it.
                vertex = boundary
                bare_wires.add(boundary)
                ends.new_vertices.append(boundary)
            if vertex in taken:
                has_hadamard = not has_hadamard  # The new edge is a Hadamard edge.
                ends.new_edges.append((vertex, boundary))
                ends.new_vertices.append(boundary)
                vertex = boundary
            taken.add(vertex)
            side.append(vertex)
            ends.has_hadamard.append(has_hadamard)
    return ends


def _measurements(diagram: "GraphS", vertices: list[int], at_ends: set[int]) -> _Measurements:
    leaves = {}
    is_odd = {vertex: is_odd_quarter_turn(diagram.phase(vertex)) for vertex in vertices}
    labels = dict.fromkeys(vertices, PLANES["XY"])
    axes = {vertex: AXES["Y" if odd else "X"] for vertex, odd in is_odd.items() if odd is not None}
    for leaf in reversed(vertices):
        if leaf in at_ends or diagram.vertex_degree(leaf) != 1 or labels[leaf] != PLANES["XY"]:
            continue
        (hub,) = diagram.neighbors(leaf)
        if hub not in axes or hub in at_ends or labels.get(hub) != PLANES["XY"] or diagram.vdata(hub, NO_HUB):
            continue
        labels[hub] = PLANES["XZ" if is_odd[hub] else "YZ"]
        leaves[hub] = leaf
        del labels[leaf], axes[hub]
        if leaf in axes:
            in_the_plane = "X" if is_odd[hub] else "Y"
            axes[hub] = AXES[in_the_plane if is_odd[leaf] else "Z"]
    return _Measurements(labels, axes, leaves)


# Making a diagram graph-like


def _graph_like(diagram: "BaseGraph", names: Mapping[int, Name]) -> "GraphS":
    """A graph-like copy, once the diagram is known to hold nothing that a graph cannot describe."""
    zx = require("pyzx", "peers")
    copy = simple_copy(diagram)
    texts = [vertex for vertex in copy.vertices() if copy.type(vertex) == zx.VertexType.DUMMY]
    copy.remove_vertices([text for text in texts if not is_wired_text(copy, text)])
    if not copy.inputs() and not copy.outputs():
        detect_sides(copy, names)
    _check_boundaries(copy, names)
    dissolve(copy, [vertex for vertex in copy.vertices() if _is_hadamard_box(copy, vertex)])
    for vertex in copy.vertices():
        _check_kind(copy, vertex, names.get(vertex, vertex))
    zx.simplify.to_gh(copy)
    fuse_spiders(copy)
    # A part without a boundary is a scalar factor. If there is no boundary at all, the parts are the whole point.
    if copy.inputs() or copy.outputs():
        copy.remove_vertices(detached_spiders(copy))
    return copy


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
            copy, vertex, kind=graph.type(vertex), position=_position_of(graph, vertex), phase=graph.phase(vertex)
        )
        copy.set_ground(vertex, graph.is_ground(vertex))
        for key in graph.vdata_keys(vertex):
            copy.set_vdata(vertex, key, graph.vdata(vertex, key))
    for edge in graph.edges():
        join(copy, *graph.edge_st(edge), is_hadamard=graph.edge_type(edge) == zx.EdgeType.HADAMARD)
    copy.set_inputs(tuple(graph.inputs()))
    copy.set_outputs(tuple(graph.outputs()))
    return copy


def is_wired_text(graph: "GraphS", text: int) -> bool:
    """Whether an edge joins this dummy vertex, which only shows a text, to a vertex that is no such thing."""
    dummy = require("pyzx", "peers").VertexType.DUMMY
    return any(graph.type(neighbour) != dummy for neighbour in graph.neighbors(text))


def _check_boundaries(diagram: "GraphS", names: Mapping[int, Name]) -> None:
    boundary = require("pyzx", "peers").VertexType.BOUNDARY
    boundaries = {vertex for vertex in diagram.vertices() if diagram.type(vertex) == boundary}
    unlisted = set(boundaries)
    for end in (*diagram.inputs(), *diagram.outputs()):
        name = brief(names.get(end, end))
        if end not in boundaries:
            raise InputError(f"the inputs and outputs must be boundaries of the diagram, unlike {name}")
        if end not in unlisted:
            raise InputError(f"boundary {name} is listed twice among the inputs and outputs")
        if diagram.vertex_degree(end) != 1:
            raise InputError(f"boundary {name} must have one edge, got {diagram.vertex_degree(end)}")
        unlisted.remove(end)
    for end in sorted(unlisted):
        if diagram.vertex_degree(end):
            raise InputError(f"boundary {brief(names.get(end, end))} is neither an input nor an output")


def _is_hadamard_box(diagram: "GraphS", vertex: int) -> bool:
    if diagram.type(vertex) != require("pyzx", "peers").VertexType.H_BOX or diagram.vertex_degree(vertex) != 2:
        return False
    label = diagram.vdata(vertex, "label", None)
    if label is None:
        return bool(diagram.phase(vertex) == 1) and not diagram.is_ground(vertex)
    return isinstance(label, int | float | complex | Fraction) and abs(complex(label) + 1) < 1e-9


def _check_kind(diagram: "GraphS", vertex: int, name: Name) -> None:
    """The Hadamard boxes have been dissolved, so an H-box that is left is of another kind."""
    kinds = require("pyzx", "peers").VertexType
    kind = diagram.type(vertex)
    if diagram.is_ground(vertex):
        raise InputError(f"vertex {brief(name)} is grounded, but a graph describes no discarding")
    if kind == kinds.H_BOX and diagram.vertex_degree(vertex) == 2:
        label = diagram.vdata(vertex, "label", None)
        found = f"the phase {diagram.phase(vertex)} π" if label is None else f"the label {brief(label)}"
        raise InputError(f"the H-box {brief(name)} has {found}, but only one with the phase π is a Hadamard gate")
    if kind not in (kinds.BOUNDARY, kinds.Z, kinds.X):
        raise InputError(f"vertex {brief(name)} must be a Z or X spider, a Hadamard box with two legs or a boundary")
    phase = diagram.phase(vertex)
    is_symbolic = hasattr(phase, "terms") or hasattr(phase, "free_symbols")
    # A fraction is always finite, and may be too large for a float.
    is_number = isinstance(phase, Rational) or (isinstance(phase, Complex) and cmath.isfinite(phase))
    if not is_symbolic and not is_number:
        raise InputError(f"the phase of vertex {brief(name)} must be a number or a symbolic angle, got {brief(phase)}")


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


def detached_spiders(diagram: "GraphS") -> list[int]:
    """Those that no path joins to a boundary, nor to a spider that is marked as no scalar."""
    marked = [vertex for vertex in diagram.vertices() if diagram.vdata(vertex, NO_SCALAR, False)]
    waiting = [*diagram.inputs(), *diagram.outputs(), *marked]
    reached = set(waiting)
    while waiting:
        for neighbour in diagram.neighbors(waiting.pop()):
            if neighbour not in reached:
                reached.add(neighbour)
                waiting.append(neighbour)
    return [vertex for vertex in diagram.vertices() if vertex not in reached]


# Telling the inputs from the outputs, in a diagram that does not name them


class _Side(enum.Enum):
    INPUT = enum.auto()
    OUTPUT = enum.auto()


class UnclearSideError(InputError):
    """It carries the boundary, so that a reader can say where in its file that stands."""

    def __init__(self, boundary: int, message: str) -> None:
        super().__init__(boundary, message)
        self.boundary = boundary
        self.message = message

    def __str__(self) -> str:
        return self.message


def detect_sides(graph: "GraphS", names: Mapping[int, Name]) -> None:
    """A boundary left of its neighbour is an input, and one right of it an output. Each side is read downward."""
    kinds = require("pyzx", "peers").VertexType
    boundaries = [vertex for vertex in graph.vertices() if graph.type(vertex) == kinds.BOUNDARY]
    rows = {graph.row(boundary) for boundary in boundaries}
    outermost = {min(rows): _Side.INPUT, max(rows): _Side.OUTPUT} if len(rows) > 1 else {}

    def refusal(boundary: int, cause: str) -> UnclearSideError:
        name = brief(names.get(boundary, boundary))
        return UnclearSideError(boundary, f"the diagram names no inputs or outputs, and boundary {name} {cause}")

    sides = {}
    for boundary in boundaries:
        side = _side_of(graph, boundary, outermost)
        if side is None:
            raise refusal(boundary, "does not have one neighbour, to its left or right")
        sides[boundary] = side
    for row, expected in outermost.items():
        column = [boundary for boundary in boundaries if graph.row(boundary) == row]
        odd_ones = [boundary for boundary in column if sides[boundary] is not expected]
        if 0 < len(odd_ones) < len(column):
            raise refusal(odd_ones[0], f"stands among the {expected.name.lower()}s while its wire leaves the other way")
    downward = sorted(boundaries, key=graph.qubit)
    graph.set_inputs(tuple(boundary for boundary in downward if sides[boundary] is _Side.INPUT))
    graph.set_outputs(tuple(boundary for boundary in downward if sides[boundary] is _Side.OUTPUT))


def _side_of(graph: "GraphS", boundary: int, outermost: Mapping[float, _Side]) -> _Side | None:
    if graph.vertex_degree(boundary) != 1:
        return None
    (neighbour,) = graph.neighbors(boundary)
    row = graph.row(boundary)
    # pyzx does not place the spiders that it puts on an idle wire. Then only the boundary's own column tells.
    if _position_of(graph, neighbour) == UNPLACED and (row > UNPLACED.row or row in outermost):
        return outermost.get(row)
    if graph.row(neighbour) == row:
        return None
    return _Side.INPUT if row < graph.row(neighbour) else _Side.OUTPUT


def _position_of(graph: "BaseGraph", vertex: int) -> Position:
    return Position(graph.row(vertex), graph.qubit(vertex))


# Building a diagram without changing what it means


def check_vertex_count(count: int) -> None:
    if count > _MAX_DIAGRAM_VERTICES:
        raise InputError(f"a diagram may have at most {_MAX_DIAGRAM_VERTICES:,} vertices, got {count:,}")


def empty_graph() -> "GraphS":
    return require("pyzx", "peers").Graph("simple")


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
