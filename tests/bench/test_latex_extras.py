import subprocess
from pathlib import Path

from tests.bench.fake_results import HOSTILE, save_fake_results
from tests.helpers import cli


def test_the_tables_compile_whatever_the_names():
    laws = {HOSTILE: lambda n: n * 1e-6 if n < 80 else None, "[b": lambda n: 1}
    cli("report", save_fake_results("out", laws, HOSTILE, graphs=2))
    tables = sorted(Path("out").glob("*.tex"))
    assert len(tables) == 6
    body = "\n\n".join(rf"\input{{{path.as_posix()}}}" for path in tables)
    Path("paper.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    run = subprocess.run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"], capture_output=True)
    assert run.returncode == 0, run.stdout.decode(errors="replace")
