"""What a dataset holds, from its manifest alone."""

from fdgen.corpus.format.manifest import Manifest, stored_config
from fdgen.corpus.format.records import load_record
from fdgen.support.folders import Folder
from fdgen.support.tables import Table
from fdgen.support.text import counted, human_bytes, printable

_MOST_CELLS_SHOWN = 60
_MAIN_KEYS = ("family", "d", "n", "n_inputs", "n_outputs")


def split_table(manifest: Manifest) -> Table:
    rows = []
    for split, count in manifest.split_rows().items():
        shards = [shard for shard in manifest.shards if shard.split == split]
        with_flow, size = sum(shard.rows_with_flow for shard in shards), sum(shard.bytes for shard in shards)
        rows.append([split, f"{count:,}", f"{with_flow:,}", f"{len(shards):,}", human_bytes(size)])
    return Table(["split", "rows", "with flow", "shards", "size"], rows)


def cell_table(manifest: Manifest, most: int) -> Table:
    portions, rows = stored_config(manifest).portions, []
    for portion in portions[:most]:
        family, *sizes = (str(portion.cell.parameters[key]) for key in _MAIN_KEYS)
        others = [f"{key}={value}" for key, value in portion.cell.parameters.items() if key not in _MAIN_KEYS]
        rows.append([family, " ".join(others), *sizes, f"{portion.count:,}"])
    if len(portions) > most:
        rows.append([f"and {len(portions) - most:,} more", *[""] * 6])
    return Table(["family", "knobs", "d", "n", "|I|", "|O|", "rows"], rows, 2)


def describe(folder: Folder, manifest: Manifest) -> str:
    config = stored_config(manifest)
    versions = f"format {manifest.format_version}, generator {manifest.generator_version}, seed {config.seed}"
    heading = f"{printable(config.card['name'] or folder)}: {counted(manifest.planned_rows, 'row')} ({versions})"
    state = split_table(manifest).plain() if manifest.complete else _progress(folder, manifest)
    return "\n\n".join([heading, state, cell_table(manifest, _MOST_CELLS_SHOWN).plain()])


def _progress(folder: Folder, manifest: Manifest) -> str:
    records = (load_record(folder, path) for path in folder.work_files() if path.endswith(".json"))
    shards = manifest.shards + [shard for record in records if record for shard in record.shards]
    present = set(folder.list("data"))
    written = sum({shard.path: shard.rows for shard in shards if shard.path in present}.values())
    return f"This dataset is unfinished: {counted(written, 'row')} written. Run `fdgen generate` again to complete it."
