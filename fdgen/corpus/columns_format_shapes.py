"""The shape that the format asks of a row, before its meaning is looked at: nulls, lengths, ranges and order."""

import re

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.fields_fields_arguments import prime_dimension
from fdgen.corpus.columns import FLOW_COLUMNS, NULLABLE_LISTS, Layout
from fdgen.corpus.columns_format_values import EDGES, ENTRIES, HOLDS_A_NULL, KNOB_COLUMNS, Values
from fdgen.errors import DatasetError, brief

_MAY_BE_NULL = {*NULLABLE_LISTS, *KNOB_COLUMNS, "depth", "obstruction", "source"}
_VERTEX_LISTS = (
    "inputs",
    "outputs",
    "input_order",
    "output_order",
    "pauli",
    "edge_u",
    "edge_v",
    "corrector",
    "corrected",
)
# Only non-zero entries are listed in these.
_WEIGHT_LISTS = ("edge_weight", "correction_weight")


def check_shape(values: Values, layout: Layout) -> None:
    """Raise DatasetError, naming the column. Columns that were not read are passed over."""
    _check_nulls(values)
    lists = _lists_in(values, layout)
    _check_lengths(values, lists)
    _check_ranges(values, lists, layout)
    _check_order(values, lists)
    if "names" in lists:
        _check_names(lists["names"], lists["name_is_integer"])


def _lists_in(values: Values, layout: Layout) -> dict[str, Array]:
    """The row's lists that were read and are not null, by column."""
    lists = {}
    for column in layout.columns:
        if column.is_list and values.get(column.name) is not None:
            lists[column.name] = values[column.name]
    return lists


def _check_nulls(values: Values) -> None:
    for name, value in values.items():
        if value is None and name not in _MAY_BE_NULL:
            raise DatasetError(f"{name} must not be null")
        if value is HOLDS_A_NULL:
            raise DatasetError(f"{name} must not hold a null")
    for name in FLOW_COLUMNS:
        if name not in values:
            continue
        is_filled = values[name] is not None
        if is_filled != values["has_flow"]:
            raise DatasetError(f"{name} must be null exactly when has_flow is false")
    has_names = values.get("names") is not None
    has_kinds_of_names = values.get("name_is_integer") is not None
    if has_names != has_kinds_of_names:
        raise DatasetError("name_is_integer must be null exactly when names is")


def _check_lengths(values: Values, lists: dict[str, Array]) -> None:
    n = values["n"]
    non_inputs = n - values["n_inputs"]
    non_outputs = n - values["n_outputs"]
    # No column counts the entries of C, so their three lists need only agree with each other.
    n_entries = len(lists.get("corrected", ()))
    lengths = {
        **dict.fromkeys(("label_x", "label_z", "layer", "names", "name_is_integer"), n),
        **dict.fromkeys(("inputs", "input_order"), values["n_inputs"]),
        **dict.fromkeys(("outputs", "output_order"), values["n_outputs"]),
        **dict.fromkeys(EDGES, values["n_edges"]),
        **dict.fromkeys(ENTRIES, n_entries),
        "adjacency": n * n,
        "correction": non_inputs * non_outputs,
        "order_matrix": non_outputs * non_outputs,
    }
    for name, length in lengths.items():
        if name in lists and len(lists[name]) != length:
            raise DatasetError(f"{name} has {len(lists[name]):,} entries, but the other columns call for {length:,}")


def _check_ranges(values: Values, lists: dict[str, Array], layout: Layout) -> None:
    d = prime_dimension(values["d"])
    # The least and the greatest entry that each column may hold.
    ranges = {column.name: (0, d - 1) for column in layout.columns if column.kind == layout.field}
    ranges |= dict.fromkeys(_WEIGHT_LISTS, (1, d - 1))
    ranges |= dict.fromkeys(_VERTEX_LISTS, (0, values["n"] - 1))
    for name, (least, most) in ranges.items():
        entries = lists.get(name)
        if entries is None or len(entries) == 0:
            continue
        for extreme in (int(entries.min()), int(entries.max())):
            if not least <= extreme <= most:
                raise DatasetError(f"{name} holds {extreme}, but its entries must be from {least} to {most}")


def _check_order(values: Values, lists: dict[str, Array]) -> None:
    for name in ("inputs", "outputs", "pauli"):
        if name in lists and not _is_ascending(lists[name]):
            raise DatasetError(f"{name} must list each vertex once, in ascending order")
    for first, second in (("edge_u", "edge_v"), ("corrected", "corrector")):
        if first in lists and not are_ascending_pairs(lists[first], lists[second], n=values["n"]):
            raise DatasetError(f"each pair of {first} and {second} must come once, in ascending order")
    if "edge_u" in lists and (lists["edge_u"] >= lists["edge_v"]).any():
        raise DatasetError("edge_u must be the lower end of each edge, and edge_v the higher")


def are_ascending_pairs(firsts: Array, seconds: Array, *, n: int) -> bool:
    """Whether these pairs of vertices come once each, ascending by the first vertex and then by the second."""
    places_in_matrix = firsts.astype(np.int64) * n + seconds
    return _is_ascending(places_in_matrix)


def _is_ascending(entries: Array) -> bool:
    return bool((entries[:-1] < entries[1:]).all())


def _check_names(names: Array, is_integer: Array) -> None:
    """A name that is said to be an integer must be written just as Python prints one."""
    for name in names[is_integer.astype(bool)]:
        if not re.fullmatch("0|-?[1-9][0-9]*", name):
            raise DatasetError(f"name_is_integer says that the name {brief(name)} is an integer")
