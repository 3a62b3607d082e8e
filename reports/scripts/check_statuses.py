"""Fail if a finder was wrong, or raised an error, in any study of reports/reference.

`fdgen bench --strict` would fail on a time-out too, and some studies run other libraries until they time out.
"""

from pathlib import Path

from fdgen.bench.results import load_results

REFERENCE = Path(__file__).parents[1] / "reference"


def main() -> None:
    failures = set()
    for path in REFERENCE.glob("*/results.parquet"):
        for row in load_results(path.parent).rows:
            if row["status"] in ("wrong", "error"):
                failures.add(f"{path.parent.name}: {row['finder']} has the status {row['status']}")
    if failures:
        raise SystemExit("\n".join(sorted(failures)))


if __name__ == "__main__":
    main()
