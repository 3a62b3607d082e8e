"""A user's program. `.ci/installed` checks it with `mypy --strict` against the installed wheel, and then runs it."""

from typing import assert_type

import fdgen


def depth_of(graph: fdgen.Graph) -> int | None:
    flow = assert_type(fdgen.find_flow(graph), fdgen.AnyFlow | None)
    return None if flow is None else flow.depth


dense = assert_type(fdgen.generate(n=12, d=3, inputs=2, outputs=2, seed=1, x_like=0.5), fdgen.OpenGraph)
sparse = assert_type(fdgen.generate(12, 3, 2, 2, family="circuit", storage="edges"), fdgen.SparseGraph)

flow = assert_type(fdgen.find_flow(dense, method="frontier"), fdgen.Flow | None)
sparse_flow = assert_type(fdgen.find_flow(sparse), fdgen.SparseFlow | None)
assert flow is not None
assert sparse_flow is not None
fdgen.check_flow(dense, flow, focused=True)
assert_type(flow.layers, list[list[int]])
assert_type(fdgen.focus(sparse, sparse_flow), fdgen.Flow)

assert_type(fdgen.normalise(sparse), fdgen.SparseGraph)
assert_type(fdgen.local_scale(dense, 0, gamma=2), fdgen.OpenGraph)
assert_type(fdgen.reverse_flow(sparse, sparse_flow), fdgen.SparseFlow)
assert_type(fdgen.why_no_flow(dense), fdgen.NoFlow | None)

fdgen.save_graph(dense, "graph.json")
loaded = assert_type(fdgen.load_graph("graph.json"), fdgen.Graph)
assert depth_of(loaded) == flow.depth

config = {"seed": 1, "data": [{"d": 3, "n": [8], "io": [[2, 2]], "count": 4}]}
info = assert_type(fdgen.generate_dataset(config, "corpus", workers=1), fdgen.DatasetInfo)
assert_type(fdgen.generate_dataset(config, "corpus", dry_run=True, shard_mb=8), fdgen.Estimate)
assert_type(fdgen.export_dataset("corpus", "graphs", limit=1), int)
for answer in fdgen.find_in_files("graphs"):
    assert answer["has_flow"] is True
    assert_type(answer["layers"], list[list[int | str]])
assert_type(fdgen.verify_dataset("corpus").ok, bool)
for row in fdgen.read("corpus"):
    assert_type(row.graph, fdgen.Graph)
    assert_type(row.flow, fdgen.AnyFlow | None)
for batch in fdgen.batches(fdgen.read("corpus"), info.rows):
    assert_type(batch, fdgen.Batch)

fresh = [next(fdgen.stream(config))]
for step in fdgen.steps(fresh[0]):
    assert_type(step, fdgen.SearchStep)
result = fdgen.roll_out(fresh, lambda graphs, solved: map(fdgen.ready_vertices, graphs, solved))
assert assert_type(result.verdicts, list[bool]) == [True]
fdgen.score(fresh, verdicts=result.verdicts, layers=result.layers)

pattern = assert_type(fdgen.random_pattern(dense, seed=1, angles="clifford+t"), fdgen.Pattern)
fdgen.save_pattern(pattern.with_angles(2 * pattern.angles), "pattern.json")
assert fdgen.to_matrix(assert_type(fdgen.load_pattern("pattern.json"), fdgen.Pattern)).shape == (9, 9)
assert_type(fresh[0].pattern, fdgen.Pattern | None)

circuit = assert_type(fdgen.extract(pattern, effort=2), fdgen.Circuit)
fdgen.save_circuit(circuit, "circuit.qasm")
fdgen.check_circuit(pattern, "circuit.qasm")
assert_type(circuit.gates, tuple[fdgen.Gate, ...])
assert assert_type(circuit.two_qudit_gates, int) == fdgen.load_circuit("circuit.qasm").two_qudit_gates
