"""Planning a run: its options, whether it may write to its folder, and the manifest that its config calls for."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from fdgen.algebra.fields_fields_arguments import checked_count
from fdgen.config import Config
from fdgen.config_config_grid import Portion
from fdgen.corpus.columns import Layout
from fdgen.corpus.manifest import (
    MAX_TASKS,
    Manifest,
    Segment,
    begins_like_a_manifest,
    count_tasks,
    find_manifest,
    new_manifest,
    stored_config,
)
from fdgen.corpus.manifest_format_memory import checked_workers
from fdgen.corpus.planning_writing_extending import obstacle_to_extending
from fdgen.corpus.shards import cell_bytes
from fdgen.errors import DatasetError, InputError, brief
from fdgen.generators.knobs import checked_real
from fdgen.generators.matched import is_reweighted
from fdgen.support.folders import Folder

# The most rows in a task, where each row takes many attempts whatever its size.
_MOST_SLOW_ROWS = 250
_MOST_REWEIGHTED_ROWS = 2500


class Part(NamedTuple):
    """One of several runs that share out the tasks in turn. Its number is from 1 to `total`."""

    number: int
    total: int

    def has_task(self, task: int) -> bool:
        return task % self.total == self.number - 1


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `generate_dataset` that say how to run, and have no bearing on the rows."""

    workers: int | None = None
    scheduler: str | None = None
    part: Part | None = None
    shard_bytes: int = 32_000_000
    overwrite: bool = False
    update_card: bool = False


def checked_options(
    *,
    workers: object,
    shard_mb: object,
    part: object = None,
    scheduler: str | None = None,
    overwrite: bool = False,
    update_card: bool = False,
) -> Options:
    checked_part = _checked_part(part)
    if checked_part is not None and overwrite:
        raise InputError("--overwrite cannot go with --part: each part would delete the others' work")
    megabytes = checked_real(shard_mb, "shard_mb", 0, 100_000)
    return Options(
        workers=checked_workers(workers),
        scheduler=scheduler,
        part=checked_part,
        shard_bytes=max(round(megabytes * 1e6), 1),
        overwrite=overwrite,
        update_card=update_card,
    )


def _checked_part(part: object) -> Part | None:
    if part is None:
        return None
    if not isinstance(part, tuple | list) or len(part) != 2:
        raise InputError(f"part must be a pair (I, N), got {brief(part)}")
    given_number, given_total = part
    total = checked_count(given_total, "the N of part", least=1)
    number = checked_count(given_number, "the I of part", least=1, most=total)
    return Part(number=number, total=total)


def manifest_in(folder: Folder, *, overwrite: bool) -> Manifest | None:
    """The folder's manifest, if it has one. Raises if it holds something else. `overwrite` forgives a damaged one."""
    # The files are looked at first. A part that starts beside this run writes the manifest before anything else, so
    # whatever is seen of its files, its manifest is found afterwards.
    is_occupied = folder.holds_other_files()
    try:
        existing = find_manifest(folder)
    except DatasetError:
        if not overwrite:
            raise
        if begins_like_a_manifest(folder):
            return None
        existing = None
    if existing is None and is_occupied:
        raise InputError(f"{folder} holds files that are not an fdgen dataset; choose an empty or new folder")
    return existing


def check_target(config: Config, folder: Folder, options: Options) -> Manifest | None:
    """The folder's manifest, if it has one. Raises unless this config may write there."""
    existing = manifest_in(folder, overwrite=options.overwrite)
    if existing is None or options.overwrite:
        return existing
    obstacle = obstacle_to_extending(existing, config, update_card=options.update_card)
    if obstacle is not None:
        raise InputError(
            f"{folder} holds a dataset of another config: {obstacle}. Choose another folder, or pass --overwrite"
        )
    return existing


def plan(config: Config, kept: Manifest | None, shard_bytes: int, *, with_fallback: bool) -> Manifest:
    """The manifest of the config's dataset, as yet unfinished.

    `kept` is the manifest of the dataset that it extends, if any. The cells of that one keep their place and their
    tasks, and further rows get further tasks.
    """
    if not config.portions:
        raise InputError(f"{config.path}: a dataset needs at least one [[data]] block")
    stored = [] if kept is None else stored_config(kept).portions
    portions = _stored_cells_first(config.portions, stored=stored)
    segments = _segments_for_missing_rows(portions, stored=stored, shard_bytes=shard_bytes)
    if kept is not None:
        segments = kept.segments + segments
        if kept.layout.has_fallback:
            with_fallback = True
    _check_number_of_tasks(segments)
    layout = layout_of(config, with_fallback=with_fallback)
    return new_manifest(layout, replace(config, portions=portions), segments=segments)


def layout_of(config: Config, *, with_fallback: bool) -> Layout:
    """The columns of the config's rows. Whether they need a fallback column shows only as they are made."""
    return Layout.needed(
        max(portion.cell.d for portion in config.portions),
        pauli=any(portion.cell.pauli for portion in config.portions),
        edges=config.has_edges,
        fallback=with_fallback,
    )


def _stored_cells_first(wanted: list[Portion], *, stored: list[Portion]) -> list[Portion]:
    """The wanted portions, in the order of the stored ones and then in their own. A segment names a cell by place."""
    remaining = {portion.cell.key: portion for portion in wanted}
    ordered = []
    for portion in stored:
        ordered.append(remaining.pop(portion.cell.key))
    return ordered + list(remaining.values())


def _segments_for_missing_rows(portions: list[Portion], *, stored: list[Portion], shard_bytes: int) -> list[Segment]:
    segments = []
    for block, portion in enumerate(portions):
        start = stored[block].count if block < len(stored) else 0
        if start < portion.count:
            rows_per_task = _rows_per_task(portion, shard_bytes)
            segments.append(Segment(block=block, start=start, stop=portion.count, rows_per_task=rows_per_task))
    return segments


def _rows_per_task(portion: Portion, shard_bytes: int) -> int:
    rows = max(shard_bytes // cell_bytes(portion.cell), 1)
    if portion.cell.family == "paper":
        return min(rows, _MOST_SLOW_ROWS)
    if portion.cell.negatives == "matched":
        return min(rows, _MOST_REWEIGHTED_ROWS if is_reweighted(portion.cell) else _MOST_SLOW_ROWS)
    return rows


def _check_number_of_tasks(segments: list[Segment]) -> None:
    tasks = count_tasks(segments)
    if tasks > MAX_TASKS:
        raise InputError(
            f"a dataset may have at most {MAX_TASKS:,} tasks, got {tasks:,}; lower count or raise --shard-mb"
        )
