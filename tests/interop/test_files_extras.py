"""Every kind of file: however it is damaged, it gives a graph or an InputError, and a folder of them is imported."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdgen
from fdgen.interop.files import Reading, graphs_in
from tests.helpers import cli, graph_parts, load_text, results_of, write_config
from tests.interop.samples import SAMPLES

TOKEN = re.compile(r"\\?[^\W\d]\w*|\d+|\s+|.")
STRANGERS = [
    "0",
    "-1",
    "99",
    "1.5",
    "1e999",
    "9" * 30,
    "/*",
    "*/",
    "\n",
    '"',
    "#",
    "%",
    "é",
    "\0",
    "²",
    "٣",
    "$1",
    "true",
]
STRANGE_VALUES = [None, True, -1, 0, 1, 3, 99, 2**70, 1.5, float("nan"), "", "x", "1/0", [], [1], [[]], {}, {"a": 1}]
# Only these are about the whole file, and so have no line.
WITHOUT_A_LINE = re.compile("has no qu[bd]its|kind of file is not known|JSON")

BENCHMARK = '[benchmark]\nfinders = ["auto"]\nrounds = 1\nmin_time = 0.0001'


def damaged_text(random, text):
    tokens = TOKEN.findall(text)
    for _ in range(random.randint(1, 3)):
        place = random.randrange(len(tokens))
        alike = [token for token in tokens if token[:1].isalnum() == tokens[place][:1].isalnum() and token.strip()]
        replacements = [[], [tokens[place]] * 2, [random.choice(STRANGERS)], [random.choice(alike or tokens)]]
        tokens[place : place + 1] = random.choice([*replacements, replacements[-1]])
    return "".join(tokens[: random.randrange(len(tokens))] if random.random() < 0.1 else tokens)


def damaged_value(random, value):
    if not value or not isinstance(value, dict | list) or random.random() < 0.1:
        return random.choice(STRANGE_VALUES)
    key = random.choice(list(value) if isinstance(value, dict) else range(len(value)))
    changed = value.copy()
    if random.random() < 0.1:
        del changed[key]
    else:
        changed[key] = damaged_value(random, value[key])
    return changed


def refusal_or_none(text, suffix, pauli):
    try:
        graphs = [loaded.graph for loaded in graphs_in(text, suffix, Reading(pauli=pauli))]
    except fdgen.InputError as error:
        return str(error)
    assert graphs
    assert all(isinstance(graph, fdgen.OpenGraph) for graph in graphs)
    return None


def check_damage(name, *, sound, damage, is_good_refusal):
    """`sound` is the sample's text, and `damage` makes another from a source of randomness."""
    suffix = Path(name).suffix
    accepted, refused = set(), set()

    @settings(max_examples=400)
    @given(st.randoms(use_true_random=True), st.booleans())
    def read_damaged(random, pauli):
        text = damage(random)
        refusal = refusal_or_none(text, suffix, pauli)
        assert refusal is None or is_good_refusal(refusal)
        (accepted if refusal is None else refused).add(text)

    for pauli in (False, True):
        assert refusal_or_none(sound, suffix, pauli) is None
    read_damaged()
    # Some damage leaves a sound file, as when one angle becomes another.
    assert len(accepted - {sound}) >= 5
    assert len(refused) >= 5


def write_folder(encoding="utf-8", newline="\n"):
    Path("mixed").mkdir()
    for name, text in (SAMPLES | {"bad.qc": ".v a\nBEGIN\nH b\nEND", "LICENSE": "Not a circuit."}).items():
        Path("mixed", name).write_text(text, encoding, newline=newline)


@pytest.mark.parametrize("name", [name for name, text in SAMPLES.items() if not text.startswith("{")])
def test_damaged_text(name):
    check_damage(
        name,
        sound=SAMPLES[name],
        damage=lambda random: damaged_text(random, SAMPLES[name]),
        is_good_refusal=lambda refusal: re.match(r"line \d+", refusal) or WITHOUT_A_LINE.search(refusal),
    )


@pytest.mark.parametrize("name", [name for name, text in SAMPLES.items() if text.startswith("{")])
def test_damaged_json(name):
    value = json.loads(SAMPLES[name])
    check_damage(
        name,
        sound=json.dumps(value),
        damage=lambda random: json.dumps(damaged_value(random, value)),
        is_good_refusal=lambda refusal: "Error" not in refusal,
    )


@pytest.mark.parametrize("flags", [[], ["--pauli"], ["--reduce"]], ids=["plain", "pauli", "reduce"])
def test_import_verify_and_benchmark(flags):
    write_folder()
    errors = cli("import", "mixed", "--out", "data", "--workers", 1, *flags, code=2).stderr
    assert "bad.qc: line 3: the qubit 'b' is not in the `.v` line" in errors
    assert {row.columns["source"]: row.has_flow for row in fdgen.read("data")} == dict.fromkeys(SAMPLES, True)
    cli("verify", "data")
    cli("bench", write_config(BENCHMARK), "--dataset", "data", "--out", "report", "--strict")
    assert [row["status"] for row in results_of("report")] == ["ok"] * len(SAMPLES)
    assert Path("report/report.html").stat().st_size


def test_a_benchmark_on_the_folder_itself():
    write_folder()
    errors = cli("bench", write_config(BENCHMARK), "--graphs", "mixed", "--out", "report", code=2).stderr
    assert "bad.qc: line 3" in errors
    assert [row["status"] for row in results_of("report")] == ["ok"] * len(SAMPLES)
    with pytest.raises(fdgen.InputError, match=r"bad\.qc: line 3"):
        fdgen.run_benchmark("mixed", ["frontier"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(encoding):
    write_folder(encoding, newline="\r\n")
    fdgen.write_dataset("mixed", "data", skip_bad_files=True)
    read = {row.columns["source"]: graph_parts(row.graph) for row in fdgen.read("data")}
    assert read == {name: graph_parts(load_text(text)) for name, text in SAMPLES.items()}
