"""Checking the vertices, labels and names that a user gives."""

from collections.abc import Iterable, Mapping, Sequence, Set
from enum import Enum
from typing import TypeAlias

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.fields import Field
from fdgen.algebra.fields_fields_arguments import as_elements, whole_number
from fdgen.errors import InputError, brief
from fdgen.model.weights_graph_limits import check_pauli_size

# For qubits, the names of the labels (x, z): of planar measurements, and of Pauli ones.
PLANES = {"XY": (0, 1), "YZ": (1, 0), "XZ": (1, 1)}
AXES = {"X": (1, 0), "Y": (1, 1), "Z": (0, 1)}
_QUBIT_LABELS = PLANES | AXES

Name: TypeAlias = int | str
# A pair (x, z), or for qubits the name of a plane or of an axis, which may be another library's enum.
LabelLike: TypeAlias = Sequence[int] | Array | str | Enum


def checked_vertex(vertex: object, n: int, name: str = "vertex") -> int:
    """A vertex number. `name` says, in a message, which argument it is."""
    index = whole_number(vertex, name)
    if not 0 <= index < n:
        raise InputError(f"{name} must be a vertex number from 0 to {n - 1}, got {brief(index)}")
    return index


def checked_vertices(vertices: object, n: int, name: str) -> tuple[int, ...]:
    """Different vertex numbers, in the order given. A set has no order, so it is sorted."""
    if not isinstance(vertices, Iterable) or isinstance(vertices, str | bytes):
        raise InputError(f"{name} must be a list of vertex numbers, got {brief(vertices)}")
    indices = [checked_vertex(vertex, n, f"each of {name}") for vertex in vertices]
    if len(set(indices)) < len(indices):
        repeated = np.bincount(indices).argmax()
        raise InputError(f"{name} must list each vertex once, got {repeated} twice")
    if isinstance(vertices, Set):
        indices.sort()
    return tuple(indices)


def checked_label(label: object, d: int, name: str) -> tuple[int, int]:
    """A pair (x, z) reduced mod d, from such a pair, or at d = 2 from the name of a plane or of an axis."""
    letters = _letters_of(label)
    if d == 2 and letters in _QUBIT_LABELS:
        return _QUBIT_LABELS[letters]
    parts = label.tolist() if isinstance(label, np.ndarray) else label
    if not isinstance(parts, Sequence) or isinstance(parts, str | bytes) or len(parts) != 2:
        raise InputError(f"{name} must be a pair [x, z], or at d = 2 one of XY, YZ, XZ, X, Y, Z; got {brief(label)}")
    x, z = (whole_number(part, f"each part of {name}") for part in parts)
    return x % d, z % d


def names_an_axis(label: object) -> bool:
    """Whether the label is X, Y or Z, which makes its vertex a Pauli vertex."""
    return _letters_of(label) in AXES


def _letters_of(label: object) -> str:
    """The name of a plane or of an axis, in capitals and in order. It is empty if the label is no name."""
    if isinstance(label, tuple | list | np.ndarray):
        return ""
    if isinstance(label, Enum):
        name = label.name
    elif isinstance(label, str):
        name = label
    else:
        # An enum from compiled code, such as swiflow's, is no Enum. But it too prints as "Plane.XY".
        kind, _, name = brief(label).partition(".")
        if kind != type(label).__name__:
            return ""
    return "".join(sorted(name.strip().upper()))


def checked_labels(labels: object, n: int, field: Field) -> Array:
    """A new n x 2 array, from such an array or from a mapping. A vertex that a mapping leaves out gets (0, 0)."""
    if isinstance(labels, Mapping):
        array = np.zeros((n, 2), np.int64)
        for vertex, label in labels.items():
            index = checked_vertex(vertex, n, "each key of labels")
            array[index] = checked_label(label, field.d, f"the label of vertex {index}")
        return array
    array = as_elements(labels, field, "labels").astype(np.int64)
    is_for_no_vertices = n == 0 and array.size == 0
    if array.shape != (n, 2) and not is_for_no_vertices:
        raise InputError(f"labels must be a mapping or an array of shape ({n}, 2), got shape {array.shape}")
    return array.reshape(n, 2)


def checked_names(names: Iterable[object] | None, n: int) -> Sequence[Name]:
    """A name for each vertex. Without names the result is a `range`, which is how a graph shows that it has none."""
    if names is None:
        return range(n)
    if not isinstance(names, Iterable) or isinstance(names, set | frozenset):
        raise InputError(f"names must be a list, in the order of the vertices, got {brief(names)}")
    checked = tuple(name if isinstance(name, str) else whole_number(name, "each name") for name in names)
    # As keys of a JSON object, 1 and "1" are one name.
    as_text = set(map(str, checked))
    if len(checked) != n or len(as_text) != n:
        raise InputError(f"names must be {n} different strings or integers, got {brief(checked)}")
    return checked


def checked_pauli(pauli: object, *, labels: object, outputs: tuple[int, ...], names: Sequence[Name]) -> tuple[int, ...]:
    """The Pauli vertices, ascending: those that are listed, and those whose label names an axis."""
    vertices: set[int] = set()
    if pauli is not None:
        vertices.update(checked_vertices(pauli, len(names), "pauli"))
    listed_outputs = vertices.intersection(outputs)
    if listed_outputs:
        raise InputError(f"pauli must list measured vertices, but {names[min(listed_outputs)]!r} is an output")
    if isinstance(labels, Mapping):
        vertices.update(int(vertex) for vertex, label in labels.items() if names_an_axis(label))
        vertices.difference_update(outputs)
    if vertices:
        check_pauli_size(len(names))
    return tuple(sorted(vertices))
