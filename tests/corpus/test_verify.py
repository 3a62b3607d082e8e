from unittest import mock

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fdgen
from fdgen.corpus import verify
from fdgen.model import checking
from tests.helpers import block, cli, edit_manifest, edit_shard, make_dataset, rows_of, shards_of


def bump(name, index=0, by=1):
    def change(row):
        row[name][index] = (row[name][index] + by) % 3 if by == 1 else row[name][index] + by

    return change


def set_to(**values):
    return lambda row: row.update(values)


def on_an_output(row):
    row["label_z"][row["outputs"][0]] = 1


def only_fault(folder, change):
    edit_shard(folder, shards_of(folder)[0], lambda rows: change(rows[1]))
    (fault,) = fdgen.verify_dataset(folder).faults
    assert " row 1 " in fault
    return fault.partition("): ")[2]


def with_every_column(storage):
    graph = fdgen.generate(9, 3, 2, 3, pauli=0.9, seed=1)
    sides = graph.inputs[::-1], graph.outputs[::-1]
    named = fdgen.OpenGraph(graph.adjacency, *sides, graph.labels, 3, names=[*"abcdefgh", 9], pauli=graph.pauli)
    fdgen.write_dataset([("file", named)] * 3, "data", storage=storage, overwrite=True)
    return "data"


def entries(change):
    def change_row(row):
        names = "corrector", "corrected", "correction_weight"
        changed = change(list(zip(*(row[name] for name in names), strict=True)))
        row.update(zip(names, map(list, zip(*changed, strict=True)), strict=True))

    return change_row


def with_a_zero(listed):
    _, corrected, _ = listed[-1]
    return sorted(
        [*listed, (min(set(range(9)) - {c for c, v, _ in listed if v == corrected}), corrected, 0)], key=order
    )


def order(entry):
    return entry[1], entry[0]


FAULTS = {
    "C": (True, bump("correction")),
    "C out of range": (True, bump("correction", by=3)),
    "C cut short": (True, lambda row: row["correction"].pop()),
    "NC": (True, bump("order_matrix", 1)),
    "asymmetry": (True, bump("adjacency", 1)),
    "self-loop": (True, bump("adjacency", 0)),
    "label on an output": (True, on_an_output),
    "unsorted inputs": (True, lambda row: row["inputs"].reverse()),
    "layers not delayed": (True, lambda row: row.update(layer=[2 * v for v in row["layer"]], depth=2 * row["depth"])),
    "no layers": (True, set_to(layer=None)),
    "depth": (True, set_to(depth=99)),
    "n_edges": (True, set_to(n_edges=999)),
    "n": (True, set_to(n=9)),
    "id": (True, set_to(id="other")),
    "fingerprint": (True, set_to(fingerprint="0" * 16)),
    "causal": (True, lambda row: row.update(has_causal_flow=not row["has_causal_flow"])),
    "false negative": (True, lambda row: row.update(has_flow=False, correction=None, order_matrix=None, depth=None)),
    "false positive": (False, set_to(has_flow=True)),
    "obstruction": (False, lambda row: row.update(obstruction={"rank": "cycle", "cycle": "rank"}[row["obstruction"]])),
    "stalled set": (False, lambda row: row.update(layer=[abs(v) for v in row["layer"]])),
}


# All but the last three leave the matrix, or the graph, as it was.
SPARSE_FAULTS = {
    "doubled": (entries(lambda e: [*[(*e[0][:2], 2 * e[0][2] % 3)] * 2, *e[1:]]), "must come once, in ascending order"),
    "zero": (entries(with_a_zero), "correction_weight holds 0"),
    "columns unsorted": (entries(lambda e: e[::-1]), "must come once, in ascending order"),
    "rows unsorted": (entries(lambda e: sorted(e, key=lambda entry: (entry[1], -entry[0]))), "in ascending order"),
    "not reduced": (bump("correction_weight", by=3), "must be from 1 to 2"),
    "Pauli unsorted": (lambda row: row["pauli"].reverse(), "pauli must list each vertex once"),
    "no such vertex": (bump("corrector", -1, by=9), "must be from 0 to 8"),
    "name no integer": (set_to(name_is_integer=[True] * 9), "says that the name 'a' is an integer"),
    "another source": (set_to(source="other"), "id is"),
}


@pytest.mark.parametrize("name", FAULTS)
def test_verify_names_the_shard_and_row_of_any_fault(name):
    has_flow, change = FAULTS[name]
    folder = make_dataset(block(count=20, more="no_flow = 0.5"))
    index = [index for index, row in enumerate(rows_of(folder).values()) if row["has_flow"] == has_flow][3]
    edit_shard(folder, shards_of(folder)[0], lambda rows: change(rows[index]))
    assert f"data/train/part-00000.parquet row {index} " in cli("verify", folder, code=1).stdout


@pytest.mark.parametrize("flags", [[], ["--exact"]])
@pytest.mark.parametrize("name", ["C", "NC", "layers not delayed"])
def test_a_fault_in_a_large_row_is_found_with_and_without_the_randomised_test(name, flags, monkeypatch):
    randomised = mock.Mock(wraps=checking.check_flow_randomised)
    monkeypatch.setattr(checking, "check_flow_randomised", randomised)
    monkeypatch.setattr(verify, "_EXACT_UP_TO", 4)
    folder = make_dataset(block(count=3))
    cli("verify", folder, "--workers", 1, *flags)
    assert randomised.call_count == (0 if flags else 3)
    _, change = FAULTS[name]
    edit_shard(folder, shards_of(folder)[0], lambda rows: change(rows[1]))
    assert "part-00000.parquet row 1 " in cli("verify", folder, "--workers", 1, *flags, code=1).stdout


def test_verify_notices_stray_files_and_lost_rows():
    folder = make_dataset(block())
    (folder / "data/train/notes.txt").write_text("mine")
    assert "notes.txt is no shard" in cli("verify", folder, code=1).stdout
    (folder / "data/train/notes.txt").unlink()
    edit_manifest(folder, lambda manifest: manifest["shards"].clear())
    assert "no shard for 30 of the rows" in cli("verify", folder, code=1).stdout


@pytest.mark.parametrize("storage", ["matrices", "edges"])
def test_a_null_or_a_wrong_length_is_named_by_its_column(storage):
    schema = pq.read_schema(shards_of(with_every_column(storage))[0])
    (stored, *_) = rows_of("data").values()
    for column in schema:
        name = column.name
        if stored[name] is not None and name != "source":
            assert name in only_fault(with_every_column(storage), set_to(**{name: None}))
        if pa.types.is_list(column.type):
            with_null = set_to(**{name: [None, *stored[name][1:]]})
            assert only_fault(with_every_column(storage), with_null) == f"{name} must not hold a null"
            with pytest.raises(fdgen.DatasetError, match=f"is damaged: {name} must not hold a null"):
                list(fdgen.read("data"))
            if name not in ("pauli", "corrected"):  # No other column gives the length of these.
                assert f"{name} has " in only_fault(with_every_column(storage), set_to(**{name: stored[name][1:]}))


@pytest.mark.parametrize("name", SPARSE_FAULTS)
def test_edges_and_corrections_must_be_stored_in_the_one_documented_form(name):
    change, message = SPARSE_FAULTS[name]
    assert message in only_fault(with_every_column("edges"), change)


def test_a_focused_flow_other_than_the_canonical_one_is_a_fault():
    graph = fdgen.OpenGraph([[0, 1, 1], [1, 0, 0], [1, 0, 0]], [0], [1, 2], {0: (0, 1)}, 3)
    fdgen.check_flow(graph, np.array([[2], [2]]), focused=True)
    fdgen.write_dataset([graph] * 2, "data")
    assert only_fault("data", set_to(correction=[2, 2])) == "correction is not the canonical flow"


def test_the_format_must_fit_the_features():
    edit_manifest(with_every_column("edges"), lambda manifest: manifest.update(format_version=1))
    assert fdgen.verify_dataset("data").faults == ["manifest.json says format 1, but it calls for 2"]
