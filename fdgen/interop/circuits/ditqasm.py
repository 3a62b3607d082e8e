"""Qudit circuits in the DITQASM of MQT Qudits. Its own reader evaluates angles as Python, so it is not used."""

import re
from collections import Counter

from fdgen.algebra.fields import prime_dimension
from fdgen.errors import InputError, brief
from fdgen.interop.circuits.bounds import ReadOut, check_expansion, check_length
from fdgen.interop.circuits.syntax import LineError, without_comments
from fdgen.interop.circuits.wires import Wires
from fdgen.model.graph import Graph
from fdgen.support.text import counted

_NUMBER = r"\s*+([0-9]{1,9})\s*+"
_REGISTER = re.compile(rf"\s*+(\w++)\s*+\[{_NUMBER}\]\s*+(?:\[([0-9,\s]*+)\])?\s*+")
_STATEMENT = re.compile(r"(\w++)\s*+(?:\(.*\))?(.*)", re.DOTALL)
_OPERAND = re.compile(rf"\s*+(\w++)\s*+(?:\[{_NUMBER}\])?\s*+")
_QUDITS = {"h": 1, "x": 1, "z": 1, "s": 1, "rz": 1, "virtrz": 1, "ls": 2, "cz": 2, "csum": 2}
_WITHOUT_EFFECT = ("DITQASM", "include", "creg", "barrier")

Operation = tuple[str, list[int]]


def qudit_graph(text: str, pauli: bool) -> Graph:
    check_length(text)
    program, line = _Program(), 1
    for piece in without_comments(text).split(";"):
        if statement := piece.strip():
            start = line + piece.count("\n", 0, piece.index(statement[0]))
            try:
                program.run(statement, start)
            except InputError as error:
                raise LineError(start, error) from None
        line += piece.count("\n")
    if not program.dimensions:
        raise InputError("the circuit has no qudits")
    return _graph_of(program.operations, len(program.dimensions), program.dimensions[0], pauli)


class _Program:
    def __init__(self) -> None:
        self.dimensions: list[int] = []
        self.operations: list[Operation] = []
        self._registers: dict[str, range] = {}
        self._read_out = ReadOut()

    def run(self, statement: str, line: int) -> None:
        parts = _STATEMENT.fullmatch(statement)
        if parts is None:
            raise InputError(f"this is not valid DITQASM: {brief(statement)}")
        name, operands = parts.groups()
        if name == "qreg":
            self._declare(operands)
        elif name == "measure":
            self._read_out.measure(self._qudits(operands.partition("->")[0]), line)
        elif name == "reset":
            self._read_out.reset(self._qudits(operands))
        elif name == "if":
            raise self._read_out.condition(name)
        elif name not in _WITHOUT_EFFECT:
            self._apply(name, operands)

    def _declare(self, text: str) -> None:
        parts = _REGISTER.fullmatch(text)
        if parts is None or parts[1] in self._registers:
            raise InputError(f"a register needs a new name, a size and dimensions, as in q[2][3,3]; got {brief(text)}")
        first, size = len(self.dimensions), int(parts[2])
        check_expansion(first + size, 0)
        given = [int(d[:9]) for d in re.findall(r"\d+", parts[3])] if parts[3] else [2] * size
        if len(given) != size:
            raise InputError(f"a register of {counted(size, 'qudit')} needs as many dimensions, got {len(given)}")
        if len(found := {*self.dimensions[:1], *given}) > 1:
            raise InputError(f"all qudits must share one prime dimension d, got {brief(sorted(found))}")
        for d in found:
            prime_dimension(d)
        self.dimensions += given
        self._registers[parts[1]] = range(first, first + size)

    def _qudits(self, text: str) -> range:
        parts = _OPERAND.fullmatch(text)
        qudits = self._registers.get(parts[1], range(0)) if parts else range(0)
        if parts and parts[2]:
            qudits = qudits[int(parts[2]) : int(parts[2]) + 1]
        if not qudits:
            raise InputError(f"{brief(text.strip())} is no qudit of a declared register")
        return qudits

    def _apply(self, name: str, operands: str) -> None:
        if name not in _QUDITS or re.search(r"\bctl\s+\w", operands):
            kind = "the controlled gate (`ctl`)" if name in _QUDITS else "the gate"
            raise InputError(f"{kind} {brief(name)} is not read; a qudit circuit may use {', '.join(_QUDITS)}")
        registers = [self._qudits(operand) for operand in operands.split(",")]
        if len(registers) != _QUDITS[name] or len(set(map(len, registers))) > 1 or len(set(registers)) < len(registers):
            raise InputError(f"the gate {name!r} takes {counted(_QUDITS[name], 'qudit')}, each named once")
        check_expansion(0, len(self.operations) + len(registers[0]))
        for qudits in zip(*registers, strict=True):
            self._read_out.gate(qudits)
            self.operations.append((name, list(qudits)))


def _graph_of(operations: list[Operation], count: int, d: int, pauli: bool) -> Graph:
    """With F the Fourier transform, X is F⁻¹ Z F, and CSUM is CZ between the same two on its target."""
    wires = Wires(count, d)
    ends = [wires.lengthen(wire, wire) for wire in range(count)]
    owes_inverse = [False] * count  # F⁻¹ waits, since the next gate may begin with F.
    shears, generic = Counter[int](), set[int]()  # S turns a measurement of X into one of X Z⁻¹.

    def end_of(wire: int, conjugated: bool = False) -> int:
        if owes_inverse[wire] != conjugated:
            ends[wire], owes_inverse[wire] = wires.lengthen(wire, len(wires), 1 if conjugated else -1), conjugated
        return ends[wire]

    for name, (*controls, target) in operations:
        end = end_of(target, name in ("h", "x", "csum"))
        if name == "h":
            owes_inverse[target] = False
        elif name == "ls":  # A phase that depends on the difference of two qudits: a gadget.
            gadget = wires.add_vertex(len(wires), (1, 0))
            wires.join(gadget, end, -1)
            wires.join(gadget, end_of(controls[0]))
            generic.add(gadget)
        elif controls:
            wires.join(end, end_of(controls[0]))
        shears[end] += name == "s"
        generic.update([end] if name in ("rz", "virtrz") else [])
    for wire in range(count):
        end_of(wire)
    return wires.graph({v: (1, -shears[v] % d) for v in range(len(wires)) if v not in generic}, pauli)
