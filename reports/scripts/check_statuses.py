"""Fail if a finder was wrong, or raised an error, in any study of reports/reference.

`fdgen bench --strict` would fail on a time-out too, and some studies run other libraries until they time out.
"""

from pathlib import Path

from fdgen.bench.results import load_results

REFERENCE = Path(__file__).parents[1] / "reference"


def main() -> None:
    failures = set()
    for path in REFERENCE.glob("*/results.parquet"):
        for trial in load_results(path.parent).trials:
            if trial.status in ("wrong", "unproved", "error"):
                failures.add(f"{path.parent.name}: {trial.finder} has the status {trial.status}")
    if failures:
        raise SystemExit("\n".join(sorted(failures)))


if __name__ == "__main__":
    main()
