"""Making one row: its graph, and its proved answer."""

import logging

from fdgen.corpus.format.columns import Layout
from fdgen.corpus.format.values import Values, derived_values
from fdgen.errors import FlowError, RunError
from fdgen.finders.methods import PAULI_ADVICE, flow_or_reason
from fdgen.generators.cell import Cell
from fdgen.generators.rows import is_negative, row_graph, row_id
from fdgen.model.flow import NoFlow
from fdgen.model.graph import Graph
from fdgen.model.proof import prove


def make_row(cell: Cell, seed: int, number: int, layout: Layout) -> Values:
    identity = row_id(cell, seed, number)
    values = labelled(row_graph(cell, seed, number), identity, layout)
    if cell.family != "random" and values["has_flow"] == is_negative(cell, seed, number):
        raise RunError(
            f"a fault in fdgen: the generator and the finder disagree on row {number} of {cell}, seed {seed}"
        )
    return values


def labelled(graph: Graph, identity: str, layout: Layout) -> Values:
    answer = flow_or_reason(graph)
    try:
        prove(graph, answer, identity)
    except FlowError as error:
        raise RunError(f"a fault in fdgen: the row {identity} failed its check: {error}") from None
    if isinstance(answer, NoFlow) and answer.reason.endswith(PAULI_ADVICE):
        logging.getLogger("fdgen").warning("row %s has no flow as it was read, but %s", identity, PAULI_ADVICE)
    return {"id": identity} | derived_values(graph, answer, layout)
