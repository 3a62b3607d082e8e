"""Any diagram that is saved as JSON: by pyzx in either of its formats, or by ZXLive as a proof."""

from fdgen.errors import InputError
from fdgen.formats.parsing_interop_places import at_place
from fdgen.formats.zx_diagrams_building import Diagram
from fdgen.formats.zx_json import read_quantomatic
from fdgen.formats.zx_json_diagrams_members import as_list, as_object
from fdgen.formats.zx_json_diagrams_pyzx_json import read_pyzx_json
from fdgen.support.strict_json import parse_values

_OF_QUANTOMATIC = {"wire_vertices", "node_vertices"}
_OF_A_PROOF = {"initial_graph", "proof_steps"}


def is_diagram(value: dict[str, object]) -> bool:
    return "d" not in value and not value.keys().isdisjoint({"backend", *_OF_QUANTOMATIC, *_OF_A_PROOF})


def read_diagram(value: dict[str, object]) -> Diagram:
    """Of a proof, this is the last diagram."""
    if value.keys().isdisjoint(_OF_A_PROOF):
        return _read_single(value)
    steps = as_list(value.get("proof_steps"), "`proof_steps`")
    if not steps:
        with at_place("initial_graph"):
            return _read_single(_nested_object(value.get("initial_graph"), "a diagram"))
    with at_place(f"proof_steps[{len(steps) - 1}]"):
        last_step = _nested_object(steps[-1], "a step")
        return _read_single(_nested_object(last_step.get("graph"), "the `graph` of a step"))


def _read_single(value: dict[str, object]) -> Diagram:
    if "vertices" in value or "backend" in value:
        return read_pyzx_json(value)
    if value.keys().isdisjoint(_OF_QUANTOMATIC):
        raise InputError("this is no diagram of pyzx's")
    return read_quantomatic(value)


def _nested_object(value: object, name: str) -> dict[str, object]:
    """Older versions of ZXLive save an object as a string that holds its JSON."""
    if isinstance(value, str):
        values = parse_values(value)
        value = values[0] if len(values) == 1 else value
    return as_object(value, name)
