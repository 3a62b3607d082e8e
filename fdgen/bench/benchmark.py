"""A benchmark, from its instances to its report."""

import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas
from threadpoolctl import threadpool_limits

from fdgen.bench.contestants.functions import finder_entries
from fdgen.bench.reporting.report import write_report
from fdgen.bench.results import Results, results_table
from fdgen.bench.running import resuming
from fdgen.bench.running.instances import Instance, config_instances, given_instances, stored_instances
from fdgen.bench.running.rounds import Contestants, save_as_they_come
from fdgen.config.loading import Config, as_config
from fdgen.errors import InputError
from fdgen.interop.files.loading import SUFFIXES
from fdgen.support.compiling import warn_if_interpreted
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder
from fdgen.support.locking import locked
from fdgen.support.processes import showing_progress


def run_benchmark(
    source: Any,
    finders: Any = None,
    out: FilePath | None = None,
    *,
    dataset: FilePath | None = None,
    overwrite: bool = False,
    progress: bool | None = False,
    when_ready: Callable[[], None] | None = None,
    **settings: Any,
) -> pandas.DataFrame:
    """Time finders, check every answer, and return a row per finder and graph.

    `source` is a config (a path or a dict), a dataset, a folder of graph files, or a list of graphs.
    `finders` lists names and functions, or gives them by name in a dict. Each runs in a process of its
    own, with a time-out. `settings` are other keys of `[benchmark]`, and `dataset` replaces a config's
    cells. With `out`, the results and their report are saved there, the same call resumes, and the
    table's `attrs["summary"]` has the headline. `when_ready` is called once the finders have loaded.
    """
    config, instances = _config_and_instances(
        source, dataset, settings | ({} if finders is None else {"finders": finders})
    )
    with showing_progress(progress), tempfile.TemporaryDirectory(prefix="fdgen-") as scratch:
        results = hold_benchmark(config, instances, Folder(scratch if out is None else out), overwrite, when_ready)
    table = results_table(results).to_pandas(use_threads=False)
    if out is None:
        return table.assign(counterexample=None)
    table.attrs["summary"] = write_report(Path(out), results)
    return table


def _config_and_instances(
    source: Any, dataset: FilePath | None, settings: dict[str, Any]
) -> tuple[Config, list[Instance]]:
    if isinstance(source, Mapping) and isinstance(source.get("benchmark"), Mapping):
        source, settings = {**source, "benchmark": {}}, {**source["benchmark"], **settings}
    is_path = isinstance(source, str | os.PathLike)
    if is_path and ("://" in str(source) or Path(source).is_dir() or Path(source).suffix.lower() in SUFFIXES):
        source, dataset = {"name": Path(str(Folder(source))).name[:200]}, source
    is_config = is_path or isinstance(source, Mapping | Config)
    config = _with_settings(as_config(source if is_config else {"name": "graphs"}), settings)
    if dataset is not None:
        return replace(config, portions=[]), stored_instances(os.fspath(dataset), config.benchmark.instances)
    if is_config:
        return config, config_instances(config)
    return config, given_instances(source if isinstance(source, Iterable) else [source])


def _with_settings(config: Config, settings: dict[str, Any]) -> Config:
    keys = {key: getattr(config.benchmark, key) for key in config.benchmark.model_fields_set} | settings
    if "finders" in settings:
        keys["finders"] = finder_entries(settings["finders"])
        keys["baseline"] = settings.get("baseline")
    return replace(config, benchmark=as_config({"benchmark": keys}).benchmark)


def hold_benchmark(
    config: Config,
    instances: list[Instance],
    folder: Folder,
    overwrite: bool,
    when_ready: Callable[[], None] | None = None,
) -> Results:
    """`when_ready` is called once nothing can be refused any more."""
    if not instances:
        raise InputError(f"{config.path}: a benchmark needs a [[data]] block, `graphs`, or --dataset")
    warn_if_interpreted()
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
    return results
