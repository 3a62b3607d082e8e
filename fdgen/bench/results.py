"""results.parquet: a row per finder and instance. Its metadata describes the run, so it is whole by itself."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fdgen.errors import InputError
from fdgen.support.folders import Folder
from fdgen.support.parquet import open_parquet

RESULTS = "results.parquet"
FORMAT = 1
FAILED = ("wrong", "error", "timeout")
_LATER_KNOBS = {"pauli": pa.float64(), "clifford": pa.float64(), "negatives": pa.string(), "storage": pa.string()}
# Files of this format need not have these columns, which are then null.
_OPTIONAL = _LATER_KNOBS | {"operations": pa.int64()}
KNOB_KEYS = ("overlap", "no_flow", "x_like", "layer_width", "degree", "density", "bipartite", *_LATER_KNOBS)
CELL_KEYS = ("family", "d", "n", "n_inputs", "n_outputs", *KNOB_KEYS)

_METADATA_KEY = b"fdgen"
_SCHEMA = pa.schema(
    {
        "finder": pa.string(),
        "family": pa.string(),
        **dict.fromkeys(["d", "n", "n_inputs", "n_outputs"], pa.int32()),
        "seconds": pa.float64(),
        "status": pa.string(),
        "cause": pa.string(),
        "detail": pa.string(),
        "instance": pa.string(),
        "has_flow": pa.bool_(),
        "depth": pa.int32(),
        **dict.fromkeys(["overlap", "layer_width"], pa.int64()),
        **dict.fromkeys(["no_flow", "x_like", "degree", "density"], pa.float64()),
        "bipartite": pa.bool_(),
        "samples": pa.list_(pa.float64()),
        "loops": pa.int32(),
        "peak_memory": pa.int64(),
        "load": pa.float64(),
        "finder_version": pa.string(),
        "counterexample": pa.string(),
        **_OPTIONAL,
    }
)

ResultRow = dict[str, Any]


@dataclass
class Results:
    """`run` has the format version, name, start, machine, resolved config, and whether the run is complete."""

    run: dict[str, Any]
    rows: list[ResultRow]

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.run["config"]["benchmark"])

    @property
    def finders(self) -> list[str]:
        return [finder["name"] for finder in self.settings["finders"]]


def results_table(results: Results) -> pa.Table:
    return pa.Table.from_pylist(results.rows, _SCHEMA.with_metadata({_METADATA_KEY: json.dumps(results.run)}))


def save_results(folder: Folder, results: Results) -> None:
    sink = pa.BufferOutputStream()
    pq.write_table(results_table(results), sink, compression="zstd")
    folder.write(RESULTS, bytes(sink.getvalue()))


def load_results(path: Path) -> Results:
    """From a report's folder, or the file itself."""
    file = path if path.is_file() else path / RESULTS
    if not file.is_file():
        raise InputError(f"{path} holds no {RESULTS}; `fdgen bench` writes one")
    try:
        table = open_parquet(file.read_bytes()).read(use_threads=False)
        run = json.loads(table.schema.metadata[_METADATA_KEY])
        if run["format_version"] <= FORMAT:
            names = [name for name in _SCHEMA.names if name in table.column_names or name not in _OPTIONAL]
            return Results(run, [dict.fromkeys(_OPTIONAL) | row for row in table.select(names).to_pylist()])
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError):
        raise InputError(f"{file} is damaged, or was not written by `fdgen bench`") from None
    raise InputError(
        f"{file} has result format {run['format_version']}, but this fdgen reads up to {FORMAT}; upgrade fdgen"
    )


UNSTABLE_SPREAD = 0.10


def spread(samples: Sequence[float]) -> float:
    """Half the interquartile range, as a share of the median."""
    low, middle, high = np.percentile(samples, [25, 50, 75])
    return float((high - low) / 2 / middle) if middle else 0.0
