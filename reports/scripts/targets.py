"""Write reports/reference/targets.md: the headline ratios, each taken within one of the targets-* runs."""

from pathlib import Path

from fdgen.bench.analysis import TimedCell, cell_text, cells_of
from fdgen.bench.results import load_results
from fdgen.bench.tables import ratio_text, time_text
from fdgen.support.text import Table

REFERENCE = Path(__file__).parents[1] / "reference"
RUNS = ("qubits", "circuits", "qutrits", "pauli", "sparse")


def ratio_line(cell: TimedCell) -> list[str]:
    """fdgen's finder "auto" against the fastest other one."""
    times = cell.times
    other = min(times.keys() - {"auto"}, key=lambda finder: times[finder].value)
    ratio = cell.ratio(other, over="auto")
    return [cell_text(cell.keys), other, time_text(times["auto"]), time_text(times[other]), ratio_text(ratio)]


def main() -> None:
    lines = []
    for name in RUNS:
        cells = cells_of(load_results(REFERENCE / f"targets-{name}"))
        lines += [ratio_line(cell) for cell in cells if len(cell.times) > 1]
    table = Table(["graphs", "fastest other", "fdgen", "the other", "ratio"], lines, text_columns=2)
    method = (
        "`fdgen.find_flow`, with C, NC and layers built, against the fastest other finder in the same run, "
        "on one thread.\n"
        "The [intervals](../../docs/benchmarks.md#intervals) are of 95%. One marked † is from one or two graphs.\n"
        "`x_like=1` means XY planes only, and `file` the graph of a random 2,000-gate Clifford+T circuit on 64 qubits."
    )
    (REFERENCE / "targets.md").write_text(f"# Against other libraries\n\n{method}\n\n{table.markdown()}\n", "utf-8")


if __name__ == "__main__":
    main()
