"""Where the vertices of a small graph stand in a picture, and how its edges bend around them."""

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.model.graph import OpenGraph

_COLUMN_GAP = 1.5
_LONGEST_LINE = 4
_ROW_GAP = 1.3
_BENDS = (0.0, 0.4, -0.4, 0.75, -0.75, 1.1, -1.1, 1.5, -1.5)
_CLEARANCE = 0.5
_ALONG = np.linspace(0, 1, 41)[:, None]


def columns_of(layer: Array) -> Array:
    """Each vertex's column: the stalled set, then the layers in measurement order, then the outputs."""
    rank = np.where(layer < 0, len(layer) + 1, layer)
    return np.unique(-rank, return_inverse=True)[1]


def positions_of(graph: OpenGraph, columns: Array) -> tuple[Array, Array]:
    """The place of each vertex, and the middle of each column.

    A column is sorted by the mean height of its vertices' neighbours, which untangles the edges.
    """
    shapes = [_column_shape(count, column) for column, count in enumerate(np.bincount(columns))]
    reach = np.array([np.abs(shape[:, 0]).max() for shape in shapes])
    middles = np.cumsum(2 * reach + _COLUMN_GAP) - reach - _COLUMN_GAP
    positions, linked = np.zeros((graph.n, 2)), graph.adjacency != 0
    for _ in range(5):
        for column, shape in enumerate(shapes):
            members = np.flatnonzero(columns == column)
            pull = linked[members] @ positions[:, 1] / np.maximum(linked[members].sum(axis=1), 1)
            positions[members[np.argsort(-pull, kind="stable")]] = shape + np.array([middles[column], 0])
    return positions, middles


def _column_shape(count: int, column: int) -> Array:
    """Places around a column's middle, from the top down. A crowded column becomes a ring."""
    if count == 1:
        # Lone vertices would otherwise stand in a line, with every edge on top of the next.
        return np.array([[0, (0, 0.9, -0.9)[column % 3]]])
    if count <= _LONGEST_LINE:
        return np.column_stack([np.zeros(count), ((count - 1) / 2 - np.arange(count)) * _ROW_GAP])
    angles = 2 * np.pi * np.arange(count) / count
    ring = np.column_stack([np.sin(angles), np.cos(angles)]) * max(count * _ROW_GAP / (2 * np.pi), 1.6)
    return np.asarray(ring[np.argsort(-ring[:, 1].round(6), kind="stable")])


def edge_curve(positions: Array, u: int, v: int) -> Array:
    """Points along the flattest arc from u to v that keeps clear of the other vertices."""
    start, end, others = positions[u], positions[v], np.delete(positions, [u, v], axis=0)
    normal = (end - start)[::-1] * (1, -1) / np.linalg.norm(end - start)
    curves = [start + _ALONG * (end - start) + 4 * _ALONG * (1 - _ALONG) * bend * normal for bend in _BENDS]
    return np.asarray(max(curves, key=lambda curve: min(_distances(curve, others).min(), _CLEARANCE)))


def weight_spot(curve: Array, taken: Array, other_curves: Array) -> Array:
    """A point near the middle of the curve, clear of vertices, earlier weights and other edges."""
    spots = curve[8:-8]
    room = np.minimum(_distances(spots, taken), 0.7) + 2 * np.minimum(_distances(spots, other_curves), 0.2)
    return np.asarray(spots[np.argmax(room - 0.1 * np.abs(_ALONG[8:-8, 0] - 0.5))])


def _distances(points: Array, obstacles: Array) -> Array:
    return np.asarray(np.linalg.norm(points[:, None] - obstacles, axis=2).min(axis=1, initial=np.inf))
