import itertools
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import torch
from qiskit import qasm2, transpile
from qiskit.circuit.library import efficient_su2
from qiskit.synthesis import synth_qft_full

import fdgen
from fdgen.learning.stepwise_torch import angles_of_field
from tests.helpers import ROOT, SAMPLE, any_graph, cli, renumbered, scores_of

LOWEST_RUNG = ROOT / "configs/corpora/ladder-1-causal.toml"


def first_rows(count, config, split):
    return list(itertools.islice(fdgen.stream(config, split), count))


@pytest.fixture(scope="module")
def untrained():
    return fdgen.train_stepwise(fdgen.read(SAMPLE, "test"), updates=1)


def logits_of(model, graph):
    (logits,) = model.logits([graph], [np.isin(range(graph.n), graph.outputs)])
    return logits


def test_it_learns_the_lowest_rung_and_then_orders_larger_graphs_and_imported_circuits():
    train = first_rows(500, LOWEST_RUNG, "train")
    larger = first_rows(60, LOWEST_RUNG, "test_4x")
    assert scores_of(larger, fdgen.train_stepwise(train, updates=1))["verdict_accuracy"] < 0.7
    model = fdgen.train_stepwise(train, updates=800)
    for rows in (first_rows(100, LOWEST_RUNG, "test"), larger):
        scores = scores_of(rows, model)
        assert scores["verdict_accuracy"] >= 0.95
        assert scores["layers_valid"] >= 0.9

    Path("circuits").mkdir()
    ansatz = efficient_su2(5, reps=2)
    circuits = {"qft": synth_qft_full(5), "ansatz": ansatz.assign_parameters(np.linspace(1, 2, ansatz.num_parameters))}
    for name, circuit in circuits.items():
        qasm2.dump(transpile(circuit, basis_gates=["u", "cx"], optimization_level=0), f"circuits/{name}.qasm")
    cli("import", "circuits", "--out", "imported", "--workers", 1)
    scores = scores_of(list(fdgen.read("imported")), model)
    assert (scores["rows"], scores["verdict_accuracy"], scores["layers_valid"]) == (2, 1, 1)


def test_a_seed_fixes_the_model_and_torchs_own_random_state_is_left_alone():
    graphs = [fdgen.generate(10, 3, 3, 3, seed) for seed in range(5)]
    before = torch.random.get_rng_state()
    models = [fdgen.train_stepwise(graphs, updates=5, seed=seed) for seed in (1, 1, 2)]
    first, again, other = (logits_of(model, graphs[0]).tolist() for model in models)
    assert first == again != other
    assert torch.equal(before, torch.random.get_rng_state())


def test_an_answer_depends_on_neither_numbering_nor_storage_nor_company(untrained):
    graphs = [any_graph(seed, d, 9, pauli=0.3) for seed in range(10) for d in (2, 3, 65521)]
    together = untrained.logits(graphs, [np.isin(range(9), graph.outputs) for graph in graphs])
    assert np.isfinite(together).sum() > 50
    order = np.random.default_rng(0).permutation(9)
    for graph, logits in zip(graphs, together, strict=True):
        assert logits_of(untrained, renumbered(graph, order).to_sparse()) == pytest.approx(logits[order], abs=1e-4)


def test_graphs_with_nothing_to_ask_get_an_answer(untrained):
    cut = fdgen.OpenGraph([[0, 0], [0, 0]], [0], [1], {0: (0, 1)}, d=3)
    alone = fdgen.OpenGraph([[0]], [], [], {0: (1, 0)}, d=3)
    empty = fdgen.OpenGraph(np.zeros((0, 0), int), [], [], {}, d=2)
    assert fdgen.roll_out([cut], untrained).verdicts == [False]
    assert np.isfinite(logits_of(untrained, alone)).all()
    assert logits_of(untrained, empty).shape == (0,)
    assert untrained([], []) == []


@pytest.mark.parametrize("d", [2, 3, 5, 7, 257])
def test_multiplying_elements_adds_their_angles(d):
    points = np.exp(1j * angles_of_field(d))
    elements = np.arange(1, d)
    assert np.allclose(points[np.outer(elements, elements) % d], np.outer(points[1:], points[1:]), atol=1e-5)
    assert len(set(angles_of_field(d)[1:].tolist())) == d - 1


def test_the_command_saves_weights_that_give_the_same_scores_without_training():
    common = ["baselines", SAMPLE, "--no-network", "--seeds", 2]
    trained = cli(*common, "--updates", 40, "--save", "weights").stdout
    assert [line.split()[1] for line in trained.splitlines()[1:]] == ["majority", "audit", "causal", "stepwise"]
    assert cli(*common, "--updates", 1, "--load", "weights").stdout == trained
    assert cli(*common, "--updates", 1, "--stepwise").stdout != trained
    assert "stepwise-2.pt" in cli(*common, "--seeds", 3, "--load", "weights", code=2).stderr
    assert "cannot save weights" in cli(*common, "--save", "weights/stepwise-0.pt", code=2).stderr


def test_training_shows_its_progress(capsys):
    fdgen.run_baselines(SAMPLE, seeds=1, network=False, stepwise=True, updates=110, progress=True)
    shown = capsys.readouterr().err
    assert "/110" in shown
    assert "loss=" in shown


def test_files_that_are_not_its_weights_are_refused(untrained):
    untrained.save("good.pt")
    content = Path("good.pt").read_bytes()
    saved = torch.load("good.pt")
    torch.save(saved | {"format": 2}, "newer.pt")
    torch.save(saved | {"weights": {"verdict.bias": torch.zeros(3)}}, "unfit.pt")
    torch.save(saved["weights"], "bare.pt")
    torch.save(Path("an object"), "object.pt")
    for name, damaged in {"cut.pt": content[: len(content) // 2], "empty.pt": b"", "text.pt": b"hello\n"}.items():
        Path(name).write_bytes(damaged)
    causes = {"newer": "a newer fdgen", "unfit": "do not fit", "bare": "some other file", "missing": "no such file"}
    for name in [*causes, "object", "cut", "empty", "text"]:
        with pytest.raises(fdgen.InputError, match=causes.get(name, "damaged")):
            fdgen.load_stepwise(f"{name}.pt")


def test_stored_weights_still_solve_their_rung():
    model = fdgen.load_stepwise(ROOT / "tests/stored/stepwise-sparse-d3.pt")
    rows = first_rows(100, ROOT / "configs/corpora/ladder-3-sparse-d3.toml", "test")
    assert scores_of(rows, model)["verdict_accuracy"] >= 0.95


def test_the_example_of_a_users_own_model_runs():
    script = ROOT / "docs/examples/own_step_model.py"
    output = subprocess.check_output([sys.executable, script, "--updates", "30", "--rows", "10"], cwd=ROOT, text=True)
    assert [line.split(":")[0] for line in output.splitlines()] == ["test", "test_4x"]


def test_weights_with_any_altered_block_are_refused():
    stored = ROOT / "tests/stored/stepwise-sparse-d3.pt"
    content = stored.read_bytes()
    with zipfile.ZipFile(stored) as archive:
        starts = [content.index(archive.read(member), member.header_offset) for member in archive.infolist()]
    assert len(starts) > 10
    for start in starts:
        Path("altered.pt").write_bytes(content[:start] + bytes([content[start] ^ 1]) + content[start + 1 :])
        with pytest.raises(fdgen.InputError, match="damaged"):
            fdgen.load_stepwise("altered.pt")


@pytest.mark.parametrize("version", ["2.5.1", "2.9.1+cpu"])
def test_a_torch_whose_loader_can_run_code_loads_nothing(version, monkeypatch):
    monkeypatch.setattr(torch, "__version__", type(torch.__version__)(version))
    with pytest.raises(fdgen.MissingExtraError, match=r"torch 2\.10 or newer"):
        fdgen.load_stepwise(ROOT / "tests/stored/stepwise-sparse-d3.pt")
