"""What a finder claims, and whether that is right."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.errors import FlowError, InputError
from fdgen.finders.methods import flow_or_reason
from fdgen.model.causal import has_causal_flow
from fdgen.model.checker import check_flow, check_ordered_correction
from fdgen.model.flow import Flow, NoFlow, SparseFlow
from fdgen.model.graph import Graph
from fdgen.model.matrices import correction_of
from fdgen.model.proof import prove


@dataclass(frozen=True, eq=False)
class Claim:
    """`has_flow` is None for a yardstick, which does other work and has checked it itself."""

    has_flow: bool | None
    correction: Any = None  # Reduced, or scipy.sparse.
    layer: Array | None = None
    order_matrix: Array | None = None
    malformed: str | None = None
    is_causal: bool = False  # Whether the question was that of causal flow.

    def digest(self) -> bytes:
        state, matrix = hashlib.sha256(repr((self.has_flow, self.malformed)).encode()), self.correction
        parts = (matrix.indptr, matrix.indices, matrix.data) if hasattr(matrix, "indptr") else (matrix,)
        for part in (*parts, self.layer, self.order_matrix):
            state.update(b"none" if part is None else part.tobytes())
        return state.digest()


def claim_of(graph: Graph, returned: Any) -> Claim:
    """From what a Python finder returns: a flow, a correction matrix, True, False or None."""
    if returned is None or isinstance(returned, bool | np.bool_):
        return Claim(bool(returned))
    if isinstance(returned, SparseFlow):
        return Claim(True, returned.correction.tocsc(), np.asarray(returned.layer))
    if hasattr(returned, "tocsc"):
        return Claim(True, returned.tocsc())
    correction = correction_of(graph.to_dense(), returned)
    if isinstance(returned, Flow):
        return Claim(True, correction, np.asarray(returned.layer), np.asarray(returned.order_matrix))
    return Claim(True, correction)


class Judge:
    """Holds the proved answer for one graph."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self._truth = graph, flow_or_reason(graph)
        prove(graph, self._truth, "judge")
        self.flow = None if isinstance(self._truth, NoFlow) else self._truth

    def fault(self, claim: Claim) -> str | None:
        """Why the claim is wrong, or None."""
        if claim.malformed or claim.has_flow is None:
            return claim.malformed
        kind, exists = ("causal flow", has_causal_flow(self.graph)) if claim.is_causal else ("flow", bool(self.flow))
        if claim.has_flow != exists:
            return f"it says no {kind}, but the graph has one" if exists else f"it says {kind}, but the graph has none"
        try:
            self._check(claim)
        except (FlowError, InputError) as error:
            return str(error)
        return None

    def _check(self, claim: Claim) -> None:
        if claim.correction is None:
            return
        if claim.is_causal and (claim.correction != 0).sum() != len(self.graph.non_outputs):
            raise FlowError("causal", None, "each vertex must have one corrector")
        if claim.layer is None:
            check_flow(self.graph, claim.correction)
        elif hasattr(claim.correction, "tocsc"):
            check_flow(self.graph, SparseFlow(claim.correction, claim.layer))
        elif claim.order_matrix is None:
            check_ordered_correction(self.graph.to_dense(), claim.correction, claim.layer)
        elif (flow := Flow(claim.correction, claim.order_matrix, claim.layer)) != self.flow:
            check_flow(self.graph, flow)
