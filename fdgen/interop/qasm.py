"""Getting QASM ready for pyzx: bounding its size before anything expands it, and dropping the read-out."""

import re

from fdgen.errors import InputError
from fdgen.model.arguments import MAX_VERTICES

_MOST_CHARACTERS = 4_000_000
_REGISTER = re.compile(r"(?:qreg\s++\w++|qubit)\s*+\[\s*+(\d++)")
_DEFINITION = re.compile(r"\bgate\s++(\w++)[^{}]{0,1000}+\{([^{}]*+)\}")
_READ_OUT = re.compile(r"(?:[^=]*+=)?\s*+(?:measure|barrier)\b")


def unitary_part(text: str, most_gates: int) -> str:
    """The circuit without its final measurements, whose wires pyzx would ground."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(f"a circuit may have at most {_MOST_CHARACTERS:,} characters, got {len(text):,}")
    code = re.sub(r"//.*", "", text)
    registers = [int(size[:9]) for size in _REGISTER.findall(code)]
    if sum(registers) > MAX_VERTICES or _gate_count(code, max(registers, default=1), most_gates) > most_gates:
        raise InputError(f"a circuit may have at most {MAX_VERTICES:,} qubits and expand to {most_gates:,} gates")
    *statements, rest = code.split(";")
    while statements and _READ_OUT.match(statements[-1]):
        statements.pop()
    if not re.search(r"\b(?:measure|if)\b", ";".join(statements)):
        # pyzx would make a wire of each classical bit.
        statements = [statement for statement in statements if not re.match(r"\s*+(?:creg|bit)\b", statement)]
    return ";".join([*statements, rest])


def _gate_count(code: str, widest_register: int, most: int) -> int:
    """A bound that allows for defined gates, and for a gate that names a whole register."""
    sizes: dict[str, int] = {}

    def size_of(statement: str) -> int:
        name = re.match(r"\s*+(\w+)", statement)
        return sizes.get(name[1], 1) if name else 0

    for name, body in _DEFINITION.findall(code):
        sizes[name] = min(sum(map(size_of, body.split(";"))), most + 1)
    statements = (s for s in _DEFINITION.sub("", code).split(";") if not _READ_OUT.match(s))
    in_definitions = sum(sizes.values())
    return in_definitions + sum(
        size_of(s) * (1 if s.count("[") > s.count(",") else widest_register) for s in statements
    )
