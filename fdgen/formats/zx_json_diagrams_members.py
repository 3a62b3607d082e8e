"""Members of JSON values, each checked for the form that a diagram's file must give it."""

import math
from collections.abc import Collection
from fractions import Fraction
from typing import TYPE_CHECKING

from fdgen.errors import InputError, brief
from fdgen.formats.zx_diagrams_phases import parse_phase

if TYPE_CHECKING:
    from pyzx.symbolic import Poly


def as_object(value: object, name: str, *, keys: Collection[str] | None = None) -> dict[str, object]:
    """If `keys` are given, it may have no others."""
    if not isinstance(value, dict):
        raise InputError(f"{name} must be an object, got {brief(value)}")
    if keys is None:
        return value
    for key in value:
        if key not in keys:
            raise InputError(f"{name} has the key {brief(key)}, which is not known")
    return value


def as_list(value: object, name: str) -> list[object]:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list, got {brief(value)}")
    return value


def as_integer(value: object, name: str) -> int:
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, int) or isinstance(value, bool) or abs(value) >= 2**62:
        raise InputError(f"{name} must be an integer, got {brief(value)}")
    return value


def as_flag(value: object, name: str) -> bool:
    """The old format writes some as strings."""
    if value not in (True, False, "true", "false"):
        raise InputError(f"{name} must be true or false, got {brief(value)}")
    return value in (True, "true")


def as_point(value: object, name: str) -> tuple[float, float]:
    members = as_list(value, name)
    numbers = [member for member in members if isinstance(member, int | float) and abs(member) < 2**62]
    if len(members) != 2 or len(numbers) != 2:
        raise InputError(f"{name} must be two numbers, got {brief(value)}")
    return numbers[0], numbers[1]


def as_phase(value: object, is_boolean: dict[str, bool]) -> "Fraction | Poly":
    is_number = type(value) is int or (isinstance(value, float) and math.isfinite(value))
    if not isinstance(value, str) and not is_number:
        raise InputError(f"a phase must be a string, got {brief(value)}")
    return parse_phase(str(value), is_boolean)


def variable_types(diagram: dict[str, object]) -> dict[str, bool]:
    """Whether each variable is Boolean."""
    given = as_object(diagram.get("variable_types") or {}, "variable_types")
    return {name: as_flag(is_boolean, f"variable_types[{brief(name)}]") for name, is_boolean in given.items()}


def check_box_label(label: object) -> None:
    """An H-box may carry any complex number in the place of its phase. That of a Hadamard is -1."""
    try:
        is_hadamard = isinstance(label, str | int | float) and abs(complex(label) + 1) < 1e-9
    except (ValueError, OverflowError):
        is_hadamard = False
    if not is_hadamard:
        raise InputError(f"an H-box must be a Hadamard, whose label is -1, got {brief(label)}")
