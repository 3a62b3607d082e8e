"""Making one row: its graph, its proved answer, and its split."""

from fdgen.corpus.format.rows import Values, derived_values
from fdgen.errors import FlowError, RunError
from fdgen.finders.methods import flow_or_reason
from fdgen.generators.cell import Cell
from fdgen.generators.rows import is_negative, row_graph, row_id
from fdgen.model.flow import NoFlow
from fdgen.model.proof import prove


def make_row(cell: Cell, seed: int, number: int) -> Values:
    graph, identity = row_graph(cell, seed, number), row_id(cell, seed, number)
    answer = flow_or_reason(graph)
    try:
        prove(graph, answer, identity)
        if cell.family != "random" and isinstance(answer, NoFlow) != is_negative(cell, seed, number):
            raise FlowError("verdict", None, "the generator and the finder disagree")
    except FlowError as error:
        raise RunError(f"a fault in fdgen: row {number} of {cell}, seed {seed}, failed its check: {error}") from None
    return {"id": identity} | derived_values(graph, answer)
