"""Circuits in files: reading, checking and shortening them, and writing them as OpenQASM 2 or as DITQASM.

Both are written in the few gates that every reader of the format has. MQT Qudits reads no gate that scales a level, so
a power other than 1 takes a few more one-qudit gates.
"""

import logging
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fdgen.computations.circuit import ROUNDING, Circuit, Gate, check_is_circuit
from fdgen.computations.equivalence import check_equal
from fdgen.computations.extraction import extract
from fdgen.computations.pattern import Pattern, check_is_pattern
from fdgen.errors import InputError, brief
from fdgen.formats.circuit import check_gates
from fdgen.interop.files import Reading, circuit_in, opened, pattern_in
from fdgen.support.folders import write_whole
from fdgen.support.reading import FilePath, as_path, source_name

# The names of qubit gates, by their angle in eighths of a turn.
_EIGHTHS = ((), ("t",), ("s",), ("s", "t"), ("z",), ("z", "t"), ("sdg",), ("tdg",))
_MEASUREMENT = re.compile(r"\b(?:measure|QMeas)\b")


def load_circuit(path: FilePath, encoding: str | None = None) -> Circuit:
    """Read a circuit's gates, from any format of circuits that `load_graph` reads.

    Parameters
    ----------
    path : str or os.PathLike
        The file, or "-" for standard input.
    encoding : str, optional
        The file's encoding, such as "cp1251". Unicode needs none.

    Returns
    -------
    Circuit
        Each gate is cut into those of `Gate`, so a Toffoli gate has six on two wires. Final measurements are left out.

    Raises
    ------
    InputError
        If the file is no circuit, is not unitary up to its final measurements, or leaves an angle open.
    MissingExtraError
        If this kind of file needs the extra `peers`, and it is not installed.

    Examples
    --------
    >>> import fdgen
    >>> from pathlib import Path
    >>> _ = Path("sum.qasm").write_text("DITQASM 2.0; qreg q[2][3,3]; csum q[0], q[1];")
    >>> fdgen.load_circuit("sum.qasm").two_qudit_gates
    1
    """
    with opened(path, encoding) as (text, suffix):
        return circuit_of_text(text, suffix)


def circuit_of_text(text: str, suffix: str = "") -> Circuit:
    circuit = circuit_in(text, suffix)
    if circuit is None:
        raise InputError("this is a graph or a diagram, and no circuit")
    return circuit


def check_circuit(pattern: Pattern, circuit: Circuit | FilePath, encoding: str | None = None) -> None:
    """Raise unless a circuit is shown to have the map of a pattern, up to a global phase.

    Where the two have the same rotations, this needs no matrix and works on many wires. Rotations that differ are
    compared on a random state of the wires that they need, if that has at most 2**22 amplitudes. Angles that differ by
    at most 1e-7 count as equal.

    Parameters
    ----------
    pattern : Pattern
        Any pattern with at most 1,024 outputs.
    circuit : Circuit, str or os.PathLike
        The circuit, or its file. It has a wire for each output. Those beyond the pattern's inputs start at the level 0.
    encoding : str, optional
        The file's encoding, such as "cp1251". Unicode needs none.

    Returns
    -------
    None

    Raises
    ------
    WrongCircuitError
        If the circuit is shown to have another map.
    NotProvedError
        If neither could be shown.
    InputError
        If an argument is not as described.

    Examples
    --------
    >>> import fdgen
    >>> pattern = fdgen.random_pattern(fdgen.generate(n=12, d=5, inputs=2, outputs=2))
    >>> fdgen.check_circuit(pattern, fdgen.extract(pattern))
    """
    check_is_pattern(pattern)
    check_equal(pattern, circuit if isinstance(circuit, Circuit) else load_circuit(circuit, encoding))


def extract_file(
    source: FilePath,
    out: FilePath,
    *,
    effort: int = 1,
    seed: int = 0,
    pauli: bool = False,
    encoding: str | None = None,
    progress: bool | None = False,
) -> tuple[Circuit | None, Circuit]:
    """Extract a circuit from a file, check it, and write it, as `fdgen extract` does.

    Parameters
    ----------
    source : str or os.PathLike
        A circuit, a ZX diagram or a pattern's file, or "-" for standard input.
    out : str or os.PathLike
        Another file, as for `save_circuit`.
    effort, seed : int, default 1 and 0
        As for `extract`.
    pauli : bool, default False
        Whether to read Pauli angles as Pauli measurements, which a diagram may need in order to have flow.
    encoding : str, optional
        The source's encoding, such as "cp1251". Unicode needs none.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows one when that is a terminal.

    Returns
    -------
    tuple of Circuit or None, and Circuit
        The circuit that was read, if the source is one, and the circuit that was written.

    Raises
    ------
    InputError
        If the source fixes no pattern, or an argument is not as described.
    OSError
        If the file cannot be written.

    Examples
    --------
    Three sums of qutrits cancel.

    >>> import fdgen
    >>> from pathlib import Path
    >>> _ = Path("sums.qasm").write_text("DITQASM 2.0; qreg q[2][3,3];" + 4 * "csum q[0], q[1];")
    >>> before, after = fdgen.extract_file("sums.qasm", "short.qasm")
    >>> before.two_qudit_gates, after.two_qudit_gates
    (4, 1)
    """
    target = as_path(out)
    if str(target) == "-":
        raise InputError("a circuit is written only to a file, so out cannot be '-'")
    with opened(source, encoding) as (text, suffix):
        pattern = pattern_in(text, suffix, Reading(pauli=pauli))
        before = circuit_in(text, suffix)
    _check_suffix(target, pattern.graph.d)
    if source != "-" and target.exists() and target.samefile(as_path(source)):
        raise InputError(f"{target} is the file that is read; name another to write to")
    after = extract(pattern, effort, seed, progress=progress)
    check_equal(pattern, after)
    save_circuit(after, target)
    if before is not None and _MEASUREMENT.search(text):
        logging.getLogger("fdgen").warning("%s has none of the measurements of %s", target, source_name(source))
    return before, after


# Writing


def save_circuit(circuit: Circuit, path: FilePath) -> None:
    """Write a circuit as OpenQASM 2 at d = 2, and otherwise as DITQASM, which MQT Qudits reads.

    Parameters
    ----------
    circuit : Circuit
        Any circuit. Wire j becomes q[j].
    path : str or os.PathLike
        The file, whose name ends in .qasm, or has no suffix. Above d = 2 it may end in .ditqasm too. If it exists, it
        is replaced once the new one is whole. Its folder is made if need be.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If `circuit` is no circuit, has no wires, or takes more than 2**22 statements; or the suffix is another.
    OSError
        If the file cannot be written.

    Examples
    --------
    >>> import fdgen
    >>> from pathlib import Path
    >>> gates = [fdgen.Gate("fourier", (0,)), fdgen.Gate("sum", (0, 1))]
    >>> fdgen.save_circuit(fdgen.Circuit(gates, d=2, wires=2), "bell.qasm")
    >>> print(Path("bell.qasm").read_text(), end="")
    OPENQASM 2.0;
    include "qelib1.inc";
    qreg q[2];
    h q[0];
    cx q[0], q[1];
    """
    check_is_circuit(circuit)
    file = as_path(path)
    _check_suffix(file, circuit.d)
    write_whole(file, circuit_text(circuit).encode())


def _check_suffix(file: Path, d: int) -> None:
    if file.suffix.lower() not in ("", ".qasm", ".qasm2" if d == 2 else ".ditqasm"):
        written = "OpenQASM 2" if d == 2 else "DITQASM"
        raise InputError(f"this circuit is written as {written}, so the name must end in .qasm, got {brief(file.name)}")


def circuit_text(circuit: Circuit) -> str:
    d = circuit.d
    if circuit.wires == 0:
        raise InputError("a circuit's file needs at least one wire")
    if d == 2:
        lines = ["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{circuit.wires}];"]
    else:
        lines = ["DITQASM 2.0;", f"qreg q [{circuit.wires}][{','.join([str(d)] * circuit.wires)}];"]
    if circuit.inputs < circuit.wires:
        lines.append(f"// From q[{circuit.inputs}] on, the wires must start at the level 0.")
    for gate in circuit.gates:
        lines += _qubit_statements(gate) if d == 2 else _qudit_statements(gate, d)
        check_gates(len(lines))
    return "\n".join(lines) + "\n"


def _qubit_statements(gate: Gate) -> list[str]:
    names: tuple[str, ...]
    if gate.name == "phases":
        angle = math.remainder(gate.angles[1] - gate.angles[0], math.tau)
        eighths = round(angle / (math.pi / 4))
        is_named = abs(angle - eighths * math.pi / 4) <= ROUNDING
        names = _EIGHTHS[eighths] if is_named else (f"rz({_number(angle)})",)
    elif gate.name == "shear":
        names = _EIGHTHS[2 * gate.power]
    else:
        names = ({"fourier": "h", "shift": "x", "clock": "z", "sum": "cx"}[gate.name],) * gate.power
    return [_statement(name, *gate.wires) for name in names]


def _qudit_statements(gate: Gate, d: int) -> Iterator[str]:
    wire = gate.wires[0]
    if gate.name == "sum":
        yield from (_statement(name, wire) for name in _scaling(gate.power, d))
        yield _statement("csum", *gate.wires)
        names = _scaling(pow(gate.power, -1, d), d)
    elif gate.name == "phases":
        # MQT Qudits 0.5 loses the arguments of the gates that it loads. It then fails on `rz`, but ignores a `virtrz`.
        doubled = 2 * (np.array(gate.angles) - np.mean(gate.angles))
        names = [f"rz (0, {level}, {_number(doubled[level])})" for level in range(1, d) if doubled[level] != 0]
    elif gate.name == "fourier":
        names = _fourier(gate.power, d)
    elif gate.name == "shear":
        names = _shear(gate.power, d)
    else:
        names = ["x" if gate.name == "shift" else "z"] * gate.power
    yield from (_statement(name, wire) for name in names)


def _shear(power: int, d: int) -> list[str]:
    """`s` has the phase ω^(x(x+1)/2), which is half a power of `z` too much."""
    return ["s"] * (power % d) + ["z"] * (-power * pow(2, -1, d) % d)


def _fourier(power: int, d: int) -> list[str]:
    if power in (1, d - 1):
        return ["h"] * (1 if power == 1 else 3)
    # By a Gauss sum, a shear between two Fourier gates is another Fourier gate between two shears.
    return [*_shear(-power, d), "h", *_shear(-pow(power, -1, d), d), "h", *_shear(-power, d)]


def _scaling(factor: int, d: int) -> list[str]:
    return [] if factor == 1 else [*_fourier(d - factor, d), "h"]


def _statement(name: str, *wires: int) -> str:
    return f"{name} {', '.join(f'q[{wire}]' for wire in wires)};"


def _number(angle: float) -> str:
    """With all its digits. OpenQASM 2 has no number without a point."""
    return np.format_float_positional(angle, trim="0")
