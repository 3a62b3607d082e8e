from pathlib import Path

import pyarrow.compute as pc
import pytest

import fdgen
from tests.helpers import SAMPLE, block, cli, edit_manifest, make_dataset, rows_of


def test_read_takes_a_split_a_filter_and_graphs_only():
    stored = rows_of(SAMPLE).values()

    def ids(**arguments):
        return {row.id for row in fdgen.read(SAMPLE, **arguments)}

    expected = {row["id"] for row in stored if row["d"] in (2, 5) and not row["has_flow"]}
    assert expected == ids(filter={"d": [2, 5], "has_flow": False}) != set()
    assert expected == ids(filter=(pc.field("d") != 3) & ~pc.field("has_flow"))
    assert expected == ids(filter=lambda row: row.graph.d != 3 and row.flow is None)
    assert ids(split="test") == {row["id"] for row in stored if row["split"] == "test"}
    assert {(row.flow, row.has_flow) for row in fdgen.read(SAMPLE, graphs_only=True)} == {(None, True), (None, False)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"split": "tets"}, "did you mean 'test'"),
        ({"filter": {"dept": 1}}, "did you mean 'depth'"),
        ({"filter": {"d": "three"}}, "does not fit"),
        ({"filter": "d == 3"}, "must be a dict"),
        ({"path": "nowhere"}, "not an fdgen dataset"),
    ],
)
def test_read_refuses_at_once(arguments, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.read(**{"path": SAMPLE} | arguments)


def test_reading_imports_nothing_that_a_config_names(monkeypatch):
    Path("planted.py").write_text("open('imported', 'w').close()")
    monkeypatch.syspath_prepend(".")
    folder = make_dataset(block() + '[benchmark]\nfinders = ["planted:find"]')
    edit_manifest(folder, lambda manifest: manifest["config"].update(benchmark={"finders": ["planted:find"]}))
    cli("verify", folder)
    assert len(list(fdgen.read(folder))) == 30
    assert not Path("imported").exists()
