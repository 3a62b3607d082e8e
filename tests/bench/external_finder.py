"""A program that finds the flow of a single edge: rightly, wrongly, or with garbage for an answer."""

import json
import sys
from pathlib import Path

mode, path = sys.argv[1:]
graph = json.loads(Path(path).read_text("utf-8"))
if graph["vertices"] != [0, 1] or not graph["edges"] or not graph["labels"]:
    sys.exit("too hard")
(source, sink, weight), (_, z) = graph["edges"][0], next(iter(graph["labels"].values()))
if source in graph["outputs"]:
    source, sink = sink, source
power = z * pow(weight, -1, graph["d"]) + (mode == "wrong")
answer = {"has_flow": True, "layers": [[source]], "correction": {source: {sink: power}}, "seconds": 0.125}
print("hello" if mode == "garbage" else json.dumps(answer))
