"""The dataset card: README.md, with the YAML header that Hugging Face `datasets` reads."""

import json
from importlib.resources import files

import jinja2
import tomli_w

from fdgen.corpus.format.columns import COLUMNS, kind_of
from fdgen.corpus.format.manifest import Manifest
from fdgen.corpus.reading.summary import cell_table, split_table
from fdgen.support.tables import Table
from fdgen.support.text import markdown_block, markdown_text, printable

CARD = "README.md"
_MOST_CELLS_SHOWN = 200


def dataset_title(manifest: Manifest) -> str:
    return str(manifest.config["name"] or "fdgen dataset")


def card_text(manifest: Manifest) -> str:
    environment = jinja2.Environment(trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True)
    # A JSON string is a YAML string too, if it has no escaped surrogates and no raw control characters.
    environment.filters.update(
        text=markdown_text, block=markdown_block, yaml=lambda text: json.dumps(printable(text), ensure_ascii=False)
    )
    columns = [
        [
            column.name,
            ("list of " if column.is_list else "") + kind_of(column, manifest.field_type),
            column.role,
            column.meaning,
        ]
        for column in COLUMNS
    ]
    return environment.from_string(files(__package__).joinpath("card.md.jinja").read_text("utf-8")).render(
        manifest=manifest,
        config=manifest.config,
        title=dataset_title(manifest),
        splits=split_table(manifest).markdown(),
        cells=cell_table(manifest, _MOST_CELLS_SHOWN).markdown(),
        columns=Table(["column", "type", "role", "meaning"], columns, 4).markdown(),
        families=sorted({block["family"] for block in manifest.config["data"]}),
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
