"""The files under wrong/ in a report. Each holds a small graph on which a finder is wrong."""

import hashlib
import re
from collections.abc import Iterable
from typing import NamedTuple

from fdgen.bench.adapters_contestants_answers import Judge
from fdgen.bench.isolation import FinderProcess
from fdgen.bench.measuring_running_contest import judged
from fdgen.bench.results import ResultRow
from fdgen.bench.shrinking import shrink
from fdgen.bench.worker_running_failures import Failure
from fdgen.interop.graph_file import graph_json
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_storing import fits_densely, stored_like
from fdgen.support.folders import Change, Folder, stored_checksums
from fdgen.support.text import file_name

_SHRINK_SECONDS = 5
_PATH_OF_A_COUNTEREXAMPLE = re.compile(r"wrong/[^/\\]+\.json")


class _Counterexample(NamedTuple):
    """A graph, and what is wrong with the finder's answer on it."""

    graph: Graph
    fault: str


def save_counterexample(folder: Folder, process: FinderProcess, graph: Graph, row: ResultRow) -> str:
    """Shrink and save the graph of a row whose status is "wrong". Return the file's path within the folder."""
    finder = row["finder"]
    instance = row["instance"]
    smallest = _shrunk(_Counterexample(graph, fault=row["detail"]), process)
    tag = hashlib.sha256(f"{finder}/{instance}".encode()).hexdigest()[:8]
    path = f"wrong/{file_name(finder)}-{tag}.json"
    notes = {"finder": finder, "fault": smallest.fault, "shrunk_from": instance}
    with Change(folder, stored_checksums(folder, is_fdgens=False)) as change:
        change.put_own_files({path: graph_json(smallest.graph, notes).encode()})
    return path


def counterexamples_among(paths: Iterable[str | None]) -> set[str]:
    """The paths may have been read from a file, so one that leads anywhere else is ignored."""
    return {path for path in paths if path and _PATH_OF_A_COUNTEREXAMPLE.fullmatch(path)}


def _shrunk(original: _Counterexample, process: FinderProcess) -> _Counterexample:
    """Shrinking works on a matrix, so a graph that is too large for one stays as it is."""
    if not fits_densely(original.graph):
        return original
    latest_fault = original.fault

    def still_fails(smaller: Graph) -> bool:
        nonlocal latest_fault
        try:
            process.set_up(stored_like(original.graph, smaller))
            judged(process.probe(), Judge(smaller))
        except Failure as failure:
            if failure.cause == "wrong":
                latest_fault = failure.detail
                return True
        return False

    smallest = shrink(original.graph.to_dense(), still_fails, seconds=_SHRINK_SECONDS)
    return _Counterexample(smallest, latest_fault)
