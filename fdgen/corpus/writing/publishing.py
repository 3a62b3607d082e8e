"""The state of a dataset's folder: emptied, marked unfinished, or complete with its card."""

from fdgen.corpus.format.manifest import MANIFEST, Manifest, Shard, save_manifest, shard_path
from fdgen.corpus.format.records import jobs_of, record_path, save_record
from fdgen.corpus.writing.card import CARD, card_text
from fdgen.corpus.writing.croissant import CROISSANT, croissant_text
from fdgen.support.folders import Folder


def is_tidy(folder: Folder) -> bool:
    return not any(folder.work_files()) and all(folder.read(name) for name in (CARD, CROISSANT))


def remove(folder: Folder, existing: Manifest) -> None:
    """Delete only files that the old plan names. Its manifest stays, as unfinished, until they are gone."""
    save_manifest(folder, existing.model_copy(update={"complete": False}))
    _delete_files(folder, existing)


def discard(folder: Folder, manifest: Manifest) -> None:
    """Take back a dataset that could not be completed. It writes nothing, so it works on a full disk."""
    _delete_files(folder, manifest)
    folder.delete(MANIFEST)


def _delete_files(folder: Folder, manifest: Manifest) -> None:
    present = set(folder.list())
    for job in jobs_of(folder, manifest):
        own = [record_path(job.task.number), *(shard_path(split, job.task.number) for split in job.splits)]
        for path in present.intersection(own):
            folder.delete(path)
    for path in present.intersection([CARD, CROISSANT]):
        folder.delete(path)


def begin(folder: Folder, kept: Manifest | None, manifest: Manifest) -> None:
    """Mark the dataset unfinished. Shards of another layout leave the manifest, so records must vouch for them."""
    if kept and kept.layout != manifest.layout:
        listed = kept.shards_by_task()
        for job in jobs_of(folder, kept):
            if job.task.number in listed and not folder.read(record_path(job.task.number)):
                save_record(job, job.record(listed[job.task.number]))
        manifest.shards = []
    if manifest != kept:
        save_manifest(folder, manifest)


def complete(folder: Folder, planned: Manifest, done: dict[int, list[Shard]]) -> Manifest:
    shards = [shard for task in sorted(done) for shard in done[task]]
    manifest = planned.model_copy(update={"shards": shards, "complete": True})
    folder.write(CARD, card_text(manifest).encode())
    folder.write(CROISSANT, croissant_text(manifest).encode())
    save_manifest(folder, manifest)
    folder.tidy()
    return manifest
