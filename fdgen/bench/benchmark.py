"""A benchmark, from its instances to its report."""

from collections.abc import Callable
from pathlib import Path

from threadpoolctl import threadpool_limits

from fdgen.bench.reporting.report import write_report
from fdgen.bench.results import Results
from fdgen.bench.running import resuming
from fdgen.bench.running.instances import Instance
from fdgen.bench.running.rounds import Contestants, save_as_they_come
from fdgen.config.loading import Config
from fdgen.errors import InputError
from fdgen.support.folders import Folder
from fdgen.support.locking import locked


def hold_benchmark(
    config: Config,
    instances: list[Instance],
    folder: Folder,
    overwrite: bool,
    when_ready: Callable[[], None] | None = None,
) -> tuple[Results, str]:
    """The results, and the report's summary. `when_ready` is called once nothing can be refused any more."""
    if not instances:
        raise InputError(f"{config.path}: a benchmark needs a [[data]] block, `graphs`, or --dataset")
    results = resuming.new_results(config)
    resuming.earlier_results(folder, results, instances, overwrite)
    with Contestants(config, folder) as contestants:
        if when_ready:
            when_ready()
        # Idle BLAS threads spin for a while after a check, and would compete with the finder.
        with locked(folder), threadpool_limits(1):
            waiting = resuming.take_over(folder, results, instances, contestants.versions, overwrite)
            contests = (contestants.contest(instance, results.rows) for instance in waiting)
            save_as_they_come(folder, results, contests, len(waiting))
    return results, write_report(Path(folder.location), results)
