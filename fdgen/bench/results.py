"""The results of a benchmark, and results.parquet, which stores them.

A *trial* is one finder on one graph, and is one row of the file. The file's metadata describes the *run*: its machine,
its config, and what it takes to resume or repeat it. So the file is whole by itself.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, NotRequired, Self, TypedDict

import pyarrow as pa
import pyarrow.parquet as pq

from fdgen.bench.statistics import Timing, timing_of
from fdgen.corpus.shards import open_parquet
from fdgen.errors import InputError
from fdgen.finders.find import BUILT_IN
from fdgen.generators.cell import Cell
from fdgen.support.folders import Folder
from fdgen.support.machine import Machine

RESULTS = "results.parquet"
FORMAT = 1
FORMAT_OF_EXTRACTORS = 2  # It has three more columns.
# Beside the results lie a config that repeats the run, and the finders and graphs that it needs.
REPEAT_FILE = "repeat.toml"
FINDERS_FOLDER = "finders"
GRAPHS_FILE = "graphs.jsonl"

# The statuses that count against a finder. The others are "ok", "skipped" and "unsupported".
FAILED = ("wrong", "unproved", "error", "timeout")
# What a finder gives for a graph with flow: the flow, or only the verdict that there is one.
# An extractor gives a circuit.
AnswerKind = Literal["flow", "verdict", "circuit"]

# The entries that other libraries serve through peers.py, by what they look for. A yardstick looks for no flow at all.
_FLOW_PEERS = ("graphix", "swiflow", "pyzx", "graphix-pauli", "swiflow-pauli", "pyzx-pauli")
_CAUSAL_PEERS = ("graphix-causal", "swiflow-causal")
YARDSTICKS = ("flint-inverse",)
# A finder that calls none of these is the user's own.
BUILT_IN_ENTRIES = (*BUILT_IN, *_FLOW_PEERS, *_CAUSAL_PEERS, *YARDSTICKS)
# These answer whether a graph has flow only where they find a causal one.
CAUSAL_FINDERS = (*(name for name, method in BUILT_IN.items() if method.is_causal), *_CAUSAL_PEERS)


# Trials


class CellKeys(NamedTuple):
    """What the graphs of one cell have in common. Each field is a column of the file."""

    family: str
    d: int
    n: int
    n_inputs: int
    n_outputs: int

    # The knobs. Each is None where the family has no use for it.
    overlap: int | None
    no_flow: float | None
    x_like: float | None
    layer_width: int | None
    degree: float | None
    density: float | None
    bipartite: bool | None
    pauli: float | None
    clifford: float | None
    negatives: str | None
    layers: int | None
    stall: float | None
    connected: bool | None
    storage: str | None  # "edges", or None for matrices.
    angles: str | None  # Only extractors get any. Those of users' own patterns have no kind.

    @classmethod
    def among(cls, values: Mapping[str, Any]) -> Self:
        """Other values are passed over, and an absent key is None."""
        return cls._make(map(values.get, cls._fields))

    def as_cell(self) -> Cell:
        """It is not checked, since an earlier version may have timed what is now refused."""
        return Cell(**{name: value for name, value in self._asdict().items() if value is not None})

    @property
    def knobs(self) -> dict[str, float | str | None]:
        names = self._fields[self._fields.index("overlap") :]
        return {name: getattr(self, name) for name in names}

    @property
    def spare_outputs(self) -> int:
        return self.n_outputs - self.n_inputs


@dataclass(kw_only=True)
class Trial:
    """One finder on one graph. Each field but `cell` is a column of the file."""

    finder: str
    finder_version: str
    load: float  # The machine's load average over the last minute.

    # The graph. One that every finder skipped was never loaded, so only its cell and its id are known.
    cell: CellKeys
    instance: str
    graph_digest: str | None = None
    has_flow: bool | None = None
    has_causal_flow: bool | None = None
    depth: int | None = None  # The least of any flow.

    # The outcome. Only a trial whose status is not "ok" has a cause and a detail.
    status: str
    cause: str | None = None
    detail: str | None = None
    counterexample: str | None = None  # The file of a small graph on which the finder is wrong.

    # The measurements of a trial whose status is "ok".
    seconds: float | None = None  # The median of the samples.
    samples: list[float] | None = None  # Each is the mean seconds of `loops` calls.
    loops: int | None = None
    peak_memory: int | None = None
    operations: int | None = None
    answer: AnswerKind | None = None
    is_constant: bool | None = None  # Whether it gave one verdict for two tiny graphs, of which only one has flow.
    two_qudit_gates: int | None = None
    non_clifford_gates: int | None = None

    @cached_property
    def timing(self) -> Timing:
        """It is worked out once, so the samples must be final by then."""
        return timing_of(self.samples or [])


# The run, as the file's metadata describes it

# The key of a run's `code` that every run has.
FDGENS_SOURCE = "fdgen's source"


class FinderEntry(TypedDict):
    """A finder as the config lists it."""

    name: str
    function: NotRequired[str]
    command: NotRequired[list[str]]
    files: NotRequired[list[str]]


class Settings(TypedDict):
    """The config's `[benchmark]` table, with its defaults filled in."""

    finders: NotRequired[list[FinderEntry]]  # It has either these or the next.
    extractors: NotRequired[list[FinderEntry]]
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
    trials: list[Trial]

    @property
    def settings(self) -> Settings:
        settings: Settings = self.run["config"]["benchmark"]
        return settings

    @property
    def has_extractors(self) -> bool:
        return "extractors" in self.settings

    @property
    def noun(self) -> str:
        """What its report calls each of its entries."""
        return "extractor" if self.has_extractors else "finder"

    @property
    def entries(self) -> list[FinderEntry]:
        return self.settings["extractors"] if self.has_extractors else self.settings["finders"]

    @property
    def finders(self) -> list[str]:
        """The names of its entries, in the order of the config."""
        return [finder["name"] for finder in self.entries]

    def finders_among(self, built_in: Sequence[str]) -> set[str]:
        """The names under which the run has any of these built-in entries."""
        return {finder["name"] for finder in self.settings.get("finders", []) if function_of(finder) in built_in}


def function_of(finder: FinderEntry) -> str | None:
    """The built-in entry or the function that a finder calls, whatever it is named. None if it runs a command."""
    if "command" in finder:
        return None
    return finder.get("function", finder["name"])


# The file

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
# An older file of this format may lack these columns, which are then None in its trials.
_OPTIONAL_COLUMNS = {
    "pauli": pa.float64(),
    "clifford": pa.float64(),
    "negatives": pa.string(),
    "layers": pa.int64(),
    "stall": pa.float64(),
    "connected": pa.bool_(),
    "storage": pa.string(),
    "operations": pa.int64(),
    "has_causal_flow": pa.bool_(),
    "answer": pa.string(),
    "is_constant": pa.bool_(),
    "graph_digest": pa.string(),
}
_COLUMNS_OF_EXTRACTORS = {"angles": pa.string(), "two_qudit_gates": pa.int64(), "non_clifford_gates": pa.int64()}
_METADATA_KEY = b"fdgen"


def save_results(folder: Folder, results: Results) -> None:
    folder.write(RESULTS, results_bytes(results))


def results_bytes(results: Results) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(results_table(results), sink, compression="zstd")
    return bytes(sink.getvalue())


def results_table(results: Results) -> pa.Table:
    rows = [vars(trial) | trial.cell._asdict() for trial in results.trials]
    columns = _REQUIRED_COLUMNS | _OPTIONAL_COLUMNS | (_COLUMNS_OF_EXTRACTORS if results.has_extractors else {})
    schema = pa.schema(columns, metadata={_METADATA_KEY: json.dumps(results.run)})
    return pa.Table.from_pylist(rows, schema)  # It takes only the keys that the schema has.


def load_results(path: Path) -> Results:
    """From a report's folder, or the file itself."""
    file = path if path.is_file() else path / RESULTS
    if not file.is_file():
        raise InputError(f"{path} holds no {RESULTS}; `fdgen bench` writes one")
    try:
        table = open_parquet(file.read_bytes()).read(use_threads=False)
        run: Run = json.loads(table.schema.metadata[_METADATA_KEY])
        if run["format_version"] <= FORMAT_OF_EXTRACTORS:
            return Results(run, _trials_in(table))
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{file} is damaged, or was not written by `fdgen bench`") from None
    raise InputError(
        f"{file} has result format {run['format_version']}, but this fdgen reads up to {FORMAT_OF_EXTRACTORS}; "
        "upgrade fdgen"
    )


def _trials_in(table: pa.Table) -> list[Trial]:
    """It raises KeyError if the table lacks a required column."""
    optional_here = [name for name in _OPTIONAL_COLUMNS | _COLUMNS_OF_EXTRACTORS if name in table.column_names]
    trials = []
    for row in table.select([*_REQUIRED_COLUMNS, *optional_here]).to_pylist():
        fields = {name: value for name, value in row.items() if name not in CellKeys._fields}
        trials.append(Trial(cell=CellKeys.among(row), **fields))
    return trials
