"""What a run may keep of the results that its folder holds already."""

import logging
import re
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from fdgen.bench.machine import this_machine
from fdgen.bench.results import FORMAT, RESULTS, Results, load_results
from fdgen.bench.running.instances import Instance
from fdgen.config.loading import Config
from fdgen.errors import InputError
from fdgen.support import text
from fdgen.support.folders import Folder

_TIMING_KEYS = ("timeout", "rounds", "min_time", "threads", "memory_mb")
_ADVICE = "Choose another folder, or pass --overwrite"


def earlier_results(folder: Folder, new: Results, instances: list[Instance], overwrite: bool) -> Results | None:
    """Raises unless this run may write to the folder."""
    if folder.local is None:
        raise InputError(f"a report needs a folder on this machine, got {folder}")
    earlier = load_results(Path(folder.location)) if (folder.local / RESULTS).is_file() else None
    if earlier is None and folder.holds_other_files():
        raise InputError(f"{folder} holds files that are not an fdgen report; choose an empty or new folder")
    if earlier and not overwrite:
        _check_resumable(folder, earlier, new, instances)
    return earlier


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


def _check_resumable(folder: Folder, earlier: Results, new: Results, instances: list[Instance]) -> None:
    """Instances and finders may be added. Nothing that was measured may be dropped, or mixed with unlike results."""
    if changed := "; ".join(text.changes(earlier.run["machine"], new.run["machine"])):
        raise InputError(f"{folder} holds results from another machine or software: {changed}. {_ADVICE}")
    if changed := "; ".join(text.changes(_timing(earlier), _timing(new))):
        raise InputError(f"{folder} holds results with other settings: {changed}. {_ADVICE}")
    for finder in earlier.settings["finders"]:
        if finder not in new.settings["finders"]:
            raise InputError(
                f"{folder} holds results of finder {finder['name']!r}, which this config changes or lacks. {_ADVICE}"
            )
    if {row["instance"] for row in earlier.rows} - {instance.id for instance in instances}:
        raise InputError(f"{folder} holds results on graphs that this run lacks (another seed or cell). {_ADVICE}")


def _timing(results: Results) -> dict[str, Any]:
    return {key: results.settings.get(key) for key in _TIMING_KEYS} | {
        "operations": bool(results.settings.get("operations"))
    }


def take_over(
    folder: Folder, results: Results, instances: list[Instance], versions: dict[str, str], overwrite: bool
) -> list[Instance]:
    """Keep the instances with a row from every finder as it is now, and return the others, smallest first."""
    earlier = earlier_results(folder, results, instances, overwrite) or results
    current = Counter(row["instance"] for row in earlier.rows if versions.get(row["finder"]) == row["finder_version"])
    settled = {instance for instance, count in current.items() if count == len(versions) and not overwrite}
    for row in earlier.rows:
        if row["instance"] not in settled and re.fullmatch(r"wrong/[^/\\]+\.json", row.get("counterexample") or ""):
            folder.delete(row["counterexample"])
    if settled:
        results.rows = [row for row in earlier.rows if row["instance"] in settled]
        results.run["started"] = earlier.run["started"]
        note = "keeping the results on %s in %s; --overwrite times them again"
        logging.getLogger("fdgen").warning(note, text.counted(len(settled), "graph"), folder)
    return sorted((each for each in instances if each.id not in settled), key=lambda each: each.cell["n"])
