"""A benchmark, from its graphs to its report. `fdgen bench`, in cli/benchmarks.py, calls `run_benchmark`.

1. instances.py gathers the *instances*, which are the graphs to time on, from a config, a dataset or graph files.
2. measuring.py takes them in turn. On each it has every finder's answers judged, and its calls timed.
3. It reaches a finder through isolation.py, which runs it in a process of its own, under a time-out and a cap on
   memory. worker.py is what runs in that process, and holds the clock.
4. What one finder did on one instance is a *trial*. results.py stores each as a row of results.parquet.
5. report.py draws the report from those results alone.

Beside this path, adapters.py gives all finders one shape and judges their answers. resuming.py tells which results of
an earlier run still hold, and collects the files that repeat this one.

Circuit extractors take the same path, with patterns for graphs. The code calls them finders too.
"""

import contextlib
import logging
import stat
from collections.abc import Callable
from typing import Unpack

import pandas as pd

from fdgen.bench import resuming
from fdgen.bench.adapters import Finders
from fdgen.bench.instances import BenchmarkSettings, Instance, Source, benchmark_config, config_and_instances
from fdgen.bench.isolation import loaded_finders
from fdgen.bench.measuring import counterexamples_among, measure_all
from fdgen.bench.report import PAGES, draw_report, report_checksums
from fdgen.bench.results import FAILED, REPEAT_FILE, RESULTS, Results, results_bytes, results_table
from fdgen.config import Config, ConfigSource
from fdgen.corpus.generate import generate_dataset
from fdgen.corpus.planning import Options, check_target
from fdgen.corpus.summary import DatasetInfo
from fdgen.errors import InputError, RunError
from fdgen.support.compiling import warn_if_interpreted
from fdgen.support.folders import Change, Folder, check_may_replace, locked, scratch_folder
from fdgen.support.machine import one_thread
from fdgen.support.progress import showing_progress
from fdgen.support.reading import FilePath
from fdgen.support.text import counted


def run_benchmark(
    source: Source,
    finders: Finders | None = None,
    out: FilePath | None = None,
    *,
    extractors: Finders | None = None,
    dataset: FilePath | None = None,
    skip_bad_files: bool = False,
    strict: bool = False,
    overwrite: bool = False,
    encoding: str | None = None,
    progress: bool | None = False,
    when_ready: Callable[[], None] | None = None,
    **settings: Unpack[BenchmarkSettings],
) -> pd.DataFrame:
    """Time finders, check every answer against the paper's Definition 2.7, and return a row per finder and graph.

    Each finder runs in a process of its own, with a time-out. One that is wrong, fails or hangs gets that as
    its status, and the run goes on.

    The parameters from `baseline` on are the keys of a config's `[benchmark]` table. Each replaces the config's
    value, and its default holds only where the config has none.

    Parameters
    ----------
    source : path, dict, Graph, Pattern, Row, or iterable of Graph, Pattern or Row
        Where the graphs come from: a config, as a path or a dict; the path or URL of a dataset; the path of a
        graph file or of a folder of them; or the graphs themselves.
    finders : str, callable, list or dict, optional
        One finder, a list of them, or a dict of them by name. Each is a function, or an entry as in a config,
        such as "frontier". A function takes a graph. It returns a flow or a reduced correction matrix, True for
        a bare verdict, or None or False for no flow. By default they are the config's finders, or else "square",
        "general", "layered" and "frontier".
    out : path, optional
        A folder for the results, their report, and all that repeats the run, which includes copies of your finders'
        files. The same call then resumes a run that was cut short. Without it nothing is kept.
    extractors : str, callable, list or dict, optional
        Circuit extractors to time in place of finders, such as "greedy", "pyzx" and "pytket". A function takes a
        `Pattern`, and returns a `Circuit` or the text of a circuit's file. Each answer goes through `check_circuit`,
        and its row has the columns `two_qudit_gates` and `non_clifford_gates`. A graph without angles gets random ones.
    dataset : path, optional
        A dataset, or a folder of graph files, that replaces the graphs of a config or those that are given
        in memory. It cannot go with a `source` that is itself the path of stored graphs.
    skip_bad_files : bool, default False
        Whether a bad graph file in a folder is left out, and not refused.
    strict : bool, default False
        Whether to raise, once all is timed and saved, if any finder was wrong, failed or timed out.
    overwrite : bool, default False
        Whether to time everything again. The results that `out` holds are replaced once the new ones are complete.
    encoding : str, optional
        The encoding of the config's file and of graph files, such as "cp1251". Unicode needs none.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows it when that is a terminal.
    when_ready : callable, optional
        It is called without arguments once the finders have loaded, before any is timed.
    baseline : str, optional
        The finder that the report measures speed-ups against. Giving finders or extractors drops the config's baseline.
    graphs : path, optional
        A folder of graph files to time on beside a config's cells, relative to the config's file.
    workdir : path, optional
        The folder in which the finders run, and their modules and programs are looked for, relative to the config's
        file. By default they run in the current folder, and are looked for there and beside the config.
    instances : int, default 3
        The number of graphs that are taken from each cell of a config or a dataset.
    timeout : float, default 10
        The seconds that one call may take.
    rounds : int, default 5
        The number of samples for each finder and graph.
    min_time : float, default 0.01
        The seconds that a sample should last. A shorter call is repeated to fill them.
    threads : int, default 1
        The number of threads that a finder's numerical libraries may use.
    operations : bool, default False
        Whether to count field operations too, for the finders that `count_operations` takes.
    memory_mb : int, optional
        The megabytes that a finder's calls may add to its process. By default, 80% of what is available.

    Returns
    -------
    pandas.DataFrame
        A row for each finder and graph, with the columns that docs/benchmarks.md lists. Its `attrs["left_out"]`
        says why each skipped file is bad. With `out`, its `attrs["summary"]` has the report's headline.

    Raises
    ------
    InputError
        If an argument, the config or a graph file is bad, there is no graph, or a finder cannot be loaded.
        Also if `out` holds other files, results that this run cannot resume, or a report that was edited.
    RunError
        If the results cannot be written. With `strict`, also if any row failed.
    DatasetError
        If the dataset is damaged.

    Examples
    --------
    The wire has flow, so a finder that always says no is wrong.

    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> finders = {"hopeful": lambda graph: True, "gloomy": lambda graph: None}
    >>> table = fdgen.run_benchmark([wire], finders, rounds=1)
    >>> table[["finder", "n", "status"]].values.tolist()
    [['hopeful', 2, 'ok'], ['gloomy', 2, 'wrong']]
    >>> table["detail"][1]
    'it says no flow, but the graph has one'
    """
    overrides: dict[str, object] = dict(settings)
    if finders is not None:
        overrides["finders"] = finders
    if extractors is not None:
        overrides["extractors"] = extractors
    config, gathered = config_and_instances(source, dataset=dataset, overrides=overrides, encoding=encoding)
    if gathered.left_out and not skip_bad_files:
        raise InputError(gathered.left_out[0])
    for refusal in gathered.left_out:
        logging.getLogger("fdgen").warning("leaving out %s", refusal)
    with showing_progress(progress), scratch_folder() as scratch:
        folder = Folder(scratch if out is None else out)
        results, summary = _run_in_folder(
            config, gathered.instances, folder, overwrite=overwrite, with_report=out is not None, when_ready=when_ready
        )
    table = results_table(results).to_pandas(use_threads=False)
    table.attrs["left_out"] = gathered.left_out
    if out is None:
        table = table.assign(counterexample=None)  # Their files went with the scratch folder.
    else:
        table.attrs["summary"] = summary
    if strict:
        check_none_failed(table)
    return table


def run_config(
    config: ConfigSource,
    workers: int | None = 1,
    *,
    skip_bad_files: bool = False,
    strict: bool = False,
    overwrite: bool = False,
    encoding: str | None = None,
    progress: bool | None = False,
    when_ready: Callable[[], None] | None = None,
    when_generated: Callable[[DatasetInfo], None] | None = None,
) -> pd.DataFrame:
    """Generate a config's dataset into datasets/NAME, and time its finders into reports/NAME, as `fdgen run` does.

    NAME is the config's `name`, or else that of its file. A config without `[[data]]` is only timed. The same call
    resumes a run that was cut short. To choose other folders, call `generate_dataset` and `run_benchmark`.

    Parameters
    ----------
    config : str, os.PathLike or dict
        The path of a TOML config, or a dict with the same keys. docs/config.md lists them.
    workers : int or None, default 1
        The number of processes that generate. None takes one per core, as memory allows.
    skip_bad_files : bool, default False
        Whether a bad file in the config's folder of `graphs` is left out, and not refused.
    strict : bool, default False
        Whether to raise, once all is timed and saved, if any finder was wrong, failed or timed out.
    overwrite : bool, default False
        Whether to replace the dataset and the results. Other files stay.
    encoding : str, optional
        The encoding of the config's file and of graph files, such as "cp1251". Unicode needs none.
    progress : bool or None, default False
        Whether to show bars on standard error. None shows them when that is a terminal.
    when_ready : callable, optional
        It is called without arguments once the finders have loaded, before anything is generated.
    when_generated : callable, optional
        It is called with the `DatasetInfo` once the dataset is complete, before any finder is timed.

    Returns
    -------
    pandas.DataFrame
        The table of `run_benchmark`.

    Raises
    ------
    InputError
        If the config or an argument is bad, a finder cannot be loaded, or a folder holds other work.
    RunError
        If the dataset cannot be finished. With `strict`, also if any row failed.

    Examples
    --------
    >>> import fdgen
    >>> block = {"d": 3, "n": 8, "io": [[2, 2]], "count": 4}
    >>> settings = {"finders": ["causal"], "instances": 2, "rounds": 1}
    >>> table = fdgen.run_config({"name": "small", "data": [block], "benchmark": settings})
    >>> table["status"].tolist()
    ['ok', 'ok']
    >>> fdgen.describe_dataset("datasets/small").rows
    4
    """
    loaded = benchmark_config(config, overrides={}, encoding=encoding)
    dataset_folder = loaded.default_folder("datasets")
    has_dataset = bool(loaded.portions)
    if has_dataset:
        check_target(loaded, Folder(dataset_folder), Options(overwrite=overwrite))

    # The benchmark calls this once its finders have loaded, so that a bad finder is refused before the long work.
    def generate() -> None:
        if when_ready is not None:
            when_ready()
        if has_dataset:
            info = generate_dataset(loaded, dataset_folder, workers, overwrite=overwrite, progress=progress)
            if when_generated is not None:
                when_generated(info)

    return run_benchmark(
        loaded,
        out=loaded.default_folder("reports"),
        skip_bad_files=skip_bad_files,
        strict=strict,
        overwrite=overwrite,
        encoding=encoding,
        progress=progress,
        when_ready=generate,
    )


def check_none_failed(table: pd.DataFrame) -> None:
    """Raise a RunError if any row of a benchmark's table is wrong, failed or timed out."""
    failed = table[table["status"].isin(FAILED)]
    if len(failed) > 0:
        finders = ", ".join(failed["finder"].unique())
        raise RunError(f"{counted(len(failed), 'row')} failed, from {finders}")


def _run_in_folder(
    config: Config,
    instances: list[Instance],
    folder: Folder,
    *,
    overwrite: bool,
    with_report: bool,
    when_ready: Callable[[], None] | None,
) -> tuple[Results, str]:
    """Time the config's finders on the instances, and save the results. Return them and the report's summary."""
    if not instances:
        raise InputError(f"{config.path}: a benchmark needs a [[data]] block, `graphs`, or --dataset")
    if folder.local is None:
        raise InputError(f"a report needs a folder on this machine, got {folder}")
    warn_if_interpreted()
    results = resuming.new_results(config)
    with locked(folder):
        folder.check_writable([RESULTS])
        earlier = resuming.earlier_results(folder, results, instances, overwrite=overwrite)
        with loaded_finders(config) as processes:
            if with_report:
                resuming.note_dependencies(results, processes, config)
            work_folder, waiting = resuming.take_over(
                folder, results, instances, earlier=earlier, processes=processes, overwrite=overwrite
            )
            if waiting:
                _check_may_publish(folder, earlier)
            if when_ready is not None:
                when_ready()  # Nothing can be refused any more.
            # Idle BLAS threads spin for a while after a check, and would compete with the finder.
            with one_thread():
                measure_all(processes, waiting, config.benchmark, results=results, folder=work_folder)
        if not with_report:
            return results, ""
        kit = resuming.kit_of(config, instances, processes, results)
        summary = _publish(folder, results, kit, work_folder=work_folder, earlier=earlier)
        return results, summary


def _check_may_publish(folder: Folder, earlier: Results | None) -> None:
    """Refuse before the long work what `_publish` would refuse after it."""
    checksums = report_checksums(folder, earlier)
    written = set(checksums or ())
    replaced = sorted(written - counterexamples_among(written))
    check_may_replace(folder, [*PAGES, REPEAT_FILE, *replaced], checksums)


def _publish(
    folder: Folder, results: Results, kit: resuming.Kit, *, work_folder: Folder, earlier: Results | None
) -> str:
    """Replace the earlier results and all that lies beside them in one change. Return the report's summary."""
    results.run.pop("unfinished", None)
    results.run["experiment"] = kit.experiment
    report = draw_report(results)

    checksums = report_checksums(folder, earlier)
    counterexamples = counterexamples_among(trial.counterexample for trial in results.trials)
    earlier_files = folder.list("wrong") if checksums is None else checksums
    outdated = counterexamples_among(earlier_files) - counterexamples
    outdated |= {path for path in checksums or () if resuming.is_of_a_kit(path)}
    files = dict.fromkeys(outdated, None) | report.files | kit.files
    has_draft = work_folder is not folder
    if has_draft:
        files |= {path: work_folder.read(path) for path in counterexamples if work_folder.has(path)}

    with Change(folder, checksums) as change:
        if has_draft and earlier is None:
            change.set_aside(RESULTS)
        change.put(RESULTS, results_bytes(results))
        change.put_own_files(files)
    assert folder.local is not None
    for program in (folder.local / path for path in kit.programs):
        with contextlib.suppress(OSError):  # Not every file system has modes.
            program.chmod(program.stat().st_mode | stat.S_IXUSR)
    folder.tidy()
    return report.summary
