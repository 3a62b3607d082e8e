"""What a finder claims, and whether that is right."""

import hashlib
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import SparseMatrix, is_sparse
from fdgen.algebra.matrices import Matrix
from fdgen.errors import FlowError, InputError
from fdgen.finders.causal import has_causal_flow
from fdgen.finders.orders import order_has_flow
from fdgen.finders.reasons import flow_or_reason
from fdgen.model.check_dense import check_ordered_correction
from fdgen.model.checking import check_flow
from fdgen.model.checking_checking_proof import prove
from fdgen.model.flow import AnyFlow, Flow, SparseFlow, held_correction
from fdgen.model.flow_flow_given import FlowLike, correction_of, has_sparse_correction, order_matrix_of
from fdgen.model.flow_flow_no_flow import NoFlow
from fdgen.model.graph import Graph

# What a Python finder returns: a flow or a correction matrix, True for a bare verdict, or False or None for no flow.
Answer: TypeAlias = FlowLike | bool | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Claim:
    """A finder's answer in the form that is sent to the judge. A part that the finder did not give is None.

    Attributes
    ----------
    has_flow
        The verdict. It is None for a yardstick, which does other work than finding flow and has checked it itself.
    correction
        C, as a reduced dense matrix or as scipy's compressed columns.
    layer
        The layer of each vertex.
    order_matrix
        NC.
    malformed
        What is wrong with an answer that could not even be read, or that failed a yardstick's own check.
    is_causal
        Whether the question was that of causal flow.
    """

    has_flow: bool | None
    correction: Matrix | None = None
    layer: Array | None = None
    order_matrix: Array | None = None
    malformed: str | None = None
    is_causal: bool = False

    def digest(self) -> bytes:
        """It is the same for the same answer, which then need not be judged again."""
        state = hashlib.sha256(repr((self.has_flow, self.malformed)).encode())
        for array in self._arrays():
            state.update(b"none" if array is None else array.tobytes())
        return state.digest()

    def _arrays(self) -> list[Array | None]:
        if is_sparse(self.correction):
            columns: SparseMatrix = self.correction
            return [columns.indptr, columns.indices, columns.data, self.layer, self.order_matrix]
        return [self.correction, self.layer, self.order_matrix]


def claim_of(graph: Graph, answer: Answer) -> Claim:
    """The claim that a Python finder makes. It raises InputError or FlowError for an answer that cannot be read."""
    if answer is None or isinstance(answer, bool | np.bool_):
        return Claim(has_flow=bool(answer))
    correction = _claimed_correction(graph, answer)
    if isinstance(answer, AnyFlow):
        layer = np.asarray(answer.layer)
        return Claim(has_flow=True, correction=correction, layer=layer, order_matrix=order_matrix_of(answer))
    return Claim(has_flow=True, correction=correction)


def _claimed_correction(graph: Graph, answer: FlowLike) -> Matrix:
    if has_sparse_correction(answer):
        matrix: SparseMatrix = held_correction(answer) if isinstance(answer, AnyFlow) else answer
        return matrix.tocsc()
    # A dense answer is checked against a dense graph, so `to_dense` refuses it if the graph is too large for that.
    return correction_of(graph.to_dense(), answer)


class Judge:
    """Holds the proved answer for one graph, and tests claims against it."""

    def __init__(self, graph: Graph) -> None:
        truth = flow_or_reason(graph)
        prove(graph, truth, "judge")
        self.graph = graph
        self.flow = None if isinstance(truth, NoFlow) else truth
        self.has_flow = self.flow is not None
        self.has_causal_flow = has_causal_flow(graph)

    def fault(self, claim: Claim) -> str | None:
        """Why the claim is wrong, or None if it is right."""
        if claim.malformed or claim.has_flow is None:
            return claim.malformed
        wrong_verdict = self._fault_in_verdict(claim)
        if wrong_verdict is not None:
            return wrong_verdict
        try:
            self._check_correction(claim)
        except (FlowError, InputError) as error:
            return str(error)
        return None

    def _fault_in_verdict(self, claim: Claim) -> str | None:
        kind = "causal flow" if claim.is_causal else "flow"
        exists = self.has_causal_flow if claim.is_causal else self.has_flow
        if claim.has_flow == exists:
            return None
        if exists:
            return f"it says no {kind}, but the graph has one"
        return f"it says {kind}, but the graph has none"

    def _check_correction(self, claim: Claim) -> None:
        """Check whichever of C, the layers and NC the claim has."""
        correction = claim.correction
        if correction is None:
            if claim.layer is not None and not order_has_flow(self.graph, claim.layer):
                raise FlowError("layer", None, "no flow measures the vertices in these layers")
            return
        if claim.is_causal and (correction != 0).sum() != len(self.graph.non_outputs):
            raise FlowError("causal", None, "each vertex must have one corrector")
        if claim.layer is None:
            check_flow(self.graph, correction)
        elif is_sparse(correction):
            check_flow(self.graph, SparseFlow(correction, claim.layer))
        elif claim.order_matrix is None:
            check_ordered_correction(self.graph.to_dense(), correction, claim.layer)
        else:
            flow = Flow(correction, claim.order_matrix, claim.layer)
            if flow != self.flow:  # The judge's own flow is proved already.
                check_flow(self.graph, flow)
