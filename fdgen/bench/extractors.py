"""The adapters of extractors, which take a pattern and give a circuit: fdgen's own, pyzx's, pytket's and the user's.

The benchmark treats an extractor as it does a finder. Every answer ends as a `Circuit`, whose gates are counted by one
rule, in which a swap is three.
"""

import contextlib
import math
import re
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import TYPE_CHECKING

from fdgen.algebra.streams import new_stream
from fdgen.bench.adapters import Adapter, AnyAdapter, Claim, Program, checked_seconds, fresh_copy, own_version
from fdgen.computations.circuit import Circuit
from fdgen.computations.extraction import extract
from fdgen.computations.folding import fold, pattern_form
from fdgen.computations.greedy import greedy_skeleton
from fdgen.computations.pattern import Pattern, moved_to
from fdgen.computations.rotation_form import x_part, z_part
from fdgen.computations.skeleton import fleshed_out
from fdgen.errors import InputError, MissingExtraError, RunError, brief
from fdgen.interop.circuit_file import circuit_of_text, circuit_text
from fdgen.interop.pyzx import to_pyzx
from fdgen.support.extras import require

if TYPE_CHECKING:
    import pytket
    import pyzx
    from pyzx.graph.graph_s import GraphS

_OWN_SECONDS = re.compile(rb"^// seconds: (\S+)", re.MULTILINE)


def _claim_of(answer: object) -> Claim:
    if isinstance(answer, Circuit):
        return Claim(has_flow=True, circuit=answer)
    if not isinstance(answer, str):
        raise InputError(f"it must return a Circuit or the text of a circuit's file, got {brief(answer)}")
    try:
        return Claim(has_flow=True, circuit=circuit_of_text(answer))
    except MissingExtraError as error:  # The answer is not to blame.
        raise RunError(str(error)) from None


# Functions and programs


class ExtractorFunction(Adapter[Pattern, Pattern, object]):
    def __init__(self, function: Callable[[Pattern], object], version: str | None = None) -> None:
        self._function = function
        self.version = version

    def prepare(self, pattern: Pattern) -> Pattern:
        """The copy's flow is not known yet, so finding it is on the clock."""
        if hasattr(self._function, "cache_clear"):
            self._function.cache_clear()
        copy = moved_to(fresh_copy(pattern.graph), pattern)
        assert isinstance(copy, Pattern)
        return copy

    def call(self, prepared: Pattern) -> object:
        return self._function(prepared)

    def changed_input(self, pattern: Pattern, prepared: Pattern) -> bool:
        return prepared != pattern

    def claim(self, pattern: Pattern, returned: object) -> Claim:
        return _claim_of(returned)


class ExtractorCommand(Program[Pattern]):
    """It prints a circuit's file, in which a comment may give its own time."""

    def own_seconds(self, returned: bytes) -> float | None:
        line = _OWN_SECONDS.search(returned)
        if line is None:
            return None
        seconds: object = line[1].decode(errors="replace")
        with contextlib.suppress(ValueError):
            seconds = float(line[1])
        return checked_seconds(seconds)

    def claim(self, pattern: Pattern, returned: bytes) -> Claim:
        return _claim_of(returned.decode(errors="replace"))


# The peers


def _check_is_qubit_unitary(pattern: Pattern) -> None:
    graph = pattern.graph
    if graph.d != 2 or not 0 < len(graph.inputs) == len(graph.outputs):
        raise NotImplementedError("it needs d = 2, and as many inputs as outputs")


class _Pyzx(Adapter[Pattern, "GraphS", "pyzx.Circuit"]):
    """`full_reduce`, which merges rotations, and then `extract_circuit`."""

    def __init__(self) -> None:
        self._zx = require("pyzx", "peers")
        self.version = version("pyzx")

    def set_up(self, pattern: Pattern) -> None:
        _check_is_qubit_unitary(pattern)

    def prepare(self, pattern: Pattern) -> "GraphS":
        return to_pyzx(pattern)

    def call(self, prepared: "GraphS") -> "pyzx.Circuit":
        self._zx.full_reduce(prepared)
        return self._zx.extract_circuit(prepared)

    def claim(self, pattern: Pattern, returned: "pyzx.Circuit") -> Claim:
        return _claim_of(returned.to_basic_gates().to_qasm())


class _Pytket(Adapter[Pattern, "pytket.Circuit", "pytket.Circuit"]):
    """The pass `GreedyPauliSimp`. It takes no graph, so it gets the pattern's folded rotations, made off the clock."""

    def __init__(self) -> None:
        self._circuits = require("pytket.circuit", "peers")
        self._qasm = require("pytket.qasm", "peers")
        self._pass = require("pytket.passes", "peers").GreedyPauliSimp()
        self.version = version("pytket")

    def set_up(self, pattern: Pattern) -> None:
        _check_is_qubit_unitary(pattern)
        form = fold(pattern_form(pattern)).form
        clifford = form._replace(paulis=form.paulis[:0], angles=form.angles[:0])
        first_gates = fleshed_out(greedy_skeleton(clifford, new_stream("pytket")), clifford)
        self._given = self._qasm.circuit_from_qasm_str(circuit_text(first_gates))
        letters = require("pytket.pauli", "peers").Pauli
        by_axis = {(1, 0): letters.X, (1, 1): letters.Y, (0, 1): letters.Z}
        for pauli, (first, second) in zip(form.paulis, form.angles.tolist(), strict=True):
            axes = zip(x_part(pauli).tolist(), z_part(pauli).tolist(), strict=True)
            by_wire = {wire: by_axis[axis] for wire, axis in enumerate(axes) if axis in by_axis}
            # Each Y has a factor i. What is left of the phase is a sign.
            sign = 1 if (pauli[0] - x_part(pauli) @ z_part(pauli)) % 4 == 0 else -1
            box = self._circuits.PauliExpBox(list(by_wire.values()), sign * (second - first) / math.pi)
            self._given.add_gate(box, list(by_wire))

    def prepare(self, pattern: Pattern) -> "pytket.Circuit":
        return self._given.copy()

    def call(self, prepared: "pytket.Circuit") -> "pytket.Circuit":
        self._pass.apply(prepared)
        return prepared

    def claim(self, pattern: Pattern, returned: "pytket.Circuit") -> Claim:
        returned.replace_implicit_wire_swaps()
        return _claim_of(self._qasm.circuit_to_qasm_str(returned))


def _greedy(effort: int) -> AnyAdapter:
    return ExtractorFunction(partial(extract, effort=effort), own_version())


# A library is imported only when its adapter is made.
EXTRACTORS: dict[str, Callable[[], AnyAdapter]] = {
    "greedy": partial(_greedy, 1),
    "greedy-10": partial(_greedy, 10),
    "greedy-100": partial(_greedy, 100),
    "pyzx": _Pyzx,
    "pytket": _Pytket,
}
