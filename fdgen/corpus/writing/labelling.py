"""Making one row: its graph, and its proved answer."""

from fdgen.corpus.format.rows import Values, derived_values
from fdgen.errors import FlowError, RunError
from fdgen.finders.methods import flow_or_reason
from fdgen.generators.cell import Cell
from fdgen.generators.rows import is_negative, row_graph, row_id
from fdgen.model.graph import OpenGraph
from fdgen.model.proof import prove


def make_row(cell: Cell, seed: int, number: int) -> Values:
    identity = row_id(cell, seed, number)
    values = labelled(row_graph(cell, seed, number), identity)
    if cell.family != "random" and values["has_flow"] == is_negative(cell, seed, number):
        raise RunError(
            f"a fault in fdgen: the generator and the finder disagree on row {number} of {cell}, seed {seed}"
        )
    return values


def labelled(graph: OpenGraph, identity: str) -> Values:
    answer = flow_or_reason(graph)
    try:
        prove(graph, answer, identity)
    except FlowError as error:
        raise RunError(f"a fault in fdgen: the row {identity} failed its check: {error}") from None
    return {"id": identity} | derived_values(graph, answer)
