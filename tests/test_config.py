import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fdgen
from fdgen.config import config_from, load_config
from fdgen.corpus import publishing
from tests.helpers import ROOT, block, cli, make_dataset, rows_of, write_config

VALUES = st.sampled_from(
    ["1", "-1", "2.5", "nan", "true", '"x"', "[]", "[[1, 2]]", "{}", "{a = 1}", "[{}]", "1979-05-27", "9" * 400]
)
KEYS = ["name", "seed", "data", "benchmark", "samplers", "benchmark.finders", "benchmark.timeout", "benchmark.rounds"]
BLOCK_KEYS = ["family", "d", "n", "io", "count", "split", "x_like", "no_flow", "overlap", "degree", "bipartite"]


def assert_loads_or_refuses(content):
    Path("any.toml").write_bytes(content)
    try:
        outcome = load_config("any.toml").title
    except fdgen.InputError as error:
        outcome = str(error)
    assert outcome in ("any", "x") or outcome.startswith("any.toml: ")


def config_in_the_card(folder):
    card = Path(folder, "README.md").read_text("utf-8")
    return write_config(re.search(r"(`{3,})toml\n(.*?)\n\1\n", card, re.DOTALL)[2], "from the card.toml")


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/**/*.toml")), ids=lambda path: path.name)
def test_shipped_configs_load(path):
    assert load_config(path).title == path.stem


def test_lists_span_a_grid_and_each_family_takes_its_own_knobs():
    more = 'family = ["dense", "sparse"]\nlayer_width = [1, 2]\ndegree = [2, 3, 4]'
    cells = [portion.cell for portion in load_config(write_config(block(d=[2, 3], more=more))).portions]
    assert len(cells) == 2 * (2 + 3)
    assert {(cell.layer_width, cell.degree) for cell in cells} == {
        (1, None),
        (2, None),
        (None, 2),
        (None, 3),
        (None, 4),
    }


@pytest.mark.parametrize(
    ("n", "io", "sizes"),
    [
        ([16, 32], [[0.125, 0.25]], [(16, 2, 4), (32, 4, 8)]),
        ([16, 32], [[4, 4], [0.25, 0.25]], [(16, 4, 4), (32, 4, 4), (32, 8, 8)]),
        (40, [1, 0.1], [(40, 1, 4)]),
        (40, [0, 1.0], [(40, 0, 1)]),
        ([7, 12], [0.5, 0.5], [(7, 3, 3), (12, 6, 6)]),
        (12, [0.333, 1 / 3], [(12, 4, 4)]),
        (10, [0.01, 0.35], [(10, 1, 3)]),
    ],
)
def test_io_may_be_shares_of_n(n, io, sizes):
    cells = [portion.cell for portion in load_config(write_config(block(n=n, io=io))).portions]
    assert [(cell.n, cell.n_inputs, cell.n_outputs) for cell in cells] == sizes


def test_shares_give_the_rows_of_their_counts_and_may_be_flags():
    cli("generate", *["--d", "3", "--n", "16", "--inputs", "0.125", "--outputs", "4", "--count", "3", "--out", "flags"])
    assert rows_of("flags") == rows_of(make_dataset(block(n=16, io=[2, 4], count=3)))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (block(io=[1.5, 2]), "io must hold whole numbers, or shares of n between 0 and 1, got 1.5"),
        (block(io="[nan, -0.5]"), "io must hold whole numbers, or shares of n between 0 and 1, got nan"),
        (block(io=[0.6, 0.6]), "n must be at least 12 for 6 inputs and 6 outputs"),
        (block(n='"ten"', io=[0.2, 0.2]), "n must be a whole number"),
        (block(d=4), "block 1: d must be a prime below 65,536 (flow needs a prime dimension), got 4"),
        (block() + block(n=3), "block 2: n must be at least 4"),
        (block(io="[[3, 2]]"), "inputs must be at most outputs"),
        (block(io="[[3]]"), "io must be pairs"),
        (block(n=20_000), "n must be at most 16,384"),
        (block(n="[]"), "n must have at least one value"),
        (block(count=0), "count must be at least 1, got 0"),
        (block(count=10**12), "at most 2,000,000 tasks"),
        (block(d='"3"'), "d must be a whole number, got '3'"),
        (block().replace("count", "cuont"), "unknown key 'cuont'; did you mean 'count'?"),
        (block().replace("count = 30", ""), "the key 'count' is required"),
        ("sede = 1\n" + block(), "did you mean 'seed'?"),
        ("d = 3\n" + block(), "it belongs under [[data]]"),
        (block(more="seed = 1"), "it belongs at the top"),
        (block() + "[benchmark]\ntimeot = 1", "[benchmark]: unknown key 'timeot'; did you mean 'timeout'?"),
        (block() + "[benchmark]\ntimeout = -1", "[benchmark] timeout: it must be greater than 0, got -1"),
        (block() + '[benchmark]\nfinders = ["auto", "auto"]', "listed twice"),
        (block() + block(count=5), "appears twice"),
        (block(more='split = "test-large"'), "letters, digits or underscores"),
        (block(more='split = "../up"'), "letters, digits or underscores"),
        (block(more="split = { train = 0.5, test = 0.4 }"), "add up to 1, got 0.9"),
        (block(n=list(range(4, 4000)), d=[2, 3, 5]), "at most 10,000 cells"),
        ("name = 'empty'", "at least one [[data]] block"),
        ("d = = 3", "broken TOML: Invalid value (at line 1"),
        ("a = " + "[" * 5000, "nested at most"),
        ("a" + ".a" * 5000 + " = 1", "nested at most"),
        ("#" * 16_000_001, "at most 16 MB"),
        ("", "the file is empty"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_bad_config_gets_one_message_and_nothing_is_written(text, message):
    result = cli("generate", write_config(text), code=2)
    assert message in result.stderr
    assert result.stderr.count("\n") == 1
    assert not Path("datasets").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "utf-32-le"])
def test_a_config_as_people_save_it(encoding):
    text = 'name = "Café études"\n' + block(d="3.0")
    Path("my config.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    clean = load_config(write_config('name = "Café études"\n' + block()))
    assert load_config("my config.toml").resolved_data() == clean.resolved_data()


@given(st.binary())
def test_any_bytes_give_a_config_or_our_error(content):
    assert_loads_or_refuses(content)


@given(
    st.dictionaries(st.sampled_from(KEYS), VALUES, max_size=1),
    st.dictionaries(st.sampled_from(BLOCK_KEYS), VALUES, max_size=2),
)
@settings(max_examples=400)
def test_any_values_give_a_config_or_our_error(top, keys):
    keys = {"d": 3, "n": 8, "io": "[[1, 1]]", "count": 1} | keys
    lines = [*(f"{k} = {v}" for k, v in top.items()), "[[data]]", *(f"{k} = {v}" for k, v in keys.items())]
    assert_loads_or_refuses("\n".join(lines).encode())


def test_a_configs_encoding_can_be_given():
    Path("config.toml").write_bytes(('name = "α"\n' + block(count=1)).encode("cp1253"))
    assert "datasets/α" in cli("generate", "config.toml", "--encoding", "cp1253").stdout
    for command in ("run", "bench", "samplers"):
        assert "unknown encoding" in cli(command, "config.toml", "--encoding", "nonsense", code=2).stderr


def test_a_cards_own_config_is_accepted():
    splits = {f"fold_{number}_{'x' * 50}": 0.01 for number in range(100)}
    keys = {"d": 3, "n": 6, "io": [2, 2], "count": 1, "x_like": [share / 200 for share in range(200)], "split": splits}
    description = "a" + ".b" * 40 + " \"\"\" ''' ``` \\ # \r\n"
    fdgen.generate_dataset({"description": description, "data": [keys]}, "data")
    assert Path(config_in_the_card("data")).stat().st_size > 1_000_000
    assert fdgen.generate_dataset(config_in_the_card("data"), "data").written == 0


def test_a_config_whose_card_could_not_be_read_is_refused_first(monkeypatch):
    monkeypatch.setattr(publishing, "MAX_CONFIG_BYTES", 1000)
    with pytest.raises(fdgen.InputError, match="with every cell spelled out"):
        fdgen.generate_dataset({"data": [{"d": 3, "n": range(6, 30), "io": [2, 2], "count": 1}]}, "data")
    assert not Path("data").exists()


@pytest.mark.parametrize("names", [("x" * 70 + "train", "x" * 70 + "test"), ("a/b", "a_b", "a:b"), ("a", "a.", " a")])
def test_different_names_get_different_folders(names):
    folders = {config_from({"name": name}).default_folder("datasets") for name in names}
    assert len(folders) == len(names)
    assert {folder.parent for folder in folders} == {Path("datasets")}


def test_a_folder_that_is_another_names_but_for_case_is_refused(monkeypatch):
    Path("datasets/Study").mkdir(parents=True)
    assert config_from({"name": "study"}).default_folder("datasets") == Path("datasets/study")
    monkeypatch.setattr(Path, "exists", lambda path: str(path).lower() == "datasets/study")
    assert config_from({"name": "Study"}).default_folder("datasets") == Path("datasets/Study")
    with pytest.raises(fdgen.InputError, match="ignores case"):
        config_from({"name": "study"}).default_folder("datasets")


def test_imported_splits_must_differ_by_more_than_case():
    with pytest.raises(fdgen.InputError, match="differ by more than case"):
        fdgen.write_dataset(fdgen.generate(6, 3, 1, 1), "data", split={"Test": 0.5, "test": 0.5})
