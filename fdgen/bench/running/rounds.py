"""Every instance in turn, with the results saved as they come."""

import hashlib
import math
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from fdgen.bench.contestants.answers import Judge
from fdgen.bench.results import ResultRow, Results, save_results
from fdgen.bench.running.contest import Entry, hold_contest, judged
from fdgen.bench.running.instances import Instance
from fdgen.bench.running.isolation import Failure, FinderProcess
from fdgen.bench.running.shrinking import shrink
from fdgen.config.loading import Config
from fdgen.errors import InputError
from fdgen.finders.counting import COUNTED, count_operations
from fdgen.interop.files.graph_file import graph_json
from fdgen.model.arguments import MAX_VERTICES
from fdgen.model.graph import Graph, SparseGraph
from fdgen.support.folders import Folder
from fdgen.support.processes import progress_bar
from fdgen.support.text import file_name

_SHRINK_SECONDS = 5
# Saving rewrites the file, so in a very long run it waits until this many times its own cost has passed.
_SAVE_EVERY = 20


class Contestants(ExitStack):
    """The finders of a config, each loaded in its own process. Counterexamples go into the folder."""

    def __init__(self, config: Config, folder: Folder) -> None:
        super().__init__()
        self._settings, self._folder, folders = config.benchmark, folder, [Path.cwd(), config.path.parent.resolve()]
        with ExitStack() as stack:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="fdgen-")))
            self._processes = [
                FinderProcess(finder, self._settings, folders, scratch / str(index))
                for index, finder in enumerate(self._settings.finders)
            ]
            for process in self._processes:
                stack.callback(process.stop)
                process.start()
            self.versions = {process.finder.name: _load(process) for process in self._processes}
            self.push(stack.pop_all())

    def contest(self, instance: Instance, earlier: list[ResultRow]) -> list[ResultRow]:
        entries = [Entry(process, _skip_reason(process.finder.name, instance, earlier)) for process in self._processes]
        facts: dict[str, Any] = instance.cell | {"instance": instance.id}
        if not all(entry.failure for entry in entries):
            judge = Judge(instance.load())
            hold_contest(entries, judge, self._settings)
            facts |= {"has_flow": judge.flow is not None, "depth": judge.flow and judge.flow.depth}
        rows = [
            facts | entry.columns() | {"finder_version": self.versions[entry.process.finder.name]} for entry in entries
        ]
        for entry, row in zip(entries, rows, strict=True):
            finder = entry.process.finder
            if (
                self._settings.operations
                and not (entry.failure or finder.command)
                and (finder.function or finder.name) in COUNTED
            ):
                row["operations"] = count_operations(judge.graph, finder.function or finder.name)
            if row["status"] == "wrong":
                row["counterexample"] = self._save_counterexample(entry.process, judge.graph, row)
        return rows

    def _save_counterexample(self, process: FinderProcess, graph: Graph, row: ResultRow) -> str:
        faults = [row["detail"]]

        def still_fails(smaller: Graph) -> bool:
            try:
                process.set_up(smaller.to_sparse() if isinstance(graph, SparseGraph) else smaller)
                judged(process.probe(), Judge(smaller))
            except Failure as failure:
                faults.extend([failure.detail] if failure.cause == "wrong" else [])
                return failure.cause == "wrong"
            return False

        smallest = shrink(graph.to_dense(), still_fails, _SHRINK_SECONDS) if graph.n <= MAX_VERTICES else graph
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


def _skip_reason(finder: str, instance: Instance, earlier: list[ResultRow]) -> Failure | None:
    timeouts = (row for row in earlier if row["status"] == "timeout" and row["finder"] == finder)
    same = (row for row in timeouts if all(row[key] == value for key, value in instance.cell.items() if key != "n"))
    least = min((row["n"] for row in same), default=math.inf)
    return Failure("skipped", f"it timed out at n = {least}") if least < instance.cell["n"] else None


def save_as_they_come(folder: Folder, results: Results, contests: Iterator[list[ResultRow]], total: int) -> None:
    next_save = 0.0
    try:
        with progress_bar(total, "graphs") as progress:
            for rows in contests:
                results.rows += rows
                if (start := time.monotonic()) >= next_save:
                    save_results(folder, results)
                    next_save = start + _SAVE_EVERY * (time.monotonic() - start)
                progress.update()
        results.run["complete"] = True
    finally:
        save_results(folder, results)
