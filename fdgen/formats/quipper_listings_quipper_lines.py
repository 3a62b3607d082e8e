"""Quipper's ASCII format, parsed into its main circuit and its subroutines."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import check_statements
from fdgen.formats.circuit_circuits_read_out import ONLY_UNITARY
from fdgen.formats.gates_listings_controls import Control
from fdgen.formats.parsing_interop_places import LineError, with_line

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_NUMBER = r"[+-]?+[0-9]++(?:\.[0-9]*+)?+(?:[eE][+-]?+[0-9]++)?+"
_WIRES = r"[0-9,\s]*+"
_ENDING = r"""(?:\s*+with\s++controls=\[(?P<controls>[^\]]*+)\])?+
    (?P<no_control>\s*+with\s++nocontrol)?+"""

_GATE = re.compile(
    rf"""(?:QGate\[(?P<gate>{_STRING})\]|QRot\[(?P<rotation>{_STRING}),\s*+(?P<time>{_NUMBER})\])
    (?P<inverse>\*)?+\((?P<wires>{_WIRES})\){_ENDING}""",
    re.VERBOSE,
)
_GLOBAL_PHASE = re.compile(
    rf"G[Pp]hase\(\)\s++with\s++t=(?P<time>{_NUMBER}){_ENDING}(?:\s*+with\s++anchors=\[{_WIRES}\])?+", re.VERBOSE
)
_CALL = re.compile(
    rf"""Subroutine(?:\(x(?P<repeats>[0-9]{{1,30}}+)\))?+\[(?P<name>{_STRING}),\s*+shape\s*+(?P<shape>{_STRING})\]
    (?P<inverse>\*)?+\s*+\((?P<inputs>{_WIRES})\)\s*+(?:->\s*+)?+\((?P<outputs>{_WIRES})\){_ENDING}""",
    re.VERBOSE,
)
_EVENT = re.compile(
    r"(?P<kind>QInit[01]|QTerm[01]|QMeas|QDiscard|CDiscard)\((?P<wire>[0-9]{1,9}+)\)(?:\s*+with\s++nocontrol)?+"
)
_COMMENT = re.compile(rf"Comment\[{_STRING}\]\*?+\((?:\s*+[0-9]++:{_STRING},?+)*+\)")
_CLASSICAL = re.compile(r"CNot|CGate|CSwap|CInit|CTerm|DTerm|QPrep|QUnprep")
_TYPED_WIRE = re.compile(r"(?P<wire>[0-9]{1,9}+):(?P<type>[QC])bit")
_CONTROL = re.compile(r"(?P<sign>[+-])(?P<wire>[0-9]{1,9}+)(?P<classical>c?+)")


class GateLine(NamedTuple):
    """`time` is the parameter of a rotation. A gate that `ignores_controls` gets none from a call around it."""

    line: int
    name: str
    time: float | None
    wires: list[int]
    is_inverse: bool
    controls: list[Control]
    ignores_controls: bool


class SubroutineName(NamedTuple):
    name: str
    shape: str


class CallLine(NamedTuple):
    line: int
    subroutine: SubroutineName
    repeats: int
    inputs: list[int]
    outputs: list[int]
    is_inverse: bool
    controls: list[Control]
    ignores_controls: bool


class WireLine(NamedTuple):
    """The start or the end of a wire, or its measurement."""

    line: int
    kind: str
    wire: int


Line = GateLine | CallLine | WireLine


@dataclass
class Block:
    """The main circuit, or a subroutine."""

    first_line: int
    inputs: list[int]
    lines: list[Line] = field(default_factory=list)
    outputs: list[int] = field(default_factory=list)
    last_line: int = 0


def parse_quipper(text: str) -> tuple[Block, dict[SubroutineName, Block]]:
    check_statements(text.count("\n"))
    lines = _numbered_lines(text)
    main = _block(lines, after_line=1)
    subroutines: dict[SubroutineName, Block] = {}
    for line, content in lines:
        name = _value_of("Subroutine", (line, content))
        shape = _value_of("Shape", next(lines, (line, "")))
        _value_of("Controllable", next(lines, (line, "")))
        key = SubroutineName(name, shape)
        if key in subroutines:
            raise LineError(line, f"the subroutine {brief(name)} is defined twice")
        subroutines[key] = _block(lines, after_line=line)
    return main, subroutines


def _numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    for line, content in enumerate(text.split("\n"), 1):
        if stripped := content.strip():
            yield line, stripped


def _value_of(key: str, numbered_line: tuple[int, str]) -> str:
    line, content = numbered_line
    given_key, _, value = content.partition(":")
    if given_key != key:
        raise LineError(line, f"a line that starts with `{key}:` must stand here, got {brief(content)}")
    return value.strip().strip('"')


def _block(lines: Iterator[tuple[int, str]], after_line: int) -> Block:
    first_line, header = next(lines, (after_line, ""))
    inputs = _end_wires(_value_of("Inputs", (first_line, header)), first_line, may_be_bits=False)
    block = Block(first_line, inputs)
    for line, content in lines:
        if content.startswith("Outputs:"):
            block.outputs = _end_wires(_value_of("Outputs", (line, content)), line, may_be_bits=True)
            block.last_line = line
            return block
        try:
            if not _COMMENT.fullmatch(content):
                block.lines.append(_line(content, line))
        except InputError as error:
            raise with_line(error, line) from None
    raise LineError(block.first_line, "these `Inputs:` have no `Outputs:`, so the file is cut short")


def _end_wires(text: str, line: int, may_be_bits: bool) -> list[int]:
    if text == "none":
        return []
    wires = []
    for word in text.removesuffix(",").split(","):
        typed = _TYPED_WIRE.fullmatch(word.strip())
        if typed is None:
            raise LineError(line, f"a wire must have the form 0:Qbit, got {brief(word.strip())}")
        if typed["type"] == "C" and not may_be_bits:
            raise LineError(line, f"wire {typed['wire']} is a classical input; {ONLY_UNITARY}")
        wires.append(int(typed["wire"]))
    if len(set(wires)) < len(wires):
        raise LineError(line, "a wire is listed twice")
    return wires


def _line(content: str, line: int) -> Line:
    if gate := _GATE.fullmatch(content):
        return GateLine(
            line=line,
            name=(gate["gate"] or gate["rotation"]).strip('"'),
            time=_time(gate["time"]) if gate["time"] else None,
            wires=_wires(gate["wires"]),
            is_inverse=bool(gate["inverse"]),
            controls=_controls(gate["controls"]),
            ignores_controls=bool(gate["no_control"]),
        )
    if event := _EVENT.fullmatch(content):
        return WireLine(line, event["kind"], int(event["wire"]))
    if call := _CALL.fullmatch(content):
        return CallLine(
            line=line,
            subroutine=SubroutineName(call["name"].strip('"'), call["shape"].strip('"')),
            repeats=int(call["repeats"] or 1),
            inputs=_wires(call["inputs"]),
            outputs=_wires(call["outputs"]),
            is_inverse=bool(call["inverse"]),
            controls=_controls(call["controls"]),
            ignores_controls=bool(call["no_control"]),
        )
    if phase := _GLOBAL_PHASE.fullmatch(content):
        return GateLine(
            line=line,
            name="GPhase",
            time=_time(phase["time"]),
            wires=[],
            is_inverse=False,
            controls=_controls(phase["controls"]),
            ignores_controls=bool(phase["no_control"]),
        )
    if classical := _CLASSICAL.match(content):
        raise InputError(f"`{classical.group()}` works on classical bits; {ONLY_UNITARY}")
    raise InputError(f"this is no line of Quipper's that is read: {brief(content)}")


def _time(text: str) -> float:
    if not abs(float(text)) < math.ldexp(1, 1000):
        raise InputError("a number is too large")
    return float(text)


def _wires(text: str) -> list[int]:
    words = [word.strip() for word in text.split(",")] if text.strip() else []
    if not all(word.isdigit() and len(word) <= 9 for word in words):
        raise InputError(f"these are not wires with commas between them: {brief(text)}")
    return [int(word) for word in words]


def _controls(text: str | None) -> list[Control]:
    if not text:
        return []
    controls = []
    for word in text.split(","):
        control = _CONTROL.fullmatch(word.strip())
        if control is None:
            raise InputError(f"a control must have the form +0 or -0, got {brief(word.strip())}")
        if control["classical"]:
            raise InputError(f"a gate is controlled by the measured wire {control['wire']}; {ONLY_UNITARY}")
        controls.append(Control(int(control["wire"]), is_negated=control["sign"] == "-"))
    return controls
