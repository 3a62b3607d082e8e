"""What a run may keep of the results that its folder holds already."""

import re
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fdgen.bench.machine import differences, this_machine
from fdgen.bench.results import FORMAT, RESULTS, Results, load_results
from fdgen.bench.running.instances import Instance
from fdgen.config.loading import Config
from fdgen.errors import InputError
from fdgen.support.folders import Folder

_TIMING_KEYS = ("timeout", "rounds", "min_time", "threads", "memory_mb")
_ADVICE = "Choose another folder, or pass --overwrite"


def earlier_results(folder: Folder) -> Results | None:
    if folder.local is None:
        raise InputError(f"a report needs a folder on this machine, got {folder}")
    if (folder.local / RESULTS).is_file():
        return load_results(Path(folder.location))
    if folder.holds_other_files():
        raise InputError(f"{folder} holds files that are not an fdgen report; choose an empty or new folder")
    return None


def new_results(config: Config) -> Results:
    run = {
        "format_version": FORMAT,
        "name": config.title,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "complete": False,
        "machine": this_machine(),
        "config": config.resolved_data() | {"benchmark": config.benchmark.model_dump(exclude_none=True)},
    }
    return Results(run, [])


def check_resumable(folder: Folder, earlier: Results, new: Results, instances: list[Instance]) -> None:
    """Instances and finders may be added. Nothing that was measured may be dropped, or mixed with unlike results."""
    if changed := differences(earlier.run["machine"], new.run["machine"]):
        raise InputError(f"{folder} holds results from another machine or software: {changed}. {_ADVICE}")
    if changed := differences(_timing(earlier), _timing(new)):
        raise InputError(f"{folder} holds results with other settings: {changed}. {_ADVICE}")
    for finder in earlier.settings["finders"]:
        if finder not in new.settings["finders"]:
            raise InputError(
                f"{folder} holds results of finder {finder['name']!r}, which this config changes or lacks. {_ADVICE}"
            )
    if {row["instance"] for row in earlier.rows} - {instance.id for instance in instances}:
        raise InputError(f"{folder} holds results on graphs that this run lacks (another seed or cell). {_ADVICE}")


def _timing(results: Results) -> dict[str, Any]:
    return {key: results.settings.get(key) for key in _TIMING_KEYS}


def settled_instances(earlier: Results, versions: dict[str, str]) -> set[str]:
    """Those with a row from every finder as it is now. The others are timed anew, to keep the interleaving."""
    current = Counter(row["instance"] for row in earlier.rows if versions[row["finder"]] == row["finder_version"])
    return {instance for instance, count in current.items() if count == len(versions)}


def remove_counterexamples(folder: Folder, rows: list[dict[str, Any]]) -> None:
    for row in rows:
        if re.fullmatch(r"wrong/[^/\\]+\.json", row.get("counterexample") or ""):
            folder.delete(row["counterexample"])
