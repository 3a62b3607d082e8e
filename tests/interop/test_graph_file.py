import codecs
import json
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdgen
from fdgen.interop import graph_file
from fdgen.interop.answers import NamedFlow, answer_lines, json_pieces
from fdgen.interop.files import MAX_FILE_BYTES
from fdgen.model import weights
from tests.helpers import PAPER_FILE, SAMPLE, cli, graphs, paper_graph

WIRE = {"d": 2, "edges": [["a", "b"]], "inputs": ["a"], "outputs": ["b"], "labels": {"a": "XY"}}

JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["a", "b", "XY", "\ud800", "1"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["a", "b", "1"]), inner),
    max_leaves=6,
)
MUTANTS = st.dictionaries(st.sampled_from([*WIRE, "vertices"]), JSON, min_size=1, max_size=2)


def find(content, *flags, code=0):
    Path("my graph.json").write_bytes(content if isinstance(content, bytes) else json.dumps(content).encode())
    return cli("find", "my graph.json", *flags, code=code)


def test_find_answers_under_the_users_names():
    assert fdgen.load_graph(PAPER_FILE) == paper_graph()
    answer = json.loads(cli("find", "-", "--json", stdin=PAPER_FILE.read_bytes()).stdout)
    assert answer["layers"] == [["i"], ["a", "d"], ["b"]]
    assert answer["correction"]["b"] == {"b": 2, "o2": 1}
    assert find(WIRE).stdout == (
        "Flow of depth 1.\nLayers, first measured first:\n  a\n"
        "Corrections, as vertex <- corrector: weight\n  a <- b: 1\n"
    )


def test_no_flow_is_an_answer():
    answer = json.loads(find(WIRE | {"labels": {"a": "YZ"}}, "--json", "--method", "layered").stdout)
    assert answer.pop("reason").startswith("input 'a' is Z-like")
    assert answer == {"has_flow": False, "stuck": ["a"]}


def test_names_cannot_steer_the_terminal():
    assert "\\x1b[2J" in find(json.dumps(WIRE).replace('"b"', '"\\u001b[2J"').encode()).stdout


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]
)
def test_any_encoding_of_unicode_and_any_line_ending(encoding):
    text = json.dumps(WIRE, indent=1).replace('"a"', '"入口é"').replace("\n", "\r\n")
    assert json.loads(find(text.encode(encoding), "--json").stdout)["layers"] == [["入口é"]]


@pytest.mark.parametrize("listed", [{}, {"vertices": ["e\u0301", "b"]}])
def test_both_encodings_of_an_accent_are_one_name(listed):
    graph = WIRE | listed | {"edges": [["e\u0301", "b"]], "inputs": ["\u00e9"], "labels": {"\u00e9": "XY"}}
    assert json.loads(find(graph, "--json").stdout)["layers"] == [["e\u0301"]]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1250", "łącze"), ("cp1251", "вход"), ("koi8-r", "вход"), ("cp1252", "été"), ("cp932", "入力の表")],
)
def test_a_code_page_is_never_guessed(encoding, name):
    content = json.dumps(WIRE, indent=1).replace('"a"', f'"{name}"').replace("\n", "\r\n").encode(encoding)
    errors = find(content, code=2).stderr
    assert "my graph.json: line 5, column 5: the byte 0x" in errors
    assert "--encoding" in errors
    assert f"{name} <- b" in find(content, "--encoding", encoding).stdout


@pytest.mark.parametrize("mark", [b"", codecs.BOM_UTF8])
def test_a_stray_byte_is_placed_by_characters(mark):
    assert "line 1, column 6: the byte 0xe9" in find(mark + '{"вхо'.encode() + b'\xe9": 1}', code=2).stderr


def test_a_benchmark_reads_graph_files_in_the_given_encoding():
    Path("old.json").write_bytes(json.dumps(WIRE).replace('"a"', '"łącze"').encode("cp1250"))
    with pytest.raises(fdgen.InputError, match="--encoding"):
        fdgen.run_benchmark("old.json", "causal", rounds=1)
    assert fdgen.run_benchmark("old.json", "causal", rounds=1, encoding="cp1250")["status"].tolist() == ["ok"]


@pytest.mark.parametrize("key", ["Pauli", "PAULI", "pauli ", "paulis", "puali", "pauly", "pauli_vertices", "is_pauli"])
def test_a_key_that_nearly_spells_a_known_one_is_refused(key):
    assert f"unknown key {key!r}; did you mean 'pauli'?" in find(WIRE | {key: ["a"]}, code=2).stderr


@pytest.mark.parametrize("name", ["g.qasm", "g.tikz", "g.zxg", "g.graphml", "g.json.gz", "g.PNG"])
def test_a_graph_is_not_saved_under_the_name_of_another_format(name):
    with pytest.raises(fdgen.InputError, match=r"must end in \.json"):
        fdgen.save_graph(paper_graph(), name)
    assert not Path(name).exists()


def test_a_graph_is_one_line_of_json_lines():
    fdgen.save_graph(paper_graph(), "g.jsonl")
    assert Path("g.jsonl").read_text().count("\n") == 1
    assert fdgen.load_graph("g.jsonl") == paper_graph()


@pytest.mark.parametrize(
    "change",
    [
        {"d": 2.0},
        {"labels": {"a": "xy", "b": None}},
        {"labels": {"a": [2, -1.0]}},
        {"edges": [["a", "b", 3], ["b", "a", -1]]},
        {"id": "x", "n_inputs": 1, "input_order": ["a"], "pauli_share": 0.0, "layers": [["a"]], "name": "wire"},
        {"comment": {"any": "thing"}, "vertices": ["a", "b"]},
    ],
)
def test_harmless_spellings(change):
    assert find(WIRE | change).stdout == find(WIRE).stdout


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (WIRE | {"edges": [["a", "b", 1], ["b", "a", 0]]}, "edges[1]: two weights for the edge 'b' - 'a'"),
        (WIRE | {"edges": [["a", "b"], ["b", "a"], ["a", "b"]]}, "edges[2]: parallel edges join 'a' and 'b'"),
        (WIRE | {"weights": [0]}, "a weight goes into its edge"),
        (WIRE | {"Edges": []}, "unknown key 'Edges'; did you mean 'edges'?"),
        (WIRE | {"verticies": ["b", "a"]}, "did you mean 'vertices'?"),
        (WIRE | {"edges": [["a", "b", 1.5]]}, "edges[0]: the weight must be a whole number, got 1.5"),
        (WIRE | {"edges": [["a", "b", True]]}, "got True"),
        (WIRE | {"edges": [["a", "a"]]}, "edges[0]: a self-loop at 'a'"),
        (WIRE | {"edges": ["ab"]}, "edges[0]: an edge must be"),
        (WIRE | {"vertices": ["a"]}, "outputs[0]: unknown vertex 'b'"),
        (WIRE | {"vertices": ["a", "b", 1, "1"]}, "vertices[3]: vertex '1' is listed twice"),
        (WIRE | {"labels": {}}, "vertex 'a' is missing"),
        (WIRE | {"d": 3}, "at d = 2 one of"),
        (WIRE | {"d": 4}, "flow needs a prime"),
        (WIRE | {"edges": [[0, v] for v in range(1, 16_385)], "pauli": ["a"]}, "at most 16,384 in a graph with Pauli"),
        (WIRE | {"pauli": ["b"]}, "'b' is an output"),
        ({"d": 2}, "the key 'edges' is missing"),
        (b'{"d": 2,\n"d": 3}', "line 2: duplicate key 'd'"),
        (b'{"d": 2,\n"edges": [}', "line 2, column 11: broken JSON"),
        (b"[" * 100_000, "nested at most 32"),
        (b'{"d": ' + b"9" * 5000 + b"}", "too many digits"),
        (b" \n", "the file is empty"),
        (b"[1]", "must be a JSON object"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_gets_the_file_the_place_and_the_cause(content, message):
    errors = find(content, code=2).stderr
    assert errors.startswith("Error: my graph.json: ")
    assert message in errors


def test_a_missing_or_oversized_file():
    assert "cannot be read: No such file" in cli("find", "absent.json", code=2).stderr
    with Path("huge.json").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    assert "at most 256 MB" in cli("find", "huge.json", code=2).stderr


def test_any_bytes_give_a_graph_or_our_error():
    accepted = set()

    @settings(max_examples=500)
    @given(st.binary() | MUTANTS.map(lambda change: json.dumps(WIRE | change).encode()))
    def load(content):
        Path("any.json").write_bytes(content)
        try:
            outcome = repr(fdgen.load_graph("any.json"))
            accepted.add(content)
        except fdgen.InputError as error:
            outcome = str(error)
        assert outcome.startswith(("OpenGraph(", "any.json: "))

    load()
    assert accepted  # Some changes leave a graph, as when its inputs become null.


@given(graphs(), st.lists(st.text() | st.integers(), min_size=9, max_size=9, unique_by=str))
def test_a_round_trip_keeps_names_order_and_weights(graph, names):
    named = fdgen.OpenGraph(
        graph.adjacency, graph.inputs[::-1], graph.outputs[::-1], graph.labels, graph.d, names=names[: graph.n]
    )
    fdgen.save_graph(named, "saved.json")
    loaded = fdgen.load_graph("saved.json")
    assert (loaded, list(loaded.names), loaded.inputs, loaded.outputs) == (
        named,
        names[: graph.n],
        named.inputs,
        named.outputs,
    )


def test_export_in_each_format():
    rows = list(fdgen.read(SAMPLE, "test"))
    cli("export", SAMPLE, "--split", "test", "--out", "folder")
    assert all(fdgen.load_graph(f"folder/{row.id}.json") == row.graph for row in rows)
    cli("export", SAMPLE, "--split", "test", "--out", "all.jsonl")
    assert Path("all.jsonl").read_text("utf-8") == cli("export", SAMPLE, "--split", "test").stdout
    answers = cli("find", "all.jsonl", "--json").stdout.splitlines()
    assert [json.loads(line)["has_flow"] for line in answers] == [row.has_flow for row in rows]
    for name, place in (("id.json", rows[5].id), ("position.json", 5)):
        cli("export", SAMPLE, "--split", "test", "--row", place, "--out", name)
        assert fdgen.load_graph(name) == rows[5].graph
    assert "exists already" in cli("export", SAMPLE, "--out", "all.jsonl", code=2).stderr
    assert "holds one graph" in cli("export", SAMPLE, "--out", "many.json", code=2).stderr


@pytest.mark.parametrize("content", [b"digraph { a -> b }", b"0 1\n1 2\n", b'{"nodes": [], "links": []}'])
def test_an_unknown_kind_of_file_is_told_which_are_read(content):
    errors = find(content, code=2).stderr
    assert "OpenQASM 3" in errors
    assert "broken JSON" not in errors


def test_one_bad_file_does_not_hide_the_others():
    Path("bad.json").write_text("{")
    Path("folder").mkdir()
    Path("folder/wire.json").write_text(json.dumps(WIRE))
    result = cli("find", "bad.json", PAPER_FILE, "absent.json", "folder", "--json", code=2)
    answers = [json.loads(line) for line in result.stdout.splitlines()]
    assert [(answer["file"], answer["has_flow"]) for answer in answers] == [
        (str(PAPER_FILE), True),
        ("folder/wire.json", True),
    ]
    assert [line.split(": ")[1] for line in result.stderr.splitlines()] == ["bad.json", "absent.json"]
    assert cli("find", "folder").stdout.startswith("folder/wire.json:\nFlow of depth 1.")


def test_too_many_vertices_are_refused(monkeypatch):
    for module in (weights, graph_file):
        monkeypatch.setattr(module, "MAX_SPARSE_VERTICES", 5)
    for change in ({"vertices": list(range(6))}, {"edges": [[0, v] for v in range(1, 6)]}):
        assert "n must be at most 5" in find(WIRE | change, code=2).stderr


def test_pauli_vertices_in_a_file():
    lone = WIRE | {"labels": {"a": "XY", "c": "z"}}
    assert find(lone).stdout == find(lone | {"labels": {"a": "XY", "c": [0, 1]}, "pauli": ["c"]}).stdout
    fdgen.save_graph(graph := fdgen.load_graph("my graph.json"), "saved.json")
    assert (fdgen.load_graph("saved.json"), graph.pauli) == (graph, (2,))
    assert find(lone, "--causal").stdout == "No causal flow: vertex 'c' is Z-like.\n"
    assert json.loads(find(WIRE, "--causal", "--json").stdout)["correction"] == {"a": {"b": 1}}
    assert "method 'frontier' cannot take Pauli vertices" in find(lone, "--method", "frontier", code=2).stderr


def test_a_large_graph_loads_as_a_sparse_one():
    graph = fdgen.generate(20_000, 3, 8, 8, family="sparse", storage="edges")
    fdgen.save_graph(graph, "large.json")
    assert fdgen.load_graph("large.json") == graph
    assert len(json.loads(cli("find", "large.json", "--json").stdout)["correction"]) == 20_000 - 8


def test_a_long_answer_is_printed_in_small_pieces():
    path = np.eye(600, k=1, dtype=int)
    graph = fdgen.OpenGraph(path + path.T, [0], [599], [(0, 1)] * 600, d=3)
    answer = NamedFlow(graph, fdgen.find_flow(graph))
    for pieces in (json_pieces(answer, None), answer_lines(answer, causal=False)):
        tracemalloc.start()
        printed = sum(map(len, pieces))
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert peak < printed / 2


@pytest.mark.parametrize("causal", [False, True])
def test_the_command_prints_the_json_of_the_function(causal):
    cli("export", SAMPLE, "--split", "test", "--out", "all.jsonl")
    files = ["all.jsonl", PAPER_FILE]
    expected = [json.dumps(answer) for answer in fdgen.find_in_files(files, causal=causal)]
    assert len(expected) == len(list(fdgen.read(SAMPLE, "test"))) + 1
    assert cli("find", *files, "--json", *["--causal"] * causal).stdout.splitlines() == expected
