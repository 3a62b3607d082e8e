"""Workers are sent the public objects as pickles."""

import pickle

import fdgen

EDGES = [[0, 2, 1], [2, 0, 3], [1, 3, 0]]
LABELS = {0: (0, 1), 2: (1, 1)}


def sent(made):
    return pickle.loads(pickle.dumps(made))


def test_a_graph_and_its_flow_arrive_whole():
    for graph in (
        fdgen.OpenGraph(EDGES, [0], [1], LABELS, 5, names=["in", 7, "gadget"]),
        fdgen.OpenGraph([[0, 1], [1, 0]], [0], [1], {0: "Y"}, 2),
        fdgen.SparseGraph(EDGES, [0], [1], LABELS, 5),
    ):
        copy = sent(graph)
        assert (type(copy), copy, list(copy.names)) == (type(graph), graph, list(graph.names))
        assert (copy.pauli, copy.pauli_axes) == (graph.pauli, graph.pauli_axes)
        flow = fdgen.find_flow(graph)
        assert (sent(flow), sent(flow).layers) == (flow, flow.layers)


def test_every_record_arrives_as_it_was():
    graph = fdgen.OpenGraph(EDGES, [0], [1], LABELS, 5)
    records = [
        fdgen.why_no_flow(fdgen.OpenGraph([[0, 0], [0, 0]], [0], [1], {0: (0, 1)}, 3)),
        fdgen.deconstruct(graph)[1][0],
        fdgen.insert_z_like(graph, fdgen.find_flow(graph), [0, 1, 0]),
        fdgen.generate_dataset({"seed": 1, "data": [{"d": 3, "n": [6], "io": [[1, 2]], "count": 4}]}, "corpus"),
        next(iter(fdgen.read("corpus"))),
        next(iter(fdgen.batches(fdgen.read("corpus"), 2))),
        fdgen.verify_dataset("corpus"),
        fdgen.audit_dataset("corpus"),
    ]
    assert [repr(sent(record)) for record in records] == [repr(record) for record in records]
