"""Write reports/reference/corpora.md: the audits and baselines of the classification corpora."""

import os
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import fdgen
from fdgen.corpus.learning.baselines import baseline_table
from fdgen.support.tables import Table

ROOT = Path(__file__).parents[2]
NAMES = ("flow-existence-matched", "size-generalisation-matched", "flow-existence")
ROWS, EPOCHS = 4000, 4


def section(name: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        fdgen.generate_dataset(ROOT / f"configs/corpora/{name}.toml", folder)
        cells = fdgen.audit_dataset(folder).cells
        scores = fdgen.run_baselines(folder, rows=ROWS, epochs=EPOCHS)
    lines = [[cell, *map(str, (score.matched, score.unmatched, score.both))] for cell, score in cells.items() if score]
    audit = Table(["cell", "AUC: matched features", "unmatched", "both"], lines)
    text = f"## {name}\n\n{audit.markdown()}\n\n{baseline_table(scores).markdown()}\n"
    print(text, flush=True)
    return text


def main() -> None:
    os.environ["OMP_NUM_THREADS"] = "1"
    with ProcessPoolExecutor(2) as pool:
        sections = list(pool.map(section, NAMES))
    method = (
        f"Written by `python reports/scripts/corpora.py`: `fdgen audit`, with 95% intervals, and `fdgen baselines "
        f"--rows {ROWS} --epochs {EPOCHS}`,\nas the mean of three seeds ± half their range. No model was tuned.\n"
    )
    page = "\n".join(["# Audits and baselines of the shipped corpora\n", method, *sections])
    (ROOT / "reports/reference/corpora.md").write_text(page, "utf-8")


if __name__ == "__main__":
    main()
