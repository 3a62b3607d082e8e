"""`fdgen verify`: prove every row again, exactly, and name the shard and row of any fault."""

from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from fdgen.corpus.format.columns import FLOW_COLUMNS
from fdgen.corpus.format.manifest import Manifest, Shard, load_manifest, shard_fault, stored_config
from fdgen.corpus.format.memory import checked_workers, workers_that_fit
from fdgen.corpus.format.records import Job, is_long, jobs_of
from fdgen.corpus.format.rows import Row, row_from, table_values
from fdgen.corpus.format.values import Values, cell_values, derived_values, imported_values, size_values, split_of
from fdgen.corpus.reading.streaming import MALFORMED, row_groups
from fdgen.errors import DatasetError, brief
from fdgen.finders.methods import flow_or_reason
from fdgen.generators.rows import row_id
from fdgen.model.checker import check_flow
from fdgen.model.correctable import check_stalled
from fdgen.model.simulator import can_simulate, check_determinism
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder
from fdgen.support.parquet import open_parquet
from fdgen.support.processes import progress_bar, run_jobs, showing_progress

_MOST_FAULTS_PER_TASK = 10


@dataclass
class Verification:
    """How many rows were read and simulated, and a sentence for each fault, with its shard and row."""

    rows: int = 0
    simulated: int = 0
    faults: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok


@dataclass(frozen=True)
class Check:
    job: Job
    shards: list[Shard]
    simulate: bool


def verify_dataset(
    path: FilePath,
    workers: int | None = 1,
    *,
    simulate: bool = False,
    scheduler: str | None = None,
    progress: bool | None = False,
) -> Verification:
    """Prove every row again, exactly. `simulate` also runs each small enough row on the simulator."""
    folder, workers = Folder(path), checked_workers(workers)
    manifest = load_manifest(folder)
    jobs, listed = list(jobs_of(folder, manifest)), manifest.shards_by_task()
    checks = (Check(job, listed.get(job.task.number, []), simulate) for job in jobs)
    total = Verification(faults=_layout_faults(folder, manifest, len(jobs)))
    workers = 1 if scheduler else workers_that_fit(jobs, workers)
    with (
        showing_progress(progress),
        progress_bar(manifest.planned_rows, "rows") as bar,
        closing(run_jobs(check_task, checks, workers, scheduler, is_long(jobs))) as results,
    ):
        for findings in results:
            total.rows += findings.rows
            total.simulated += findings.simulated
            total.faults += findings.faults
            bar.update(findings.rows)
    total.faults.sort(key=lambda fault: fault.split()[0].rstrip(":"))
    return total


def _layout_faults(folder: Folder, manifest: Manifest, tasks: int) -> list[str]:
    planned = {shard.path for shard in manifest.shards if shard.task < tasks}
    strays = {*folder.list("data"), *(shard.path for shard in manifest.shards)} - planned
    faults = [f"{path} is no shard of this dataset, and other readers may take it for data" for path in strays]
    if not manifest.imported and manifest.planned_rows != sum(
        portion.count for portion in stored_config(manifest).portions
    ):
        faults.append("manifest.json plans another number of rows than its config asks for")
    return faults


def check_task(check: Check) -> Verification:
    job, findings = check.job, Verification()
    numbers = range(job.task.start, job.task.stop)
    unseen = {row_id(job.cell, job.seed, number) if job.cell else f"{number:010x}" for number in numbers}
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


def _check_shard(check: Check, shard: Shard, content: bytes, unseen: set[str], findings: Verification) -> None:
    if open_parquet(content).schema_arrow != check.job.layout.schema:
        raise DatasetError("its columns are not those that the manifest calls for")
    rows = with_flow = 0
    for values in (values for table in row_groups(content) for values in table_values(table)):
        try:
            identity = values["id"] if check.job.cell else values["id"][-10:]
            if identity not in unseen:
                raise DatasetError("its id is repeated, or belongs to no row of this shard")
            unseen.remove(identity)
            row = _checked_row(values, shard.split, check.job)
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


def _checked_row(values: Values, split: str, job: Job) -> Row:
    """The checker proves the verdict. The finder only supplies what a column is then compared with."""
    for name, value in cell_values(job.cell).items() if job.cell else ():
        _compare(name, values.get(name), value)
    for name in values.keys() & FLOW_COLUMNS:
        if (values[name] is not None) != values["has_flow"]:
            raise DatasetError(f"{name} must be null exactly when has_flow is false")
        if (
            name not in ("corrector", "corrected")
            and values[name] is not None
            and values[name].max(initial=0) >= values["d"]
        ):
            raise DatasetError(f"{name} holds an entry of d or more")
    row = row_from(values, split, job.layout)
    graph = row.graph
    if row.flow:
        check_flow(graph, row.flow, focused=not job.layout.has_edges)
    else:
        check_stalled(graph, row.layer.reshape(graph.n))
    expected = derived_values(graph, flow_or_reason(graph), job.layout) | size_values(graph)
    if job.cell is None:
        expected |= imported_values(graph, values["source"], int(values["id"][-10:], 16))
    for name, value in expected.items():
        if name not in FLOW_COLUMNS:
            _compare(name, values.get(name), value)
    _compare("its split", split, split_of(values["fingerprint"], job.splits))
    return row


def _compare(name: str, stored: object, expected: object) -> None:
    if isinstance(stored, np.ndarray) or isinstance(expected, np.ndarray | list):
        if not np.array_equal(np.asarray(stored), np.asarray(expected)):
            raise DatasetError(f"{name} is not what the graph and the format call for")
    elif stored != expected:
        raise DatasetError(f"{name} is {brief(stored)}, but must be {brief(expected)}")
