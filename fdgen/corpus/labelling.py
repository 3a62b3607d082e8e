"""Making one row: its graph, its proved answer, and its split."""

from fdgen.algebra.streams import new_stream
from fdgen.corpus.rows import Values, derived_values
from fdgen.errors import FlowError, RunError
from fdgen.finders.methods import flow_or_reason
from fdgen.generators.cell import Cell
from fdgen.generators.rows import is_negative, row_graph, row_id
from fdgen.model.checker import check_flow, check_flow_randomised
from fdgen.model.correctable import check_stalled
from fdgen.model.flow import Flow, NoFlow
from fdgen.model.graph import OpenGraph

# Above this n the exact check, a cubic product, would cost more than the rest of the row.
EXACT_UP_TO = 512


def make_row(cell: Cell, seed: int, number: int) -> Values:
    graph, identity = row_graph(cell, seed, number), row_id(cell, seed, number)
    answer = flow_or_reason(graph)
    try:
        _prove(graph, answer, identity)
        if cell.family != "random" and isinstance(answer, NoFlow) != is_negative(cell, seed, number):
            raise FlowError("verdict", None, "the generator and the finder disagree")
    except FlowError as error:
        raise RunError(f"a fault in fdgen: row {number} of {cell}, seed {seed}, failed its check: {error}") from None
    return {"id": identity} | derived_values(graph, answer)


def _prove(graph: OpenGraph, answer: Flow | NoFlow, identity: str) -> None:
    if isinstance(answer, NoFlow):
        check_stalled(graph, answer.layer)
    elif graph.n <= EXACT_UP_TO:
        check_flow(graph, answer, focused=True)
    else:
        check_flow_randomised(graph, answer, new_stream(f"check/{identity}"))


def split_of(fingerprint: str, shares: dict[str, float]) -> str:
    """The fingerprint, read as a fraction, falls into one split's share. The seed plays no part."""
    position = int(fingerprint[:13], 16) / 16**13
    for name in sorted(shares):
        position -= shares[name]
        if position < 0:
            break
    return name
