"""Graphs, datasets and commands that several test files use."""

import hashlib
import json
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
from click.testing import CliRunner
from hypothesis import strategies as st

import fdgen
from fdgen.algebra.linked import Allowance
from fdgen.cli import main
from fdgen.finders import sparse as sparse_finder
from fdgen.generators.families import make_cell
from fdgen.generators.rows import row_graph
from fdgen.model import graph as storing
from fdgen.model.flow import fill_allowance

ROOT = Path(__file__).parents[2]
PAPER_FILE = ROOT / "docs/examples/paper.json"
SAMPLE = ROOT / "datasets/sample"
# Written by 0.1.0: its splits share graphs, and the labels of its matched cell give the verdict away.
LEAKING = ROOT / "tests/stored/leaking"
FDGEN = [sys.executable, "-m", "fdgen"]
CHANGED = 'no_flow = 0.5\nnegatives = "changed"'
SPLITS = "split = { train = 0.6, validation = 0.2, test = 0.2 }"


def paper_graph():
    edges = {(0, 1): 2, (1, 2): 4, (1, 3): 1, (1, 4): 4, (1, 5): 2, (2, 3): 3, (2, 4): 3, (3, 5): 4}
    return graph_of(6, edges, [0], [4, 5], {0: (0, 1), 1: (0, 3), 2: (2, 0), 3: (4, 2)}, 5)


def graph_of(n, edges, inputs, outputs, labels, d):
    adjacency = np.zeros((n, n), int)
    for (u, v), weight in edges.items():
        adjacency[u, v] = adjacency[v, u] = weight
    return fdgen.OpenGraph(adjacency, inputs, outputs, labels, d)


def renumbered(graph, order):
    """Vertex order[v] becomes v."""
    new = np.argsort(order)
    sides = new[list(graph.inputs)], new[list(graph.outputs)]
    return fdgen.OpenGraph(
        graph.adjacency[np.ix_(order, order)], *sides, graph.labels[order], graph.d, pauli=new[list(graph.pauli)]
    )


def is_correction_of(graph, flow):
    """The paper's Theorem 4.5, in plain integers."""
    correction, d = flow.correction.astype(np.int64), graph.d
    demand, order = (f(graph).astype(np.int64) for f in (fdgen.flow_demand_matrix, fdgen.order_demand_matrix))
    return np.array_equal(demand @ correction % d, np.eye(len(demand))) and np.array_equal(
        order @ correction % d, flow.order_matrix
    )


@st.composite
def graphs(draw, d=(2, 3, 5), most=9, square=False, no_flow=(0.0, 1.0)):
    outputs = draw(st.integers(1, 3))
    inputs = outputs if square else draw(st.integers(0, outputs))
    overlap = draw(st.integers(0, min(inputs, 1)))
    least = max(inputs + outputs - overlap, outputs + 1)
    return fdgen.generate(
        n=draw(st.integers(least, max(most, least))),
        d=draw(st.sampled_from(d)),
        inputs=inputs,
        outputs=outputs,
        overlap=overlap,
        no_flow=draw(st.sampled_from(no_flow)),
        seed=draw(st.integers(0, 10**6)),
    )


def sample(count, **keys):
    cell = make_cell(**keys)
    return [row_graph(cell, 0, number) for number in range(count)]


def any_graph(seed, d, n, pauli=0.0):
    """Independent edges, sides and labels, Z-like inputs included."""
    generator = np.random.default_rng([seed, d, n])
    upper = np.triu(generator.integers(1, d, (n, n)) * (generator.random((n, n)) < generator.uniform(0.2, 0.7)), 1)
    inputs, outputs = (generator.permutation(n)[: generator.integers(most)] for most in (3, 4))
    labels = np.column_stack(np.divmod(generator.integers(1, d * d, n), d))
    is_pauli = (generator.random(n) < pauli) & ~np.isin(range(n), outputs)
    if seed % 8:
        labels[inputs] = np.where(
            is_pauli[inputs, None], labels[inputs] | (1 - np.sign(labels[inputs])) * (1, 0), (0, 1)
        )
    return fdgen.OpenGraph(upper + upper.T, inputs, outputs, labels, d, pauli=np.flatnonzero(is_pauli))


def lower_the_dense_limit(monkeypatch):
    """Treat graphs of over 100 vertices as too large for a matrix, and give the sparse finder little room for them."""
    monkeypatch.setattr(storing, "MAX_VERTICES", 100)

    def allowance(graph):
        return Allowance(entries=5 * graph.n, work=100 * graph.n) if graph.n > 100 else fill_allowance(graph)

    monkeypatch.setattr(sparse_finder, "fill_allowance", allowance)


def cli(*arguments, code=0, stdin=None):
    result = CliRunner().invoke(main, list(map(str, arguments)), input=stdin, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result


def load_text(text, name="input.txt", **options):
    Path(name).write_text(text, "utf-8")
    return fdgen.load_graph(name, **options)


def graph_parts(graph):
    """What must be equal for two readings to be the same graph, with the same names and order of wires."""
    return graph, list(graph.names), graph.inputs, graph.outputs, graph.pauli


def refusal_of(text):
    """The one line with which the command refuses a file."""
    result = cli("find", "-", stdin=text, code=2)
    assert result.stdout == ""
    assert result.stderr.count("\n") == 1
    return result.stderr


def write_config(text, name="config.toml"):
    Path(name).write_text(text, "utf-8")
    return name


def block(d=3, n=10, io="[[2, 2]]", count=30, more=""):
    return f"[[data]]\nd = {d}\nn = {n}\nio = {io}\ncount = {count}\n{more}\n"


def make_dataset(text, out="data", *flags):
    cli("generate", write_config(text), "--out", out, "--workers", 1, *flags)
    return Path(out)


def shards_of(folder):
    return sorted(Path(folder).glob("data/*/*"))


def rows_of(folder):
    """By id, as pyarrow alone reads them."""
    rows = [row | {"split": path.parent.name} for path in shards_of(folder) for row in pq.read_table(path).to_pylist()]
    assert len({row["id"] for row in rows}) == len(rows)
    return {row["id"]: row for row in rows}


def snapshot(folder):
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in Path(folder).rglob("*") if path.is_file()}


def edit_manifest(folder, change):
    path = Path(folder, "manifest.json")
    manifest = json.loads(path.read_text("utf-8"))
    change(manifest)
    path.write_text(json.dumps(manifest), "utf-8")


def edit_shard(folder, path, change):
    """Change a shard's rows and mend its checksum, so that only a check of the rows can tell."""
    table = pq.read_table(path)
    rows = table.to_pylist()
    change(rows)
    pq.write_table(pa.Table.from_pylist(rows, table.schema), path)

    def mend(manifest):
        (shard,) = (shard for shard in manifest["shards"] if Path(folder, shard["path"]) == path)
        shard.update(bytes=path.stat().st_size, sha256=hashlib.sha256(path.read_bytes()).hexdigest())

    edit_manifest(folder, mend)


def results_of(folder):
    return pq.read_table(Path(folder, "results.parquet")).to_pylist()


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def contents(folder="."):
    """Every file and link outside `_work` and other temporary places, with what it holds."""
    found = {}
    for path in Path(folder).rglob("*"):
        is_temporary = any(part == "_work" or part.startswith((".temporary-", ".fdgen-scratch")) for part in path.parts)
        if not is_temporary and not path.is_dir():
            found[path.relative_to(folder).as_posix()] = (path.is_symlink(), path.read_bytes())
    return found


def scores_of(rows, model):
    result = fdgen.roll_out(rows, model)
    return fdgen.score(rows, verdicts=result.verdicts, layers=result.layers)
