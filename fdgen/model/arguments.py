"""Checking and converting the arguments of `OpenGraph` and `SparseGraph`."""

from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np

from fdgen.algebra.compressed import Compressed, as_scipy, compress, from_scipy
from fdgen.algebra.fields import Field, as_elements, whole_number
from fdgen.algebra.jit import Array
from fdgen.errors import InputError, brief

MAX_VERTICES = 16_384
MAX_SPARSE_VERTICES = 10_000_000
MAX_SPARSE_EDGES = 50_000_000
PLANES = {"XY": (0, 1), "YZ": (1, 0), "XZ": (1, 1)}
AXES = {"X": (1, 0), "Y": (1, 1), "Z": (0, 1)}

Name = int | str


def check_size(n: int, advice: str = "") -> None:
    if n > MAX_VERTICES:
        raise InputError(f"n must be at most {MAX_VERTICES:,}{advice}, got {brief(n)}")


def check_sparse_size(n: int, edges: int = 0) -> None:
    if n > MAX_SPARSE_VERTICES:
        raise InputError(f"n must be at most {MAX_SPARSE_VERTICES:,}, got {brief(n)}")
    if edges > MAX_SPARSE_EDGES:
        raise InputError(f"a sparse graph may have at most {MAX_SPARSE_EDGES:,} edges, got {edges:,}")


def check_pauli_size(n: int) -> None:
    check_size(n, " in a graph with Pauli vertices, whose finders are dense")


def checked_compressed(adjacency: Any, field: Field) -> Compressed:
    """From any scipy.sparse matrix or array, or from a dense one."""
    if isinstance(adjacency, Compressed):
        return adjacency
    if not hasattr(adjacency, "tocoo"):
        return compress(checked_adjacency(adjacency, field))
    _check_square(adjacency.shape)
    check_sparse_size(adjacency.shape[0], adjacency.nnz // 2)
    given = adjacency.tocoo(copy=True)
    given.data = as_elements(given.data, field, "adjacency").astype(np.int64)
    rows = from_scipy(given, field.d)
    matrix = as_scipy(rows, adjacency.shape[0])
    _check_diagonal(matrix.diagonal())
    for u, v in zip(*(matrix != matrix.T).nonzero(), strict=True):
        raise _asymmetry(matrix, u, v)
    return rows


def checked_adjacency(adjacency: Any, field: Field) -> Array:
    shape = getattr(adjacency, "shape", None)
    check_size(
        len(adjacency) if isinstance(adjacency, Sequence) else max(shape or [0]), " (a SparseGraph may have more)"
    )
    if hasattr(adjacency, "toarray"):
        adjacency = adjacency.toarray()
    matrix = as_elements(adjacency, field, "adjacency")
    if matrix.shape == (0,):
        return matrix.reshape(0, 0)
    _check_square(matrix.shape)
    _check_diagonal(matrix.diagonal())
    _check_symmetry(matrix)
    return matrix


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"adjacency must be a square matrix, got shape {shape}")


def _check_diagonal(diagonal: Array) -> None:
    if diagonal.any():
        raise InputError(f"adjacency must have a zero diagonal, got a self-loop at vertex {diagonal.nonzero()[0][0]}")


def _asymmetry(matrix: Any, u: int, v: int) -> InputError:
    return InputError(f"adjacency must be symmetric, got {matrix[u, v]} at [{u}, {v}] and {matrix[v, u]} at [{v}, {u}]")


def _check_symmetry(matrix: Array, tile: int = 256) -> None:
    """Compare by tiles, since a whole transpose would miss the cache at every entry."""
    for top in range(0, len(matrix), tile):
        for left in range(top, len(matrix), tile):
            rows, columns = slice(top, top + tile), slice(left, left + tile)
            differs = matrix[rows, columns] != matrix[columns, rows].T
            if differs.any():
                raise _asymmetry(matrix, *np.argwhere(differs)[0] + (top, left))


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
    """A pair (x, z) reduced mod d, or at d = 2 the name of a plane or of an axis."""
    if isinstance(label, str):
        plane = "".join(sorted(label.strip().upper()))
        if d == 2 and plane in PLANES | AXES:
            return (PLANES | AXES)[plane]
        raise InputError(f"{name} must be a pair [x, z], or at d = 2 one of XY, YZ, XZ, X, Y, Z; got {brief(label)}")
    if not isinstance(label, Sequence | np.ndarray) or getattr(label, "ndim", 1) != 1 or len(label) != 2:
        raise InputError(f"{name} must be a pair [x, z], got {brief(label)}")
    x, z = (whole_number(part, f"each part of {name}") % d for part in label)
    return x, z


def names_an_axis(label: Any) -> bool:
    return isinstance(label, str) and label.strip().upper() in AXES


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
