"""A finder's answer under the user's vertex names, as `fdgen find --json` prints it, and reading one back."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Literal, NotRequired, TypeAlias, TypedDict

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.fields_fields_arguments import whole_number
from fdgen.algebra.matrices import Matrix
from fdgen.errors import FlowError, InputError, brief
from fdgen.finders.causal import find_causal_flow
from fdgen.formats.names import Numbering, names_of
from fdgen.model.checking import check_flow
from fdgen.model.flow import AnyFlow, Entries, correction_columns
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_arguments import Name
from fdgen.model.matrices_flow_forms import form_of
from fdgen.model.vertices import z_like_mask


class FlowJson(TypedDict):
    """The answer for a graph that has flow."""

    file: NotRequired[str]
    has_flow: Literal[True]
    layers: list[list[Name]]  # The first measured come first.
    correction: dict[Name, dict[Name, int]]  # For each measured vertex, the weight of each of its correctors.
    maximally_delayed: NotRequired[Literal[False]]  # Only where a causal flow stands in for a maximally delayed one.


class NoFlowJson(TypedDict):
    """The answer for a graph that has none."""

    file: NotRequired[str]
    has_flow: Literal[False]
    reason: str
    stuck: NotRequired[list[Name]]  # The stalled vertices. An answer about causal flow does not list them.


AnswerJson: TypeAlias = FlowJson | NoFlowJson


@dataclass(frozen=True)
class NamedFlow:
    """A flow under the user's names. A focused C can have millions of entries, so each column is named on demand."""

    graph: Graph
    flow: AnyFlow
    stands_in: bool = False  # Whether it is a causal flow, where a maximally delayed one was asked for.

    @property
    def layers(self) -> list[list[Name]]:
        return [names_of(layer, self.graph.names) for layer in self.flow.layers]

    def corrections(self, vertices: list[int]) -> Iterator[tuple[Name, dict[Name, int]]]:
        """The name of each of these vertices, with the weight of each of its correctors."""
        names = np.array(self.graph.names, object)
        columns = correction_columns(self.graph, self.flow, vertices)
        for vertex, (correctors, weights) in zip(vertices, columns, strict=True):
            yield names[vertex], dict(zip(names[correctors].tolist(), weights.tolist(), strict=True))


Answer: TypeAlias = NamedFlow | NoFlowJson


def answer_json(answer: Answer) -> AnswerJson:
    if not isinstance(answer, NamedFlow):
        return answer
    correction = dict(answer.corrections(answer.graph.non_outputs.tolist()))
    whole = FlowJson(has_flow=True, layers=answer.layers, correction=correction)
    if answer.stands_in:
        whole["maximally_delayed"] = False
    return whole


def no_flow_json(graph: Graph, no_flow: NoFlow) -> NoFlowJson:
    return NoFlowJson(has_flow=False, reason=no_flow.reason, stuck=names_of(no_flow.stuck, graph.names))


def causal_answer(graph: Graph) -> Answer:
    """Whether the graph has a causal flow. One that is found is checked."""
    # A causal flow has one entry for each vertex, so there is no need for the matrices of a dense flow.
    graph = graph.to_sparse()
    flow = find_causal_flow(graph)
    if flow is not None:
        check_flow(graph, flow)
        return NamedFlow(graph, flow)
    is_z_like = z_like_mask(graph)
    if is_z_like.any():
        first_z_like = int(is_z_like.argmax())
        return {"has_flow": False, "reason": f"vertex {graph.names[first_z_like]!r} is Z-like"}
    return {"has_flow": False, "reason": "in every order, some vertex cannot be corrected by one neighbour alone"}


def correction_from_names(graph: Graph, correction: object) -> Matrix:
    """The matrix C, in the form that `check_flow` takes, from {vertex: {corrector: weight}}."""
    if not isinstance(correction, Mapping) or not all(isinstance(part, Mapping) for part in correction.values()):
        raise InputError(f"correction must be {{vertex: {{corrector: weight}}}}, got {brief(correction)}")
    numbering = Numbering(graph.names)
    correctors = []
    corrected = []
    weights = []
    for name, weight_of_corrector in correction.items():
        for corrector, weight in weight_of_corrector.items():
            correctors.append(numbering.number_of(corrector, "correction"))
            corrected.append(numbering.number_of(name, "correction"))
            weights.append(whole_number(weight, "a weight") % graph.d)
    return _matrix(graph, correctors=correctors, corrected=corrected, weights=weights)


def correction_from_sets(graph: Graph, correctors: Mapping[int, Iterable[int]]) -> Matrix:
    """The matrix C of a graph of qubits, from the set of correctors of each vertex, all by their numbers."""
    members = []
    corrected = []
    for vertex, correction_set in correctors.items():
        for member in correction_set:
            members.append(member)
            corrected.append(vertex)
    return _matrix(graph, correctors=members, corrected=corrected, weights=[1] * len(members))


def _matrix(graph: Graph, *, correctors: list[int], corrected: list[int], weights: list[int]) -> Matrix:
    entries = Entries(
        correctors=np.array(correctors, np.int64),
        corrected=np.array(corrected, np.int64),
        weights=np.array(weights, np.int64),
    )
    return form_of(graph).given_correction(entries)


def layer_from_names(graph: Graph, layers: object) -> Array:
    """The layer of each vertex, from lists of names with the first measured first.

    An output is in layer 0 even if it is listed.
    """
    if not isinstance(layers, list) or not all(isinstance(names, list) for names in layers):
        raise InputError(f"layers must be lists of names, got {brief(layers)}")
    numbering = Numbering(graph.names)
    layer = np.zeros(graph.n, np.int32)
    for level, names in enumerate(reversed(layers), start=1):
        vertices = numbering.numbers_of(names, "layers")
        if layer[vertices].any():
            raise FlowError("layer", None, "a vertex is in two layers")
        layer[vertices] = level
    layer[list(graph.outputs)] = 0
    return layer
