"""How many graphs have flow. docs/uniform.md derives the counts, and defines the terms.

On a number of *wires*, the internal vertices of a graph with flow form a *heap* of Paulis. Heaps are counted by
inclusion and exclusion over the *layers*, or sets of vertices, that can be measured last. With more outputs than
inputs, a *fresh* vertex starts a new wire.

Here a Z-like vertex weighs d and an X-like one 1, so that every weight is a whole number. The exact count takes them as
they are. The uniform sampler needs only their ratios, and gets those by the same recurrence in decimal arithmetic,
which is the same on every machine.
"""

import decimal
import itertools
import math
from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from fdgen.algebra.fields import checked_count, prime_dimension
from fdgen.errors import InputError
from fdgen.generators.cell import Cell, check_sizes_agree
from fdgen.model.weights import check_size

_Weight = TypeVar("_Weight", int, Decimal)

# The limits of an exact count. Its work is its digits times its internal vertices and its spare outputs.
_MOST_DIGITS = 10**6
_MOST_WORK = 2 * 10**7


def count_graphs(n: int, d: int, inputs: int, outputs: int, *, overlap: int = 0) -> int:
    """The exact number of labelled open graphs with flow, on n numbered vertices with given inputs and outputs.

    Two graphs count as different if any weight or label differs. The family "uniform" draws from these graphs.

    Parameters
    ----------
    n : int
        The number of vertices.
    d : int
        The dimension of the qudits, a prime below 65,536.
    inputs, outputs : int
        The sizes |I| and |O|. With |I| > |O|, the count is 0.
    overlap : int, default 0
        The number of vertices that are both an input and an output.

    Returns
    -------
    int
        The count. Python refuses to print an integer of over 4,300 digits, so take `math.log10` of a large one.

    Raises
    ------
    InputError
        If an argument is not as described, or the count would take minutes. docs/uniform.md gives that limit.

    Examples
    --------
    >>> import fdgen
    >>> fdgen.count_graphs(n=6, d=2, inputs=2, outputs=2)
    17376
    >>> fdgen.count_graphs(n=4, d=3, inputs=1, outputs=2)
    7968
    """
    cell = Cell(
        family="uniform",
        d=prime_dimension(d),
        n=checked_count(n, "n"),
        n_inputs=checked_count(inputs, "inputs"),
        n_outputs=checked_count(outputs, "outputs"),
        overlap=checked_count(overlap, "overlap"),
    )
    check_sizes_agree(cell)
    check_size(cell.n)
    if cell.n_inputs > cell.n_outputs:
        return 0
    _check_is_countable(cell)
    return _count(cell)


def _check_is_countable(cell: Cell) -> None:
    # Each vertex has about 2|O| entries of its own, and the internal ones come in any order.
    entries = 2 * cell.n_outputs * (cell.n - cell.n_outputs) + cell.n_outputs**2 / 2 + 2 * cell.n_internal
    digits = round(entries * math.log10(cell.d) + math.lgamma(cell.n_internal + 1) / math.log(10))
    most_digits = min(_MOST_WORK // ((cell.n_internal + 1) * (_most_fresh(cell) + 1)), _MOST_DIGITS)
    if digits > most_digits:
        raise InputError(
            f"this count takes numbers of {digits:,} digits, and so too long; with {cell.n_internal:,} internal "
            f"vertices and {cell.n_outputs - cell.n_inputs:,} more outputs than inputs, the limit is {most_digits:,}"
        )


def _most_fresh(cell: Cell) -> int:
    return min(cell.n_outputs - cell.n_inputs, cell.n_internal)


def _count(cell: Cell) -> int:
    d = cell.d
    by_size = _heap_weights(d, cell.n_only_inputs, most_fresh=_most_fresh(cell), largest_layer=cell.n_internal)
    by_fresh = next(itertools.islice(by_size, cell.n_internal, None))
    weight = 0
    for wires, heaps in enumerate(by_fresh, start=cell.n_only_inputs):
        weight += heaps * _ways_to_end(d, wires, cell.n_free)
    n_measured = cell.n - cell.n_outputs
    free_edges = math.comb(cell.n_outputs, 2) + cell.overlap * n_measured
    # The division is exact. It undoes the scale of the weights, and the loops that a heap gives to the inputs.
    count: int = weight * (d - 1) ** n_measured * d**free_edges // d**n_measured
    return count


def _ways_to_end(d: _Weight, wires: int, n_free: int) -> _Weight:
    """The ways in which a heap on so many wires can meet the free outputs."""
    symmetric_matrices: _Weight = d ** math.comb(wires + 1, 2)
    return symmetric_matrices * math.prod(d**n_free - d**wire for wire in range(wires))


# The weights of heaps and layers


def _heap_weights(d: _Weight, wires: int, *, most_fresh: int, largest_layer: int) -> Iterator[list[_Weight]]:
    """For 0, 1, 2, ... numbered vertices: the weight of the heaps from these wires, by how many are fresh."""
    layers = {}
    for earlier_fresh in range(most_fresh + 1):
        plain = _plain_layers(d, wires + earlier_fresh, largest_layer)
        for fresh in range(most_fresh - earlier_fresh + 1):
            layers[earlier_fresh, fresh] = _layer_weights(int(d), plain, fresh)

    heaps = [[d**0] + [d * 0] * most_fresh]
    for count in itertools.count(1):
        yield heaps[-1]
        by_fresh = [d * 0] * (most_fresh + 1)
        signed_choices = -1
        for size in range(1, min(count, largest_layer) + 1):
            signed_choices = -signed_choices * (count - size + 1) // size  # The binomial, times (-1)^(size + 1).
            for (earlier_fresh, fresh), last_layers in layers.items():
                by_fresh[earlier_fresh + fresh] += signed_choices * last_layers[size] * heaps[-size][earlier_fresh]
        heaps.append(by_fresh)


def _plain_layers(d: _Weight, wires: int, largest: int) -> list[list[_Weight]]:
    """Entry [z][x] is the weight of x X-like vertices and then z Z-like ones that commute. None is fresh."""
    spans = range(min(wires, largest) + 1)
    # How many Paulis commute with a span of each dimension, and how many of those lie in it.
    commuting = [d ** (2 * wires - span) for span in spans]
    within = [d**span for span in spans]

    x_like = [d**0]
    for span in spans[:-1]:
        x_like.append(x_like[-1] * (commuting[span] - d**wires))  # Those with t = 0 cannot be X-like.

    layers = []
    z_like: list[_Weight] = [d**0] * len(spans)  # By the dimension of the span that they must commute with.
    for _ in range(largest + 1):
        layers.append([x_like[span] * z_like[span] for span in spans])
        wider = z_like[1:]
        wider.append(d * 0)
        z_like = [d * (within[s] * z_like[s] + (commuting[s] - within[s]) * wider[s]) for s in spans]
    return layers


def _layer_weights(d: int, plain: list[list[_Weight]], fresh: int) -> list[_Weight]:
    """By size, the weight of the layers of numbered vertices of which this many are fresh."""
    weights = [plain[0][0] * 0] * len(plain)
    for z_like, by_x_like in enumerate(plain):
        for x_like, weight in enumerate(by_x_like):
            size = x_like + z_like + fresh
            if size < len(weights):
                weights[size] += weight * _ways_to_place(d, x_like, z_like, fresh)
    return weights


@lru_cache(maxsize=100_000)
def _ways_to_place(d: int, x_like: int, z_like: int, fresh: int) -> int:
    """The weight of adding fresh vertices to a plain layer, and of choosing which numbers are X-like."""
    ways = 0
    for fresh_x_like in range(fresh + 1):
        fresh_z_like = fresh - fresh_x_like
        numberings = math.comb(x_like + z_like + fresh, x_like + fresh_x_like)
        # A plain vertex may hold any multiple of the Pauli of each fresh one before it.
        within_kinds = _weighted_shuffles(d, x_like, fresh_x_like) * _weighted_shuffles(d, z_like, fresh_z_like)
        across_kinds = d ** (fresh_x_like * z_like)
        ways += numberings * within_kinds * across_kinds * d**fresh_z_like
    return ways


@lru_cache(maxsize=100_000)
def _weighted_shuffles(d: int, plain: int, fresh: int) -> int:
    """A Gaussian binomial: the shuffles of both, each times d for every fresh vertex that is before a plain one."""
    ways = 1
    for count in range(1, fresh + 1):
        ways = ways * (d ** (plain + count) - 1) // (d**count - 1)
    return ways


# What the uniform sampler needs. docs/uniform.md bounds the error that these settings leave.

_ARITHMETIC = decimal.Context(prec=70, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
_LARGEST_LAYER = 48  # Larger layers add less than 2^-158 of a sum.
_SETTLED_WITHIN = Decimal("1e-50")
_RATIO_BOUND = Decimal("1.9")


@lru_cache(maxsize=1024)
def size_ratios(d: int, wires: int) -> list[Decimal]:
    """ρ(1), ρ(2), ... for one or more wires, up to where they have settled. The last stands for all later ones."""
    ratios: list[Decimal] = []
    with decimal.localcontext(_ARITHMETIC):
        one_vertex = Decimal(d) ** (2 * wires) * (d + 1)
        heaps = _heap_weights(Decimal(d), wires, most_fresh=0, largest_layer=_LARGEST_LAYER)
        for count, ([smaller], [larger]) in enumerate(itertools.pairwise(heaps), start=1):
            ratios.append(count * one_vertex * smaller / larger)
            latest = ratios[-_LARGEST_LAYER:]
            if len(latest) == _LARGEST_LAYER and max(latest) - min(latest) < _SETTLED_WITHIN:
                break
    assert max(ratios) < _RATIO_BOUND
    return ratios


@lru_cache(maxsize=1024)
def chances_of_fresh(cell: Cell) -> list[Decimal]:
    """Entry f is the chance that a proposal has f fresh vertices, given that it has no more."""
    with decimal.localcontext(_ARITHMETIC):
        weights = [_proposal_weight(cell, fresh) for fresh in range(_most_fresh(cell) + 1)]
        return [weight / total for weight, total in zip(weights, itertools.accumulate(weights), strict=True)]


def _proposal_weight(cell: Cell, fresh: int) -> Decimal:
    """In proportion to the pairs of a graph and a set of so many vertices that, taken as inputs, use up its wires."""
    d = Decimal(cell.d)
    wires = cell.n_only_inputs + fresh
    others = cell.n_internal - fresh
    if wires == 0:
        heaps = (d / (d + 1)) ** others / math.factorial(others)
    else:
        ratios = size_ratios(cell.d, wires)[:others]
        settled = size_ratios(cell.d, wires)[-1]
        heaps = d ** (2 * wires * others) / math.prod(ratios) / settled ** (others - len(ratios))
    return heaps * _ways_to_end(d, wires, cell.n_free) / math.factorial(fresh)


def binary_digits(number: Decimal, *, over: int = 1) -> Iterator[int]:
    """The digits of a quotient from 0 to 1, in base 2**32. The first of 1 itself is 2**32."""
    chance = _ARITHMETIC.divide(number, over)
    while True:
        shifted = _ARITHMETIC.multiply(chance, 2**32)
        digit = int(shifted)
        yield digit
        chance = _ARITHMETIC.subtract(shifted, digit)
