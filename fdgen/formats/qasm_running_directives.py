"""Pragmas and calibrations. Most are hints that leave the circuit as it is, but some act on qubits."""

import re

from fdgen.errors import InputError, brief
from fdgen.formats.circuit_circuits_read_out import ONLY_UNITARY
from fdgen.formats.parsing_interop_comments import COMMENT

_BRAKET = re.compile(r"braket\b[\s.]*+(?P<kind>\w*+)")
_HARMLESS_IN_BRAKET = ("result", "verbatim")
_COMMENT = re.compile(COMMENT)
_PULSE_DECLARATION = re.compile(r"(?:extern|port|frame|waveform|const|u?int|float|angle|complex|duration|bool)\b")


def check_pragma(command: str) -> None:
    """The specification lets a reader ignore pragmas. Braket's are the known exception."""
    braket = _BRAKET.match(command)
    if braket is None or braket["kind"] in _HARMLESS_IN_BRAKET:
        return
    if braket["kind"] == "noise":
        raise InputError(f"Braket's `noise` pragma adds a noise channel; {ONLY_UNITARY}")
    if braket["kind"] == "unitary":
        raise InputError("Braket's `unitary` pragma gives a matrix, which does not fix a graph; write it as gates")
    raise InputError(f"this pragma of Braket's is not known, and may change the circuit: {brief(command)}")


def check_calibration(body: str) -> None:
    """A `cal` block runs where it stands, so it may only declare what `defcal` blocks use."""
    for piece in _COMMENT.sub(" ", body).split(";"):
        statement = piece.strip()
        if statement and not _PULSE_DECLARATION.match(statement):
            raise InputError(f"a `cal` block acts on the hardware in a way that is no gate: {brief(statement)}")
