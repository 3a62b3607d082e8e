"""Telling the inputs from the outputs, in a diagram that does not name them."""

import enum
from collections.abc import Mapping
from typing import TYPE_CHECKING

from fdgen.errors import InputError, brief
from fdgen.formats.zx_diagrams_building import UNPLACED, position_of
from fdgen.model.graph_graph_arguments import Name
from fdgen.support.extras import require

if TYPE_CHECKING:
    from pyzx.graph.graph_s import GraphS


class Side(enum.Enum):
    INPUT = enum.auto()
    OUTPUT = enum.auto()


class UnclearSideError(InputError):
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
    outermost = {min(rows): Side.INPUT, max(rows): Side.OUTPUT} if len(rows) > 1 else {}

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
    graph.set_inputs(tuple(boundary for boundary in downward if sides[boundary] is Side.INPUT))
    graph.set_outputs(tuple(boundary for boundary in downward if sides[boundary] is Side.OUTPUT))


def _side_of(graph: "GraphS", boundary: int, outermost: Mapping[float, Side]) -> Side | None:
    if graph.vertex_degree(boundary) != 1:
        return None
    (neighbour,) = graph.neighbors(boundary)
    row = graph.row(boundary)
    # pyzx does not place the spiders that it puts on an idle wire. Then only the boundary's own column tells.
    if position_of(graph, neighbour) == UNPLACED and (row > UNPLACED.row or row in outermost):
        return outermost.get(row)
    if graph.row(neighbour) == row:
        return None
    return Side.INPUT if row < graph.row(neighbour) else Side.OUTPUT
