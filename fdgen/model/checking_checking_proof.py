"""The check that a finder's answer gets before it is stored, or used to judge other finders."""

from fdgen.algebra.streams import new_stream
from fdgen.model.checking import check_flow
from fdgen.model.checking_checking_randomised import check_flow_randomised
from fdgen.model.conditions import check_stalled
from fdgen.model.flow import AnyFlow, Flow
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.graph import Graph

# Above this n the exact check, a cubic product, would cost more than the rest of a row.
EXACT_UP_TO = 512


def prove(graph: Graph, answer: AnyFlow | NoFlow, key: str, *, exact_up_to: int = EXACT_UP_TO) -> None:
    """Raise FlowError unless the answer is right. `key` seeds the randomised check of a larger flow."""
    if isinstance(answer, NoFlow):
        check_stalled(graph, answer.layer)
    elif not isinstance(answer, Flow):
        check_flow(graph, answer)  # A sparse flow need not be focused, and its check is not cubic.
    elif graph.n <= exact_up_to:
        check_flow(graph, answer, focused=True)
    else:
        check_flow_randomised(graph.to_dense(), answer, new_stream(f"check/{key}"))
