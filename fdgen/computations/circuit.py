"""A circuit on qudits of one prime dimension: one-qudit gates, and the Clifford gate that adds one qudit to another.

Inside the package its gates are a *table*, with a row for each: the number of its name, its first and its last wire,
and its power. The angles of the gates "phases" are kept apart, in their order.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.fields import checked_count, prime_dimension, whole_number
from fdgen.algebra.jit import i64, kernel, routine
from fdgen.computations.pattern import Pattern, checked_rows
from fdgen.errors import InputError, brief, suggest

GateName: TypeAlias = Literal["fourier", "shift", "clock", "shear", "phases", "sum"]
GATE_NAMES: tuple[GateName, ...] = get_args(GateName)
FOURIER, SHIFT, CLOCK, SHEAR, PHASES, SUM = range(len(GATE_NAMES))

# In radians. An angle this near to a Clifford one differs from it only by the rounding of sums.
ROUNDING = 1e-12
_MOST_WIRES = 2**16


class Gate(NamedTuple):
    """A gate of a `Circuit`. With ω = exp(2πi/d) and p for its power, it does this to the level x of a wire.

    ========= =================================================== ===========
    Name      Action                                              At d = 2
    ========= =================================================== ===========
    "fourier" takes x to the sum of all levels y, times ω^(pxy)   H
    "shift"   adds p to x                                         X
    "clock"   gives x the phase ω^(px)                            Z
    "shear"   gives x the phase ω^(px²/2), where 2 divides in F_d S, p times
    "phases"  gives x the phase exp(i·angles[x])                  RZ
    "sum"     adds px to the second wire                          CNOT
    ========= =================================================== ===========

    Attributes
    ----------
    name : str
        One of those above.
    wires : tuple of int
        One wire, or two for "sum".
    power : int
        It is no multiple of d for "fourier" and "sum", and is not used by "phases".
    angles : tuple of float
        For "phases", d angles in radians.

    Examples
    --------
    >>> import fdgen
    >>> fdgen.Gate("sum", (0, 1))
    Gate(name='sum', wires=(0, 1), power=1, angles=())
    """

    name: GateName
    wires: tuple[int, ...]
    power: int = 1
    angles: tuple[float, ...] = ()


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Circuit:
    """A list of gates. Input j starts on wire j, any further wires start at the level 0, and output j ends on wire j.

    Parameters
    ----------
    gates : iterable of Gate
        In the order in which they act.
    d : int
        The dimension of the qudits, a prime below 65,536.
    wires : int
        The number of wires.
    inputs : int, optional
        The number of inputs. By default every wire has one.

    Attributes
    ----------
    d, wires, inputs : int
        As given.
    _table, _angles : numpy.ndarray
        Private. Use `gates`.

    Raises
    ------
    InputError
        If an argument is not as described.

    Examples
    --------
    >>> import fdgen
    >>> gates = [fdgen.Gate("fourier", (0,)), fdgen.Gate("sum", (0, 1)), fdgen.Gate("phases", (1,), angles=(0, 0, 1))]
    >>> circuit = fdgen.Circuit(gates, d=3, wires=2)
    >>> circuit.two_qudit_gates, circuit.non_clifford_gates
    (1, 1)
    """

    d: int
    wires: int
    inputs: int
    _table: Array
    _angles: Array

    def __init__(self, gates: Iterable[Gate], *, d: int, wires: int, inputs: int | None = None) -> None:
        d = prime_dimension(d)
        wires = checked_count(wires, "wires", most=_MOST_WIRES)
        inputs = wires if inputs is None else checked_count(inputs, "inputs", most=wires)
        if not isinstance(gates, Iterable):
            raise InputError(f"gates must be a list of Gate, got {brief(gates)}")
        checked = []
        for place, gate in enumerate(gates):
            try:
                checked.append(_checked_gate(gate, d, wires))
            except InputError as error:
                raise InputError(f"gates[{place}]: {error}") from None
        vars(self).update(vars(circuit_of(checked, d=d, wires=wires, inputs=inputs)))

    @cached_property
    def gates(self) -> tuple[Gate, ...]:
        """The gates, in the order in which they act."""
        angles = map(tuple, self._angles.tolist())
        return tuple(
            Gate(
                GATE_NAMES[name],
                (first, last) if name == SUM else (first,),
                power,
                next(angles) if name == PHASES else (),
            )
            for name, first, last, power in self._table.tolist()
        )

    @property
    def two_qudit_gates(self) -> int:
        """How many gates act on two wires. A swap takes three of them."""
        return int(np.count_nonzero(self._table[:, 0] == SUM))

    @property
    def non_clifford_gates(self) -> int:
        """How many gates are not Clifford. For qubits with multiples of π/4 as angles, that is the T-count."""
        return _count_non_clifford(self._angles)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Circuit):
            return NotImplemented
        return (self.d, self.wires, self.inputs, self.gates) == (other.d, other.wires, other.inputs, other.gates)

    def __repr__(self) -> str:
        return f"Circuit(d={self.d}, wires={self.wires}, inputs={self.inputs}, gates={len(self._table)})"


def circuit_of(gates: list[Gate], *, d: int, wires: int, inputs: int) -> Circuit:
    """For gates that are known to be valid, and whose powers are reduced."""
    table = [(GATE_NAMES.index(name), on[0], on[-1], power) for name, on, power, _ in gates]
    angles = [gate.angles for gate in gates if gate.name == "phases"]
    return tabulated(
        np.array(table, np.int64).reshape(-1, 4),
        np.array(angles, np.float64).reshape(-1, d),
        wires=wires,
        inputs=inputs,
    )


def tabulated(table: Array, angles: Array, *, wires: int, inputs: int) -> Circuit:
    circuit = Circuit.__new__(Circuit)
    vars(circuit).update(d=angles.shape[1], wires=wires, inputs=inputs, _table=table, _angles=angles)
    return circuit


def table_of(circuit: Circuit) -> Array:
    return circuit._table


def angles_of(circuit: Circuit) -> Array:
    return circuit._angles


def swaps(sources: list[int], d: int) -> list[Gate]:
    """Gates after which each wire j has what the wire sources[j] had."""
    sources = list(sources)
    gates = []
    for wire, source in enumerate(sources):
        if source != wire:
            gates += [Gate("sum", (wire, source)), Gate("sum", (source, wire), d - 1), Gate("sum", (wire, source))]
            if d > 2:  # Those three leave one of the two levels negated.
                gates += [Gate("fourier", (wire,))] * 2
            sources[sources.index(wire, wire + 1)] = source
    return gates


def controlled_z(first: int, second: int, weight: int, d: int) -> list[Gate]:
    return [Gate("fourier", (second,), d - 1), Gate("sum", (first, second), weight), Gate("fourier", (second,))]


def phases_of_sum(weights: Mapping[int, int], angles: Array) -> list[Gate]:
    """Gates that give a phase to a weighted sum of wires. A multiple of the sum is gathered on the first of those."""
    d = len(angles)
    (wire, own_weight), *others = weights.items()
    gathering = [Gate("sum", (other, wire), weight * pow(own_weight, -1, d) % d) for other, weight in others]
    phases = Gate("phases", (wire,), angles=tuple(angles[np.arange(d) * own_weight % d].tolist()))
    return [*gathering, phases, *(gate._replace(power=d - gate.power) for gate in gathering)]


def check_is_circuit(circuit: object) -> None:
    if not isinstance(circuit, Circuit):
        advice = "; extract gives a pattern's" if isinstance(circuit, Pattern) else ""
        raise InputError(f"circuit must be a Circuit, got {type(circuit).__name__}{advice}")


def _checked_gate(gate: object, d: int, n_wires: int) -> Gate:
    if not isinstance(gate, Gate):
        raise InputError(f"it must be a Gate, got {brief(gate)}")
    name = gate.name
    if name not in GATE_NAMES:
        raise InputError(f"there is no gate {brief(name)}; {suggest(name, GATE_NAMES)}")
    given = gate.wires if isinstance(gate.wires, tuple | list) else ()
    wires = tuple(checked_count(wire, "a wire", most=n_wires - 1) for wire in given)
    if not len(set(wires)) == len(wires) == (2 if name == "sum" else 1):
        wanted = "two different wires" if name == "sum" else "one wire"
        raise InputError(f"{name!r} takes a tuple of {wanted}, got {brief(gate.wires)}")
    if name == "phases":
        (angles,) = checked_rows([gate.angles], d, "its angles").tolist()
        return Gate(name, wires, angles=tuple(angles))
    if np.size(gate.angles) > 0:
        raise InputError(f"{name!r} takes no angles")
    power = whole_number(gate.power, "its power") % (4 if (name, d) == ("shear", 2) else d)
    if power == 0 and name in ("fourier", "sum"):
        raise InputError(f"the power of {name!r} must be no multiple of d = {d}")
    return Gate(name, wires, power)


# Which diagonal gates are Clifford


class Quadratic(NamedTuple):
    """The angles π/d·(square·j² + linear·j) of a Clifford gate, and how far some others are from those."""

    square: int
    linear: int
    distance: float


@routine
def nearest_quadratic(angles: Array) -> Quadratic:
    """The first three angles decide it, so it is the nearest only if its distance is small."""
    d = len(angles)
    unit = np.pi / d
    if d == 2:
        square = i64(np.rint((angles[1] - angles[0]) / unit)) % 4
        linear = 0
    else:  # The phases must be powers of ω, so both numbers are even.
        first = i64(np.rint((angles[1] - angles[0]) / (2 * unit))) % d
        second = i64(np.rint((angles[2] - angles[0]) / (2 * unit))) % d
        square = (second - 2 * first) * (d + 1) % (2 * d)
        linear = (2 * first - square) % (2 * d)
    distance = 0.0
    for level in range(1, d):
        difference = angles[level] - angles[0] - unit * ((square * level + linear) * level % (2 * d))
        distance = max(distance, abs(difference - 2 * np.pi * np.rint(difference / (2 * np.pi))))
    return Quadratic(square, linear, distance)


@kernel
def _count_non_clifford(angles: Array) -> int:
    count = 0
    for row in range(len(angles)):
        if nearest_quadratic(angles[row]).distance > ROUNDING:
            count += 1
    return count
