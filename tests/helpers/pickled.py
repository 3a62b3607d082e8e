"""One object of each public class. The files in tests/stored/pickles are these, as earlier releases pickled them."""

import fdgen

EDGES = [[0, 2, 1], [2, 0, 3], [1, 3, 0]]
CONFIG = {"seed": 1, "data": [{"d": 3, "n": [6], "io": [[1, 2]], "count": 4}]}


def objects_of_every_release():
    graph = fdgen.OpenGraph(EDGES, [0], [1], {0: (0, 1), 2: (1, 1)}, 5, names=["in", 7, "gadget"])
    cut = fdgen.OpenGraph([[0, 0], [0, 0]], [0], [1], {0: (0, 1)}, 3)
    flow = fdgen.find_flow(graph)
    return {
        "graph": graph,
        "flow": flow,
        "no flow": fdgen.why_no_flow(cut),
        "step": fdgen.deconstruct(graph)[1][0],
        "insertion": fdgen.insert_z_like(graph, flow, [0, 1, 0]),
    }


def objects_since_format_2():
    """It writes a dataset into the working directory."""
    sparse = fdgen.SparseGraph(EDGES, [0], [1], {0: (0, 1), 2: (1, 1)}, 5)
    info = fdgen.generate_dataset(CONFIG, "corpus")
    return objects_of_every_release() | {
        "Pauli graph": fdgen.OpenGraph([[0, 1], [1, 0]], [0], [1], {0: "Y"}, 2),
        "sparse graph": sparse,
        "sparse flow": fdgen.find_flow(sparse),
        "row": next(iter(fdgen.read("corpus"))),
        "batch": next(iter(fdgen.batches(fdgen.read("corpus"), 2))),
        "info": info,
        "verification": fdgen.verify_dataset("corpus"),
        "audit": fdgen.audit_dataset("corpus"),
    }
