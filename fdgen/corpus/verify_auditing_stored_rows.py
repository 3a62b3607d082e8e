"""Holding one stored row to all that the format says of it."""

import secrets

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.corpus.columns_format_values import (
    ENTRIES,
    Values,
    cell_values,
    derived_values,
    imported_values,
    size_values,
    split_of,
)
from fdgen.corpus.manifest_format_records import Job
from fdgen.corpus.row import Row, row_from
from fdgen.errors import DatasetError, brief
from fdgen.finders.causal import find_causal_flow
from fdgen.finders.reasons import flow_or_reason
from fdgen.model.checking_checking_proof import prove
from fdgen.model.conditions import check_stalled
from fdgen.model.flow import AnyFlow
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_storing import fits_densely
from fdgen.model.weights_graph_limits import MAX_VERTICES

# The id of an imported row ends in the row's number, written with this many hexadecimal digits.
NUMBER_DIGITS = 10
# Above this n, the exact product GC would take most of the time of verifying a row.
_EXACT_UP_TO = 2048

# What a column of lists must be, in the words of the message that says that it is not.
_REQUIREMENTS = {"correction": "the canonical flow", "layer": "as delayed as the format calls for"}
_USUAL_REQUIREMENT = "what the graph and the format call for"


def proved_row(values: Values, split: str, job: Job, *, exact: bool) -> Row:
    """Make the Row of values that have passed `check_shape`, and raise DatasetError or FlowError for any fault in it.

    The checker proves the verdict. A finder only supplies what the other columns are then compared with.
    """
    if job.cell is not None:
        _compare_columns(values, cell_values(job.cell))
    row = row_from(values, split, job.layout)
    if row.flow is None:
        check_stalled(row.graph, row.layer)
    else:
        # The random numbers are new each time, so that no file can be made to suit them.
        prove(row.graph, row.flow, key=secrets.token_hex(), exact_up_to=MAX_VERTICES if exact else _EXACT_UP_TO)
    _compare_columns(values, _expected_columns(row, values, job))
    _compare("its split", stored=split, expected=split_of(values["fingerprint"], job.splits))
    return row


def _expected_columns(row: Row, values: Values, job: Job) -> Values:
    """What a writer would store for the row's graph."""
    expected = size_values(row.graph) | derived_values(row.graph, _claimed_answer(row), job.layout)
    # These columns hold an unfocused C, and any valid one is right. A focused C must be the canonical one.
    for name in ENTRIES:
        expected.pop(name, None)
    if job.cell is None:
        number = int(values["id"][-NUMBER_DIGITS:], 16)
        expected |= imported_values(row.graph, values["source"], number)
    elif "source" in values:  # The row was generated, and then merged with imported ones.
        expected |= {
            "source": None,
            "names": None,
            "input_order": expected["inputs"],
            "output_order": expected["outputs"],
        }
    return expected


def _claimed_answer(row: Row) -> AnyFlow | NoFlow:
    """Find again the answer that the row claims to hold: the maximally delayed one, or else the causal flow."""
    if row.flow is not None and not row.flow.maximally_delayed:
        return _fallback_flow(row.graph, row.flow)
    answer = flow_or_reason(row.graph)
    if not isinstance(answer, NoFlow) and not answer.maximally_delayed:
        raise DatasetError("its layers are stored as maximally delayed, but such a flow of it is too large to find")
    return answer


def _fallback_flow(graph: Graph, stored: AnyFlow) -> AnyFlow:
    """The causal flow of a graph whose row says that it fell back on that. Only a very large graph may."""
    if fits_densely(graph):
        raise DatasetError(f"maximally_delayed must be true for a graph of at most {MAX_VERTICES:,} vertices")
    causal_flow = find_causal_flow(graph)
    if causal_flow is None or len(stored.entries().weights) != len(graph.non_outputs):
        raise DatasetError("maximally_delayed is false, so the flow must be causal, with one corrector for each vertex")
    return causal_flow


def _compare_columns(values: Values, expected: Values) -> None:
    for name, value in expected.items():
        _compare(name, stored=values.get(name), expected=value)


def _compare(name: str, *, stored: object, expected: object) -> None:
    if isinstance(stored, np.ndarray):
        if not _has_same_entries(stored, expected):
            raise DatasetError(f"{name} is not {_REQUIREMENTS.get(name, _USUAL_REQUIREMENT)}")
    elif isinstance(expected, np.ndarray) or stored != expected:
        raise DatasetError(f"{name} is {brief(stored)}, but must be {brief(expected)}")


def _has_same_entries(stored: Array, expected: object) -> bool:
    if isinstance(expected, list | tuple):
        # These are compared as lists, since a name would lose a final NUL in an array of numpy's strings.
        entries: list[object] = stored.tolist()
        return entries == list(expected)
    return np.array_equal(stored, np.asarray(expected))
