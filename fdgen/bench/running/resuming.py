"""What a run may keep of the results that its folder holds already."""

import logging
from collections import Counter
from datetime import UTC, datetime
from typing import NamedTuple

from fdgen.bench.results import FORMAT, RESULTS, Results, load_results
from fdgen.bench.running.instances import Instance
from fdgen.config.loading import Config
from fdgen.errors import InputError
from fdgen.support import text
from fdgen.support.folders import CHECKSUMS, Folder, finish_change
from fdgen.support.machine import this_machine

# The settings that shape a measurement, beside `operations`.
_TIMING_KEYS = ("timeout", "rounds", "min_time", "threads", "memory_mb")
_ADVICE = "Choose another folder, or pass --overwrite"


def new_results(config: Config) -> Results:
    """The results of a run that starts at this moment, with no rows yet."""
    resolved_config = config.resolved_data() | {"benchmark": config.benchmark.model_dump(exclude_none=True)}
    return Results(
        run={
            "format_version": FORMAT,
            "name": config.title,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "complete": False,
            "machine": this_machine(),
            "config": resolved_config,
        },
        rows=[],
    )


def earlier_results(folder: Folder, new: Results, instances: list[Instance], *, overwrite: bool) -> Results | None:
    """The results that the folder holds, if any can be read. It raises InputError unless the new run may go there."""
    assert folder.local is not None
    if not folder.has(RESULTS):
        if folder.holds_other_files():
            raise InputError(f"{folder} holds files that are not an fdgen report; choose an empty or new folder")
        return None
    try:
        earlier = load_results(folder.local)
    except InputError:
        if overwrite and folder.has(CHECKSUMS):
            return None
        raise
    if not overwrite:
        obstacle = _obstacle_to_resuming(earlier=earlier, new=new, instances=instances)
        if obstacle is not None:
            raise InputError(f"{folder} holds {obstacle}. {_ADVICE}")
    return earlier


def _obstacle_to_resuming(*, earlier: Results, new: Results, instances: list[Instance]) -> str | None:
    """Instances and finders may be added. Nothing that was measured may be dropped, or mixed with unlike results."""
    changes = text.changes(earlier.run["machine"], new.run["machine"])
    if changes:
        return f"results from another machine or software: {'; '.join(changes)}"
    changes = text.changes(_timing_settings(earlier), _timing_settings(new))
    if changes:
        return f"results with other settings: {'; '.join(changes)}"
    for finder in earlier.settings["finders"]:
        if finder not in new.settings["finders"]:
            return f"results of finder {finder['name']!r}, which this config changes or lacks"
    new_ids = {instance.id for instance in instances}
    if any(row["instance"] not in new_ids for row in earlier.rows):
        return "results on graphs that this run lacks (another seed or cell)"
    return None


def _timing_settings(results: Results) -> dict[str, object]:
    settings: dict[str, object] = {key: results.settings.get(key) for key in _TIMING_KEYS}
    # A file of results need not have this key, and then its run counted no operations.
    settings["operations"] = bool(results.settings.get("operations"))
    return settings


class Start(NamedTuple):
    """Where a run saves its results as they come, and the instances that it has yet to time, smallest first."""

    site: Folder
    waiting: list[Instance]


def take_over(
    folder: Folder,
    results: Results,
    instances: list[Instance],
    *,
    earlier: Results | None,
    versions: dict[str, str],
    overwrite: bool,
) -> Start:
    """Put the rows that still hold into `results`. `versions` has the present version of each finder, by its name.

    If the folder has results, they stay as they are, and the run goes on in a draft.
    """
    site = folder
    kept = None if overwrite else earlier
    if folder.has(RESULTS):
        site = folder.draft(overwrite, earlier and earlier.run["started"])
        finish_change(site)
        assert site.local is not None
        drafted = load_results(site.local) if site.has(RESULTS) else None
        if drafted is not None and _obstacle_to_resuming(earlier=drafted, new=results, instances=instances) is None:
            kept = _best_of(drafted, kept, versions)
    settled = set() if kept is None else _settled_ids(kept, versions)
    if kept is not None and settled:
        results.rows += [row for row in kept.rows if row["instance"] in settled]
        results.run["started"] = kept.run["started"]
        graphs = text.counted(len(settled), "graph")
        if overwrite:
            logging.getLogger("fdgen").warning("going on with the %s that an interrupted run had timed", graphs)
        else:
            note = "keeping the results on %s in %s; --overwrite times them again"
            logging.getLogger("fdgen").warning(note, graphs, folder)
    waiting = [instance for instance in instances if instance.id not in settled]
    return Start(site, waiting=sorted(waiting, key=lambda instance: instance.cell["n"]))


def _best_of(drafted: Results, published: Results | None, versions: dict[str, str]) -> Results:
    """A draft is further along, unless the edit of a finder that it was begun for has been taken back."""
    if published is not None and _settled_ids(published, versions) > _settled_ids(drafted, versions):
        return published
    return drafted


def _settled_ids(earlier: Results, versions: dict[str, str]) -> set[str]:
    """The instances that have a row from every finder in its present version. Rivals are only timed together."""
    up_to_date = [row for row in earlier.rows if versions.get(row["finder"]) == row["finder_version"]]
    finders_by_instance = Counter(row["instance"] for row in up_to_date)
    return {instance for instance, finders in finders_by_instance.items() if finders == len(versions)}
