"""Making one row: its graph, and its proved answer."""

import logging

from fdgen.corpus.columns import Layout
from fdgen.corpus.columns_format_values import Values, derived_values
from fdgen.errors import FlowError, RunError
from fdgen.finders.reasons import PAULI_ADVICE, flow_or_reason
from fdgen.generators.cell import Cell
from fdgen.generators.rows import is_negative, row_graph, row_id
from fdgen.model.checking_checking_proof import prove
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.graph import Graph


class NeedsFallbackColumnError(RunError):
    """A row's flow is not maximally delayed, and the layout has no column to say so.

    That shows only when the row is solved. Whoever planned the dataset then plans it again, with the column.
    """


def make_row(cell: Cell, seed: int, number: int, layout: Layout) -> Values:
    """The values of the cell's row with this number, but for those that all rows of the cell share."""
    return labelled_row(row_graph(cell, seed, number), cell, layout, seed=seed, number=number)


def labelled_row(graph: Graph, cell: Cell, layout: Layout, *, seed: int, number: int) -> Values:
    """`make_row`, for a caller that has drawn the row's graph already."""
    values = labelled(graph, row_id(cell, seed, number), layout)
    if cell.family == "random":  # This family alone does not know whether its graphs have flow.
        return values
    should_have_flow = not is_negative(cell, seed, number)
    if values["has_flow"] != should_have_flow:
        raise RunError(
            f"a fault in fdgen: the generator and the finder disagree on row {number} of {cell}, seed {seed}"
        )
    return values


def labelled(graph: Graph, identity: str, layout: Layout) -> Values:
    """Solve the graph and prove the answer. Returns the row's id and the columns that follow from its graph."""
    answer = flow_or_reason(graph)
    fell_back = not isinstance(answer, NoFlow) and not answer.maximally_delayed
    if fell_back and not layout.has_fallback:
        raise NeedsFallbackColumnError(f"the row {identity} needs the column maximally_delayed")
    try:
        prove(graph, answer, identity)
    except FlowError as error:
        raise RunError(f"a fault in fdgen: the row {identity} failed its check: {error}") from None
    if isinstance(answer, NoFlow) and answer.pauli_reading_has_flow:
        logging.getLogger("fdgen").warning("row %s has no flow as it was read, but %s", identity, PAULI_ADVICE)
    return {"id": identity} | derived_values(graph, answer, layout)
