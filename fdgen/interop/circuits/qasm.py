"""Running an OpenQASM program as far as its text allows, which leaves a list of gates."""

import math
from collections import ChainMap
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, cast

from fdgen.errors import InputError, brief
from fdgen.interop.circuits.bounds import MAX_STEPS, Budget, ReadOut, check_expansion, check_length
from fdgen.interop.circuits.calls import CALLS, IDLING, Call, Expander, Step
from fdgen.interop.circuits.expressions import Parameter, Qubits, Scope, Value, typed
from fdgen.interop.circuits.syntax import LineError, Source, Statement, plain_name

Names = ChainMap[str, Value]
_CONDITIONS = {"WhileLoop": "while", "SwitchStatement": "switch"}
_WITHOUT_EFFECT = ("SubroutineDefinition", "ExternDeclaration", "CalibrationGrammarDeclaration", "Pragma")
_CALIBRATIONS = ("CalibrationStatement", "CalibrationDefinition")


class Circuit(NamedTuple):
    """`wires` gives the place of each qubit that the steps name."""

    wires: list[int]
    steps: list[Step]


def read_qasm(text: str) -> Circuit:
    """The unitary part of an OpenQASM 2 or 3 program."""
    check_length(text)
    try:
        return _Program(Source(text)).run()
    except RecursionError:
        raise InputError("its expressions, blocks or gate definitions are nested too deeply") from None


class _Program:
    def __init__(self, source: Source) -> None:
        self._source, self._read_out, self._budget = source, ReadOut(), Budget()
        self._globals: dict[str, Value] = {}
        self._expander = Expander(self._globals, source.opaque, self._budget)
        self._physical: dict[str, int] = {}
        self._calls: list[tuple[Call, int]] = []  # They are expanded only once all are known to fit.
        self._wires = 0

    def run(self) -> Circuit:
        self._run_all(self._source.statements(), ChainMap(self._globals))
        if self._wires == 0:
            raise InputError("the circuit has no qubits")
        places = list(range(self._wires))
        by_number = sorted(self._physical, key=lambda name: (len(name), name))
        for name, place in zip(by_number, self._physical.values(), strict=True):
            places[self._physical[name]] = place
        steps: list[Step] = []
        for call, line in self._calls:
            try:
                steps += self._expander.expand(call)
            except InputError as error:
                raise LineError(line, error) from None
        return Circuit(places, steps)

    def _add_call(self, call: Call | None, line: int) -> None:
        if call:
            for operand in call.operands:
                self._read_out.gate(operand.wires)
            self._calls.append((call, line))

    def _run_all(self, statements: Iterable[Statement], names: Names) -> None:
        for statement in statements:
            try:
                self._budget.spend(steps=1)
                self._run(statement, Scope(names, statement.literals, self._physical_wire), names)
            except LineError:
                raise
            except InputError as error:
                raise LineError(statement.line, error) from None

    def _run(self, statement: Statement, scope: Scope, names: Names) -> None:
        node, kind = statement.node, statement.kind
        if kind in CALLS:
            self._add_call(self._expander.call(node, scope), statement.line)
        elif kind == "QuantumGateDefinition":
            self._expander.define(node, list(self._source.within(statement, node.body)))
        elif kind == "QuantumMeasurementStatement":
            self._read_out.measure(self._wires_of(node.measure.qubit, scope), statement.line)
            self._assign(node.target, math.nan, scope, names)
        elif kind == "QuantumReset":
            self._read_out.reset(self._wires_of(node.qubits, scope))
        elif kind in IDLING:
            for qubit in node.qubits:
                scope.qubits(qubit)
        elif kind in ("ForInLoop", "BranchingStatement", "Box", "CompoundStatement"):
            self._run_block(statement, scope, names)
        elif kind in _CONDITIONS:
            raise self._read_out.condition(_CONDITIONS[kind])
        elif kind not in (*_WITHOUT_EFFECT, *_CALIBRATIONS):
            self._run_classical(statement, scope, names)

    def _run_block(self, statement: Statement, scope: Scope, names: Names) -> None:
        node, members, variable = statement.node, cast(Sequence[int], [0]), ""
        if statement.kind == "ForInLoop":
            members = scope.members(node.set_declaration)[: MAX_STEPS + 1]
            self._budget.spend(steps=len(members))
            block, variable = node.block, node.identifier.name
        elif statement.kind == "BranchingStatement":
            if math.isnan(holds := scope._replace(has_inputs=False).number(node.condition)):
                raise self._read_out.condition("if")
            block = node.if_block if holds else node.else_block
        else:
            block = node.body if statement.kind == "Box" else node.statements
        body = list(self._source.within(statement, block))
        outer = self._budget.repeats
        for done, member in enumerate(members if body else ()):
            self._budget.repeats = outer * (len(members) - done)
            self._run_all(body, names.new_child({variable: float(member)}))
        self._budget.repeats = outer

    def _run_classical(self, statement: Statement, scope: Scope, names: Names) -> None:
        node, kind = statement.node, statement.kind
        if kind == "QubitDeclaration":
            size = 1 if node.size is None else scope.whole(node.size)
            _declare(names, node.qubit.name, Qubits(self._new_wires(size), node.size is not None))
        elif kind == "AliasStatement":
            _declare(names, node.target.name, scope.qubits(node.value))
        elif kind == "IODeclaration":
            name = node.identifier.name
            _declare(names, name, Parameter(name) if node.io_identifier.name == "input" else math.nan)
        elif kind in ("ClassicalDeclaration", "ConstantDeclaration"):
            _declare(names, node.identifier.name, self._initial_value(statement, scope))
        elif kind == "ClassicalAssignment":
            value = self._stored(node.rvalue, scope)
            self._assign(node.lvalue, value if node.op.name == "=" else math.nan, scope, names)
        elif kind == "ExpressionStatement":
            scope.number(node.expression)
        else:
            raise InputError(f"`{kind.removesuffix('Statement').lower()}` is not read")

    def _initial_value(self, statement: Statement, scope: Scope) -> Value:
        given = statement.node.init_expression
        if type(given).__name__ == "QuantumMeasurement":
            self._read_out.measure(self._wires_of(given.qubit, scope), statement.line)
            return math.nan
        return math.nan if given is None else self._stored(given, scope, statement.node.type)

    @staticmethod
    def _stored(given: Any, scope: Scope, declared: Any = None) -> Value:
        """What depends on an input stays one, so that no condition on it passes for a constant."""
        value, fixed = scope.number(given), scope._replace(has_inputs=False).number(given)
        return Parameter(repr(value)) if math.isnan(fixed) and not math.isnan(value) else typed(value, declared)

    @staticmethod
    def _assign(target: Any, value: Value, scope: Scope, names: Names) -> None:
        if target is None:
            return
        scope.number(target)
        is_whole = isinstance(target.name, str)
        name = target.name if is_whole else target.name.name
        for level in names.maps:
            if name in level:
                level[name] = value if is_whole else math.nan
                return

    def _wires_of(self, node: Any, scope: Scope) -> Iterable[int]:
        wires = scope.qubits(node).wires
        self._budget.spend(steps=len(wires))
        return wires

    def _new_wires(self, count: int) -> range:
        if count < 0:
            raise InputError(f"a register cannot have {brief(count)} qubits")
        check_expansion(self._wires + count, 0)
        self._wires += count
        return range(self._wires - count, self._wires)

    def _physical_wire(self, name: str) -> int:
        name = name[1:].lstrip("0")
        if name not in self._physical:
            self._physical[name] = self._new_wires(1)[0]
        return self._physical[name]


def _declare(names: Names, name: str, value: Value) -> None:
    if name in names.maps[0]:
        raise InputError(f"{brief(plain_name(name))} is declared twice")
    names[name] = value
