"""Exact linear algebra on dense matrices over a finite field.

Products and eliminations each have two ways, which give the same result. The *packed* way uses the row operations of
`rows.py`, and serves every field. Large matrices over a prime field go through BLAS, in floating point, where a sum of
integers is exact while it is small enough. An elimination that does so is *blocked*.

The packed elimination is Gauss-Jordan's, with the pivots in *batches*. A new pivot is cleared at once only from the
other pivot rows of its batch. Any other row *catches up* when it is searched for a pivot, or when the batch ends. So it
takes many pivots in one combination, and is reduced mod d about once a batch.

Products come first, then the echelon form and what follows from it. Last are the order that a matrix gives when it is
read as a directed graph, and a few operations that take scipy's matrices too.
"""

from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np

from fdgen.algebra import Array, read_only
from fdgen.algebra.compressed import SparseMatrix
from fdgen.algebra.fields import Field
from fdgen.algebra.jit import each, i64, kernel, routine, step, u64
from fdgen.algebra.rows import (
    add_multiple,
    add_terms,
    entry,
    new_rows,
    new_terms,
    pack_row,
    push_term,
    scale_row,
    set_entry,
    swap_rows,
    unpack_row,
)
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal

Matrix: TypeAlias = Array | SparseMatrix
_SameMatrix = TypeVar("_SameMatrix", bound=Matrix)

# Multiply-adds from which a product uses BLAS, by d. Up to d = 7 a byte lane adds many products before it must
# reduce, and beats one BLAS thread at any size; BLAS takes over where its other threads matter.
_BLAS_FROM = {2: np.inf, 3: 2**38, 5: 2**38, 7: 2**34}
_BLAS_OTHERWISE_FROM = 2**12
_STRIP_ROWS = 1024  # Bounds the floating-point copies of the left factor and the result.
_CACHED_ROWS = 128  # Rows of the right factor that the packed product keeps in cache.

# The number of pivots from which a blocked elimination is faster, by the bits of a lane. Over F_2 it never is.
BLOCKED_FROM = {1: np.inf, 8: 4096, 16: 512, 32: 448}
_PANEL_COLUMNS = 128  # A blocked elimination takes this many columns at a time.
_PIVOTS_IN_BATCH = 32

_NO_LAYER = -1


class _Precision(NamedTuple):
    """A floating-point type, and how large a sum of integers may grow in it. Such a sum is exact, in any order."""

    dtype: type[np.float32] | type[np.float64]
    largest_sum: int


_SINGLE = _Precision(np.float32, largest_sum=2**24)
# float64 is exact up to 2**53. That leaves room for `_accumulate`, which adds to the sum in float64.
_DOUBLE = _Precision(np.float64, largest_sum=2**52)


class Echelon(NamedTuple):
    """A reduced row echelon form. Row i has its leading 1 in column pivots[i]."""

    matrix: Array
    pivots: Array


class Solutions(NamedTuple):
    """For each column of the targets: a column of `vectors`, which is a solution if the target `is_solvable`."""

    vectors: Array
    is_solvable: Array


class Pivots(NamedTuple):
    """What an elimination records. Each array has a place for every row."""

    columns: Array  # For each row up to the rank, the column of its leading 1. The other places are left alone.
    origins: Array  # Swapped as the rows are. Given 0, 1, 2, ..., it ends up saying where each row came from.


class _Elimination(NamedTuple):
    """An elimination under way. The first `height` packed rows take part."""

    arithmetic: Arithmetic
    rows: Array
    height: int
    pivot_columns: Array
    cleared: Array  # For each row, how many of the pivots it has caught up with.
    terms: Array  # Room for one batch.


# Products


def matmul(field: Field, left: Array, right: Array, addend: Array | None = None) -> Array:
    """addend + left @ right, for matrices of the field's dtype. The addend is left as it is."""
    if addend is not None:
        addend = addend.copy()
    multiply_adds = left.size * right.shape[1]
    is_large = multiply_adds >= _BLAS_FROM.get(field.d, _BLAS_OTHERWISE_FROM)
    if is_large and field.may_use_blas:
        return blas_product(field, left, right, addend)
    return packed_product(field, left, right, addend)


def packed_product(field: Field, left: Array, right: Array, addend: Array | None = None) -> Array:
    """addend + left @ right, by row operations. An addend is overwritten with the result."""
    result = np.zeros((len(left), right.shape[1]), field.dtype) if addend is None else addend
    if right.size == 0:
        return result
    left = read_only(np.ascontiguousarray(left, field.dtype))
    right = read_only(np.ascontiguousarray(right, field.dtype))
    has_addend = addend is not None
    _multiply_packed(field.arithmetic, left, right, result, has_addend)
    return result


@kernel
def _multiply_packed(arithmetic: Arithmetic, left: Array, right: Array, result: Array, has_addend: bool) -> None:
    """Each row of the result is a combination of the rows of the right factor."""
    height, inner = left.shape
    # Row operations work within one matrix, so this holds the rows of the right factor, then those of the result.
    rows = new_rows(arithmetic, inner + height, right.shape[1])
    for row in range(inner):
        pack_row(rows, row, right[row])
    if has_addend:
        for row in range(height):
            pack_row(rows, inner + row, result[row])

    terms = new_terms(min(inner, _CACHED_ROWS))
    for start in range(0, inner, _CACHED_ROWS):
        stop = min(inner, start + _CACHED_ROWS)
        for row in range(height):
            count = i64(0)
            for source in range(start, stop):
                count = push_term(terms, count, source, i64(left[row, source]))
            add_terms(arithmetic, rows, inner + row, terms, count)

    for row in range(height):
        unpack_row(rows, inner + row, result[row])


def blas_product(field: Field, left: Array, right: Array, addend: Array | None = None) -> Array:
    """addend + left @ right over a prime field, in floating point. An addend is overwritten with the result."""
    result = np.zeros((len(left), right.shape[1]), field.dtype) if addend is None else addend
    inner = len(right)
    largest_term = (field.d - 1) ** 2
    largest_sum = max(inner, 1) * largest_term
    precision = _SINGLE if largest_sum < _SINGLE.largest_sum else _DOUBLE
    terms_at_once = precision.largest_sum // largest_term  # A sum too long even for double precision is split.
    for start in range(0, inner, terms_at_once):
        terms = slice(start, start + terms_at_once)
        right_part = right[terms].astype(precision.dtype)
        for top in range(0, len(left), _STRIP_ROWS):
            strip = slice(top, top + _STRIP_ROWS)
            left_part = left[strip, terms].astype(precision.dtype)
            _accumulate(result[strip], np.matmul(left_part, right_part), field.d)
    return result


@kernel
def _accumulate(result: Array, sums: Array, d: int) -> None:
    """result = (result + sums) mod d, for sums in floating point."""
    inverse = 1.0 / d
    for row in range(len(result)):
        for column in range(result.shape[1]):
            total = np.float64(sums[row, column]) + result[row, column]
            # The quotient is rounded to the nearest. It is then the true one or one more, in spite of
            # the error in `inverse`, so the rest needs at most one d added.
            quotient = np.floor(total * inverse + 0.5)
            rest = total - d * quotient
            result[row, column] = np.int32(rest + d if rest < 0 else rest)


# The reduced row echelon form


def row_reduce(field: Field, matrix: Array, pivot_columns: int | None = None) -> Echelon:
    """Eliminate, taking pivots only from the first `pivot_columns` columns (by default, all)."""
    reduced = np.array(matrix, field.dtype, order="C")
    if pivot_columns is None:
        pivot_columns = reduced.shape[1]
    if _blocks_are_faster(field, most_pivots=min(len(reduced), pivot_columns)):
        return _reduce_blocked(field, reduced, pivot_columns)
    pivots, _ = _reduce_packed(field.arithmetic, reduced, pivot_columns)
    return Echelon(reduced, pivots)


def _blocks_are_faster(field: Field, most_pivots: int) -> bool:
    return field.may_use_blas and most_pivots >= BLOCKED_FROM[field.lane_bits]


@kernel
def _reduce_packed(arithmetic: Arithmetic, matrix: Array, pivot_columns: int) -> tuple[Array, Array]:
    """Reduce in place. Returns the columns of the pivots, and the rows that they were found in."""
    height, width = matrix.shape
    rows = new_rows(arithmetic, height, width)
    pivots = Pivots(columns=np.empty(height, np.int64), origins=np.empty(height, np.int64))
    for row in range(height):
        pack_row(rows, row, matrix[row])
        pivots.origins[row] = row
    rank = reduce_rows(arithmetic, rows, height, np.arange(pivot_columns), pivots)
    for row in range(height):
        unpack_row(rows, row, matrix[row])
    return pivots.columns[:rank], pivots.origins[:rank]


def _reduce_blocked(field: Field, matrix: Array, pivot_columns: int) -> Echelon:
    """Find the pivots of each narrow panel of columns on packed rows, then clear their columns with one product."""
    rows_without_pivot = np.arange(len(matrix))
    rows_by_panel = []
    columns_by_panel = []
    for start in range(0, pivot_columns, _PANEL_COLUMNS):
        stop = min(pivot_columns, start + _PANEL_COLUMNS)
        panel = np.ascontiguousarray(matrix[rows_without_pivot, start:stop])
        columns_in_panel, rows_in_panel = _reduce_packed(field.arithmetic, panel, stop - start)
        rows = rows_without_pivot[rows_in_panel]
        columns = start + columns_in_panel
        _pivot_on_block(field, matrix, rows, columns)
        rows_without_pivot = np.delete(rows_without_pivot, rows_in_panel)
        rows_by_panel.append(rows)
        columns_by_panel.append(columns)
    # The rows have stayed in their places so far.
    row_order = np.concatenate([*rows_by_panel, rows_without_pivot])
    return Echelon(matrix[row_order], np.concatenate(columns_by_panel))


def _pivot_on_block(field: Field, matrix: Array, rows: Array, columns: Array) -> None:
    """Turn the invertible block on these rows and columns into the identity, and clear the rest of its columns."""
    size = len(rows)
    block = matrix[np.ix_(rows, columns)]
    augmented = _with_identity(field, block)
    _reduce_packed(field.arithmetic, augmented, size)
    block_inverse = augmented[:, size:]

    pivot_rows = blas_product(field, block_inverse, matrix[rows])
    factors = field.negate(matrix[:, columns])
    blas_product(field, factors, pivot_rows, addend=matrix)
    matrix[rows] = pivot_rows  # The product has cleared these rows too.


def _with_identity(field: Field, matrix: Array) -> Array:
    """[matrix | 1]."""
    return np.hstack([matrix, np.eye(len(matrix), dtype=field.dtype)])


# Gauss-Jordan elimination of packed rows, for compiled code


@step
def reduce_rows(arithmetic: Arithmetic, rows: Array, height: int, columns: Array, pivots: Pivots) -> int:
    """Reduce the first `height` packed rows in place, with pivots from these ascending columns. Returns the rank."""
    cleared = np.zeros(height, np.int64)
    state = _Elimination(arithmetic, rows, height, pivots.columns, cleared, new_terms(_PIVOTS_IN_BATCH))
    return _sweep(state, columns, pivots.origins)


@routine
def _sweep(state: _Elimination, columns: Array, origins: Array) -> int:
    """Take a pivot from each column that has one, and return the rank."""
    rank = i64(0)
    batch_start = i64(0)
    for column in columns:
        source = _find_pivot_row(state, column, rank)
        if source < 0:
            continue
        swap_rows(state.rows, rank, source)
        origins[rank], origins[source] = origins[source], origins[rank]
        _make_pivot(state, rank, column, batch_start)
        rank += 1
        if rank - batch_start == _PIVOTS_IN_BATCH:
            _end_batch(state, batch_start, rank)
            batch_start = rank
    if rank > batch_start:
        _end_batch(state, batch_start, rank)
    return rank


@step
def _find_pivot_row(state: _Elimination, column: int, rank: int) -> int:
    """The first row without a pivot that, once it has caught up, is not zero in this column; or -1."""
    for row in range(rank, state.height):
        # This is tested out here, since the call costs far more than the scan. An unsigned index saves a test too.
        if state.cleared[u64(row)] < rank:
            _catch_up(state, row, rank)
        if entry(state.rows, row, column):
            return row
    return -1


@step
def _make_pivot(state: _Elimination, row: int, column: int, batch_start: int) -> None:
    """Scale the row to have a 1 in this column, and clear the column in the earlier pivot rows of the batch."""
    arithmetic = state.arithmetic
    rows = state.rows
    leading = entry(rows, row, column)
    scale_row(arithmetic, rows, row, reciprocal(arithmetic, leading))
    state.pivot_columns[row] = column
    for earlier in range(batch_start, row):
        factor = negative(arithmetic, entry(rows, earlier, column))
        add_multiple(arithmetic, rows, earlier, factor, row)


@step
def _end_batch(state: _Elimination, batch_start: int, rank: int) -> None:
    """Have every row catch up. The batch's own pivot rows are clear of each other already."""
    for row in range(state.height):
        if batch_start <= row < rank:
            state.cleared[row] = rank
        elif state.cleared[row] < rank:
            _catch_up(state, row, rank)


@routine
def _catch_up(state: _Elimination, row: int, rank: int) -> None:
    """Clear the row of the pivots that it has missed."""
    # These are all of one batch, whose rows are clear of each other. So every factor can be read before any is used.
    count = i64(0)
    for pivot_row in range(state.cleared[row], rank):
        column = state.pivot_columns[u64(pivot_row)]
        factor = negative(state.arithmetic, entry(state.rows, row, column))
        count = push_term(state.terms, count, pivot_row, factor)
    add_terms(state.arithmetic, state.rows, row, state.terms, count)
    state.cleared[row] = rank


# Ranks, solutions, kernels and right inverses


def rank(field: Field, matrix: Array) -> int:
    return len(row_reduce(field, matrix).pivots)


def solve(field: Field, matrix: Array, targets: Array) -> Solutions:
    """Solve matrix @ x = t for each column t of the targets, with the free unknowns at zero."""
    width = matrix.shape[1]
    echelon = row_reduce(field, np.hstack([matrix, targets]), pivot_columns=width)
    pivot_count = len(echelon.pivots)
    reduced_targets = echelon.matrix[:, width:]

    vectors = np.zeros((width, targets.shape[1]), field.dtype)
    vectors[echelon.pivots] = reduced_targets[:pivot_count]
    # Below the pivots the matrix has become zero, so a target that is not zero there cannot be met.
    largest_left_over = reduced_targets[pivot_count:].max(axis=0, initial=0)
    return Solutions(vectors, is_solvable=largest_left_over == 0)


def null_space(field: Field, matrix: Array) -> Array:
    """A basis of the kernel, as columns."""
    return _kernel_of(field, row_reduce(field, matrix), width=matrix.shape[1])


def _kernel_of(field: Field, echelon: Echelon, width: int) -> Array:
    """For the first `width` columns. Each free column gives a vector, which is 1 there and 0 at the other free ones."""
    free_columns = np.delete(np.arange(width), echelon.pivots)
    pivot_rows = echelon.matrix[: len(echelon.pivots)]
    basis = np.zeros((width, len(free_columns)), field.dtype)
    basis[free_columns, np.arange(len(free_columns))] = 1
    basis[echelon.pivots] = field.negate(pivot_rows[:, free_columns])
    return basis


def right_inverse(field: Field, matrix: Array) -> Array | None:
    """A matrix X with matrix @ X = 1, or None. For a square matrix, this is the inverse."""
    basis = right_inverse_and_kernel(field, matrix)
    if basis is None:
        return None
    height, width = matrix.shape
    if height == width:
        return basis
    return np.ascontiguousarray(basis[:, :height])


def right_inverse_and_kernel(field: Field, matrix: Array) -> Array | None:
    """[X | K] with matrix @ X = 1 and K a basis of the kernel, from one elimination of [matrix | 1]; or None."""
    height, width = matrix.shape
    if _blocks_are_faster(field, most_pivots=min(height, width)):
        return _invert_blocked(field, matrix)
    basis = np.zeros((width, width), field.dtype)
    has_inverse = _invert_packed(field.arithmetic, read_only(np.ascontiguousarray(matrix)), basis)
    return basis if has_inverse else None


def _invert_blocked(field: Field, matrix: Array) -> Array | None:
    height, width = matrix.shape
    echelon = row_reduce(field, _with_identity(field, matrix), pivot_columns=width)
    if len(echelon.pivots) < height:
        return None
    inverse = np.zeros((width, height), field.dtype)
    inverse[echelon.pivots] = echelon.matrix[:, width:]
    return np.hstack([inverse, _kernel_of(field, echelon, width)])


@kernel
def _invert_packed(arithmetic: Arithmetic, matrix: Array, basis: Array) -> bool:
    """Write [X | K] to the zeroed `basis`. Returns whether the matrix has a right inverse."""
    height, width = matrix.shape
    rows = new_rows(arithmetic, height, width + height)
    for row in range(height):
        pack_row(rows, row, matrix[row])
        set_entry(rows, row, width + row, i64(1))
    pivots = Pivots(columns=np.empty(height, np.int64), origins=np.zeros(height, np.int64))
    rank = reduce_rows(arithmetic, rows, height, np.arange(width), pivots)
    if rank < height:
        return False
    _read_inverse(rows, pivots.columns, basis)
    _read_kernel(arithmetic, rows, pivots.columns, basis)
    return True


@step
def _read_inverse(rows: Array, pivots: Array, basis: Array) -> None:
    """What has become of the identity in each row of [matrix | 1] is the row of X that the pivot's column names."""
    height = len(pivots)
    width = len(basis)
    unpacked = np.empty(width + height, basis.dtype)
    right_half = unpacked[width:]
    for row in range(height):
        unpack_row(rows, row, unpacked)
        pivot_column = pivots[row]
        for column in each(height):
            basis[pivot_column, column] = right_half[column]


@step
def _read_kernel(arithmetic: Arithmetic, rows: Array, pivots: Array, basis: Array) -> None:
    """Write the vectors of `_kernel_of` to the columns that follow X."""
    height = len(pivots)
    pivots_passed = 0
    vector = height
    for column in range(len(basis)):
        if pivots_passed < height and pivots[pivots_passed] == column:
            pivots_passed += 1
            continue
        basis[column, vector] = 1
        for row in range(pivots_passed):  # The later rows are zero this far left.
            basis[pivots[row], vector] = negative(arithmetic, entry(rows, row, column))
        vector += 1


# Order in a directed graph, where entry [v, u] ≠ 0 puts u before v


def dag_layers(matrix: Array) -> Array:
    """Each node's layer: 1 with nothing after it, else one above the highest after it; -1 on or before a cycle."""
    is_arc = np.not_equal(matrix, 0, order="C")
    return _peel(read_only(is_arc.view(np.uint8)))


@kernel
def _peel(arcs: Array) -> Array:
    """Take off the nodes that have nothing left after them, a layer at a time. Each entry of `arcs` is 0 or 1."""
    size = len(arcs)
    layer = np.empty(size, np.int32)
    layer[:] = _NO_LAYER
    successors_left = np.zeros(size, np.int32)
    for later in range(size):
        for node in range(size):
            successors_left[node] += arcs[later, node]

    ready = np.empty(size, np.int64)
    depth = 0
    while True:
        depth += 1
        ready_count = _list_ready(successors_left, layer, ready)
        if ready_count == 0:
            return layer
        for later in ready[:ready_count]:
            layer[later] = depth
            for node in range(size):
                successors_left[node] -= arcs[later, node]


@routine
def _list_ready(successors_left: Array, layer: Array, ready: Array) -> int:
    """List and count the nodes that have no layer yet, and nothing left after them."""
    count = 0
    for node in range(len(layer)):
        if successors_left[node] == 0 and layer[node] == _NO_LAYER:
            ready[count] = node
            count += 1
    return count


def node_on_cycle(matrix: Array, layers: Array) -> int:
    """A node that lies on a cycle, given `dag_layers(matrix)` with a -1 in it."""
    # Every node without a layer has another such node after it. So a walk along them must come back to one.
    has_no_layer = layers < 0
    node = int(np.argmax(has_no_layer))
    seen = set()
    while node not in seen:
        seen.add(node)
        is_successor = matrix[:, node] != 0
        node = int(np.argmax(has_no_layer & is_successor))
    return node


def transitive_closure(matrix: Array) -> Array:
    """The transitive closure of a relation, as a boolean matrix, by Warshall's method on bits."""
    size = len(matrix)
    reach = np.packbits(matrix != 0, axis=1)
    for middle in range(size):
        byte, bit = divmod(middle, 8)
        bit_mask = 0b1000_0000 >> bit  # `packbits` puts the first of eight columns in the highest bit.
        reaches_middle = (reach[:, byte] & bit_mask) != 0
        reach[reaches_middle] |= reach[middle]
    return np.unpackbits(reach, axis=1, count=size).astype(bool)


# A matrix that may be numpy's or scipy's


def submatrix(matrix: _SameMatrix, rows: Array, columns: Array) -> _SameMatrix:
    """A copy of these rows and columns, held as the matrix is."""
    if isinstance(matrix, np.ndarray):
        taken = matrix.take(rows, axis=0).take(columns, axis=1)  # Several times faster than `np.ix_`.
    else:
        taken = matrix[rows][:, columns]
    return cast(_SameMatrix, taken)


def times_vector(field: Field, matrix: Matrix, vector: Array) -> Array:
    """The product of a matrix and a dense vector, over a prime field."""
    if isinstance(matrix, np.ndarray):
        return matmul(field, matrix, vector[:, None])[:, 0]
    product: Array = matrix @ vector.astype(np.int64) % field.d
    return product


def wide(matrix: _SameMatrix) -> _SameMatrix:
    """Field elements as users get them, in int64. The narrow types that fdgen holds would wrap around in a product."""
    dtype = getattr(matrix, "dtype", None)  # A flow that a user made may hold anything.
    is_narrow = isinstance(dtype, np.dtype) and dtype.kind in "iu" and dtype.itemsize < 8
    return cast(_SameMatrix, matrix.astype(np.int64)) if is_narrow else matrix
