"""Publishing a finished dataset: putting its shards in their place, with its manifest and two descriptions.

One is the *card*, README.md, with the YAML header that Hugging Face `datasets` reads. The other is croissant.json, in
MLCommons' Croissant 1.0. All files change together, so what the folder held stays whole until then. A shard is deleted
only if it is as fdgen wrote it, and any other file in the way is set aside.
"""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import tomli_w

from fdgen.config import MAX_CONFIG_BYTES
from fdgen.corpus.columns import NULLABLE_LISTS, Column, Layout
from fdgen.corpus.manifest import (
    MANIFEST,
    SHARD_PATH,
    AuditFigures,
    Job,
    Manifest,
    Origin,
    Shard,
    is_whole,
    manifest_bytes,
    saved_records,
    shard_path,
    stored_config,
)
from fdgen.corpus.summary import cell_table, held_portions, split_table
from fdgen.errors import InputError
from fdgen.generators.matched import leaks_through_labels
from fdgen.support.folders import Change, Checksums, Folder, check_may_replace
from fdgen.support.locations import WORK
from fdgen.support.text import Table, human_bytes, render

_CARD = "README.md"
_CROISSANT = "croissant.json"

_MOST_CELLS_SHOWN = 200
_POWERS_OF_TEN = ("1K", "10K", "100K", "1M", "10M", "100M", "1B", "10B", "100B", "1T")

# The keys of a config that Croissant requires, and that fdgen cannot fill in.
_REQUIRED_KEYS = ("license", "url", "creator", "date_published")
_TERM_OF_KEY = {"license": "license", "citation": "citeAs", "url": "url", "date_published": "datePublished"}
# Every other Arrow type in a dataset is an integer.
_DATA_TYPES = {"string": "sc:Text", "bool": "sc:Boolean", "float64": "sc:Float"}
_CROISSANT_TERMS = (
    "citeAs column equivalentProperty extract field fileObject fileProperty fileSet format includes isLiveDataset "
    "jsonPath key md5 parentField path recordSet references regex repeated replace samplingRate separator source "
    "subField transform"
)
# The JSON-LD context, which says the vocabulary that each key comes from.
_CONTEXT = {
    "@language": "en",
    "@vocab": "https://schema.org/",
    "sc": "https://schema.org/",
    "cr": "http://mlcommons.org/croissant/",
    "rai": "http://mlcommons.org/croissant/RAI/",
    "dct": "http://purl.org/dc/terms/",
    "conformsTo": "dct:conformsTo",
    "data": {"@id": "cr:data", "@type": "@json"},
    "dataType": {"@id": "cr:dataType", "@type": "@vocab"},
    "examples": {"@id": "cr:examples", "@type": "@json"},
} | {term: f"cr:{term}" for term in _CROISSANT_TERMS.split()}


def publish(
    folder: Folder,
    planned: Manifest,
    shards: Iterable[Shard],
    *,
    duplicates: dict[str, int],
    existing: Manifest | None,
    arrivals: set[str],  # The paths of the shards that lie elsewhere.
    bring: Callable[[Change, str], None],  # It adds one of those to the change.
) -> Manifest:
    """Make the folder the complete dataset of these shards, and return its manifest. The caller holds the lock."""
    in_order = sorted(shards, key=lambda shard: (shard.task, shard.split))
    manifest = planned.model_copy(update={"shards": in_order, "complete": True, "duplicates": duplicates})
    if existing is not None and existing.audit is not None and existing.audit.content == manifest.content_hash():
        manifest = manifest.model_copy(update={"audit": existing.audit})
    staying = {shard.path for shard in in_order} - arrivals
    has_damaged_manifest = existing is None and folder.has(MANIFEST)
    with Change(folder, _checksums(existing)) as change:
        if has_damaged_manifest:
            change.set_aside(MANIFEST)
        # While files move, no reader may take the folder for either dataset.
        change.put(MANIFEST, manifest_bytes(planned))
        known = _known_shards(folder, existing)
        for path in sorted(_shard_files(folder) - staying):
            if _is_one_of(folder, known.get(path, [])):
                change.delete(path)
            elif path in known or path in arrivals or has_damaged_manifest:
                change.set_aside(path)
        for path in sorted(arrivals):
            bring(change, path)
        manifest = put_described(change, manifest)
    folder.tidy()
    return manifest


def put_described(change: Change, manifest: Manifest) -> Manifest:
    """Write the card, its Croissant twin, and the manifest with the checksums of both. Returns that manifest."""
    change.put_own(_CARD, _card_text(manifest).encode())
    change.put_own(_CROISSANT, _croissant_text(manifest).encode())
    described = manifest.model_copy(update={"descriptions": change.checksums})
    change.put(MANIFEST, manifest_bytes(described))
    return described


def is_tidy(folder: Folder) -> bool:
    """Whether `publish` has nothing left to do in a complete dataset. Another config's draft may lie there."""
    if any(not path.startswith((f"{WORK}/draft-", f"{WORK}/lock-")) for path in folder.work_files()):
        return False
    return folder.has(_CARD) and folder.has(_CROISSANT)


def check_may_publish(
    folder: Folder, existing: Manifest | None, jobs: list[Job], *, overwrite: bool, is_repair: bool = False
) -> None:
    """Refuse before the long work what `publish` would refuse after it."""
    folder.check_writable([MANIFEST, *_shard_paths(jobs)])
    if overwrite:
        folder.check_writable(_shard_files(folder))
    if not is_repair:  # A repair gives the same card again, and so leaves an edited one as it is.
        check_may_replace(folder, [_CARD, _CROISSANT], _checksums(existing))


def clear_the_way(folder: Folder, jobs: list[Job]) -> None:
    """For jobs that write straight into the dataset: set aside any file in their way that no task wrote as it is."""
    # The files are listed first. A task saves its record before its shards, so each that is seen has its record.
    present = _shard_files(folder)
    in_the_way = present.intersection(_shard_paths(jobs))
    if in_the_way:
        known = _known_shards(folder, existing=None)
        with Change(folder, checksums={}) as change:
            for path in sorted(in_the_way):
                if not _is_one_of(folder, known.get(path, [])):
                    change.set_aside(path)


def _checksums(existing: Manifest | None) -> Checksums:
    return None if existing is None else existing.descriptions


def _shard_files(folder: Folder) -> set[str]:
    return {path for path in folder.list("data") if re.fullmatch(SHARD_PATH, path)}


def _shard_paths(jobs: list[Job]) -> Iterator[str]:
    """Every path to which one of these jobs may write."""
    return (shard_path(split, job.task.number) for job in jobs for split in job.splits)


def _known_shards(folder: Folder, existing: Manifest | None) -> dict[str, list[Shard]]:
    """For each path, what the manifest and the tasks' records say was written there."""
    shards = [] if existing is None else list(existing.shards)
    for record in saved_records(folder):
        shards += record.shards
    known: dict[str, list[Shard]] = {}
    for shard in shards:
        known.setdefault(shard.path, []).append(shard)
    return known


def _is_one_of(folder: Folder, versions: list[Shard]) -> bool:
    """Whether the file at their common path is one of these shards, as it was written."""
    return any(is_whole(folder, shard) for shard in versions)


# The card


def _card_text(manifest: Manifest) -> str:
    texts = stored_config(manifest).card
    cells = [portion.cell for portion in held_portions(manifest)]
    return render(
        "card.md",
        manifest=manifest,
        texts=texts,
        title=_title(manifest),
        size_category=_size_category(manifest.planned_rows),
        splits=split_table(manifest).markdown(),
        cells=cell_table(manifest, _MOST_CELLS_SHOWN).markdown(),
        columns=_column_table(manifest.layout).markdown(),
        aucs=_auc_table(manifest.audit).markdown() if manifest.audit and manifest.audit.aucs else None,
        families=sorted({cell.family for cell in cells}),
        has_changed=any(cell.no_flow and cell.negatives is None and cell.stall is None for cell in cells),
        has_stalled=any(cell.stall is not None for cell in cells),
        has_matched=any(cell.negatives == "matched" for cell in cells),
        origins=[_origin_for_card(origin) for origin in manifest.origins],
        null_lists=[name for name in NULLABLE_LISTS if name in manifest.layout.schema.names],
        missing_keys=[key for key in _REQUIRED_KEYS if not texts[key]],
    )


def _title(manifest: Manifest) -> str:
    return str(manifest.config.get("name") or "fdgen dataset")


def _size_category(rows: int) -> str:
    """In the words of the Hugging Face Hub."""
    place = len(str(rows)) - len("1000")
    if place < 0:
        return f"n<{_POWERS_OF_TEN[0]}"
    if place + 1 >= len(_POWERS_OF_TEN):
        return f"n>{_POWERS_OF_TEN[-1]}"
    return f"{_POWERS_OF_TEN[place]}<n<{_POWERS_OF_TEN[place + 1]}"


def _column_table(layout: Layout) -> Table:
    lines = []
    for column in layout.columns:
        kind = f"list of {column.kind}" if column.is_list else column.kind
        lines.append([column.name, kind, column.role, column.meaning])
    return Table(["column", "type", "role", "meaning"], lines, text_columns=4)


def _auc_table(audit: AuditFigures) -> Table:
    lines = []
    for place, (auc, margin) in list(audit.aucs.items())[:_MOST_CELLS_SHOWN]:
        lines.append([place, f"{auc:.3f} ± {margin:.3f}", "leaks" if place in audit.leaky else "no leak found"])
    return Table(["family or cell", "AUC", "finding"], lines, text_columns=3)


def _origin_for_card(origin: Origin) -> dict[str, object]:
    config = stored_config(origin)
    return {
        **dict(origin),
        "texts": config.card,
        "seed": config.seed,
        "toml": _config_toml(config.resolved_data()),
        "leaks": any(leaks_through_labels(portion.cell, origin.generator_version) for portion in config.portions),
    }


def check_config_fits(manifest: Manifest) -> None:
    """Refuse a dataset whose card would give a config that is too long to be read."""
    size = len(_config_toml(manifest.config).encode())
    if size > MAX_CONFIG_BYTES:
        raise InputError(
            f"with every cell spelled out, a config may have at most {human_bytes(MAX_CONFIG_BYTES)}, "
            f"got {human_bytes(size)}; use fewer cells, or fewer splits"
        )


def _config_toml(config: Mapping[str, Any]) -> str:
    """A resolved config as the text of a file. Its blocks are written here, so that each takes just one line."""
    top_keys = {key: value for key, value in config.items() if key != "data"}
    block_lines = [f"  {_inline_toml(block)},\n" for block in config["data"]]
    return tomli_w.dumps(top_keys) + "data = [\n" + "".join(block_lines) + "]\n"


def _inline_toml(value: object) -> str:
    if isinstance(value, dict):
        entries = [f"{key} = {_inline_toml(entry)}" for key, entry in value.items()]
        return "{ " + ", ".join(entries) + " }"
    return json.dumps(value)  # JSON writes the numbers, words and lists of a block just as TOML does.


# The Croissant file


def _croissant_text(manifest: Manifest) -> str:
    texts = stored_config(manifest).card
    description: dict[str, object] = {
        "@context": _CONTEXT,
        "@type": "sc:Dataset",
        "conformsTo": "http://mlcommons.org/croissant/1.0",
        "name": re.sub(r"[^A-Za-z0-9_.-]", "_", _title(manifest)),
        "description": texts["description"] or "Labelled open F_d-graphs with their flows.",
        "version": f"1.0.0+{manifest.content_hash()}",  # Semantic versioning allows such a suffix.
    }
    for key, term in _TERM_OF_KEY.items():
        if texts[key]:
            description[term] = texts[key]
    if texts["creator"]:
        description["creator"] = {"@type": "sc:Person", "name": texts["creator"]}
    splits = list(manifest.split_rows())
    description["distribution"] = [_file_set(split) for split in splits]
    description["recordSet"] = [_record_set(split, manifest.layout.columns) for split in splits]
    return json.dumps(description, indent=1, ensure_ascii=False) + "\n"


def _file_set(split: str) -> dict[str, object]:
    """The shards of one split."""
    return {
        "@type": "cr:FileSet",
        "@id": f"{split}-shards",
        "name": f"{split}-shards",
        # mlcroissant does not know the registered type, application/vnd.apache.parquet.
        "encodingFormat": "application/x-parquet",
        "includes": f"data/{split}/*.parquet",
    }


def _record_set(split: str, columns: list[Column]) -> dict[str, object]:
    """The rows of one split."""
    fields = [_field(split, column) for column in columns]
    return {"@type": "cr:RecordSet", "@id": split, "name": split, "field": fields}


def _field(split: str, column: Column) -> dict[str, object]:
    """One column of one split."""
    field: dict[str, object] = {
        "@type": "cr:Field",
        "@id": f"{split}/{column.name}",
        "name": column.name,
        "description": column.meaning,
        "dataType": _DATA_TYPES.get(column.kind, "sc:Integer"),
    }
    if column.is_list:
        field["repeated"] = True
    field["source"] = {"fileSet": {"@id": f"{split}-shards"}, "extract": {"column": column.name}}
    return field
