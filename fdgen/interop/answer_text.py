"""An answer as `fdgen find` prints it. It comes in small pieces, since the whole can be far larger than the flow."""

import json
from collections.abc import Iterable, Iterator

from fdgen.interop.answers import Answer, NamedFlow, NoFlowJson


def json_pieces(answer: Answer, file: str | None) -> Iterator[str]:
    """Together they are the text of `answer_json`, after the key "file" if one is given."""
    head: dict[str, object] = {} if file is None else {"file": file}
    if not isinstance(answer, NamedFlow):
        yield json.dumps({**head, **answer})
        return
    head.update(has_flow=True, layers=answer.layers)
    yield json.dumps(head).removesuffix("}") + ', "correction": {'
    separator = ""
    for vertex, weights in answer.corrections(answer.graph.non_outputs.tolist()):
        yield f"{separator}{json.dumps(str(vertex))}: {json.dumps(weights)}"
        separator = ", "
    yield '}, "maximally_delayed": false}' if answer.stands_in else "}}"


def answer_lines(answer: Answer, *, causal: bool) -> Iterator[str]:
    if isinstance(answer, NamedFlow):
        return _flow_lines(answer, causal=causal)
    return _no_flow_lines(answer, causal=causal)


def _flow_lines(answer: NamedFlow, *, causal: bool) -> Iterator[str]:
    kind = "Causal flow" if causal else "Flow"
    yield f"{kind} of depth {answer.flow.depth}."
    if answer.stands_in:
        yield "It is the causal flow, and may not be maximally delayed: a search for that filled in."
    yield "Layers, first measured first:"
    for layer in answer.layers:
        yield f"  {_listed(layer)}"
    yield "Corrections, as vertex <- corrector: weight"
    in_order = [vertex for layer in answer.flow.layers for vertex in layer]
    for vertex, weights in answer.corrections(in_order):
        correctors = [f"{corrector}: {weight}" for corrector, weight in weights.items()]
        yield f"  {vertex} <- {_listed(correctors)}"


def _no_flow_lines(answer: NoFlowJson, *, causal: bool) -> Iterator[str]:
    kind = "causal flow" if causal else "flow"
    yield f"No {kind}: {answer['reason']}."
    if "stuck" in answer:
        yield f"None of these can be measured last among them: {_listed(answer['stuck'])}"


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
