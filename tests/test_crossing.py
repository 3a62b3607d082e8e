"""Every public function that takes a graph or a flow, on every kind of graph, held in either way."""

import dataclasses
import inspect
import itertools
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import fdgen
from tests.helpers import brute_force, graph_of, paper_graph

# ---- The kinds of graph.


def named_circuit():
    """As a file gives it: with names, and with its wires in an order of their own."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "graph.json")
        path.write_text(
            '{"d": 2, "inputs": ["b", "a"], "outputs": [7, "out é"],'
            ' "edges": [["a", "m"], ["b", "n"], ["m", "n"], ["m", "out é"], ["n", 7], ["g", "m"], ["g", 7]],'
            ' "labels": {"a": "XY", "b": "XY", "m": "XY", "n": "XY", "g": "YZ"}}',
            "utf-8",
        )
        return fdgen.load_graph(path)


def with_pauli_vertices(d):
    candidates = (fdgen.generate(7, d, 2, 2, pauli=0.5, x_like=0.5, seed=seed) for seed in itertools.count())
    return next(g for g in candidates if not brute_force.has_flow(fdgen.planar_reading(g)) and removable(g) is not None)


KINDS = {
    "qutrits": lambda: fdgen.generate(7, 3, 2, 2, x_like=0.5, seed=1),
    "a large prime": lambda: fdgen.generate(9, 65521, 2, 2, x_like=0.5, seed=1),
    "spare outputs": paper_graph,
    "Pauli qubits": lambda: with_pauli_vertices(2),
    "Pauli qutrits": lambda: with_pauli_vertices(3),
    "imported with names": named_circuit,
    "no flow": lambda: fdgen.generate(7, 2, 2, 2, x_like=0.5, no_flow=1, seed=1),
    "no outputs": lambda: graph_of(3, {(0, 1): 1, (1, 2): 1}, [], [], {0: (1, 0), 1: (0, 1), 2: (1, 1)}, 2),
    "no outputs, with flow": lambda: graph_of(2, {}, [], [], {0: (1, 0), 1: (1, 0)}, 2),
    "nothing measured": lambda: graph_of(2, {(0, 1): 1}, [1, 0], [0, 1], {}, 2),
    "empty": lambda: graph_of(0, {}, [], [], {}, 2),
}


@cache
def graph_of_kind(kind):
    return KINDS[kind]()


def flows_for(graph):
    """One flow in both its forms. For a graph without flow it is a wrong one, in which nobody is corrected."""
    measured = len(graph.non_outputs)
    layer = np.isin(range(graph.n), graph.non_outputs).astype(int)
    wrong = fdgen.Flow(np.zeros((len(graph.non_inputs), measured), int), np.zeros((measured, measured), int), layer)
    dense = fdgen.find_flow(graph) or wrong
    full = np.zeros((graph.n, graph.n), int)
    full[np.ix_(graph.non_inputs, graph.non_outputs)] = dense.correction
    return dense, fdgen.SparseFlow(sparse.csc_array(full), dense.layer, maximally_delayed=dense.maximally_delayed)


# ---- The calls. Each takes a graph and a flow, and chooses its other arguments from the graph alone.


def first(candidates, default):
    return next(iter(candidates), default)


def corrector(graph):
    return first(graph.non_inputs.tolist(), 0)


def free_edge(graph):
    edges = zip(*sparse.triu(sparse.coo_array(graph.adjacency)).tocsr().nonzero(), strict=True)
    return first((edge for edge in edges if set(edge).isdisjoint(graph.inputs)), (0, 0))


def removable(graph):
    internal = sorted(set(range(graph.n)) - {*graph.inputs, *graph.outputs})
    return first((v for v in internal if bool(graph.labels[v, 0]) != (v in graph.pauli)), None)


def next_to_an_output(graph):
    return np.isin(range(graph.n), graph.outputs[:1]).astype(int)


def saved(graph):
    fdgen.save_graph(graph, "graph.json")
    return Path("graph.json").read_text("utf-8"), fdgen.load_graph("graph.json").to_sparse() == graph.to_sparse()


def saved_pattern(graph):
    fdgen.save_pattern(fdgen.random_pattern(graph), "pattern.json")
    return Path("pattern.json").read_text("utf-8")


def as_matrix(graph):
    return fdgen.to_matrix(fdgen.random_pattern(graph)).round(8)


def extracted(graph):
    """The flows of the two storages may differ, and so may the circuits, but not their maps."""
    pattern = fdgen.random_pattern(graph)
    circuit = fdgen.extract(pattern)
    return fdgen.check_circuit(pattern, circuit), circuit.wires, circuit.inputs


def drawn(graph, flow):
    fdgen.draw(graph, "picture.png", flow=flow)
    return Path("picture.png").read_bytes()


def stored_row(graph):
    fdgen.write_dataset([graph], "data", overwrite=True)
    assert fdgen.verify_dataset("data").ok
    (row,) = fdgen.read("data")
    return row


def stored(graph):
    row = stored_row(graph)
    return row.graph, row.has_flow, row.layer, {name: value for name, value in row.columns.items() if name != "id"}


def batched(graph):
    (batch,) = fdgen.batches([stored_row(graph)], 1)
    parts = vars(batch) | {"rows": None}
    is_unique = len(graph.inputs) == len(graph.outputs)
    return parts if is_unique else parts | {"correction": None, "order_matrix": None}


def scored(graph, flow):
    row = stored_row(graph)
    return fdgen.score([row], verdicts=[True], layers=[2 * row.layer], corrections=[flow])


def as_lists(data):
    return {name: value.tolist() for name, value in data if hasattr(value, "tolist")}


def timed(graph):
    table = fdgen.run_benchmark([graph], ["auto", "causal"], rounds=1, min_time=0.001)
    return table[["finder", "status", "n", "has_flow", "has_causal_flow", "depth"]].to_csv()


def found(graph):
    """Of a flow, what every finder must agree on."""
    flow = fdgen.find_flow(graph)
    if flow is not None:
        fdgen.check_flow(graph, flow)
        assert isinstance(flow, fdgen.SparseFlow) == isinstance(graph, fdgen.SparseGraph)
    return flow and (flow.layer, flow.layers, flow.depth, flow.maximally_delayed)


def rolled_out(graph):
    """A model that knows the answer, without an elimination at each step."""
    layer = (fdgen.find_flow(graph) or fdgen.why_no_flow(graph)).layer
    return fdgen.roll_out([graph], lambda graphs, solved: [layer == layer[solved[0]].max(initial=0) + 1])


def trained(graph):
    outputs = np.isin(range(graph.n), graph.outputs)
    companion = fdgen.generate(6, 2, 1, 1)  # Some graphs have nothing to teach.
    return fdgen.train_stepwise([companion, graph], updates=2).logits([graph], [outputs])


def correction_sets(graphix_flow):
    return dict(graphix_flow.correction_function), graphix_flow.partial_order_layers


CALLS = {
    "batches": lambda graph, flow: batched(graph),
    "check_determinism": fdgen.check_determinism,
    "check_flow": lambda graph, flow: fdgen.check_flow(graph, flow, focused=graph.n < 100),
    "count_operations": lambda graph, flow: fdgen.count_operations(graph, "general"),
    "deconstruct": lambda graph, flow: fdgen.deconstruct(graph),
    "draw": drawn,
    "extract": lambda graph, flow: extracted(graph),
    "find_causal_flow": lambda graph, flow: fdgen.find_causal_flow(graph),
    "find_flow": lambda graph, flow: found(graph),
    "fingerprint": lambda graph, flow: fdgen.fingerprint(graph),
    "flow_demand_matrix": lambda graph, flow: fdgen.flow_demand_matrix(graph),
    "focus": fdgen.focus,
    "focused_over": lambda graph, flow: fdgen.focused_over(graph, np.arange(len(graph.non_inputs))),
    "focused_vectors": lambda graph, flow: fdgen.focused_vectors(graph),
    "full_correction": fdgen.full_correction,
    "has_causal_flow": lambda graph, flow: fdgen.has_causal_flow(graph),
    "induced_order": fdgen.induced_order,
    "induced_relation": fdgen.induced_relation,
    "insert_z_like": lambda graph, flow: fdgen.insert_z_like(graph, flow, next_to_an_output(graph)),
    "local_complement": lambda graph, flow: fdgen.local_complement(graph, corrector(graph), -1),
    "local_complement_flow": lambda graph, flow: fdgen.local_complement_flow(graph, flow, corrector(graph), -1),
    "local_scale": lambda graph, flow: fdgen.local_scale(graph, corrector(graph), -1),
    "local_scale_flow": lambda graph, flow: fdgen.local_scale_flow(graph, flow, corrector(graph), -1),
    "normalise": lambda graph, flow: fdgen.normalise(graph),
    "normalise_flow": fdgen.normalise_flow,
    "order_demand_matrix": lambda graph, flow: fdgen.order_demand_matrix(graph),
    "pivot": lambda graph, flow: fdgen.pivot(graph, *free_edge(graph)),
    "pivot_flow": lambda graph, flow: fdgen.pivot_flow(graph, flow, *free_edge(graph)),
    "planar_reading": lambda graph, flow: fdgen.planar_reading(graph),
    "random_pattern": lambda graph, flow: fdgen.random_pattern(graph),
    "ready_vertices": lambda graph, flow: fdgen.ready_vertices(graph, np.isin(range(graph.n), graph.outputs)),
    "reconstruct": lambda graph, flow: fdgen.reconstruct(*fdgen.deconstruct(graph)),
    "reduced_adjacency": lambda graph, flow: fdgen.reduced_adjacency(graph),
    "reduced_correction": lambda graph, flow: fdgen.reduced_correction(graph, fdgen.full_correction(graph, flow)),
    "remove_z_like": lambda graph, flow: fdgen.remove_z_like(graph, removable(graph)),
    "remove_z_like_flow": lambda graph, flow: fdgen.remove_z_like_flow(graph, flow, removable(graph)),
    "reverse": lambda graph, flow: fdgen.reverse(graph),
    "reverse_flow": fdgen.reverse_flow,
    "roll_out": lambda graph, flow: rolled_out(graph),
    "run_benchmark": lambda graph, flow: timed(graph),
    "save_graph": lambda graph, flow: saved(graph),
    "save_pattern": lambda graph, flow: saved_pattern(graph),
    "score": scored,
    "simulate": lambda graph, flow: fdgen.simulate(graph, flow).round(9),
    "steps": lambda graph, flow: list(fdgen.steps(graph)),
    "to_matrix": lambda graph, flow: as_matrix(graph),
    "why_no_flow": lambda graph, flow: fdgen.why_no_flow(graph),
    "write_dataset": lambda graph, flow: stored(graph),
    # These need the extras.
    "from_gflow": lambda graph, flow: fdgen.from_gflow(fdgen.to_gflow(graph, flow)),
    "from_graphix": lambda graph, flow: fdgen.from_graphix(fdgen.to_graphix(graph), pauli=True),
    "from_networkx": lambda graph, flow: fdgen.from_networkx(fdgen.to_networkx(graph)),
    "from_pauli_flow": lambda graph, flow: fdgen.from_pauli_flow(fdgen.to_pauli_flow(graph, flow)),
    "from_pyzx": lambda graph, flow: fdgen.from_pyzx(fdgen.to_pyzx(graph), pauli=bool(graph.pauli)),
    "to_cirq": lambda graph, flow: sorted(fdgen.to_cirq(fdgen.random_pattern(graph)).all_measurement_key_names()),
    "to_gflow": lambda graph, flow: correction_sets(fdgen.to_gflow(graph, flow)),
    "to_graphix": lambda graph, flow: list(fdgen.to_graphix(graph).graph.edges),
    "to_networkx": lambda graph, flow: list(fdgen.to_networkx(graph).edges(data="weight")),
    "to_pauli_flow": lambda graph, flow: correction_sets(fdgen.to_pauli_flow(graph, flow)),
    "to_pyg": lambda graph, flow: as_lists(fdgen.to_pyg(graph, graphs_only=True)),
    "to_pyzx": lambda graph, flow: fdgen.to_pyzx(graph).to_json(),
    "train_stepwise": lambda graph, flow: trained(graph),
}
TAKE_NO_GRAPH = {
    "audit_dataset",
    "check_circuit",
    "compare_benchmarks",
    "compare_samplers",
    "compile_kernels",
    "count_graphs",
    "describe_dataset",
    "draw_file",
    "export_dataset",
    "extract_file",
    "find_in_files",
    "generate",
    "generate_dataset",
    "load_circuit",
    "load_graph",
    "load_pattern",
    "load_stepwise",
    "lower_bound_graph",
    "merge_datasets",
    "open_dataset",
    "pyg_dataset",
    "read",
    "run_baselines",
    "run_config",
    "run_ladder",
    "save_circuit",
    "solve_inverse_dag",
    "stream",
    "verify_dataset",
    "write_report",
    "write_starter_config",
}

# ---- What each function may refuse, and when its result is not held as the graph is.

FOR_QUBITS = {name for name in CALLS if name.endswith(("gflow", "graphix", "pauli_flow", "pyzx"))}
FOR_PLANAR_GRAPHS = {"deconstruct", "reconstruct", "insert_z_like", "reverse", "reverse_flow", "to_gflow", "from_gflow"}
FOR_EQUAL_SIDES = {"insert_z_like", "reverse", "reverse_flow"}
CHECKING_THE_FLOW = {
    *("check_determinism", "check_flow", "draw", "focus", "insert_z_like", "remove_z_like_flow", "reverse_flow"),
    *("to_gflow", "from_gflow", "to_pauli_flow", "from_pauli_flow"),
    *("extract", "random_pattern", "save_pattern", "to_cirq", "to_matrix"),
}
DENSE_BY_NATURE = {
    *("batches", "count_operations", "deconstruct", "reconstruct", "draw", "focus", "focused_vectors"),
    *("induced_order", "insert_z_like", "remove_z_like_flow", "reverse_flow", "from_gflow", "from_pauli_flow"),
}
ALWAYS_DENSE = {"focus", *(name for name in CALLS if name.startswith("from_"))}
MATRICES = {
    *("flow_demand_matrix", "order_demand_matrix", "reduced_adjacency"),
    *("full_correction", "reduced_correction", "induced_relation"),
}


def must_refuse(name, graph):
    reasons = [
        name in FOR_QUBITS and graph.d != 2,
        name in FOR_PLANAR_GRAPHS and graph.pauli,
        name in FOR_EQUAL_SIDES and len(graph.inputs) != len(graph.outputs),
        name in CHECKING_THE_FLOW and graph.d < 9 and not brute_force.has_flow(graph),
        name in ("simulate", "check_determinism") and graph.d**graph.n > 2**20,
        name in ("to_cirq", "to_matrix") and graph.d > 60_000,
        name.startswith("local_complement") and len(graph.non_inputs) == 0,
        name.startswith("local_scale") and graph.n == 0,
        name.startswith("pivot") and free_edge(graph) == (0, 0),
        name.startswith("remove_z_like") and removable(graph) is None,
    ]
    return any(reasons)


def plain(value):
    """A result as lists and numbers, with nothing left that tells how it was held."""
    if isinstance(value, fdgen.OpenGraph | fdgen.SparseGraph):
        return plain([value.d, value.adjacency, value.labels, value.inputs, value.outputs, value.pauli, [*value.names]])
    if isinstance(value, fdgen.Flow | fdgen.SparseFlow):
        full = fdgen.full_correction(value.graph, value)
        return plain([value.graph, full, value.layer, value.maximally_delayed])
    if dataclasses.is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, dict):
        return {key: plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [plain(part) for part in value]
    array = value.toarray() if sparse.issparse(value) else value
    return [array.shape, array.tolist()] if isinstance(array, np.ndarray) else value


def storages_in(value):
    """For each graph and flow in a result, whether it is sparse."""
    if isinstance(value, fdgen.OpenGraph | fdgen.SparseGraph):
        return {isinstance(value, fdgen.SparseGraph)}
    if isinstance(value, fdgen.Flow | fdgen.SparseFlow):
        return {isinstance(value, fdgen.SparseFlow), *storages_in(value.graph)}
    parts = (value.graph, value.flow) if isinstance(value, fdgen.Insertion) else value
    return set().union(*map(storages_in, parts)) if isinstance(parts, tuple) else set()


def types_in(value):
    """The type of every array that a user can reach in a result."""
    if isinstance(value, np.ndarray) or sparse.issparse(value):
        return {value.dtype}
    if isinstance(value, fdgen.Graph):
        return types_in([value.adjacency, value.labels, value.edges(), value.n and value.weights_at(0)])
    if isinstance(value, fdgen.AnyFlow):
        return types_in([value.correction, getattr(value, "order_matrix", None), value.entries(), value.graph])
    if dataclasses.is_dataclass(value):
        return types_in([getattr(value, field.name) for field in dataclasses.fields(value)])
    parts = list(value.values()) if isinstance(value, dict) else value
    return set().union(*map(types_in, parts)) if isinstance(parts, list | tuple) else set()


def answer_of(name, graph, flow):
    result = CALLS[name](graph, flow)
    assert [dtype for dtype in types_in(result) if dtype.kind == "u" or dtype in (np.int8, np.int16)] == []
    is_sparse = isinstance(graph, fdgen.SparseGraph) and name not in ALWAYS_DENSE
    assert storages_in(result) <= {is_sparse}
    assert sparse.issparse(result) == (is_sparse and name in MATRICES)
    return plain(result)


def refusal_of(name, graph, flow):
    with pytest.raises((fdgen.InputError, fdgen.FlowError)) as caught:
        CALLS[name](graph, flow)
    return str(caught.value)


def is_slow(name):
    return name in ("run_benchmark", "train_stepwise") or name.startswith(("to_", "from_"))


NAMES = [pytest.param(name, marks=[pytest.mark.thorough] * is_slow(name)) for name in CALLS]


def test_no_public_function_is_left_out():
    functions = {name for name in fdgen.__all__ if inspect.isfunction(getattr(fdgen, name))}
    assert functions == CALLS.keys() | TAKE_NO_GRAPH
    for name in TAKE_NO_GRAPH:
        assert inspect.signature(getattr(fdgen, name)).parameters.keys().isdisjoint({"graph", "graphs", "flow"})


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", NAMES)
def test_the_answer_does_not_depend_on_the_storage(name, kind):
    dense = graph_of_kind(kind)
    dense_flow, sparse_flow = flows_for(dense)
    outcome_of = refusal_of if must_refuse(name, dense) else answer_of
    expected = outcome_of(name, dense, dense_flow)
    assert outcome_of(name, dense.to_sparse(), sparse_flow) == expected
    if "flow" in inspect.signature(getattr(fdgen, name)).parameters:
        assert outcome_of(name, dense.to_sparse(), dense_flow) == expected
        assert outcome_of(name, dense, sparse_flow) == expected


@cache
def large_graph():
    graph = fdgen.generate(16_500, 2, 4, 4, family="sparse", storage="edges")
    return graph, fdgen.find_flow(graph)


@pytest.mark.parametrize("name", NAMES)
def test_a_graph_too_large_for_a_matrix_is_answered_or_the_limit_is_named(name):
    graph, flow = large_graph()
    if name in DENSE_BY_NATURE:
        assert "at most 16,384" in refusal_of(name, graph, flow)
    elif name == "train_stepwise":
        assert "more than 40,000,000 vertices" in refusal_of(name, graph, flow)
    elif name in ("simulate", "check_determinism"):
        assert "at most 1,048,576 amplitudes" in refusal_of(name, graph, flow)
    else:
        result = CALLS[name](graph, flow)
        assert storages_in(result) <= {True}
        if isinstance(result, fdgen.SparseFlow):
            fdgen.check_flow(result.graph, result)


@pytest.mark.parametrize("name", NAMES)
def test_the_none_of_a_graph_without_flow_is_not_taken_for_a_flow_or_a_graph(name):
    graph = graph_of_kind("imported with names")
    function = getattr(fdgen, name)
    parameters = inspect.signature(function).parameters
    required = [key for key, parameter in parameters.items() if parameter.default is parameter.empty]
    if "flow" in required and "graph" in required:
        for held in (graph, graph.to_sparse()):
            assert "got None" in refusal_of(name, held, None)
    arguments = [[None] if key in ("graphs", "rows") else "out" if key in ("out", "path") else None for key in required]
    arguments = [1 if key == "size" else value for key, value in zip(required, arguments, strict=True)]
    with pytest.raises(fdgen.InputError):
        list(function(*arguments[: len(required) - ("card" in required or "settings" in required)]) or ())
