"""The public interface of fdgen."""

from . import testing as testing
from .bench.compare import compare_benchmarks
from .bench.report import write_report
from .bench.run import run_benchmark, run_config
from .bench.samplers import compare_samplers
from .computations.circuit import Circuit, Gate
from .computations.extraction import extract
from .computations.matrix import to_matrix
from .computations.pattern import Pattern, random_pattern
from .config import write_starter_config
from .corpus.audit import Audit, audit_dataset
from .corpus.estimate import Estimate
from .corpus.export import draw_file, export_dataset
from .corpus.generate import generate_dataset
from .corpus.importing import write_dataset
from .corpus.indexed import StoredRows, open_dataset
from .corpus.merging import merge_datasets
from .corpus.reading import read
from .corpus.row import Row
from .corpus.summary import DatasetInfo, describe_dataset
from .corpus.verify import Verification, verify_dataset
from .errors import (
    DatasetError,
    FdgenError,
    FlowError,
    InputError,
    MissingExtraError,
    NotProvedError,
    RunError,
    WrongCircuitError,
)
from .finders.causal import find_causal_flow, has_causal_flow
from .finders.find import count_operations, find_flow, why_no_flow
from .finders.general import solve_inverse_dag
from .generators.counting import count_graphs
from .generators.paper import lower_bound_graph
from .generators.rows import generate
from .interop.answers import find_in_files
from .interop.circuit_file import check_circuit, extract_file, load_circuit, save_circuit
from .interop.cirq import to_cirq
from .interop.drawing import draw
from .interop.files import load_graph, load_pattern
from .interop.graph_file import save_graph, save_pattern
from .interop.graphix import from_gflow, from_graphix, from_pauli_flow, to_gflow, to_graphix, to_pauli_flow
from .interop.networkx import from_networkx, to_networkx
from .interop.pyzx import from_pyzx, to_pyzx
from .learning.baselines import run_baselines
from .learning.batches import Batch, batches
from .learning.geometric import pyg_dataset, to_pyg
from .learning.ladder import run_ladder
from .learning.scoring import score
from .learning.steps import RollOut, SearchStep, ready_vertices, roll_out, steps
from .learning.stepwise import load_stepwise, train_stepwise
from .learning.streams import stream
from .model.checking import check_flow, induced_order, induced_relation
from .model.fingerprint import fingerprint
from .model.flow import AnyFlow, Flow, NoFlow, SparseFlow
from .model.focusing import focus, focused_over, focused_vectors
from .model.graph import Graph, OpenGraph, SparseGraph
from .model.matrices import (
    flow_demand_matrix,
    full_correction,
    order_demand_matrix,
    reduced_adjacency,
    reduced_correction,
)
from .model.simulator import check_determinism, simulate
from .model.vertices import planar_reading
from .rewrites.local import (
    local_complement,
    local_complement_flow,
    local_scale,
    local_scale_flow,
    normalise,
    normalise_flow,
    pivot,
    pivot_flow,
    reverse,
    reverse_flow,
)
from .rewrites.z_like import Insertion, Step, deconstruct, insert_z_like, reconstruct, remove_z_like, remove_z_like_flow
from .warming import compile_kernels

__version__: str
__all__ = [
    "AnyFlow",
    "Audit",
    "Batch",
    "Circuit",
    "DatasetError",
    "DatasetInfo",
    "Estimate",
    "FdgenError",
    "Flow",
    "FlowError",
    "Gate",
    "Graph",
    "InputError",
    "Insertion",
    "MissingExtraError",
    "NoFlow",
    "NotProvedError",
    "OpenGraph",
    "Pattern",
    "RollOut",
    "Row",
    "RunError",
    "SearchStep",
    "SparseFlow",
    "SparseGraph",
    "Step",
    "StoredRows",
    "Verification",
    "WrongCircuitError",
    "audit_dataset",
    "batches",
    "check_circuit",
    "check_determinism",
    "check_flow",
    "compare_benchmarks",
    "compare_samplers",
    "compile_kernels",
    "count_graphs",
    "count_operations",
    "deconstruct",
    "describe_dataset",
    "draw",
    "draw_file",
    "export_dataset",
    "extract",
    "extract_file",
    "find_causal_flow",
    "find_flow",
    "find_in_files",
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
    "load_circuit",
    "load_graph",
    "load_pattern",
    "load_stepwise",
    "local_complement",
    "local_complement_flow",
    "local_scale",
    "local_scale_flow",
    "lower_bound_graph",
    "merge_datasets",
    "normalise",
    "normalise_flow",
    "open_dataset",
    "order_demand_matrix",
    "pivot",
    "pivot_flow",
    "planar_reading",
    "pyg_dataset",
    "random_pattern",
    "read",
    "ready_vertices",
    "reconstruct",
    "reduced_adjacency",
    "reduced_correction",
    "remove_z_like",
    "remove_z_like_flow",
    "reverse",
    "reverse_flow",
    "roll_out",
    "run_baselines",
    "run_benchmark",
    "run_config",
    "run_ladder",
    "save_circuit",
    "save_graph",
    "save_pattern",
    "score",
    "simulate",
    "solve_inverse_dag",
    "steps",
    "stream",
    "to_cirq",
    "to_gflow",
    "to_graphix",
    "to_matrix",
    "to_networkx",
    "to_pauli_flow",
    "to_pyg",
    "to_pyzx",
    "train_stepwise",
    "verify_dataset",
    "why_no_flow",
    "write_dataset",
    "write_report",
    "write_starter_config",
]
