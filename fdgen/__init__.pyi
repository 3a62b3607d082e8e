"""The public interface of fdgen."""

from . import testing as testing
from .bench.compare import compare_benchmarks
from .bench.experiment import run_config
from .bench.report import write_report
from .bench.run import run_benchmark
from .bench.samplers import compare_samplers
from .config_config_starter import write_starter_config
from .corpus.audit import audit_dataset
from .corpus.audit_auditing_audit import Audit
from .corpus.estimate_writing_estimate import Estimate
from .corpus.export import export_dataset
from .corpus.export_reading_drawing import draw_file
from .corpus.generate import generate_dataset
from .corpus.importing import write_dataset
from .corpus.indexed import StoredRows, open_dataset
from .corpus.merging import merge_datasets
from .corpus.reading import read
from .corpus.row import Row
from .corpus.summary import DatasetInfo, describe_dataset
from .corpus.verify import Verification, verify_dataset
from .errors import DatasetError, FdgenError, FlowError, InputError, MissingExtraError, RunError
from .finders.causal import find_causal_flow, has_causal_flow
from .finders.counting import count_operations
from .finders.find import find_flow
from .finders.general import solve_inverse_dag
from .finders.reasons import why_no_flow
from .generators.paper_families_lower_bound import lower_bound_graph
from .generators.rows import generate
from .interop.answers_files_answering import find_in_files
from .interop.drawing import draw
from .interop.files import load_graph
from .interop.graph_file import save_graph
from .interop.graphix import from_graphix, to_graphix
from .interop.graphix_libraries_graphix_flows import from_gflow, from_pauli_flow, to_gflow, to_pauli_flow
from .interop.networkx import from_networkx, to_networkx
from .interop.pyzx import from_pyzx, to_pyzx
from .learning.baselines import run_baselines
from .learning.batches import Batch, batches
from .learning.geometric import pyg_dataset, to_pyg
from .learning.ladder import run_ladder
from .learning.roll_outs import RollOut, roll_out
from .learning.scoring import score
from .learning.steps import SearchStep, ready_vertices, steps
from .learning.stepwise_stepwise_entry import load_stepwise, train_stepwise
from .learning.streams import stream
from .model.checking import check_flow
from .model.fingerprint import fingerprint
from .model.flow import AnyFlow, Flow, SparseFlow
from .model.flow_flow_no_flow import NoFlow
from .model.focusing import focus, focused_over, focused_vectors
from .model.graph import Graph, OpenGraph, SparseGraph
from .model.matrices import flow_demand_matrix, order_demand_matrix, reduced_adjacency
from .model.matrices_flow_corrections import full_correction, reduced_correction
from .model.ordering import induced_order, induced_relation
from .model.simulator import check_determinism, simulate
from .model.vertices_graph_readings import planar_reading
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
