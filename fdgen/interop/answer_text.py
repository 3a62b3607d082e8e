"""An answer in words, as `fdgen find` prints it."""

from collections.abc import Iterable, Iterator

from fdgen.interop.answers import AnswerJson, FlowJson, NoFlowJson


def answer_lines(answer: AnswerJson, *, causal: bool) -> list[str]:
    if answer["has_flow"] is True:
        return list(_flow_lines(answer, causal=causal))
    return list(_no_flow_lines(answer, causal=causal))


def _flow_lines(answer: FlowJson, *, causal: bool) -> Iterator[str]:
    layers = answer["layers"]
    kind = "Causal flow" if causal else "Flow"
    yield f"{kind} of depth {len(layers)}."
    if answer.get("maximally_delayed") is False:
        yield "It is the causal flow, and may not be maximally delayed: a search for that filled in."
    yield "Layers, first measured first:"
    for layer in layers:
        yield f"  {_listed(layer)}"
    yield "Corrections, as vertex <- corrector: weight"
    for layer in layers:
        for vertex in layer:
            weights = answer["correction"][vertex]
            correctors = [f"{corrector}: {weight}" for corrector, weight in weights.items()]
            yield f"  {vertex} <- {_listed(correctors)}"


def _no_flow_lines(answer: NoFlowJson, *, causal: bool) -> Iterator[str]:
    kind = "causal flow" if causal else "flow"
    yield f"No {kind}: {answer['reason']}."
    if "stuck" in answer:
        yield f"None of these can be measured last among them: {_listed(answer['stuck'])}"


def _listed(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))
