"""Putting a finished dataset in its place, with its card. What the folder held stays whole until then."""

import re
from collections.abc import Callable, Iterable, Iterator

from fdgen.corpus.manifest import MANIFEST, SHARD_PATH, Manifest, Shard, manifest_bytes, shard_path
from fdgen.corpus.manifest_format_records import Job, is_whole, saved_records
from fdgen.corpus.publishing import CARD, put_described
from fdgen.corpus.publishing_reading_croissant import CROISSANT
from fdgen.support.folders import Change, Checksums, Folder, check_may_replace
from fdgen.support.locations import WORK


def is_tidy(folder: Folder) -> bool:
    """Whether `publish` has nothing left to do in a complete dataset. Another config's draft may lie there."""
    if any(not path.startswith((f"{WORK}/draft-", f"{WORK}/lock-")) for path in folder.work_files()):
        return False
    return folder.has(CARD) and folder.has(CROISSANT)


def check_may_publish(
    folder: Folder, existing: Manifest | None, new_shards: Iterable[str], *, overwrite: bool, is_repair: bool = False
) -> None:
    """Refuse before the long work what `publish` would refuse after it."""
    folder.check_writable([MANIFEST, *new_shards])
    if overwrite:
        folder.check_writable(_shard_files(folder))
    if not is_repair:  # A repair gives the same card again, and so leaves an edited one as it is.
        check_may_replace(folder, [CARD, CROISSANT], _checksums(existing))


def publish(
    folder: Folder,
    planned: Manifest,
    shards: Iterable[Shard],
    *,
    duplicates: dict[str, int],
    existing: Manifest | None,
    arrivals: set[str],
    bring: Callable[[Change, str], None],
) -> Manifest:
    """Make the folder the complete dataset of these shards, and return its manifest. The caller holds the lock.

    `arrivals` are the paths of the shards that lie elsewhere, and `bring` adds one of those to the change.
    """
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


def clear_the_way(folder: Folder, jobs: list[Job]) -> None:
    """For jobs that write straight into the dataset: set aside any file in their way that no task wrote as it is."""
    # The files are listed first. A task saves its record before its shards, so each that is seen has its record.
    present = _shard_files(folder)
    in_the_way = present.intersection(shard_paths(jobs))
    if in_the_way:
        known = _known_shards(folder, existing=None)
        with Change(folder, checksums={}) as change:
            for path in sorted(in_the_way):
                if not _is_one_of(folder, known.get(path, [])):
                    change.set_aside(path)


def shard_paths(jobs: list[Job]) -> Iterator[str]:
    """Every path to which one of these jobs may write."""
    return (shard_path(split, job.task.number) for job in jobs for split in job.splits)


def _checksums(existing: Manifest | None) -> Checksums:
    return None if existing is None else existing.descriptions


def _shard_files(folder: Folder) -> set[str]:
    return {path for path in folder.list("data") if re.fullmatch(SHARD_PATH, path)}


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
