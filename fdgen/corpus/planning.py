"""Planning a run: the manifest that its config calls for, and the tasks of it that the folder still lacks.

A config *extends* a stored dataset if it only adds cells and raises counts, and so leaves each row as it is. Any other
config needs `overwrite`. Either way, what the folder holds must stay whole until the new dataset is complete, so the
tasks then write to a *draft*, which is a folder in `_work`. Nothing in this file writes.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from typing import NamedTuple

from fdgen.algebra.fields import checked_count
from fdgen.config import Config, Portion
from fdgen.corpus.columns import Layout
from fdgen.corpus.manifest import (
    MANIFEST,
    MAX_TASKS,
    Job,
    Manifest,
    Record,
    Segment,
    Shard,
    Stored,
    begins_like_a_manifest,
    count_tasks,
    find_manifest,
    is_whole,
    jobs_of,
    load_record,
    new_manifest,
    record_path,
    stored_config,
)
from fdgen.corpus.shards import cell_bytes
from fdgen.corpus.tasks import checked_workers
from fdgen.errors import DatasetError, InputError, brief
from fdgen.generators.cell import GENERATOR_VERSION, Cell, checked_real
from fdgen.generators.matched import is_reweighted, leaks_through_labels
from fdgen.support.folders import Folder
from fdgen.support.machine import usable_cores
from fdgen.support.text import changes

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


@dataclass(frozen=True, kw_only=True)
class Run:
    """What a run has found out and planned, before it changes anything."""

    folder: Folder
    existing: Manifest | None  # The manifest that the folder has.
    site: Folder  # Where the tasks write: a draft, unless the folder holds nothing that must stay whole meanwhile.
    begun: Manifest | None  # The manifest that the site has.
    manifests_seen: tuple[bytes | None, bytes | None]  # The files of `existing` and of `begun`.
    planned: Manifest
    done: list[Stored]  # The tasks whose shards are whole, in the folder or at the site.
    jobs: list[Job]  # The others.

    @property
    def is_drafted(self) -> bool:
        return self.site is not self.folder

    @property
    def done_at_site(self) -> list[Shard]:
        return [shard for stored in self.done if stored.folder is self.site for shard in stored.record.shards]

    def is_up_to_date(self) -> bool:
        """Whether no other run has written a manifest since this one was planned."""
        return (self.folder.read(MANIFEST), self.site.read(MANIFEST)) == self.manifests_seen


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


def plan_run(config: Config, folder: Folder, options: Options, *, with_fallback: bool) -> Run:
    seen_in_folder = folder.read(MANIFEST)
    existing = check_target(config, folder, options)
    is_new = existing is None and seen_in_folder is None
    if is_new or _only_resumes(config, existing, options):
        kept = None
        site = folder
        seen_at_site = seen_in_folder
        begun = existing
    else:
        kept = None if options.overwrite else existing  # The dataset whose rows stay, beside those of the draft.
        site = _draft_for(config, folder, kept, options)
        seen_at_site = site.read(MANIFEST)
        begun = find_manifest(site)

    planned = _planned_manifest(config, begun or kept, options.shard_bytes, with_fallback=with_fallback)
    jobs = [job for job in jobs_of(site, planned) if options.part is None or options.part.has_task(job.task.number)]
    evidence = [_Evidence(place, manifest) for place, manifest in ((site, begun), (folder, kept)) if manifest]
    done, left = _done_and_left(jobs, evidence)
    return Run(
        folder=folder,
        existing=existing,
        site=site,
        begun=begun,
        manifests_seen=(seen_in_folder, seen_at_site),
        planned=planned,
        done=done,
        jobs=left,
    )


# Where the run may write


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


def _only_resumes(config: Config, existing: Manifest | None, options: Options) -> bool:
    """Whether the folder holds just the beginning of the dataset that this run wants."""
    if existing is None or existing.complete or existing.shards:
        return False
    if obstacle_to_extending(existing, config, update_card=True) is not None:
        return False
    if not options.overwrite:
        return True
    # Overwriting is also the way to get tasks of another size.
    afresh = _planned_manifest(config, kept=None, shard_bytes=options.shard_bytes, with_fallback=False)
    return existing.segments == afresh.segments


def _draft_for(config: Config, folder: Folder, kept: Manifest | None, options: Options) -> Folder:
    """A draft serves only runs that want the same rows: on top of the same dataset, or afresh in the same tasks."""
    blocks = [portion.as_block() for portion in config.portions]
    foundation = options.shard_bytes if kept is None else (kept.config["data"], kept.segments)
    return folder.draft(GENERATOR_VERSION, config.seed, config.has_edges, blocks, foundation)


# Cutting the rows into tasks


def _planned_manifest(config: Config, kept: Manifest | None, shard_bytes: int, *, with_fallback: bool) -> Manifest:
    """The unfinished manifest of the config's dataset, which extends that of `kept` if there is one."""
    if not config.portions:
        raise InputError(f"{config.path}: a dataset needs at least one [[data]] block")
    stored = [] if kept is None else stored_config(kept).portions
    portions = _stored_cells_first(config.portions, stored=stored)
    segments = _segments_for_missing_rows(portions, stored=stored, shard_bytes=shard_bytes)
    if kept is not None:
        segments = kept.segments + segments  # The stored rows keep their tasks.
        with_fallback = with_fallback or kept.layout.has_fallback
    tasks = count_tasks(segments)
    if tasks > MAX_TASKS:
        raise InputError(
            f"a dataset may have at most {MAX_TASKS:,} tasks, got {tasks:,}; lower count or raise --shard-mb"
        )
    layout = layout_of(config, with_fallback=with_fallback)
    return new_manifest(layout, replace(config, portions=portions), segments=segments)


def _stored_cells_first(wanted: list[Portion], *, stored: list[Portion]) -> list[Portion]:
    """The wanted portions, in the order of the stored ones and then in their own. A segment names a cell by place."""
    remaining = {portion.cell.key: portion for portion in wanted}
    ordered = [remaining.pop(portion.cell.key) for portion in stored]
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


def layout_of(config: Config, *, with_fallback: bool) -> Layout:
    """The columns of the config's rows. Whether they need a fallback column shows only as they are made."""
    return Layout.needed(
        max(portion.cell.d for portion in config.portions),
        pauli=any(portion.cell.pauli for portion in config.portions),
        edges=config.has_edges,
        fallback=with_fallback,
        angles=any(portion.cell.angles for portion in config.portions),
    )


# Which tasks are done


class _Evidence:
    """What a folder says of its shards. A task may be vouched for by a record in `_work`, or by the manifest."""

    def __init__(self, folder: Folder, manifest: Manifest) -> None:
        self._folder = folder
        self._layout = manifest.layout
        self._listed_shards = manifest.shards_by_task()
        self._work_files = set(folder.work_files())

    def whole_shards(self, job: Job) -> Stored | None:
        """The shards of the job's rows, if all are there and whole."""
        for record in (self._saved_record(job), self._record_from_manifest(job)):
            if record is None or record.rows != job.rows_in_words:
                continue
            if all(is_whole(self._folder, shard) for shard in record.shards):
                return Stored(self._folder, record)
        return None

    def _saved_record(self, job: Job) -> Record | None:
        path = record_path(job.task.number)
        if path not in self._work_files:
            return None
        return load_record(self._folder, path)

    def _record_from_manifest(self, job: Job) -> Record | None:
        shards = self._listed_shards.get(job.task.number, [])
        if sum(shard.rows for shard in shards) != job.task.rows:
            return None
        job_as_stored = replace(job, layout=self._layout)
        return job_as_stored.record(shards)


def _done_and_left(jobs: list[Job], evidence: list[_Evidence]) -> tuple[list[Stored], list[Job]]:
    if not evidence:
        return [], jobs

    def first_found(job: Job) -> Stored | None:
        return next(filter(None, (source.whole_shards(job) for source in evidence)), None)

    with ThreadPoolExecutor(usable_cores()) as pool:
        found = list(pool.map(first_found, jobs))
    done = []
    left = []
    for job, stored in zip(jobs, found, strict=True):
        if stored is None:
            left.append(job)
        elif stored.record.layout != job.layout:
            left.append(replace(job, to_widen=stored))
        else:
            done.append(stored)
    return done, left


# Whether a config extends a stored dataset


def obstacle_to_extending(existing: Manifest, config: Config, *, update_card: bool) -> str | None:
    """The first thing that keeps the config from extending the dataset, in words; or None if nothing does."""
    if existing.merged:
        return "it was merged from others"
    if existing.imported:
        return "its graphs were imported"
    if not 1 <= existing.generator_version <= GENERATOR_VERSION:
        return f"it has generator version {existing.generator_version}, and this fdgen has {GENERATOR_VERSION}"
    stored = stored_config(existing)
    for portion in stored.portions:
        if leaks_through_labels(portion.cell, existing.generator_version):
            return f"the labels in its cell {portion.cell} give the verdict away, and it now has other rows"
    changed_keys = changes(_keys_of_all_cells(stored), _keys_of_all_cells(config))
    if changed_keys:
        return changed_keys[0]
    changed_cell = _first_changed_cell(stored=stored, wanted=config)
    if changed_cell is not None:
        return changed_cell
    if stored.card != config.card and not update_card:
        return f"{_card_changes(stored=stored, wanted=config)} (--update-card accepts that)"
    return None


def _keys_of_all_cells(config: Config) -> dict[str, object]:
    return {"seed": config.seed, "storage": "edges" if config.has_edges else "matrices"}


def _first_changed_cell(*, stored: Config, wanted: Config) -> str | None:
    wanted_by_key = {portion.cell.key: portion for portion in wanted.portions}
    for old in stored.portions:
        new = wanted_by_key.get(old.cell.key)
        if new is None:
            return _cell_is_gone(old.cell, stored=stored, wanted=wanted)
        rows_left = min(old.count, new.count)  # A larger count changes none of the stored rows.
        before = {"count": f"{old.count:,}", "split": old.splits, "angles": old.cell.angles or None}
        after = {"count": f"{rows_left:,}", "split": new.splits, "angles": new.cell.angles or None}
        changed_rows = changes(before, after)
        if changed_rows:
            return f"{changed_rows[0]}, in the cell {old.cell}"
    return None


def _cell_is_gone(cell: Cell, *, stored: Config, wanted: Config) -> str:
    """The added cell that is most like this one was probably edited from it, so the message says how they differ."""
    stored_keys = {portion.cell.key for portion in stored.portions}
    added = [portion.cell for portion in wanted.portions if portion.cell.key not in stored_keys]
    if replace(cell, negatives="matched") in added:
        return (
            f"its cell {cell} has changed negatives, and the config asks for matched ones, as it now does by default; "
            'to keep the rows, add negatives = "changed" to that block'
        )
    edits = [changes(asdict(cell), asdict(other)) for other in added]
    fewest_edits = min(edits, key=len, default=[])
    if not fewest_edits:
        return f"the cell {cell} is gone"
    return f"the cell {cell} is gone: {'; '.join(fewest_edits)}"


def _card_changes(*, stored: Config, wanted: Config) -> str:
    before = {key: brief(text) for key, text in stored.card.items()}
    after = {key: brief(text) for key, text in wanted.card.items()}
    if before == after:  # The texts differ only in what `brief` has cut off.
        return "its card differs"
    return "; ".join(changes(before, after))
