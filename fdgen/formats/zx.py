"""The open graph of a pyzx diagram.

A spider is an XY vertex. A phase gadget, which is a spider with a leaf, is one vertex: YZ when the
hub's phase is 0 or π, and XZ when it is ±π/2.
"""

import cmath
from collections.abc import Mapping
from fractions import Fraction
from numbers import Complex, Rational
from typing import TYPE_CHECKING, Any, NamedTuple

from fdgen.errors import InputError, brief
from fdgen.formats.names_interop_from_names import graph_from_names, read_named_as
from fdgen.formats.parsing import quarter_turns
from fdgen.formats.zx_diagrams_building import dissolve, fuse_spiders, is_wired_text, simple_copy
from fdgen.formats.zx_diagrams_sides import detect_sides
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_arguments import AXES, PLANES, Name
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.graph.base import BaseGraph
    from pyzx.graph.graph_s import GraphS
    from pyzx.symbolic import Poly

Label = tuple[int, int]
Edge = tuple[int, int]

# Keys of the data that `to_pyzx` puts on spiders.
# A Pauli vertex of its own, and so no gadget's hub, whatever its neighbours.
NO_HUB = "fdgen_vertex"
# A vertex of the graph that no path joins to a boundary, which must not be taken for a scalar.
NO_SCALAR = "fdgen_detached"


class Ends(NamedTuple):
    """The vertices at the inputs and at the outputs, and the vertices and edges that had to be added for them."""

    inputs: list[int]
    outputs: list[int]
    new_vertices: list[int]
    new_edges: list[Edge]


def diagram_graph(
    diagram: "BaseGraph", names: Mapping[int, Name] | None = None, *, reduce: bool = False, pauli: bool = False
) -> Graph:
    """Vertices are named by pyzx's numbers, unless `names` has others."""
    zx = require("pyzx", "peers")
    names = names or {}
    diagram = _graph_like(diagram, names)
    if reduce:
        _reduce(diagram)
        names = {}
        diagram = _graph_like(diagram, names)
    spiders = {vertex: None for vertex in diagram.vertices() if diagram.type(vertex) != zx.VertexType.BOUNDARY}
    ends = _ends(diagram, spiders)
    labels, axes = _measurements(diagram, [*spiders, *ends.new_vertices], {*ends.inputs, *ends.outputs})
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
    return read_named_as(graph, axes_by_name, pauli=pauli)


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


def _reduce(diagram: "GraphS") -> None:
    try:
        require("pyzx", "peers").full_reduce(diagram)
    except (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"pyzx cannot reduce this diagram: {type(error).__name__} {brief(str(error))}") from None


def _graph_like(diagram: "BaseGraph", names: Mapping[int, Name]) -> "GraphS":
    """A copy with only Z spiders, which only Hadamard edges join."""
    zx = require("pyzx", "peers")
    copy = simple_copy(diagram)
    texts = [vertex for vertex in copy.vertices() if copy.type(vertex) == zx.VertexType.DUMMY]
    copy.remove_vertices([text for text in texts if not is_wired_text(copy, text)])
    if not copy.inputs() and not copy.outputs():
        detect_sides(copy, names)
    _check_boundaries(copy, names)
    dissolve(copy, [vertex for vertex in copy.vertices() if _is_hadamard(copy, vertex)])
    for vertex in copy.vertices():
        _check_kind(copy, vertex, names.get(vertex, vertex))
    zx.simplify.to_gh(copy)
    fuse_spiders(copy)
    # A part without a boundary is a scalar factor. If there is no boundary at all, the parts are the whole point.
    if copy.inputs() or copy.outputs():
        copy.remove_vertices(detached_spiders(copy))
    return copy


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


def _is_hadamard(diagram: "GraphS", vertex: int) -> bool:
    if diagram.type(vertex) != require("pyzx", "peers").VertexType.H_BOX or diagram.vertex_degree(vertex) != 2:
        return False
    label = diagram.vdata(vertex, "label", None)
    if label is None:
        return bool(diagram.phase(vertex) == 1) and not diagram.is_ground(vertex)
    return isinstance(label, int | float | complex | Fraction) and abs(complex(label) + 1) < 1e-9


def _ends(diagram: "GraphS", spiders: Mapping[int, None]) -> Ends:
    """A bare wire becomes a vertex, and so does a spider's second boundary on one side."""
    ends = Ends([], [], [], [])
    bare_wires: set[int] = set()
    for side, boundaries in ((ends.inputs, diagram.inputs()), (ends.outputs, diagram.outputs())):
        taken: set[int] = set()
        for boundary in boundaries:
            (vertex,) = diagram.neighbors(boundary)
            if vertex not in spiders and vertex not in bare_wires:
                vertex = boundary
                bare_wires.add(boundary)
                ends.new_vertices.append(boundary)
            if vertex in taken:
                ends.new_edges.append((vertex, boundary))
                ends.new_vertices.append(boundary)
                vertex = boundary
            taken.add(vertex)
            side.append(vertex)
    return ends


def _measurements(
    diagram: "GraphS", vertices: list[int], at_ends: set[int]
) -> tuple[dict[int, Label], dict[int, Label]]:
    """The plane of each vertex that is no gadget's leaf, and the axis of those whose angle is a Pauli one."""
    is_odd = {vertex: _is_odd_quarter_turn(diagram.phase(vertex)) for vertex in vertices}
    labels = dict.fromkeys(vertices, PLANES["XY"])
    axes = {vertex: AXES["Y" if odd else "X"] for vertex, odd in is_odd.items() if odd is not None}
    for leaf in reversed(vertices):
        if leaf in at_ends or diagram.vertex_degree(leaf) != 1 or labels[leaf] != PLANES["XY"]:
            continue
        (hub,) = diagram.neighbors(leaf)
        if hub not in axes or hub in at_ends or labels.get(hub) != PLANES["XY"] or diagram.vdata(hub, NO_HUB):
            continue
        labels[hub] = PLANES["XZ" if is_odd[hub] else "YZ"]
        del labels[leaf], axes[hub]
        if leaf in axes:
            in_the_plane = "X" if is_odd[hub] else "Y"
            axes[hub] = AXES[in_the_plane if is_odd[leaf] else "Z"]
    return labels, axes


def _is_odd_quarter_turn(phase: "Fraction | complex | Poly") -> bool | None:
    """False for a phase of 0 or π, True for ±π/2, and None for any other. A Boolean variable may add π."""
    if hasattr(phase, "terms"):
        constant = sum(factor for factor, term in phase.terms if not term.vars)
        variable_part: Poly = phase - constant
        return _is_odd_quarter_turn(constant) if variable_part.is_pauli else None
    if isinstance(phase, complex):
        return None
    if hasattr(phase, "free_symbols") and not isinstance(phase, Rational):
        return _is_odd_in_sympy(phase)
    turns = quarter_turns([Fraction(phase)])
    return None if turns is None else turns % 2 == 1


def _is_odd_in_sympy(phase: Any) -> bool | None:
    """The same for an expression of sympy's, in which a symbol that is declared an integer may add π."""
    if phase.is_number and phase.is_real:
        return _is_odd_quarter_turn(Fraction(float(phase)))
    is_reduced_by_pyzx = type(phase).__name__ == "Mod" and phase.args[1] == 2
    unreduced = phase.args[0] if is_reduced_by_pyzx else phase
    if unreduced.is_integer:
        return False
    return True if (unreduced - Fraction(1, 2)).is_integer else None
