"""The dataset card: README.md, with the YAML header that Hugging Face `datasets` reads."""

import json
from collections.abc import Mapping

import tomli_w

from fdgen.config.loading import MAX_CONFIG_BYTES
from fdgen.corpus.format.columns import Layout
from fdgen.corpus.format.manifest import Manifest
from fdgen.corpus.reading.summary import cell_table, split_table
from fdgen.errors import InputError
from fdgen.support.tables import Table
from fdgen.support.templates import render
from fdgen.support.text import human_bytes

CARD = "README.md"
_MOST_CELLS_SHOWN = 200


def dataset_title(manifest: Manifest) -> str:
    return str(manifest.config["name"] or "fdgen dataset")


def card_text(manifest: Manifest) -> str:
    return render(
        __package__,
        "card.md",
        manifest=manifest,
        config=manifest.config,
        title=dataset_title(manifest),
        splits=split_table(manifest).markdown(),
        cells=cell_table(manifest, _MOST_CELLS_SHOWN).markdown(),
        columns=_column_table(manifest.layout).markdown(),
        families=sorted({block["family"] for block in manifest.config["data"]}),
        negatives=_kinds_of_negatives(manifest),
        toml=_config_toml(manifest),
    )


def _column_table(layout: Layout) -> Table:
    rows = []
    for column in layout.columns:
        kind = f"list of {column.kind}" if column.is_list else column.kind
        rows.append([column.name, kind, column.role, column.meaning])
    return Table(["column", "type", "role", "meaning"], rows, text_columns=4)


def _kinds_of_negatives(manifest: Manifest) -> set[str]:
    """Which of "changed" and "matched" the card must explain."""
    kinds = set()
    for block in manifest.config["data"]:
        if "negatives" in block:
            kinds.add(block["negatives"])  # Matching shapes the positives too, so it counts even without negatives.
        elif block["no_flow"]:
            kinds.add("changed")
    return kinds


def _config_toml(manifest: Manifest) -> str:
    """The stored config as the text of a file. Its blocks are written here, so that each takes just one line."""
    top_keys = {key: value for key, value in manifest.config.items() if key != "data" and value != ""}
    block_lines = [f"  {_inline_table(block)},\n" for block in manifest.config["data"]]
    return tomli_w.dumps(top_keys) + "data = [\n" + "".join(block_lines) + "]\n"


def check_config_fits(manifest: Manifest) -> None:
    """Refuse a dataset whose card would give a config that is too long to be read."""
    size = len(_config_toml(manifest).encode())
    if size > MAX_CONFIG_BYTES:
        raise InputError(
            f"with every cell spelled out, a config may have at most {human_bytes(MAX_CONFIG_BYTES)}, "
            f"got {human_bytes(size)}; use fewer cells, or fewer splits"
        )


def _inline_table(table: Mapping[str, object]) -> str:
    entries = [f"{key} = {_toml_value(value)}" for key, value in table.items()]
    return "{ " + ", ".join(entries) + " }"


def _toml_value(value: object) -> str:
    if isinstance(value, dict):
        return _inline_table(value)
    return json.dumps(value)  # JSON writes the numbers, words and lists of a block just as TOML does.
