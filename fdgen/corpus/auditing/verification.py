"""`fdgen verify`: prove every row again, exactly, and name the shard and row of any fault."""

from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from fdgen.config.grid import Portion
from fdgen.corpus.format.columns import CELL_COLUMNS, FLOW_MATRICES, arrow_schema
from fdgen.corpus.format.manifest import Manifest, Shard, load_manifest, shard_fault, stored_config
from fdgen.corpus.format.memory import workers_that_fit
from fdgen.corpus.format.records import Job, jobs_of
from fdgen.corpus.format.rows import Row, Values, derived_values, row_from, split_of, table_values
from fdgen.corpus.reading.streaming import MALFORMED, row_groups
from fdgen.errors import DatasetError, brief
from fdgen.finders.methods import flow_or_reason
from fdgen.generators.rows import row_id
from fdgen.model.checker import check_flow
from fdgen.model.correctable import check_stalled
from fdgen.model.simulator import can_simulate, check_determinism
from fdgen.support.folders import Folder
from fdgen.support.parquet import open_parquet
from fdgen.support.processes import progress_bar, run_jobs

_MOST_FAULTS_PER_TASK = 10


@dataclass
class Findings:
    rows: int = 0
    simulated: int = 0
    faults: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Check:
    job: Job
    shards: list[Shard]
    simulate: bool


def verify_dataset(folder: Folder, workers: int | None, scheduler: str | None, simulate: bool) -> Findings:
    manifest = load_manifest(folder)
    jobs, listed = list(jobs_of(folder, manifest)), manifest.shards_by_task()
    checks = (Check(job, listed.get(job.task.number, []), simulate) for job in jobs)
    total = Findings(faults=_layout_faults(folder, manifest, len(jobs)))
    with (
        progress_bar(manifest.planned_rows, "rows") as progress,
        closing(
            run_jobs(check_task, checks, 1 if scheduler else workers_that_fit(jobs, workers), scheduler)
        ) as results,
    ):
        for findings in results:
            total.rows += findings.rows
            total.simulated += findings.simulated
            total.faults += findings.faults
            progress.update(findings.rows)
    total.faults.sort(key=lambda fault: fault.split()[0].rstrip(":"))
    return total


def _layout_faults(folder: Folder, manifest: Manifest, tasks: int) -> list[str]:
    planned = {shard.path for shard in manifest.shards if shard.task < tasks}
    strays = {*folder.list("data"), *(shard.path for shard in manifest.shards)} - planned
    faults = [f"{path} is no shard of this dataset, and other readers may take it for data" for path in strays]
    if manifest.planned_rows != sum(portion.count for portion in stored_config(manifest).portions):
        faults.append("manifest.json plans another number of rows than its config asks for")
    return faults


def check_task(check: Check) -> Findings:
    job, findings = check.job, Findings()
    unseen = {row_id(job.portion.cell, job.seed, number) for number in range(job.task.start, job.task.stop)}
    for shard in check.shards:
        content = job.folder.read(shard.path)
        if fault := shard_fault(shard, content):
            findings.faults.append(f"{shard.path} {fault}")
        try:
            _check_shard(check, shard, content or b"", unseen, findings)
        except (DatasetError, *MALFORMED) as error:
            findings.faults += [] if fault else [f"{shard.path} is damaged: {error}"]
    if unseen and not findings.faults:
        findings.faults.append(f"manifest.json lists no shard for {len(unseen):,} of the rows {job.rows}")
    del findings.faults[_MOST_FAULTS_PER_TASK:]
    return findings


def _check_shard(check: Check, shard: Shard, content: bytes, unseen: set[str], findings: Findings) -> None:
    if open_parquet(content).schema_arrow != arrow_schema(check.job.field_type):
        raise DatasetError("its columns are not those of format 1")
    rows = with_flow = 0
    for values in (values for table in row_groups(content) for values in table_values(table)):
        try:
            if values["id"] not in unseen:
                raise DatasetError("its id is repeated, or belongs to no row of this shard")
            unseen.remove(values["id"])
            row = _checked_row(values, shard.split, check.job.portion)
            if check.simulate and row.flow and can_simulate(row.graph):
                check_determinism(row.graph, row.flow)
                findings.simulated += 1
        except (DatasetError, *MALFORMED) as error:
            findings.faults.append(f"{shard.path} row {rows} (id {values['id']}): {error}")
        rows, with_flow = rows + 1, with_flow + bool(values["has_flow"])
    findings.rows += rows
    if (rows, with_flow) != (shard.rows, shard.rows_with_flow):
        raise DatasetError(
            f"it has {rows} rows, {with_flow} with flow; the manifest says {shard.rows}, {shard.rows_with_flow}"
        )


def _checked_row(values: Values, split: str, portion: Portion) -> Row:
    """The checker proves the verdict. The finder only supplies what a column is then compared with."""
    for name in CELL_COLUMNS:
        _compare(name, values[name], getattr(portion.cell, name))
    for name in FLOW_MATRICES:
        if (values[name] is not None) != values["has_flow"]:
            raise DatasetError(f"{name} must be null exactly when has_flow is false")
        if values[name] is not None and values[name].max(initial=0) >= values["d"]:
            raise DatasetError(f"{name} holds an entry of d or more")
    row = row_from(values, split)
    graph = row.graph
    if row.flow:
        check_flow(graph, row.flow, focused=True)
    else:
        check_stalled(graph, row.layer.reshape(graph.n))
    expected = derived_values(graph, flow_or_reason(graph))
    expected |= {"n_inputs": len(graph.inputs), "n_outputs": len(graph.outputs)}
    expected["overlap"] = len(set(graph.inputs) & set(graph.outputs))
    for name, value in expected.items():
        if name not in FLOW_MATRICES:
            _compare(name, values[name], value)
    _compare("its split", split, split_of(values["fingerprint"], portion.splits))
    return row


def _compare(name: str, stored: object, expected: object) -> None:
    if isinstance(stored, np.ndarray) or isinstance(expected, np.ndarray | list):
        if not np.array_equal(np.asarray(stored), np.asarray(expected)):
            raise DatasetError(f"{name} is not what the graph and the format call for")
    elif stored != expected:
        raise DatasetError(f"{name} is {brief(stored)}, but must be {brief(expected)}")
