"""Which gate a name stands for: one that the file defines, or else one of the library."""

from pathlib import PurePosixPath
from typing import NamedTuple

from openqasm3 import ast

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import check_gates
from fdgen.formats.gates import LIBRARY, STANDARD, LibraryGate

_KNOWN_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")


class Definition(NamedTuple):
    """A body sees only the gates with a lower `number` than its own, so no gate can reach itself."""

    node: ast.QuantumGateDefinition
    number: int
    least_gates: int

    @property
    def angles(self) -> int:
        return len(self.node.arguments)

    @property
    def qubits(self) -> int:
        return len(self.node.qubits)


class GateNames:
    def __init__(self) -> None:
        self._definitions: dict[str, Definition] = {}
        self._opaque: set[str] = set()
        self._unknown_include: str | None = None

    def __contains__(self, name: str) -> bool:
        """Whether the file itself declares this gate."""
        return name in self._definitions or name in self._opaque

    def define(self, node: ast.QuantumGateDefinition) -> None:
        name = node.name.name
        self._check_is_new(name)
        formals = [formal.name for formal in (*node.arguments, *node.qubits)]
        if len(set(formals)) < len(formals):
            raise InputError(f"the gate {brief(name)} has two arguments of one name")
        # Definitions that each call the last twice are refused here, long before they could be expanded.
        least_gates = sum(map(self._least_gates, node.body))
        check_gates(least_gates)
        self._definitions[name] = Definition(node, len(self._definitions), least_gates)

    def declare_opaque(self, name: str) -> None:
        self._check_is_new(name)
        self._opaque.add(name)

    def include(self, path: str) -> None:
        """No file is opened. One that is not known is taken for a library only if it is named like one."""
        name = PurePosixPath(path.replace("\\", "/")).name
        if not name.endswith(".inc"):
            raise InputError(f"the file {brief(path)} is included, but includes are never opened; paste in its text")
        if name not in _KNOWN_INCLUDES:
            self._unknown_include = path

    def meaning(self, name: str, within: Definition | None) -> Definition | LibraryGate:
        """`within` is the gate in whose body the name stands."""
        definition = self._definitions.get(name)
        if definition and (within is None or definition.number < within.number):
            return definition
        # Qiskit declares its `delay` as opaque.
        if name in self._opaque and name != "delay":
            raise InputError(f"the gate {brief(name)} is opaque, so what it does is unknown")
        if self._unknown_include and name not in STANDARD:
            raise InputError(
                f"the gate {brief(name)} is not defined in this file, and {brief(self._unknown_include)} is not opened"
            )
        if name not in LIBRARY:
            raise InputError(f"the gate {brief(name)} is not defined in this file")
        return LIBRARY[name]

    def _check_is_new(self, name: str) -> None:
        if name in self:
            raise InputError(f"the gate {brief(name)} is defined twice")

    def _least_gates(self, statement: ast.Statement) -> int:
        if not isinstance(statement, ast.QuantumGate):
            return 0
        definition = self._definitions.get(statement.name.name)
        return max(definition.least_gates, 1) if definition else 1
