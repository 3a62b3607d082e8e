"""What a finder claims, and whether that is right."""

import hashlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.errors import FlowError, InputError
from fdgen.finders.methods import flow_or_reason
from fdgen.model.checker import check_flow, check_ordered_correction
from fdgen.model.flow import Flow
from fdgen.model.graph import OpenGraph
from fdgen.model.matrices import correction_of
from fdgen.model.proof import prove


@dataclass(frozen=True, eq=False)
class Claim:
    """`has_flow` is None for a yardstick, which does other work and has checked it itself."""

    has_flow: bool | None
    correction: Array | None = None
    layer: Array | None = None
    order_matrix: Array | None = None
    malformed: str | None = None

    def digest(self) -> bytes:
        state = hashlib.sha256(repr((self.has_flow, self.malformed)).encode())
        for part in (self.correction, self.layer, self.order_matrix):
            state.update(b"none" if part is None else part.tobytes())
        return state.digest()


def claim_of(graph: OpenGraph, returned: Any) -> Claim:
    """From what a Python finder returns: a Flow, a reduced correction matrix, True, False or None."""
    if returned is None or isinstance(returned, bool | np.bool_):
        return Claim(bool(returned))
    correction = correction_of(graph, returned)
    if isinstance(returned, Flow):
        return Claim(True, correction, np.asarray(returned.layer), np.asarray(returned.order_matrix))
    return Claim(True, correction)


class Judge:
    """Holds the proved answer for one graph."""

    def __init__(self, graph: OpenGraph) -> None:
        self.graph, self._truth = graph, flow_or_reason(graph)
        prove(graph, self._truth, "judge")
        self.flow = self._truth if isinstance(self._truth, Flow) else None

    def fault(self, claim: Claim) -> str | None:
        """Why the claim is wrong, or None."""
        if claim.malformed or claim.has_flow is None:
            return claim.malformed
        if claim.has_flow != (self.flow is not None):
            return "it says no flow, but the graph has one" if self.flow else "it says flow, but the graph has none"
        try:
            self._check(claim)
        except (FlowError, InputError) as error:
            return str(error)
        return None

    def _check(self, claim: Claim) -> None:
        if claim.correction is None:
            return
        if claim.layer is None:
            check_flow(self.graph, claim.correction)
        elif claim.order_matrix is None:
            check_ordered_correction(self.graph, claim.correction, claim.layer)
        elif (flow := Flow(claim.correction, claim.order_matrix, claim.layer)) != self.flow:
            check_flow(self.graph, flow)
