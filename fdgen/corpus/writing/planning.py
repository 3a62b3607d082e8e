"""The manifest that a config calls for: a new one, or an existing one extended."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from fdgen.algebra.fields import checked_count
from fdgen.config.grid import Portion
from fdgen.config.loading import Config
from fdgen.corpus.format.columns import Layout
from fdgen.corpus.format.encoding import cell_bytes
from fdgen.corpus.format.manifest import MAX_TASKS, Manifest, Segment, find_manifest, new_manifest, stored_config
from fdgen.corpus.format.memory import checked_workers
from fdgen.errors import InputError, brief
from fdgen.generators.cell import GENERATOR_VERSION
from fdgen.generators.knobs import checked_real
from fdgen.support.folders import Folder
from fdgen.support.text import changes

_MOST_SLOW_ROWS = 250  # Of rows that take many attempts each, whatever their size.


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    scheduler: str | None = None
    part: tuple[int, int] | None = None  # Part I of N, from 1.
    shard_bytes: int = 32_000_000
    overwrite: bool = False
    update_card: bool = False


def checked_options(workers: Any, shard_mb: Any, part: Any = None, **others: Any) -> Options:
    if part is not None:
        if not isinstance(part, tuple | list) or len(part) != 2:
            raise InputError(f"part must be a pair (I, N), got {brief(part)}")
        part = checked_count(part[0], "the I of part", 1, checked_count(part[1], "the N of part", 1)), int(part[1])
        if others.get("overwrite"):
            raise InputError("--overwrite cannot go with --part: each part would delete the others' work")
    shard_bytes = max(round(checked_real(shard_mb, "shard_mb", 0, 100_000) * 1e6), 1)
    return Options(checked_workers(workers), part=part, shard_bytes=shard_bytes, **others)


def manifest_in(folder: Folder) -> Manifest | None:
    """The folder's manifest, if it has one. Raises if it holds something else."""
    # In this order, since a part that starts beside us writes the manifest before anything else.
    is_occupied, existing = folder.holds_other_files(), find_manifest(folder)
    if existing is None and is_occupied:
        raise InputError(f"{folder} holds files that are not an fdgen dataset; choose an empty or new folder")
    return existing


def check_target(config: Config, folder: Folder, options: Options) -> Manifest | None:
    """`manifest_in`, which also raises unless this config may write there."""
    existing = manifest_in(folder)
    if existing and not options.overwrite and (cause := _difference(config, existing, options.update_card)):
        raise InputError(
            f"{folder} holds a dataset of another config: {cause}. Choose another folder, or pass --overwrite"
        )
    return existing


def plan(config: Config, existing: Manifest | None, shard_bytes: int) -> Manifest:
    """Existing cells keep their place and their tasks; new rows get new tasks."""
    if not config.portions:
        raise InputError(f"{config.path}: a dataset needs at least one [[data]] block")
    stored = stored_config(existing).portions if existing else []
    wanted = {portion.cell.key: portion for portion in config.portions}
    portions = [wanted.pop(portion.cell.key) for portion in stored] + list(wanted.values())
    segments = list(existing.segments) if existing else []
    for block, portion in enumerate(portions):
        start = stored[block].count if block < len(stored) else 0
        if start < portion.count:
            size = _rows_per_task(portion, shard_bytes)
            segments.append(Segment(block=block, start=start, stop=portion.count, rows_per_task=size))
    tasks = sum(len(segment.starts) for segment in segments)
    if tasks > MAX_TASKS:
        raise InputError(
            f"a dataset may have at most {MAX_TASKS:,} tasks, got {tasks:,}; lower count or raise --shard-mb"
        )
    cells = [portion.cell for portion in portions]
    layout = Layout.needed(
        max(cell.d for cell in cells), pauli=any(cell.pauli for cell in cells), edges=config.has_edges
    )
    shards = existing.shards if existing else []
    return new_manifest(layout, replace(config, portions=portions), segments=segments, shards=shards)


def _rows_per_task(portion: Portion, shard_bytes: int) -> int:
    rows = max(shard_bytes // cell_bytes(portion.cell), 1)
    return min(rows, _MOST_SLOW_ROWS) if portion.cell.family == "paper" or portion.cell.negatives else rows


def _difference(config: Config, existing: Manifest, update_card: bool) -> str | None:
    """What keeps this config from extending the dataset, if anything."""
    if existing.imported:
        return "its graphs were imported"
    if existing.generator_version != GENERATOR_VERSION:
        return f"it has generator version {existing.generator_version}, and this fdgen has {GENERATOR_VERSION}"
    stored, wanted = stored_config(existing), {portion.cell.key: portion for portion in config.portions}
    before, after = ({"seed": c.seed, "storage": "edges" if c.has_edges else "matrices"} for c in (stored, config))
    for change in changes(before, after):
        return change
    for old in stored.portions:
        new = wanted.get(old.cell.key)
        if new is None:
            return f"the cell {old.cell} is gone{_nearest_change(old, stored, config)}"
        rows = {"count": f"{old.count:,}", "split": old.splits}
        for change in changes(rows, {"count": f"{min(old.count, new.count):,}", "split": new.splits}):
            return f"{change}, in the cell {old.cell}"
    cards = ({key: brief(text) for key, text in card.items()} for card in (stored.card, config.card))
    if stored.card != config.card and not update_card:
        return f"{'; '.join(changes(*cards)) or 'its card differs'} (--update-card accepts that)"
    return None


def _nearest_change(old: Portion, stored: Config, config: Config) -> str:
    known = {portion.cell.key for portion in stored.portions}
    found = (changes(asdict(old.cell), asdict(new.cell)) for new in config.portions if new.cell.key not in known)
    nearest = min(found, key=len, default=None)
    return f": {'; '.join(nearest)}" if nearest else ""
