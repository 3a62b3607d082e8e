"""Verifying a dataset: proving every row again, and naming the shard and the row of any fault.

The manifest is checked first. Then a worker takes one task at a time, and holds its shards to the manifest and each of
their rows to all that the format says. The checker proves a row's verdict. A finder only supplies what the other
columns are then compared with.
"""

import secrets
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from fdgen.algebra import Array
from fdgen.corpus.columns import (
    ENTRIES,
    ID_NUMBER_DIGITS,
    Values,
    angle_values,
    cell_values,
    derived_values,
    drawn_angle_values,
    imported_values,
    size_values,
)
from fdgen.corpus.manifest import (
    MANIFEST,
    Job,
    Manifest,
    Shard,
    is_long,
    jobs_of,
    load_manifest,
    shard_fault,
    stored_config,
)
from fdgen.corpus.row import Row, check_shape, content_of, row_from, table_values
from fdgen.corpus.shards import MALFORMED, open_parquet, row_groups
from fdgen.corpus.splits import split_of
from fdgen.corpus.tasks import checked_workers, workers_that_fit
from fdgen.errors import DatasetError, RunError, brief
from fdgen.finders.causal import find_causal_flow
from fdgen.finders.find import flow_or_reason
from fdgen.generators.rows import row_id
from fdgen.model.checking import prove
from fdgen.model.conditions import check_stalled
from fdgen.model.flow import AnyFlow, NoFlow
from fdgen.model.graph import Graph, fits_densely
from fdgen.model.simulator import can_simulate, check_determinism
from fdgen.model.weights import MAX_VERTICES
from fdgen.support.folders import Folder
from fdgen.support.processes import check_workers_share, cluster_client, run_jobs
from fdgen.support.progress import progress_bar, showing_progress
from fdgen.support.reading import FilePath

_MOST_FAULTS_PER_TASK = 10
# Above this n, the exact product GC would take most of the time of verifying a row.
_EXACT_UP_TO = 2048

# What a column of lists must be, in the words of the message that says that it is not.
_REQUIREMENTS = {
    "angles": "what the seed gives this row",
    "correction": "the canonical flow",
    "layer": "as delayed as the format calls for",
}
_USUAL_REQUIREMENT = "what the graph and the format call for"


@dataclass
class Verification:
    """What `verify_dataset` found. As a condition it is true when there is no fault.

    Attributes
    ----------
    rows : int
        The number of rows that were read.
    simulated : int
        The number of rows that also passed on the simulator.
    faults : list of str
        A sentence for each fault, which names its file, and its row if it lies in one.

    Examples
    --------
    >>> import fdgen
    >>> from pathlib import Path
    >>> config = {"seed": 1, "data": [{"d": 3, "n": 8, "io": [[1, 1]], "count": 4}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> Path("corpus/data/train/part-00000.parquet").unlink()
    >>> verification = fdgen.verify_dataset("corpus")
    >>> verification.ok, verification.faults
    (False, ['data/train/part-00000.parquet is missing'])
    """

    rows: int = 0
    simulated: int = 0
    faults: list[str] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether there is no fault."""
        return not self.faults

    def __bool__(self) -> bool:
        return self.ok


def verify_dataset(
    path: FilePath,
    workers: int | None = 1,
    *,
    simulate: bool = False,
    exact: bool = False,
    scheduler: str | None = None,
    progress: bool | None = False,
) -> Verification:
    """Prove every row of a dataset again.

    Each flow is checked against the paper's Definition 2.7, and each row without flow has its proof checked. Every
    other column is computed again from the graph, and the shards are compared with the manifest. Generated angles are
    drawn again, and imported ones are held to the hash in their row's id.

    For a matrix of more than 2,048 vertices, the product GC is confirmed by a randomised test, which passes a wrong
    one with probability at most 2⁻⁶⁴. Its C and NC are still compared, entry by entry, with those of a new search.

    Parameters
    ----------
    path : str or path-like
        The dataset's folder, or its URL.
    workers : int or None, default 1
        The number of processes. None takes one for each core, as far as memory allows.
    simulate : bool, default False
        Whether to run each flow on the simulator too, where the graph is small enough.
    exact : bool, default False
        Whether to compute GC in full at every size. That takes time cubic in n.
    scheduler : str, optional
        The address of a Dask scheduler, whose cluster then does the work.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows one when that is a terminal.

    Returns
    -------
    Verification
        The findings. A fault in a shard raises nothing, so look at `ok`. At most ten faults are listed for each
        task, which is a run of rows that were written together.

    Raises
    ------
    InputError
        If there is no dataset at `path`, `workers` is not as described, the workers would not fit in memory, or
        the cluster lacks fdgen or the folder.
    DatasetError
        If the dataset is unfinished, or its manifest is damaged.
    MissingExtraError
        If a scheduler is given, but the `dask` extra is not installed.
    RunError
        If a worker dies.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": 6, "io": [[1, 1]], "count": 4, "no_flow": 0.5}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> fdgen.verify_dataset("corpus", simulate=True)
    Verification(rows=4, simulated=3, faults=[])
    """
    folder = Folder(path)
    workers = checked_workers(workers)
    manifest = load_manifest(folder)
    jobs = list(jobs_of(folder, manifest))
    shards_by_task = manifest.shards_by_task()
    check_of = partial(_TaskCheck, simulate=simulate, exact=exact, may_lack_rows=bool(manifest.merged))
    checks = (check_of(job, shards_by_task.get(job.task.number, [])) for job in jobs)

    total = Verification()
    total.faults += _stray_files(folder, manifest, task_count=len(jobs))
    total.faults += _manifest_faults(manifest)
    if scheduler:
        with cluster_client(scheduler) as client:
            check_workers_share(client, folder, MANIFEST)
    # A cluster has workers of its own, so the memory of this machine sets no limit on it.
    workers = 1 if scheduler else workers_that_fit(jobs, workers, "verifying")
    with (
        showing_progress(progress),
        progress_bar(manifest.planned_rows, "rows") as bar,
        closing(run_jobs(_check_task, checks, workers, scheduler=scheduler, is_long=is_long(jobs))) as results,
    ):
        for findings in results:
            total.rows += findings.rows
            total.simulated += findings.simulated
            total.faults += findings.faults
            bar.update(findings.rows)
    # Tasks finish in any order. The sort is stable, so the faults of one file stay in the order of its rows.
    total.faults.sort(key=_file_of)
    return total


def _file_of(fault: str) -> str:
    """Every fault starts with the path of its file."""
    return fault.split()[0].rstrip(":")


def _stray_files(folder: Folder, manifest: Manifest, *, task_count: int) -> list[str]:
    """A fault for each file that lies among the shards or is listed as one, but belongs to no task."""
    present = set(folder.list("data"))
    listed = {shard.path for shard in manifest.shards}
    planned = {shard.path for shard in manifest.shards if shard.task < task_count}
    strays = (present | listed) - planned
    return [f"{path} is no shard of this dataset, and other readers may take it for data" for path in strays]


def _manifest_faults(manifest: Manifest) -> list[str]:
    """A fault for each way in which the manifest contradicts itself."""
    faults = []
    needed_format = manifest.needed_format
    if manifest.format_version != needed_format:
        faults.append(f"manifest.json says format {manifest.format_version}, but it calls for {needed_format}")
    if manifest.is_generated:
        asked_rows = sum(portion.count for portion in stored_config(manifest).portions)
        if manifest.planned_rows != asked_rows:
            faults.append("manifest.json plans another number of rows than its config asks for")
    return faults


# Checking a task


@dataclass(frozen=True)
class _TaskCheck:
    """A task to verify, with the shards that the manifest lists for it."""

    job: Job
    shards: list[Shard]
    simulate: bool
    exact: bool
    may_lack_rows: bool  # A merged dataset may have only some of a task's rows.


def _check_task(check: _TaskCheck) -> Verification:
    checker = _Checker(check)
    for shard in check.shards:
        checker.check_shard(shard)
    findings = checker.findings
    # Any other fault may have hidden some rows, so missing ones are reported only when there is none.
    if checker.unseen and not findings.faults and not check.may_lack_rows:
        missing = len(checker.unseen)
        findings.faults.append(f"manifest.json lists no shard for {missing:,} of the rows {check.job.rows_in_words}")
    del findings.faults[_MOST_FAULTS_PER_TASK:]
    return findings


class _Checker:
    """Goes through the shards of a task, and adds what it finds to `findings`."""

    def __init__(self, check: _TaskCheck) -> None:
        job = check.job
        self.findings = Verification()
        self._job = job
        self._check = check
        # Every row must come exactly once, so `unseen` has a key for each that has not come yet. That of a generated
        # row is its id. That of an imported row is the end of its id, since the rest depends on its graph.
        numbers = range(job.task.start, job.task.stop)
        if job.cell is None:
            self.unseen = {f"{number:0{ID_NUMBER_DIGITS}x}" for number in numbers}
        else:
            self.unseen = {row_id(job.cell, job.seed, number) for number in numbers}

    def check_shard(self, shard: Shard) -> None:
        content = self._job.folder.read(shard.path)
        file_fault = shard_fault(shard, content)
        if file_fault is not None:
            self.findings.faults.append(f"{shard.path} {file_fault}")
        if content is None:
            return
        # A shard with the wrong checksum is still read, so that the rows that were altered can be named.
        try:
            self._check_content(shard, content)
        except (DatasetError, *MALFORMED) as error:
            if file_fault is None:
                self.findings.faults.append(f"{shard.path} is damaged: {error}")

    def _check_content(self, shard: Shard, content: bytes) -> None:
        """Note the fault of each bad row, and raise for a fault of the shard as a whole."""
        if open_parquet(content).schema_arrow != self._job.layout.schema:
            raise DatasetError("its columns are not those that the manifest calls for")
        rows = 0
        with_flow = 0
        has_bad_row = False
        for table in row_groups(content):
            for values in table_values(table):
                try:
                    self._check_row(values, shard.split)
                except (RunError, *MALFORMED) as error:
                    self.findings.faults.append(f"{shard.path} row {rows} (id {values['id']}): {error}")
                    has_bad_row = True
                rows += 1
                if values["has_flow"]:
                    with_flow += 1
        self.findings.rows += rows

        if rows == 0:
            raise DatasetError("it has no rows, and a shard is never empty")
        # A bad row may have the wrong `has_flow`, and that fault is reported already.
        miscounts_flows = with_flow != shard.rows_with_flow and not has_bad_row
        if rows != shard.rows or miscounts_flows:
            raise DatasetError(
                f"it has {rows} rows, {with_flow} with flow; the manifest says {shard.rows}, {shard.rows_with_flow}"
            )

    def _check_row(self, values: Values, split: str) -> None:
        check_shape(values, self._job.layout)
        self._tick_off(values["id"])
        row = _proved_row(values, split, self._job, exact=self._check.exact)
        if self._check.simulate and row.flow is not None and can_simulate(row.graph):
            check_determinism(row.graph, row.flow)
            self.findings.simulated += 1

    def _tick_off(self, identity: str) -> None:
        key = identity[-ID_NUMBER_DIGITS:] if self._job.cell is None else identity
        if key not in self.unseen:
            raise DatasetError("its id is repeated, or belongs to no row of this shard")
        self.unseen.remove(key)


# Checking a row


def _proved_row(values: Values, split: str, job: Job, *, exact: bool) -> Row:
    """Make the Row of values that have passed `check_shape`, and raise DatasetError or FlowError for any fault."""
    if job.cell is not None:
        _compare_columns(values, cell_values(job.cell))
    row = row_from(values, split, job.layout)
    if row.flow is None:
        check_stalled(row.graph, row.layer)
    else:
        # The random numbers are new each time, so that no file can be made to suit them.
        prove(row.graph, row.flow, key=secrets.token_hex(), exact_up_to=MAX_VERTICES if exact else _EXACT_UP_TO)
    _compare_columns(values, _expected_columns(row, values, job))
    _compare("its split", stored=split, expected=split_of(values["fingerprint"], job.splits))
    return row


def _expected_columns(row: Row, values: Values, job: Job) -> Values:
    """What a writer would store for the row's graph."""
    expected = size_values(row.graph) | derived_values(row.graph, _claimed_answer(row), job.layout)
    # These columns hold an unfocused C, and any valid one is right. A focused C must be the canonical one.
    for name in ENTRIES:
        expected.pop(name, None)
    if job.cell is None:
        number = int(values["id"][-ID_NUMBER_DIGITS:], 16)
        return expected | imported_values(
            row.graph, angle_values(content_of(row)), source=values["source"], number=number
        )
    expected |= drawn_angle_values(row.graph, job.cell, row.id)
    if "source" in values:  # The row was generated, and then merged with imported ones.
        expected |= {
            "source": None,
            "names": None,
            "input_order": expected["inputs"],
            "output_order": expected["outputs"],
        }
    return expected


def _claimed_answer(row: Row) -> AnyFlow | NoFlow:
    """Find again the answer that the row claims to hold: the maximally delayed one, or else the causal flow."""
    if row.flow is not None and not row.flow.maximally_delayed:
        return _fallback_flow(row.graph, row.flow)
    answer = flow_or_reason(row.graph)
    if not isinstance(answer, NoFlow) and not answer.maximally_delayed:
        raise DatasetError("its layers are stored as maximally delayed, but such a flow of it is too large to find")
    return answer


def _fallback_flow(graph: Graph, stored: AnyFlow) -> AnyFlow:
    """The causal flow of a graph whose row says that it fell back on that. Only a very large graph may."""
    if fits_densely(graph):
        raise DatasetError(f"maximally_delayed must be true for a graph of at most {MAX_VERTICES:,} vertices")
    causal_flow = find_causal_flow(graph)
    if causal_flow is None or len(stored.entries().weights) != len(graph.non_outputs):
        raise DatasetError("maximally_delayed is false, so the flow must be causal, with one corrector for each vertex")
    return causal_flow


def _compare_columns(values: Values, expected: Values) -> None:
    for name, value in expected.items():
        _compare(name, stored=values.get(name), expected=value)


def _compare(name: str, *, stored: object, expected: object) -> None:
    if isinstance(stored, np.ndarray):
        if not _has_same_entries(stored, expected):
            raise DatasetError(f"{name} is not {_REQUIREMENTS.get(name, _USUAL_REQUIREMENT)}")
    elif isinstance(expected, np.ndarray) or stored != expected:
        raise DatasetError(f"{name} is {brief(stored)}, but must be {brief(expected)}")


def _has_same_entries(stored: Array, expected: object) -> bool:
    if isinstance(expected, list | tuple):
        # These are compared as lists, since a name would lose a final NUL in an array of numpy's strings.
        entries: list[object] = stored.tolist()
        return entries == list(expected)
    return np.array_equal(stored, np.asarray(expected))
