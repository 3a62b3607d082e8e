"""The state of a dataset's folder: emptied, marked unfinished, or complete with its card."""

from fdgen.corpus.format.manifest import Manifest, Shard, save_manifest, shard_path, stored_config
from fdgen.corpus.format.records import Record, jobs_of, record_path, save_record
from fdgen.corpus.writing.card import CARD, card_text
from fdgen.corpus.writing.croissant import CROISSANT, croissant_text
from fdgen.support.folders import Folder


def is_tidy(folder: Folder) -> bool:
    return not any(folder.work_files()) and all(folder.read(name) for name in (CARD, CROISSANT))


def remove(folder: Folder, existing: Manifest) -> None:
    """Delete only files that the old plan names. Its manifest stays, as unfinished, until they are gone."""
    save_manifest(folder, existing.model_copy(update={"complete": False}))
    portions, present = stored_config(existing).portions, set(folder.list())
    for task in existing.tasks():
        own = [record_path(task.number), *(shard_path(split, task.number) for split in portions[task.block].splits)]
        for path in present.intersection(own):
            folder.delete(path)
    for path in present.intersection([CARD, CROISSANT]):
        folder.delete(path)


def begin(folder: Folder, kept: Manifest | None, manifest: Manifest) -> None:
    """Mark the dataset unfinished. Shards of a narrower type leave the manifest, so records must vouch for them."""
    if kept and kept.field_type != manifest.field_type:
        listed = kept.shards_by_task()
        for job in jobs_of(folder, kept):
            if job.task.number in listed and not folder.read(record_path(job.task.number)):
                save_record(job, Record(rows=job.rows, field_type=job.field_type, shards=listed[job.task.number]))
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
