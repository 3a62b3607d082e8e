import pytest

from tests.helpers import block, cli, edit_manifest, edit_shard, make_dataset, rows_of, shards_of


def bump(name, index=0, by=1):
    def change(row):
        row[name][index] = (row[name][index] + by) % 3 if by == 1 else row[name][index] + by

    return change


def set_to(**values):
    return lambda row: row.update(values)


def on_an_output(row):
    row["label_z"][row["outputs"][0]] = 1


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


@pytest.mark.parametrize("name", FAULTS)
def test_verify_names_the_shard_and_row_of_any_fault(name):
    has_flow, change = FAULTS[name]
    folder = make_dataset(block(count=20, more="no_flow = 0.5"))
    index = [index for index, row in enumerate(rows_of(folder).values()) if row["has_flow"] == has_flow][3]
    edit_shard(folder, shards_of(folder)[0], lambda rows: change(rows[index]))
    assert f"data/train/part-00000.parquet row {index} " in cli("verify", folder, code=1).stdout


def test_verify_notices_stray_files_and_lost_rows():
    folder = make_dataset(block())
    (folder / "data/train/notes.txt").write_text("mine")
    assert "notes.txt is no shard" in cli("verify", folder, code=1).stdout
    (folder / "data/train/notes.txt").unlink()
    edit_manifest(folder, lambda manifest: manifest["shards"].clear())
    assert "no shard for 30 of the rows" in cli("verify", folder, code=1).stdout
