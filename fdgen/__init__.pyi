"""The public interface of fdgen."""

from . import testing as testing
from .bench.benchmark import run_benchmark
from .bench.experiment import run_config
from .bench.reporting.comparison import compare_benchmarks
from .bench.reporting.report import write_report
from .bench.samplers import compare_samplers
from .config.starter import write_starter_config
from .corpus.auditing.audit import Audit
from .corpus.auditing.examining import audit_dataset
from .corpus.auditing.verification import Verification, verify_dataset
from .corpus.format.rows import Row
from .corpus.reading.drawing import draw_file
from .corpus.reading.export import export_dataset
from .corpus.reading.indexed import StoredRows, open_dataset
from .corpus.reading.streaming import read
from .corpus.reading.summary import DatasetInfo, describe_dataset
from .corpus.writing.dataset import generate_dataset
from .corpus.writing.estimate import Estimate
from .corpus.writing.importing import write_dataset
from .corpus.writing.merging import merge_datasets
from .errors import DatasetError, FdgenError, FlowError, InputError, MissingExtraError, RunError
from .finders.causal import find_causal_flow, has_causal_flow
from .finders.counting import count_operations
from .finders.general import solve_inverse_dag
from .finders.methods import find_flow
from .finders.reasons import why_no_flow
from .generators.families.lower_bound import lower_bound_graph
from .generators.rows import generate
from .interop.files.answering import find_in_files
from .interop.files.graph_file import save_graph
from .interop.files.loading import load_graph
from .interop.libraries.graphix import from_graphix, to_graphix
from .interop.libraries.graphix_flows import from_gflow, from_pauli_flow, to_gflow, to_pauli_flow
from .interop.libraries.networkx import from_networkx, to_networkx
from .interop.libraries.pyzx import from_pyzx, to_pyzx
from .interop.pictures.drawing import draw
from .learning.baselines import run_baselines
from .learning.ladder.running import run_ladder
from .learning.loading.batches import Batch, batches
from .learning.loading.geometric import pyg_dataset, to_pyg
from .learning.loading.streams import stream
from .learning.models.stepwise.entry import load_stepwise, train_stepwise
from .learning.roll_outs import RollOut, roll_out
from .learning.scoring import score
from .learning.steps import SearchStep, ready_vertices, steps
from .model.checking.checker import check_flow
from .model.checking.simulator import check_determinism, simulate
from .model.flow import AnyFlow, Flow, NoFlow, SparseFlow
from .model.flow.corrections import full_correction, reduced_correction
from .model.flow.matrices import flow_demand_matrix, order_demand_matrix, reduced_adjacency
from .model.focusing import focus, focused_over, focused_vectors
from .model.graph import Graph, OpenGraph, SparseGraph
from .model.graph.fingerprint import fingerprint
from .model.graph.readings import planar_reading
from .model.ordering import induced_order, induced_relation
from .rewrites.deconstruction import Step, deconstruct, reconstruct
from .rewrites.local import local_complement, local_complement_flow, local_scale, local_scale_flow, pivot, pivot_flow
from .rewrites.normalisation import normalise, normalise_flow
from .rewrites.reversal import reverse, reverse_flow
from .rewrites.z_like import Insertion, insert_z_like, remove_z_like, remove_z_like_flow
from .warming import compile_kernels

__version__: str
__all__ = [
    "AnyFlow",
    "Audit",
    "Batch",
    "DatasetError",
    "DatasetInfo",
    "Estimate",
    "FdgenError",
    "Flow",
    "FlowError",
    "Graph",
    "InputError",
    "Insertion",
    "MissingExtraError",
    "NoFlow",
    "OpenGraph",
    "RollOut",
    "Row",
    "RunError",
    "SearchStep",
    "SparseFlow",
    "SparseGraph",
    "Step",
    "StoredRows",
    "Verification",
    "audit_dataset",
    "batches",
    "check_determinism",
    "check_flow",
    "compare_benchmarks",
    "compare_samplers",
    "compile_kernels",
    "count_operations",
    "deconstruct",
    "describe_dataset",
    "draw",
    "draw_file",
    "export_dataset",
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
    "load_graph",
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
    "save_graph",
    "score",
    "simulate",
    "solve_inverse_dag",
    "steps",
    "stream",
    "to_gflow",
    "to_graphix",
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
