"""Where the vertices of a small graph stand in a picture, and how its edges bend around them.

A point is a pair (x, y), and several points are the rows of an array. A curve is a row of points along it.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.model.graph import OpenGraph, held_adjacency

_COLUMN_GAP = 1.5
_ROW_GAP = 1.3
_MOST_VERTICES_IN_LINE = 4
_LEAST_RING_RADIUS = 1.6
# Vertices that are alone in their columns take these heights in turn.
# At one height they would stand in a line, with every edge on top of the next.
_LONE_HEIGHTS = (0, 0.9, -0.9)
_UNTANGLING_ROUNDS = 5

# How far the middle of an edge may lie from the straight line, with the flattest first.
_BENDS = (0.0, 0.4, -0.4, 0.75, -0.75, 1.1, -1.1, 1.5, -1.5)
# An edge that passes a vertex at this distance is clear of it.
_CLEARANCE = 0.5
# For each point of a curve, the share of the way from its start to its end.
_ALONG = np.linspace(0, 1, 41)[:, None]

# The points of a curve on which its weight may be written. The others are too near its ends.
_MIDDLE_PART = slice(8, -8)
# More room than this does not make a weight any easier to read.
_ROOM_FROM_WRITING = 0.7
_ROOM_FROM_EDGES = 0.2


class Layout(NamedTuple):
    columns: Array  # For each vertex, the number of its column.
    positions: Array  # For each vertex, its point.
    middles: Array  # For each column, the x of its middle.


def columns_of(layer: Array) -> Array:
    """Each vertex's column: the stalled set, then the layers in measurement order, then the outputs."""
    is_stalled = layer < 0
    above_every_layer = len(layer) + 1
    level = np.where(is_stalled, above_every_layer, layer)
    _, columns = np.unique(-level, return_inverse=True)
    return columns


def lay_out(graph: OpenGraph, layer: Array) -> Layout:
    """Give each layer a column.

    A column is sorted by the mean height of its vertices' neighbours, which untangles the edges.
    """
    columns = columns_of(layer)
    shapes = [_column_shape(count, column) for column, count in enumerate(np.bincount(columns))]
    half_widths = np.array([np.abs(shape[:, 0]).max() for shape in shapes])
    middles = np.cumsum(2 * half_widths + _COLUMN_GAP) - half_widths - _COLUMN_GAP

    is_joined = held_adjacency(graph) != 0
    positions = np.zeros((graph.n, 2))
    for _ in range(_UNTANGLING_ROUNDS):
        for column, shape in enumerate(shapes):
            members = np.flatnonzero(columns == column)
            heights = positions[:, 1]
            degrees = is_joined[members].sum(axis=1)
            mean_heights = is_joined[members] @ heights / np.maximum(degrees, 1)
            from_the_top = members[np.argsort(-mean_heights, kind="stable")]
            positions[from_the_top] = shape + np.array([middles[column], 0])
    return Layout(columns=columns, positions=positions, middles=middles)


def _column_shape(count: int, column: int) -> Array:
    """Points for this many vertices around a column's middle, from the top down. A crowded column becomes a ring."""
    if count == 1:
        height = _LONE_HEIGHTS[column % len(_LONE_HEIGHTS)]
        return np.array([[0, height]])
    if count <= _MOST_VERTICES_IN_LINE:
        heights = ((count - 1) / 2 - np.arange(count)) * _ROW_GAP
        return np.column_stack([np.zeros(count), heights])
    angles = 2 * np.pi * np.arange(count) / count
    radius = max(count * _ROW_GAP / (2 * np.pi), _LEAST_RING_RADIUS)
    ring: Array = np.column_stack([np.sin(angles), np.cos(angles)]) * radius
    # Rounding makes two points that mirror each other equally high, so that their order does not rest on noise.
    heights = ring[:, 1].round(6)
    return ring[np.argsort(-heights, kind="stable")]


def edge_curve(positions: Array, u: int, v: int) -> Array:
    """The flattest arc from u to v that is clear of the other vertices. If none is, the one with the most room."""
    other_vertices = np.delete(positions, [u, v], axis=0)

    def clearance(arc: Array) -> float:
        return float(min(_distances(arc, other_vertices).min(), _CLEARANCE))

    arcs = [_arc(positions[u], positions[v], bend) for bend in _BENDS]
    return max(arcs, key=clearance)  # Of equally good arcs, this takes the first.


def _arc(start: Array, end: Array, bend: float) -> Array:
    """A parabola, whose middle lies at the distance `bend` from the straight line."""
    span = end - start
    across, up = span
    normal = np.array([up, -across]) / np.linalg.norm(span)
    straight = start + _ALONG * span
    bulge = 4 * _ALONG * (1 - _ALONG)  # This is 0 at the ends, and 1 in the middle.
    arc: Array = straight + bulge * bend * normal
    return arc


def weight_spot(curve: Array, *, written: Array, other_curves: Array) -> Array:
    """A point near the middle of the curve, clear of the points where something is written, and of other edges."""
    spots = curve[_MIDDLE_PART]
    room_from_writing = np.minimum(_distances(spots, written), _ROOM_FROM_WRITING)
    room_from_edges = np.minimum(_distances(spots, other_curves), _ROOM_FROM_EDGES)
    off_middle = np.abs(_ALONG[_MIDDLE_PART, 0] - 0.5)
    merit = room_from_writing + 2 * room_from_edges - 0.1 * off_middle
    best: Array = spots[np.argmax(merit)]
    return best


def _distances(points: Array, obstacles: Array) -> Array:
    """For each point, the distance to the nearest obstacle. It is infinite if there are none."""
    to_each_obstacle = np.linalg.norm(points[:, None] - obstacles, axis=2)
    to_nearest: Array = to_each_obstacle.min(axis=1, initial=np.inf)
    return to_nearest
