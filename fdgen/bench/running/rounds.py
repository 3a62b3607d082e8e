"""`fdgen bench`: every instance in turn, with the results saved as they come."""

import hashlib
import logging
import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from fdgen.bench.contestants.answers import Judge
from fdgen.bench.results import ResultRow, Results, save_results
from fdgen.bench.running import resuming
from fdgen.bench.running.contest import Entry, hold_contest, judged
from fdgen.bench.running.instances import Instance
from fdgen.bench.running.isolation import Failure, FinderProcess
from fdgen.bench.running.shrinking import shrink
from fdgen.config.loading import Config
from fdgen.errors import InputError
from fdgen.interop.files.graph_file import graph_json
from fdgen.model.graph import OpenGraph
from fdgen.support.folders import WORK, Folder
from fdgen.support.locking import locked
from fdgen.support.processes import progress_bar
from fdgen.support.text import counted, file_name

_SHRINK_SECONDS = 5
# Saving rewrites the file, so in a very long run it waits until this many times its own cost has passed.
_SAVE_EVERY = 20


class Benchmarker:
    """Checks its folder when made. Nothing is written before `run`, which needs `finders_loaded`."""

    def __init__(self, config: Config, instances: list[Instance], folder: Folder, overwrite: bool) -> None:
        if not instances:
            raise InputError(f"{config.path}: a benchmark needs a [[data]] block, `graphs`, or --dataset")
        self._config, self._folder, self._overwrite = config, folder, overwrite
        self._instances = sorted(instances, key=lambda instance: instance.cell["n"])
        self._results = resuming.new_results(config)
        self._earlier()

    def _earlier(self) -> Results | None:
        earlier = resuming.earlier_results(self._folder)
        if earlier and not self._overwrite:
            resuming.check_resumable(self._folder, earlier, self._results, self._instances)
        return earlier

    @contextmanager
    def finders_loaded(self) -> Iterator[None]:
        settings, folders = self._config.benchmark, [Path.cwd(), self._config.path.parent.resolve()]
        with ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fdgen-")))
            self._processes = [
                FinderProcess(finder, settings, folders, scratch / str(index))
                for index, finder in enumerate(settings.finders)
            ]
            for process in self._processes:
                stack.callback(process.stop)
                process.start()
            self._versions = {process.finder.name: _load(process) for process in self._processes}
            yield

    def run(self) -> Results:
        results = self._results
        # Idle BLAS threads spin for a while after a check, and would compete with the finder.
        with locked(self._folder.local and self._folder.local / WORK), threadpool_limits(1):
            settled = self._take_over(self._earlier())
            waiting = [instance for instance in self._instances if instance.id not in settled]
            next_save = 0.0
            try:
                with progress_bar(len(waiting), "graphs") as progress:
                    for instance in waiting:
                        results.rows += self._rows(instance)
                        if (start := time.monotonic()) >= next_save:
                            save_results(self._folder, results)
                            next_save = start + _SAVE_EVERY * (time.monotonic() - start)
                        progress.update()
                results.run["complete"] = True
            finally:
                save_results(self._folder, results)
        return results

    def _take_over(self, earlier: Results | None) -> set[str]:
        if earlier is None:
            return set()
        settled = set() if self._overwrite else resuming.settled_instances(earlier, self._versions)
        resuming.remove_counterexamples(self._folder, [row for row in earlier.rows if row["instance"] not in settled])
        if settled:
            self._results.rows = [row for row in earlier.rows if row["instance"] in settled]
            self._results.run["started"] = earlier.run["started"]
            logging.getLogger("fdgen").warning(
                "keeping the results on %s in %s; --overwrite times them again",
                counted(len(settled), "graph"),
                self._folder,
            )
        return settled

    def _rows(self, instance: Instance) -> list[ResultRow]:
        entries = [Entry(process, self._skip_reason(process.finder.name, instance)) for process in self._processes]
        facts: dict[str, Any] = instance.cell | {"instance": instance.id}
        if not all(entry.failure for entry in entries):
            judge = Judge(instance.load())
            hold_contest(entries, judge, self._config.benchmark)
            facts |= {"has_flow": judge.flow is not None, "depth": judge.flow and judge.flow.depth}
        rows = [
            facts | entry.columns() | {"finder_version": self._versions[entry.process.finder.name]} for entry in entries
        ]
        for entry, row in zip(entries, rows, strict=True):
            if row["status"] == "wrong":
                row["counterexample"] = self._save_counterexample(entry.process, judge.graph, row)
        return rows

    def _skip_reason(self, finder: str, instance: Instance) -> Failure | None:
        timeouts = (row for row in self._results.rows if row["status"] == "timeout" and row["finder"] == finder)
        same = (row for row in timeouts if all(row[key] == value for key, value in instance.cell.items() if key != "n"))
        least = min((row["n"] for row in same), default=math.inf)
        return Failure("skipped", f"it timed out at n = {least}") if least < instance.cell["n"] else None

    def _save_counterexample(self, process: FinderProcess, graph: OpenGraph, row: ResultRow) -> str:
        faults = [row["detail"]]

        def still_fails(smaller: OpenGraph) -> bool:
            try:
                process.set_up(smaller)
                judged(process.probe(), Judge(smaller))
            except Failure as failure:
                faults.extend([failure.detail] if failure.cause == "wrong" else [])
                return failure.cause == "wrong"
            return False

        smallest = shrink(graph, still_fails, _SHRINK_SECONDS)
        tag = hashlib.sha256(f"{row['finder']}/{row['instance']}".encode()).hexdigest()[:8]
        path = f"wrong/{file_name(row['finder'])}-{tag}.json"
        notes = {"finder": row["finder"], "fault": faults[-1], "shrunk_from": row["instance"]}
        self._folder.write(path, graph_json(smallest, notes).encode())
        return path


def _load(process: FinderProcess) -> str:
    try:
        return process.load()
    except Failure as failure:
        raise InputError(f"cannot load finder {process.finder.name!r}: {failure.detail}") from None
