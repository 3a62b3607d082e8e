"""results.parquet: a row per finder and instance. Its metadata describes the run, so it is whole by itself."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, NotRequired, TypedDict

import pyarrow as pa
import pyarrow.parquet as pq

from fdgen.bench.statistics import Timing, timing_of
from fdgen.corpus.shards import open_parquet
from fdgen.errors import InputError
from fdgen.finders.find import BUILT_IN
from fdgen.support.folders import Folder
from fdgen.support.machine import Machine

RESULTS = "results.parquet"
FORMAT = 1
# Beside the results lie a config that repeats the run, and the finders and graphs that it needs.
REPEAT_FILE = "repeat.toml"
FINDERS_FOLDER = "finders"
GRAPHS_FILE = "graphs.jsonl"
# The statuses that count against a finder. The others are "ok", "skipped" and "unsupported".
FAILED = ("wrong", "error", "timeout")
# What a finder gives for a graph with flow: the flow, or only the verdict that there is one.
AnswerKind = Literal["flow", "verdict"]

# These built-in entries do not answer whether a graph has flow. A causal finder does only by finding a causal one.
_OWN_CAUSAL_FINDERS = [name for name, method in BUILT_IN.items() if method.is_causal]
CAUSAL_FINDERS = (*_OWN_CAUSAL_FINDERS, "graphix-causal", "swiflow-causal")
YARDSTICKS = ("flint-inverse",)

_OPTIONAL_KNOBS = {"pauli": pa.float64(), "clifford": pa.float64(), "negatives": pa.string(), "storage": pa.string()}
# The columns that tell which cell a row's graph is from. A knob is null where the family has no use for it.
_KNOB_KEYS = ("overlap", "no_flow", "x_like", "layer_width", "degree", "density", "bipartite", *_OPTIONAL_KNOBS)
CELL_KEYS = ("family", "d", "n", "n_inputs", "n_outputs", *_KNOB_KEYS)

_REQUIRED_COLUMNS = {
    "finder": pa.string(),
    "family": pa.string(),
    "d": pa.int32(),
    "n": pa.int32(),
    "n_inputs": pa.int32(),
    "n_outputs": pa.int32(),
    "seconds": pa.float64(),
    "status": pa.string(),
    "cause": pa.string(),
    "detail": pa.string(),
    "instance": pa.string(),
    "has_flow": pa.bool_(),
    "depth": pa.int32(),
    "overlap": pa.int64(),
    "layer_width": pa.int64(),
    "no_flow": pa.float64(),
    "x_like": pa.float64(),
    "degree": pa.float64(),
    "density": pa.float64(),
    "bipartite": pa.bool_(),
    "samples": pa.list_(pa.float64()),
    "loops": pa.int32(),
    "peak_memory": pa.int64(),
    "load": pa.float64(),
    "finder_version": pa.string(),
    "counterexample": pa.string(),
}
# Files of this format need not have these columns, which are then null.
_OPTIONAL_COLUMNS = _OPTIONAL_KNOBS | {
    "operations": pa.int64(),
    "has_causal_flow": pa.bool_(),
    "answer": pa.string(),
    "is_constant": pa.bool_(),
    "graph_digest": pa.string(),
}
_SCHEMA = pa.schema(_REQUIRED_COLUMNS | _OPTIONAL_COLUMNS)
_METADATA_KEY = b"fdgen"
# The key of a run's `code` that every run has.
FDGENS_SOURCE = "fdgen's source"

# A row as Arrow takes and gives it, by the names of the columns. One that is yet to be saved may leave out its nulls.
ResultRow = dict[str, Any]


class FinderEntry(TypedDict):
    """A finder as the config lists it."""

    name: str
    function: NotRequired[str]
    command: NotRequired[list[str]]
    files: NotRequired[list[str]]


class Settings(TypedDict):
    """The config's `[benchmark]` table, with its defaults filled in."""

    finders: list[FinderEntry]
    instances: int
    timeout: float
    rounds: int
    min_time: float
    threads: int
    baseline: NotRequired[str]
    graphs: NotRequired[str]
    workdir: NotRequired[str]
    operations: NotRequired[bool]
    memory_mb: NotRequired[int]


class Unfinished(TypedDict):
    """What a run needs in order to go on with finders of the user's. It has paths, so a finished run drops it."""

    stamps: dict[str, str]  # By its path, that of each file that those finders might read.
    modules: dict[str, dict[str, str]]  # For each finder, the files of its modules.


class NamedFile(TypedDict):
    finder: str
    path: str  # Within the report's copy of the finders.
    sha256: str
    is_copied: bool


class Experiment(TypedDict):
    """What it takes to repeat a run."""

    config: dict[str, Any]  # The keys of a short config.
    needs_graphs: bool  # Whether the graphs were too large to save, so that the command must name them.
    files: list[NamedFile]
    libraries: dict[str, str]  # The versions of those that the finders imported.


class Run(TypedDict):
    """The metadata of the file. An older file lacks the keys that are not required."""

    format_version: int
    name: str
    started: str  # A time in the form of ISO 8601.
    complete: bool
    machine: Machine
    config: dict[str, Any]  # The resolved config, which has the Settings under "benchmark".
    code: NotRequired[dict[str, str]]  # A digest of each thing that the results depend on, by a phrase that names it.
    unfinished: NotRequired[Unfinished]
    experiment: NotRequired[Experiment]


@dataclass
class Results:
    run: Run
    rows: list[ResultRow]

    @property
    def settings(self) -> Settings:
        settings: Settings = self.run["config"]["benchmark"]
        return settings

    @property
    def finders(self) -> list[str]:
        """Their names, in the order of the config."""
        return [finder["name"] for finder in self.settings["finders"]]

    def finders_among(self, built_in: Sequence[str]) -> set[str]:
        """The names under which the run has any of these built-in entries."""
        return {finder["name"] for finder in self.settings["finders"] if function_of(finder) in built_in}


def function_of(finder: FinderEntry) -> str | None:
    """The built-in entry or the function that a finder calls, whatever it is named. None if it runs a command."""
    if "command" in finder:
        return None
    return finder.get("function", finder["name"])


def results_table(results: Results) -> pa.Table:
    schema = _SCHEMA.with_metadata({_METADATA_KEY: json.dumps(results.run)})
    return pa.Table.from_pylist(results.rows, schema)


def results_bytes(results: Results) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(results_table(results), sink, compression="zstd")
    return bytes(sink.getvalue())


def save_results(folder: Folder, results: Results) -> None:
    folder.write(RESULTS, results_bytes(results))


def load_results(path: Path) -> Results:
    """From a report's folder, or the file itself."""
    file = path if path.is_file() else path / RESULTS
    if not file.is_file():
        raise InputError(f"{path} holds no {RESULTS}; `fdgen bench` writes one")
    try:
        table = open_parquet(file.read_bytes()).read(use_threads=False)
        run: Run = json.loads(table.schema.metadata[_METADATA_KEY])
        if run["format_version"] <= FORMAT:
            return Results(run, _rows_of(table))
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{file} is damaged, or was not written by `fdgen bench`") from None
    raise InputError(
        f"{file} has result format {run['format_version']}, but this fdgen reads up to {FORMAT}; upgrade fdgen"
    )


def _rows_of(table: pa.Table) -> list[ResultRow]:
    """Rows with every column. It raises KeyError if the table lacks a required one."""
    optional_here = [name for name in _OPTIONAL_COLUMNS if name in table.column_names]
    stored_rows = table.select([*_REQUIRED_COLUMNS, *optional_here]).to_pylist()
    nulls = dict.fromkeys(_OPTIONAL_COLUMNS)
    return [nulls | row for row in stored_rows]


# ==== was bench/reporting/trials.py ====
# The rows of results.parquet as records with named fields.

KnobValue = float | str | None


class CellKeys(NamedTuple):
    """What the graphs of one cell have in common."""

    family: str
    d: int
    n: int
    n_inputs: int
    n_outputs: int
    knob_values: tuple[KnobValue, ...]  # In the order of KNOB_KEYS. Unlike a dict, a tuple can be hashed.

    @property
    def knobs(self) -> dict[str, KnobValue]:
        return dict(zip(_KNOB_KEYS, self.knob_values, strict=True))

    @property
    def spare_outputs(self) -> int:
        return self.n_outputs - self.n_inputs


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One finder on one graph."""

    finder: str
    finder_version: str
    load: float  # The machine's load average over the last minute.

    # The graph.
    keys: CellKeys
    instance: str
    graph_digest: str | None  # None where the results do not record it.
    has_flow: bool | None
    has_causal_flow: bool | None  # None where the results do not record it.
    depth: int | None

    # The outcome. Only a trial whose status is not "ok" has a cause and a detail.
    status: str
    cause: str | None
    detail: str | None
    counterexample: str | None  # The file of a small graph on which the finder is wrong.

    # The measurements, which only a trial whose status is "ok" has.
    samples: Sequence[float]
    peak_memory: int | None
    operations: int | None
    answer: AnswerKind | None  # None where the results do not tell.
    is_constant: bool | None  # Whether it gave one verdict for two tiny graphs, of which only one has flow.

    @cached_property
    def timing(self) -> Timing:
        return timing_of(self.samples)


def trials_of(results: Results) -> list[Trial]:
    return [_trial(row) for row in results.rows]


def _trial(row: ResultRow) -> Trial:
    return Trial(
        finder=row["finder"],
        finder_version=row["finder_version"],
        load=row["load"],
        keys=_cell_keys(row),
        instance=row["instance"],
        graph_digest=row.get("graph_digest"),
        has_flow=row.get("has_flow"),
        has_causal_flow=row.get("has_causal_flow"),
        depth=row.get("depth"),
        status=row["status"],
        cause=row.get("cause"),
        detail=row.get("detail"),
        counterexample=row.get("counterexample"),
        samples=row.get("samples") or [],
        peak_memory=row.get("peak_memory"),
        operations=row.get("operations"),
        answer=row.get("answer"),
        is_constant=row.get("is_constant"),
    )


def _cell_keys(row: ResultRow) -> CellKeys:
    return CellKeys(
        family=row["family"],
        d=row["d"],
        n=row["n"],
        n_inputs=row["n_inputs"],
        n_outputs=row["n_outputs"],
        knob_values=tuple(row[key] for key in _KNOB_KEYS),
    )
