"""Checking and converting the arguments of `OpenGraph`."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from fdgen.algebra.fields import Field, as_elements, whole_number
from fdgen.algebra.jit import Array
from fdgen.errors import InputError, brief

MAX_VERTICES = 16_384
PLANES = {"XY": (0, 1), "YZ": (1, 0), "XZ": (1, 1)}

Name = int | str


def check_size(n: int) -> None:
    if n > MAX_VERTICES:
        raise InputError(f"n must be at most {MAX_VERTICES:,}, got {brief(n)}")


def checked_adjacency(adjacency: Any, field: Field) -> Array:
    shape = getattr(adjacency, "shape", None)
    check_size(len(adjacency) if isinstance(adjacency, Sequence) else max(shape or [0]))
    if hasattr(adjacency, "toarray"):
        adjacency = adjacency.toarray()
    matrix = as_elements(adjacency, field, "adjacency")
    if matrix.shape == (0,):
        return matrix.reshape(0, 0)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"adjacency must be a square matrix, got shape {matrix.shape}")
    if matrix.diagonal().any():
        vertex = np.flatnonzero(matrix.diagonal())[0]
        raise InputError(f"adjacency must have a zero diagonal, got a self-loop at vertex {vertex}")
    _check_symmetry(matrix)
    return matrix


def _check_symmetry(matrix: Array, tile: int = 256) -> None:
    """Compare by tiles, since a whole transpose would miss the cache at every entry."""
    for top in range(0, len(matrix), tile):
        for left in range(top, len(matrix), tile):
            rows, columns = slice(top, top + tile), slice(left, left + tile)
            differs = matrix[rows, columns] != matrix[columns, rows].T
            if differs.any():
                u, v = np.argwhere(differs)[0] + (top, left)
                raise InputError(
                    f"adjacency must be symmetric, got {matrix[u, v]} at [{u}, {v}] and {matrix[v, u]} at [{v}, {u}]"
                )


def checked_vertex(vertex: Any, n: int, name: str = "vertex") -> int:
    index = whole_number(vertex, name)
    if not 0 <= index < n:
        raise InputError(f"{name} must be a vertex number from 0 to {n - 1}, got {brief(index)}")
    return index


def checked_vertices(vertices: Any, n: int, name: str) -> tuple[int, ...]:
    if not isinstance(vertices, Iterable) or isinstance(vertices, str):
        raise InputError(f"{name} must be a list of vertex numbers, got {brief(vertices)}")
    indices = [checked_vertex(vertex, n, f"each of {name}") for vertex in vertices]
    if len(set(indices)) < len(indices):
        raise InputError(f"{name} must list each vertex once, got {np.bincount(indices).argmax()} twice")
    return tuple(sorted(indices) if isinstance(vertices, Set) else indices)


def checked_label(label: Any, d: int, name: str) -> tuple[int, int]:
    """A pair (x, z) reduced mod d, or at d = 2 the name of a plane."""
    if isinstance(label, str):
        plane = "".join(sorted(label.strip().upper()))
        if d == 2 and plane in PLANES:
            return PLANES[plane]
        raise InputError(f"{name} must be a pair [x, z], or at d = 2 one of XY, YZ, XZ; got {brief(label)}")
    if not isinstance(label, Sequence | np.ndarray) or getattr(label, "ndim", 1) != 1 or len(label) != 2:
        raise InputError(f"{name} must be a pair [x, z], got {brief(label)}")
    x, z = (whole_number(part, f"each part of {name}") % d for part in label)
    return x, z


def checked_labels(labels: Any, n: int, field: Field) -> Array:
    if isinstance(labels, Mapping):
        array = np.zeros((n, 2), np.int64)
        for vertex, label in labels.items():
            index = checked_vertex(vertex, n, "each key of labels")
            array[index] = checked_label(label, field.d, f"the label of vertex {index}")
        return array
    array = as_elements(labels, field, "labels").astype(np.int64)
    if array.shape != (n, 2) and (n or array.size):
        raise InputError(f"labels must be a mapping or an array of shape ({n}, 2), got shape {array.shape}")
    return array.reshape(n, 2)


def checked_names(names: Iterable[Any] | None, n: int) -> Sequence[Name]:
    if names is None:
        return range(n)
    checked = tuple(name if isinstance(name, str) else whole_number(name, "each name") for name in names)
    # As keys of a JSON object, 1 and "1" are one name.
    if len(checked) != n or len(set(map(str, checked))) != n:
        raise InputError(f"names must be {n} different strings or integers, got {brief(checked)}")
    return checked
