"""The paper's Algorithm 2, for any number of inputs and outputs. O(n³).

Every right inverse of M is C0 + F P, where C0 is any one of them and the columns of F are a basis of ker M.
So the task is to choose a P for which N C0 + N F P has no cycle. system.py does that, a layer at a time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra.arrays import Array
from fdgen.algebra.dense import right_inverse_and_kernel
from fdgen.algebra.dense_dense_product import matmul
from fdgen.algebra.fields import Field, finite_field
from fdgen.algebra.fields_fields_arguments import as_elements, whole_number
from fdgen.algebra.matrices import wide
from fdgen.errors import InputError
from fdgen.finders.general_general_system import solve_layers
from fdgen.finders.method import Method, WorstCase
from fdgen.model.flow import Flow
from fdgen.model.flow_flow_building import vertex_layers
from fdgen.model.graph import OpenGraph, field_of
from fdgen.model.matrices_flow_demands import demand_matrices


class _Solution(NamedTuple):
    """C, NC, and the layer of each of their columns."""

    correction: Array
    order_matrix: Array
    layers: Array


def solve_inverse_dag(M: ArrayLike, N: ArrayLike, d: int) -> Array | None:  # noqa: N803
    """Find a matrix C for which MC is the identity and NC has no cycle (the paper's problem Inverse+DAG).

    This is the paper's Algorithm 2, which takes cubic time (Theorem 5.1). For the flow-demand and order-demand
    matrices of a graph, such a C is a focused flow (Theorem 4.5). But the matrices need not come from a graph.

    Parameters
    ----------
    M : array_like
        A matrix of whole numbers. They are reduced mod `d` if that is a prime, and must otherwise be 0 to d - 1.
    N : array_like
        Another such matrix, of the same shape.
    d : int
        The size of the field: a prime below 65,536, or a prime power up to 256. The elements of a prime power's
        field are numbered as in the `galois` package.

    Returns
    -------
    numpy.ndarray or None
        C, which has the shape of M's transpose. None if there is no such matrix.

    Raises
    ------
    InputError
        If `d` is not such a size, an entry is not such a number, or `M` and `N` are not matrices of one shape.

    Examples
    --------
    In the field of four elements, 2 and 3 are each other's inverses.

    >>> import fdgen
    >>> fdgen.solve_inverse_dag([[2, 0], [0, 3]], [[0, 1], [0, 0]], d=4).tolist()
    [[3, 0], [0, 2]]

    Here C could only be the identity, and NC would then be a cycle.

    >>> print(fdgen.solve_inverse_dag([[1, 0], [0, 1]], [[0, 1], [1, 0]], d=5))
    None
    """
    field = finite_field(whole_number(d, "d"))
    flow_demand = as_elements(M, field, "M")
    order_demand = as_elements(N, field, "N")
    if flow_demand.ndim != 2 or flow_demand.shape != order_demand.shape:
        raise InputError(f"M and N must be matrices of one shape, got {flow_demand.shape} and {order_demand.shape}")
    solution = _solve(field, flow_demand, order_demand)
    if solution is None:
        return None
    return wide(solution.correction)


def _find(graph: OpenGraph) -> Flow | None:
    demands = demand_matrices(graph)
    solution = _solve(field_of(graph), demands.flow_demand, demands.order_demand)
    if solution is None:
        return None
    layer = vertex_layers(graph, solution.layers)
    return Flow(solution.correction, solution.order_matrix, layer, graph, maximally_delayed=True)


def _solve(field: Field, flow_demand: Array, order_demand: Array) -> _Solution | None:
    size = len(flow_demand)
    basis = right_inverse_and_kernel(field, flow_demand)  # [C0 | F]
    if basis is None:
        return None
    images = matmul(field, order_demand, basis)  # [N C0 | N F]
    inverse_image = images[:, :size]
    kernel_image = images[:, size:]

    choice, layers = solve_layers(field.arithmetic, np.concatenate((kernel_image, inverse_image), axis=1))
    solved_count = np.count_nonzero(layers)
    if solved_count < size:
        return None
    if len(choice) == 0:
        return _Solution(basis, images, layers)  # F has no columns, so there is nothing to add to C0.

    inverse = basis[:, :size]
    kernel = basis[:, size:]
    correction = matmul(field, kernel, choice, addend=inverse)
    order_matrix = matmul(field, kernel_image, choice, addend=inverse_image)
    return _Solution(correction, order_matrix, layers)


GENERAL = Method(
    name="general",
    on_matrix=_find,
    takes_pauli=True,
    takes_more_outputs=True,
    is_focused=True,
    is_delayed=True,
    is_canonical=False,
    is_counted=True,
    worst_case=WorstCase(with_fixed_outputs=3, with_outputs_in_proportion=3),
)
