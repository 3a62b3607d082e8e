"""The public interface of fdgen."""

from .bench.benchmark import run_benchmark
from .corpus.auditing.audit import Audit, audit_dataset
from .corpus.auditing.verification import Verification, verify_dataset
from .corpus.format.rows import Row
from .corpus.learning.baselines import run_baselines
from .corpus.learning.batches import Batch, batches
from .corpus.learning.geometric import pyg_dataset
from .corpus.learning.scoring import score
from .corpus.reading.streaming import read
from .corpus.reading.summary import DatasetInfo, describe_dataset
from .corpus.writing.dataset import generate_dataset
from .corpus.writing.importing import write_dataset
from .corpus.writing.warming import compile_kernels
from .errors import DatasetError, FdgenError, FlowError, InputError, MissingExtraError, RunError
from .finders.counting import count_operations
from .finders.general import solve_inverse_dag
from .finders.methods import find_flow, why_no_flow
from .generators.lower_bound import lower_bound_graph
from .generators.rows import generate
from .interop.files.graph_file import save_graph
from .interop.files.loading import load_graph
from .interop.libraries.graphix import from_gflow, from_graphix, from_pauli_flow, to_gflow, to_graphix, to_pauli_flow
from .interop.libraries.networkx import from_networkx, to_networkx
from .interop.libraries.pyzx import from_pyzx, to_pyzx
from .interop.pictures.drawing import draw
from .model.causal import find_causal_flow, has_causal_flow
from .model.checker import check_flow
from .model.fingerprint import fingerprint
from .model.flow import Flow, NoFlow, SparseFlow
from .model.focusing import focus, focused_over, focused_vectors, induced_order, induced_relation
from .model.graph import OpenGraph, SparseGraph
from .model.matrices import (
    flow_demand_matrix,
    full_correction,
    order_demand_matrix,
    reduced_adjacency,
    reduced_correction,
)
from .model.readings import planar_reading
from .model.simulator import check_determinism, simulate
from .rewrites.deconstruction import Step, deconstruct, reconstruct
from .rewrites.local import local_complement, local_complement_flow, local_scale, local_scale_flow, pivot, pivot_flow
from .rewrites.normalisation import normalise, normalise_flow
from .rewrites.reversal import reverse, reverse_flow
from .rewrites.z_like import Insertion, insert_z_like, remove_z_like, remove_z_like_flow

__version__: str
__all__ = [
    "Audit",
    "Batch",
    "DatasetError",
    "DatasetInfo",
    "FdgenError",
    "Flow",
    "FlowError",
    "InputError",
    "Insertion",
    "MissingExtraError",
    "NoFlow",
    "OpenGraph",
    "Row",
    "RunError",
    "SparseFlow",
    "SparseGraph",
    "Step",
    "Verification",
    "audit_dataset",
    "batches",
    "check_determinism",
    "check_flow",
    "compile_kernels",
    "count_operations",
    "deconstruct",
    "describe_dataset",
    "draw",
    "find_causal_flow",
    "find_flow",
    "fingerprint",
    "flow_demand_matrix",
    "focus",
    "focused_over",
    "focused_vectors",
    "from_gflow",
    "from_graphix",
    "from_networkx",
    "from_pauli_flow",
    "from_pyzx",
    "full_correction",
    "generate",
    "generate_dataset",
    "has_causal_flow",
    "induced_order",
    "induced_relation",
    "insert_z_like",
    "load_graph",
    "local_complement",
    "local_complement_flow",
    "local_scale",
    "local_scale_flow",
    "lower_bound_graph",
    "normalise",
    "normalise_flow",
    "order_demand_matrix",
    "pivot",
    "pivot_flow",
    "planar_reading",
    "pyg_dataset",
    "read",
    "reconstruct",
    "reduced_adjacency",
    "reduced_correction",
    "remove_z_like",
    "remove_z_like_flow",
    "reverse",
    "reverse_flow",
    "run_baselines",
    "run_benchmark",
    "save_graph",
    "score",
    "simulate",
    "solve_inverse_dag",
    "to_gflow",
    "to_graphix",
    "to_networkx",
    "to_pauli_flow",
    "to_pyzx",
    "verify_dataset",
    "why_no_flow",
    "write_dataset",
]
