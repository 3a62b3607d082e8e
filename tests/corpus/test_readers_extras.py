"""Other libraries open a dataset, each in a process where fdgen cannot be imported."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import fdgen
from tests.helpers import PAPER_FILE, SPLITS, block, make_dataset, rows_of

HUGGING_FACE = """
import datasets
found = datasets.load_dataset("corpus", streaming={})
rows = [row for split in found for row in found[split] if splits.update({{row["id"]: split}}) is None]
"""
READERS = {
    "pyarrow": "import pyarrow.parquet as pq; rows = pq.read_table('corpus/data').to_pylist()",
    "pandas": "import pandas; rows = json.loads(pandas.read_parquet('corpus/data').to_json(orient='records'))",
    "polars": "import polars; rows = polars.read_parquet('corpus/data').to_dicts()",
    "duckdb": "import duckdb; t = duckdb.sql(\"FROM 'corpus/data/*/*.parquet'\"); "
    "rows = [dict(zip(t.columns, row)) for row in t.fetchall()]",
    "datasets": HUGGING_FACE.format(False),
    "datasets, streaming": HUGGING_FACE.format(True),
    "mlcroissant": """
import mlcroissant
found = mlcroissant.Dataset("corpus/croissant.json")
records = [record for records in found.metadata.record_sets for record in found.records(records.uuid)]
rows = [{key.split("/")[1]: value for key, value in record.items()} for record in records]
""",
}
# A scanning thread of pyarrow's may still hold a Python file as the interpreter shuts down, which aborts the process
# after all its work is done (apache/arrow#34314, huggingface/datasets#7566).
EXIT_AT_ONCE = "import os; os._exit(0)"
COMPARED = ["id", "d", "adjacency", "label_z", "has_flow", "correction", "order_matrix", "layer", "depth", "degree"]


def read_with(reader):
    code = (
        f"import json, sys; sys.modules['fdgen'] = None; splits = {{}}\n{READERS[reader]}\n"
        "plain = lambda value: value.decode() if isinstance(value, bytes) else value.tolist()\n"
        "print(json.dumps([rows, splits], default=plain), flush=True)\n"
        f"{EXIT_AT_ONCE}"
    )
    offline = {"HF_HOME": str(Path("hf").resolve()), "HF_HUB_OFFLINE": "1", "HF_HUB_DISABLE_TELEMETRY": "1"}
    return json.loads(subprocess.check_output([sys.executable, "-c", code], env=os.environ | offline))


@pytest.mark.parametrize("reader", READERS)
def test_a_reader_sees_every_row(reader):
    text = 'name = "a: \\"b\\" é"\nlicense = "mit"\n' + block(d=[2, 257], more=f"no_flow = 0.3\n{SPLITS}")
    text += block(n=20, count=3, more='family = "sparse"\nsplit = "test_large"')
    expected = rows_of(
        make_dataset(text + block(count=1, more="split = { train = 0.999999, empty = 0.000001 }"), "corpus")
    )
    rows, splits = read_with(reader)
    assert len(rows) == len(expected)
    for row in rows:
        assert {key: row[key] for key in COMPARED} == {key: expected[row["id"]][key] for key in COMPARED}
    if reader.startswith("datasets"):
        assert splits == {key: row["split"] for key, row in expected.items()}


@pytest.mark.parametrize("reader", READERS)
def test_a_reader_sees_every_column_of_format_2(reader):
    graphs = [fdgen.generate(12, d, 2, 2, pauli=0.4, no_flow=d % 3 // 2) for d in (2, 3, 257)]
    fdgen.write_dataset([PAPER_FILE, *graphs], "corpus", storage="edges")
    expected = [{key: value for key, value in row.items() if key != "split"} for row in rows_of("corpus").values()]
    assert read_with(reader)[0] == expected


def test_hugging_face_does_not_serve_stale_rows():
    for seed in (1, 2):
        expected = rows_of(make_dataset(f"seed = {seed}\n" + block(), "corpus", "--overwrite"))
        assert read_with("datasets")[1].keys() == expected.keys()


@pytest.mark.parametrize("storage", ["matrices", "edges"])
def test_the_cards_own_use_of_hugging_face_slices_rows_without_flow(storage):
    folder = make_dataset(f'storage = "{storage}"\n' + block(count=20, more="no_flow = 0.5"), "corpus")
    code = re.findall(r"```python\n(.*?)```", (folder / "README.md").read_text("utf-8"), re.DOTALL)[1]
    code += "print(sum(arrays[start : start + 4]['has_flow'].sum() for start in range(0, 20, 4)), flush=True)\n"
    code += EXIT_AT_ONCE
    offline = {"HF_HOME": str(Path("hf").resolve()), "HF_HUB_OFFLINE": "1", "HF_HUB_DISABLE_TELEMETRY": "1"}
    assert subprocess.check_output([sys.executable, "-c", code], cwd=folder, env=os.environ | offline) == b"10\n"


def test_mlcroissant_finds_nothing_missing_once_the_config_has_all_keys():
    import mlcroissant

    top = 'license = "mit"\ncitation = "c"\nurl = "https://example.org/x"\n'
    top += 'creator = "A group"\ndate_published = 2026-01-02\n'
    metadata = mlcroissant.Dataset(make_dataset(top + block(count=2)) / "croissant.json").metadata
    assert metadata.ctx.issues.warnings == set()
    assert (metadata.url, metadata.creators[0].name) == ("https://example.org/x", "A group")
    assert metadata.date_published.isoformat().startswith("2026-01-02")
