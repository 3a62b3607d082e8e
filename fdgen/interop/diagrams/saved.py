"""Diagrams in pyzx's JSON: version 2, and the Quantomatic format that it wrote before."""

import contextlib
from collections.abc import Iterator
from typing import Any, NamedTuple

from fdgen.errors import InputError, brief
from fdgen.model.arguments import Name
from fdgen.support.extras import require

# Bounds the work that pyzx does before n is known.
MAX_SPIDERS = 2**22
_OLD_TYPES = {"Z": "Z", "X": "X", "hadamard": "H_BOX"}


class Diagram(NamedTuple):
    """A pyzx graph, and the names that its file gave its vertices."""

    graph: Any
    names: dict[int, Name]


def check_spiders(count: int) -> None:
    if count > MAX_SPIDERS:
        raise InputError(f"a pyzx diagram may have at most {MAX_SPIDERS:,} vertices, got {count:,}")


@contextlib.contextmanager
def through_pyzx() -> Iterator[Any]:
    """pyzx, which reports bad input with all kinds of exception."""
    zx = require("pyzx", "peers")
    try:
        yield zx
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"pyzx cannot read this diagram: {type(error).__name__} {brief(str(error))}") from None


def is_diagram(value: dict[str, Any]) -> bool:
    return "d" not in value and bool({"backend", "wire_vertices", "node_vertices"} & value.keys())


def read_diagram(value: dict[str, Any]) -> Diagram:
    with through_pyzx() as zx:
        names: dict[int, Name] = {}
        if "vertices" not in value and "backend" not in value:
            value, names = _upgraded(zx, value)
        check_spiders(len(value["vertices"]))
        return Diagram(zx.graph.jsonparser.dict_to_graph(value, "simple"), names)


def _upgraded(zx: Any, old: dict[str, Any]) -> tuple[dict[str, Any], dict[int, Name]]:
    """The same diagram in version 2. The old format has a box for each Hadamard edge."""
    nodes, wires = (_by_name(old.get(key) or {}) for key in ("node_vertices", "wire_vertices"))
    boxes = {name for name, node in nodes.items() if _is_edge_box(node)}
    legs: dict[str, list[str]] = {name: [] for name in boxes}
    plain = []
    for edge in _by_name(old.get("undir_edges") or {}).values():
        ends = edge["src"], edge["tgt"]
        plain.append(ends)
        for end, other in (ends, ends[::-1]):
            legs.get(end, []).append(other)
    # A box between two spiders becomes an edge at once. The others stay, and dissolve with the diagram's.
    between = {name: ends for name, ends in legs.items() if len(ends) == 2 and boxes.isdisjoint(ends)}
    kept = {name: node for name, node in nodes.items() if name not in between}
    number = {name: index for index, name in enumerate([*kept, *wires])}
    edges = [(number[u], number[v], zx.EdgeType.SIMPLE) for u, v in plain if u not in between and v not in between]
    edges += [(number[u], number[v], zx.EdgeType.HADAMARD) for u, v in (between[name] for name in sorted(between))]
    vertices = [_old_vertex(zx, number[name], node, name in wires) for name, node in (kept | wires).items()]
    sides = {f"{side}s": [number[name] for name in _old_side(wires, side)] for side in ("input", "output")}
    upgraded = {"version": 2, "variable_types": old.get("variable_types", {}), "vertices": vertices, "edges": edges}
    return upgraded | sides, {index: name for name, index in number.items()}


def _by_name(members: Any) -> dict[str, Any]:
    return {name: {} for name in members} if isinstance(members, list) else dict(members)


def _is_edge_box(node: dict[str, Any]) -> bool:
    data = node.get("data", {})
    return bool(data.get("type") == "hadamard" and data.get("is_edge") in ("true", True))


def _old_vertex(zx: Any, number: int, node: dict[str, Any], is_wire: bool) -> dict[str, Any]:
    data, (x, y) = node.get("data", {}), node.get("annotation", {}).get("coord", (0, 0))
    kind = data.get("type", "Z")
    if kind not in _OLD_TYPES:
        raise InputError(f"a vertex must be a Z or X spider or a Hadamard box, got the type {brief(kind)}")
    return {
        "id": number,
        "t": zx.VertexType["BOUNDARY" if is_wire else _OLD_TYPES[kind]],
        "pos": (x, -y),
        "phase": data.get("value") or ("π" if kind == "hadamard" else "0"),
        "is_ground": data.get("ground", False),
    }


def _old_side(wires: dict[str, Any], side: str) -> list[str]:
    """Its wires carry their place; or, in the oldest files, true, and stand in the order of their height."""
    notes = {name: wire.get("annotation", {}) for name, wire in wires.items()}
    members = [name for name in notes if notes[name].get(side, False) is not False]
    return sorted(members, key=lambda name: (notes[name][side], -notes[name].get("coord", (0, 0))[1]))
