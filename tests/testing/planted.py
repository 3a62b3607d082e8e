"""A plain finder, written from the paper's Definition 2.7 in Python's integers, and bugs that can be planted in it."""

import numpy as np


def solve(rows, right_side, d, bug):
    """A solution of the linear system over F_d, or None."""
    rows = [[*row, value] for row, value in zip(rows, right_side, strict=True)]
    width = len(rows[0]) - 1
    pivots = []
    for column in range(width):
        top = len(pivots)
        reach = top + 2 if bug == "short pivot search" else len(rows)
        found = [row for row in range(top, min(reach, len(rows))) if rows[row][column]]
        if not found:
            continue
        rows[top], rows[found[0]] = rows[found[0]], rows[top]
        pivot = rows[top][column]
        inverse = pivot if bug == "takes a number for its inverse" else pow(pivot, -1, d)
        rows[top] = [value * inverse % d for value in rows[top]]
        for row in range(top + 1 if bug == "no back substitution" else 0, len(rows)):
            if row != top:
                factor = rows[row][column]
                rows[row] = [(own - factor * other) % d for own, other in zip(rows[row], rows[top], strict=True)]
        pivots.append(column)
    if any(row[-1] for row in rows[len(pivots) :]):
        return None
    solution = [0] * width
    for row, column in zip(rows, pivots, strict=False):
        solution[column] = row[-1]
    return solution


def correction_of(graph, vertex, solved, bug):
    """Weights by corrector that leave the vertex's label on it, and nothing on another unsolved vertex."""
    d, weights = graph.d, graph.adjacency.tolist()
    x, z = graph.labels[vertex].tolist()
    if bug == "takes XZ for YZ" and x:
        z = 0
    if bug == "takes the label's scale for 1" and not x:
        z = 1
    unsolved = [other for other in range(graph.n) if other not in solved]
    if bug == "forgets edges between inputs and gadgets" and x:
        for other in graph.inputs:
            weights[other][vertex] = 0

    correctors = [other for other in sorted(solved) if other not in graph.inputs]
    if bug == "lets an input correct":
        correctors = sorted(solved)
    if bug == "lets an input correct if it is an output":
        correctors = sorted({*correctors, *graph.outputs})
    if bug == "ignores spare outputs":
        correctors = [other for other in correctors if other not in graph.outputs[max(1, len(graph.inputs)) :]]
    if bug == "corrects with neighbours only":
        correctors = [other for other in correctors if weights[vertex][other]]

    sign = 1 if bug == "wrong sign" else -1
    right_side = [((z if other == vertex else 0) + sign * x * weights[other][vertex]) % d for other in unsolved]
    rows = [[weights[other][corrector] for corrector in correctors] for other in unsolved]
    solution = solve(rows, right_side, d, bug)
    if solution is None or (bug == "allows two correctors at most" and np.count_nonzero(solution) > 2):
        return None
    return dict(zip(correctors, solution, strict=True)) | ({vertex: x} if x else {})


def plain_finder(graph, bug=None):
    if bug == "crashes without inputs" and graph.outputs:
        max(graph.inputs)
    solved = set(graph.outputs)
    corrections = {}
    layer = np.zeros(graph.n, int)
    for depth in range(1, 4 if bug == "stops after three layers" else graph.n + 1):
        found = {vertex: correction_of(graph, vertex, solved, bug) for vertex in set(range(graph.n)) - solved}
        ready = {vertex: weights for vertex, weights in found.items() if weights is not None}
        if not ready:
            break
        corrections |= ready
        solved |= set(ready)
        layer[list(ready)] = depth
    needed = set(graph.inputs) if bug == "stops when the inputs are solved" else set(range(graph.n))
    if not needed <= solved:
        return None

    non_inputs, non_outputs = graph.non_inputs.tolist(), graph.non_outputs.tolist()
    if bug == "assumes that the outputs come last":
        non_outputs = list(range(len(non_outputs)))
    matrix = np.zeros((len(non_inputs), len(non_outputs)), int)
    for column, vertex in enumerate(non_outputs):
        matrix[:, column] = [corrections.get(vertex, {}).get(corrector, 0) for corrector in non_inputs]
    return matrix


# For each bug, a d at which it shows.
BUGS = {
    "wrong sign": 3,
    "takes XZ for YZ": 2,
    "takes the label's scale for 1": 3,
    "takes a number for its inverse": 5,
    "ignores spare outputs": 2,
    "stops after three layers": 2,
    "stops when the inputs are solved": 2,
    "lets an input correct": 2,
    "lets an input correct if it is an output": 2,
    "corrects with neighbours only": 2,
    "forgets edges between inputs and gadgets": 2,
    "allows two correctors at most": 2,
    "no back substitution": 2,
    "short pivot search": 2,
    "assumes that the outputs come last": 2,
    "crashes without inputs": 2,
}
