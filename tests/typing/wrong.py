"""Mistakes that a user's type checker must catch. `.ci/installed` checks this with `mypy --strict`, and never runs it.

Each comment names the error that its line must give. A strict mypy fails on a comment whose error does not come.
"""

import fdgen

graph = fdgen.generate(12, 3, 2, 2)
fdgen.generate(12, 3, 2, 2, familly="sparse")  # type: ignore[call-overload]
fdgen.generate(12, 3, 2, 2, storage="edge")  # type: ignore[call-overload]
fdgen.generate("12", 3, 2, 2)  # type: ignore[call-overload]
fdgen.find_flow(graph, metod="square")  # type: ignore[call-overload]
fdgen.find_flow("graph.json")  # type: ignore[call-overload]
fdgen.check_flow(graph, [[1]], focussed=True)  # type: ignore[call-arg]
fdgen.load_graph("graph.json", paulli=True)  # type: ignore[call-arg]
fdgen.generate_dataset("fdgen.toml", "corpus", worker=2)  # type: ignore[call-overload]
fdgen.run_benchmark([graph], finders=["auto"], round=1)  # type: ignore[call-arg]
fdgen.find_flows(graph)  # type: ignore[attr-defined]

print(graph.n_edge)  # type: ignore[attr-defined]
print(fdgen.load_graph("graph.json").input)  # type: ignore[attr-defined]
print(fdgen.from_networkx(None).output)  # type: ignore[attr-defined]
print(next(iter(fdgen.read("corpus"))).graph.label)  # type: ignore[attr-defined]
print(fdgen.find_flow(graph).depth)  # type: ignore[union-attr]

sparse_flow = fdgen.find_flow(graph.to_sparse())
if sparse_flow is not None:
    print(sparse_flow.order_matrix)  # type: ignore[attr-defined]
