"""The dataset card: README.md, with the YAML header that Hugging Face `datasets` reads."""

import json
from collections.abc import Mapping
from typing import Any

import tomli_w

from fdgen.config import MAX_CONFIG_BYTES
from fdgen.corpus.columns import NULLABLE_LISTS, Layout
from fdgen.corpus.manifest import MANIFEST, AuditFigures, Manifest, Origin, manifest_bytes, stored_config
from fdgen.corpus.publishing_reading_croissant import CROISSANT, REQUIRED_KEYS, croissant_text
from fdgen.corpus.summary import cell_table, dataset_title, held_portions, split_table
from fdgen.errors import InputError
from fdgen.generators.matched import leaks_through_labels
from fdgen.support.folders import Change
from fdgen.support.tables import Table
from fdgen.support.templates import render
from fdgen.support.text import human_bytes

CARD = "README.md"
_MOST_CELLS_SHOWN = 200
_POWERS_OF_TEN = ("1K", "10K", "100K", "1M", "10M", "100M", "1B", "10B", "100B", "1T")


def put_described(change: Change, manifest: Manifest) -> Manifest:
    """Write the card, its Croissant twin, and the manifest with the checksums of both. Returns that manifest."""
    change.put_own(CARD, card_text(manifest).encode())
    change.put_own(CROISSANT, croissant_text(manifest).encode())
    described = manifest.model_copy(update={"descriptions": change.checksums})
    change.put(MANIFEST, manifest_bytes(described))
    return described


def card_text(manifest: Manifest) -> str:
    texts = stored_config(manifest).card
    cells = [portion.cell for portion in held_portions(manifest)]
    return render(
        "card.md",
        manifest=manifest,
        texts=texts,
        title=dataset_title(manifest),
        size_category=_size_category(manifest.planned_rows),
        splits=split_table(manifest).markdown(),
        cells=cell_table(manifest, _MOST_CELLS_SHOWN).markdown(),
        columns=_column_table(manifest.layout).markdown(),
        aucs=_auc_table(manifest.audit).markdown() if manifest.audit and manifest.audit.aucs else None,
        families=sorted({cell.family for cell in cells}),
        has_changed=any(cell.no_flow and cell.negatives is None for cell in cells),
        has_matched=any(cell.negatives == "matched" for cell in cells),
        origins=[_described(origin) for origin in manifest.origins],
        null_lists=[name for name in NULLABLE_LISTS if name in manifest.layout.schema.names],
        missing_keys=[key for key in REQUIRED_KEYS if not texts[key]],
    )


def _described(origin: Origin) -> dict[str, object]:
    config = stored_config(origin)
    return {
        **dict(origin),
        "texts": config.card,
        "seed": config.seed,
        "toml": _config_toml(config.resolved_data()),
        "leaks": any(leaks_through_labels(portion.cell, origin.generator_version) for portion in config.portions),
    }


def _size_category(rows: int) -> str:
    """In the words of the Hugging Face Hub."""
    place = len(str(rows)) - len("1000")
    if place < 0:
        return f"n<{_POWERS_OF_TEN[0]}"
    if place + 1 >= len(_POWERS_OF_TEN):
        return f"n>{_POWERS_OF_TEN[-1]}"
    return f"{_POWERS_OF_TEN[place]}<n<{_POWERS_OF_TEN[place + 1]}"


def _auc_table(audit: AuditFigures) -> Table:
    lines = []
    for place, (auc, margin) in list(audit.aucs.items())[:_MOST_CELLS_SHOWN]:
        lines.append([place, f"{auc:.3f} ± {margin:.3f}", "leaks" if place in audit.leaky else "no leak found"])
    return Table(["family or cell", "AUC", "finding"], lines, text_columns=3)


def _column_table(layout: Layout) -> Table:
    rows = []
    for column in layout.columns:
        kind = f"list of {column.kind}" if column.is_list else column.kind
        rows.append([column.name, kind, column.role, column.meaning])
    return Table(["column", "type", "role", "meaning"], rows, text_columns=4)


def _config_toml(config: Mapping[str, Any]) -> str:
    """A resolved config as the text of a file. Its blocks are written here, so that each takes just one line."""
    top_keys = {key: value for key, value in config.items() if key != "data"}
    block_lines = [f"  {_inline_table(block)},\n" for block in config["data"]]
    return tomli_w.dumps(top_keys) + "data = [\n" + "".join(block_lines) + "]\n"


def check_config_fits(manifest: Manifest) -> None:
    """Refuse a dataset whose card would give a config that is too long to be read."""
    size = len(_config_toml(manifest.config).encode())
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
