"""The dataset card: README.md, with the YAML header that Hugging Face `datasets` reads."""

import json

import tomli_w

from fdgen.corpus.format.manifest import Manifest
from fdgen.corpus.reading.summary import cell_table, split_table
from fdgen.support.tables import Table
from fdgen.support.templates import render

CARD = "README.md"
_MOST_CELLS_SHOWN = 200


def dataset_title(manifest: Manifest) -> str:
    return str(manifest.config["name"] or "fdgen dataset")


def card_text(manifest: Manifest) -> str:
    columns = [[c.name, "list of " * c.is_list + c.kind, c.role, c.meaning] for c in manifest.layout.columns]
    return render(
        __package__,
        "card.md",
        manifest=manifest,
        config=manifest.config,
        title=dataset_title(manifest),
        splits=split_table(manifest).markdown(),
        cells=cell_table(manifest, _MOST_CELLS_SHOWN).markdown(),
        columns=Table(["column", "type", "role", "meaning"], columns, 4).markdown(),
        families=sorted({block["family"] for block in manifest.config["data"]}),
        negatives={
            block.get("negatives", "changed")
            for block in manifest.config["data"]
            if block["no_flow"] or "negatives" in block
        },
        toml=_config_toml(manifest),
    )


def _config_toml(manifest: Manifest) -> str:
    top = {key: value for key, value in manifest.config.items() if key != "data" and value != ""}
    blocks = (
        ", ".join(f"{key} = {_toml_value(value)}" for key, value in block.items()) for block in manifest.config["data"]
    )
    return tomli_w.dumps(top) + "data = [\n" + "".join(f"  {{ {block} }},\n" for block in blocks) + "]\n"


def _toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{name} = {share}" for name, share in value.items()) + " }"
    return json.dumps(value)
