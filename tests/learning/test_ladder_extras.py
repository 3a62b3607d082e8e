import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest
import torch

import fdgen
from tests.helpers import FDGEN, SAMPLE, block, cli, snapshot, write_config

QUICK = ["--seeds", 2, "--epochs", 1, "--updates", 20]
SHARES = "split = { train = 0.6, test = 0.4 }"


def rung(name, d=2, count=200, more=""):
    keys = f'family = "circuit"\nno_flow = 0.5\n{more}\n'
    blocks = block(d, 12, "[[3, 3]]", count, keys + SHARES) + block(d, 48, "[[3, 3]]", 20, keys + 'split = "test_4x"')
    return write_config(f'name = "{name}"\n{blocks}', f"{d}-{count}.toml")


def test_one_command_gives_the_scores_of_the_baselines_and_resumes():
    fdgen.write_dataset([fdgen.generate(20, 2, 2, 2, seed, family="circuit") for seed in range(5)], "mine")
    qubits, qutrits = rung("*qubits* | $x^$", count=400), rung("qutrits", d=3)
    arguments = [*QUICK, "--also", "mine", "--out", "out"]
    command = [*FDGEN, "ladder", qubits, *map(str, arguments), "--workers", "2"]
    assert "leaked" not in subprocess.run(command, check=True, capture_output=True, text=True).stderr
    weights = snapshot("out/weights")
    table = cli("ladder", qubits, qutrits, *arguments, "--workers", 1).stdout
    assert weights.items() < snapshot("out/weights").items()

    lines = table.splitlines()[1:]
    assert [line.split("  ")[0] for line in lines] == ["*qubits* | $x^$"] * 3 + ["qutrits"] * 2
    # Changed negatives of small circuits give their label away, and 20 rows are too few to tell.
    assert ["leaks" in lines[0], "untested" in lines[1], "mine" in lines[2]] == [True] * 3
    assert r"\*qubits\* \| " in Path("out/report.md").read_text("utf-8")
    assert Path("out/ladder.png").read_bytes().startswith(b"\x89PNG")

    expected = fdgen.run_baselines("datasets/qutrits", seeds=2, epochs=1, updates=20, stepwise=True)
    records = csv.DictReader(Path("out/ladder.csv").read_text("utf-8").splitlines())
    records = [record for record in records if record["rung"] == "qutrits"]
    assert len(records) == 2 * (5 + 4)
    for record in records:
        by_seed = expected[record["test"], record["model"]][record["metric"]]
        assert float(record["mean"]) == pytest.approx(sum(by_seed) / 2)

    shutil.rmtree("datasets")
    assert cli("ladder", qutrits, *arguments).stdout == table
    assert not Path("datasets").exists()

    before = Path("out/ladder.json").read_bytes()
    assert "updates was 20, and is now 21" in cli("ladder", qutrits, *arguments, "--updates", 21, code=2).stderr
    assert "on other rows" in cli("ladder", rung("qutrits", d=3, count=60), *arguments, code=2).stderr
    assert "with other tests" in cli("ladder", qubits, *QUICK, "--out", "out", code=2).stderr
    assert Path("out/ladder.json").read_bytes() == before
    stored = json.loads(before)
    for key, value, message in [
        ("machine", "another; fdgen 0.0.1", "another machine or version"),
        ("code", stored["code"] | {"fdgen's source": "edited"}, "fdgen's source was edited"),
        ("code", stored["code"] | {"torch": "1.0"}, "torch was 1.0"),
    ]:
        Path("out/ladder.json").write_text(json.dumps(stored | {key: value}))
        assert message in cli("ladder", qutrits, *arguments, code=2).stderr
    Path("out/ladder.json").write_bytes(before)
    for config in (qutrits, rung("qutrits", d=3, count=60)):  # The second replaces the dataset of the first.
        again = cli("ladder", config, *arguments, "--updates", 1, "--overwrite", "--workers", 1)
        assert len(again.stdout.splitlines()) == 3
        assert "no rung has every d of mine" in again.stderr


def test_a_rung_of_one_class_has_no_audit_model():
    config = {"data": [{"d": 3, "n": 6, "io": [1, 1], "count": 5, "split": name} for name in ("train", "a", "b")]}
    table = fdgen.run_ladder(config, seeds=1, epochs=1, updates=1)
    assert set(table["model"]) == {"majority", "network", "causal", "stepwise"}
    assert set(table["audit"]) == {"untested"}


def test_bad_input_is_refused_before_anything_is_generated():
    good = rung("good")
    Path("mine").mkdir()
    Path("mine/report.md").write_text("my own")
    Path("damaged").mkdir()
    Path("damaged/ladder.json").write_text('{"format_version": 1')
    Path("newer").mkdir()
    Path("newer/ladder.json").write_text('{"format_version": 2}')
    fdgen.write_dataset([fdgen.generate(6, 2, 1, 1)], "test")
    refusals = {
        "a name of its own": [good, good],
        "one to test on": [write_config(block())],
        "not a ladder's report": [good, "--out", "mine"],
        "is damaged": [good, "--out", "damaged"],
        "a newer format": [good, "--out", "newer"],
        "nowhere": [good, "--also", "nowhere"],
        "'test' is taken": [good, "--also", "test"],
    }
    for cause, arguments in refusals.items():
        assert cause in cli("ladder", *arguments, code=2).stderr
    assert not Path("datasets").exists()
    assert [path.name for path in Path("mine").iterdir()] == ["report.md"]


def test_the_baselines_leave_the_callers_random_state_as_it_was():
    before = torch.get_rng_state()
    fdgen.run_baselines(SAMPLE, seeds=1, epochs=1, stepwise=True, updates=2)
    assert torch.equal(torch.get_rng_state(), before)
