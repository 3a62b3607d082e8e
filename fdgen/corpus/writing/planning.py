"""The manifest that a config calls for: a new one, or an existing one extended."""

import platform
from dataclasses import asdict, replace
from importlib.metadata import version

from fdgen.config.grid import Portion
from fdgen.config.loading import CARD_KEYS, Config, config_from
from fdgen.corpus.format.columns import field_type
from fdgen.corpus.format.encoding import decoded_bytes
from fdgen.corpus.format.manifest import MAX_TASKS, Manifest, Segment
from fdgen.errors import DatasetError, InputError, brief
from fdgen.generators.cell import GENERATOR_VERSION
from fdgen.version import VERSION

_MOST_PAPER_ROWS = 250  # Each may take a million attempts, whatever its size.


def stored_config(manifest: Manifest) -> Config:
    try:
        return config_from(manifest.config)
    except InputError as error:
        raise DatasetError(f"the config in manifest.json is damaged: {error}") from None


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
    packages = {"fdgen": VERSION, "python": platform.python_version()}
    return Manifest(
        generator_version=GENERATOR_VERSION,
        complete=False,
        field_type=field_type(max(portion.cell.d for portion in portions)),
        packages=packages | {name: version(name) for name in ("numba", "numpy", "pyarrow")},
        config=replace(config, portions=portions).resolved_data(),
        segments=segments,
        shards=existing.shards if existing else [],
    )


def _rows_per_task(portion: Portion, shard_bytes: int) -> int:
    rows = max(shard_bytes // decoded_bytes(portion.cell), 1)
    return min(rows, _MOST_PAPER_ROWS) if portion.cell.family == "paper" else rows


def difference(config: Config, existing: Manifest, update_card: bool) -> str | None:
    """What keeps this config from extending the dataset, if anything."""
    if existing.generator_version != GENERATOR_VERSION:
        return f"it has generator version {existing.generator_version}, and this fdgen has {GENERATOR_VERSION}"
    stored = stored_config(existing)
    if stored.seed != config.seed:
        return f"seed was {stored.seed}, and is now {config.seed}"
    wanted = {portion.cell.key: portion for portion in config.portions}
    for old in stored.portions:
        new = wanted.get(old.cell.key)
        if new is None:
            return f"the cell {old.cell} is gone{_nearest_change(old, stored, config)}"
        if new.count < old.count:
            return f"count was {old.count:,}, and is now {new.count:,}, in the cell {old.cell}"
        if new.splits != old.splits:
            return f"split was {old.splits}, and is now {new.splits}, in the cell {old.cell}"
    for key in CARD_KEYS:
        if stored.card[key] != config.card[key] and not update_card:
            before, after = brief(stored.card[key]), brief(config.card[key])
            return f"{key} was {before}, and is now {after} (--update-card accepts that)"
    return None


def _nearest_change(old: Portion, stored: Config, config: Config) -> str:
    known, before = {portion.cell.key for portion in stored.portions}, vars(old.cell)
    changes = [
        [
            f"{key} was {before[key]}, and is now {value}"
            for key, value in asdict(new.cell).items()
            if before[key] != value
        ]
        for new in config.portions
        if new.cell.key not in known
    ]
    changes.sort(key=len)
    return f": {'; '.join(changes[0])}" if changes else ""
