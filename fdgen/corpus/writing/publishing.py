"""The state of a dataset's folder: emptied, marked unfinished, or complete with its card."""

from fdgen.corpus.format.manifest import MANIFEST, Manifest, Shard, save_manifest, shard_path
from fdgen.corpus.format.records import jobs_of, record_path, save_record
from fdgen.corpus.writing.card import CARD, card_text
from fdgen.corpus.writing.croissant import CROISSANT, croissant_text
from fdgen.support.folders import Folder


def is_tidy(folder: Folder) -> bool:
    """Whether the folder is as `complete` leaves it: no run's files are in `_work`, and both descriptions are there."""
    if any(folder.work_files()):
        return False
    return all(folder.read(name) for name in (CARD, CROISSANT))


def remove(folder: Folder, existing: Manifest) -> None:
    """Delete only files that the existing plan names. Its manifest stays, as unfinished, until they are gone."""
    save_manifest(folder, existing.model_copy(update={"complete": False}))
    _delete_files(folder, existing)


def discard(folder: Folder, manifest: Manifest) -> None:
    """Take back a dataset that could not be completed. It writes nothing, so it works on a full disk."""
    _delete_files(folder, manifest)
    folder.delete(MANIFEST)


def _delete_files(folder: Folder, manifest: Manifest) -> None:
    present = set(folder.list())
    for job in jobs_of(folder, manifest):
        own_paths = [shard_path(split, job.task.number) for split in job.splits]
        own_paths.append(record_path(job.task.number))
        for path in present.intersection(own_paths):
            folder.delete(path)
    for path in present.intersection([CARD, CROISSANT]):
        folder.delete(path)


def begin(folder: Folder, *, kept: Manifest | None, planned: Manifest) -> Manifest:
    """Mark the dataset unfinished, and return the manifest that it then has.

    `kept` is the manifest that the folder has, unless it is being overwritten.
    """
    manifest = planned
    if kept is not None and kept.layout != planned.layout:
        # A manifest lists only shards of its own layout, so records must vouch for these until they are widened.
        _save_missing_records(folder, kept)
        manifest = planned.model_copy(update={"shards": []})
    if manifest != kept:
        save_manifest(folder, manifest)
    return manifest


def _save_missing_records(folder: Folder, manifest: Manifest) -> None:
    listed = manifest.shards_by_task()
    for job in jobs_of(folder, manifest):
        if job.task.number in listed and not folder.read(record_path(job.task.number)):
            save_record(job, job.record(listed[job.task.number]))


def complete(folder: Folder, planned: Manifest, shards_by_task: dict[int, list[Shard]]) -> Manifest:
    """Describe the dataset and mark it complete, and return the manifest that it then has."""
    shards = []
    for task in sorted(shards_by_task):
        shards += shards_by_task[task]
    manifest = planned.model_copy(update={"shards": shards, "complete": True})
    folder.write(CARD, card_text(manifest).encode())
    folder.write(CROISSANT, croissant_text(manifest).encode())
    save_manifest(folder, manifest)
    folder.tidy()
    return manifest
