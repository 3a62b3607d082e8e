"""The manual's examples run, a page at a time, in a copy of the repository's example files.

`python` and `sh` blocks run, and a block that opens with `# NAME.toml` or `# NAME.py` is saved under that
name. A `text` block after one that runs is its output, in which three dots stand for anything. `bash` blocks
need a cluster or an installation, and are left out.
"""

import contextlib
import doctest
import importlib
import io
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

from fdgen.config import load_config
from tests.helpers import ROOT
from tests.helpers.public import NEED_EXTRAS, PUBLIC, run_examples

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(python|sh|toml|json|text)\n(.*?)^```", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize(
    "page", [page for page in PAGES if BLOCK.search(page.read_text("utf-8"))], ids=lambda p: p.name
)
def test_the_examples_run(page, monkeypatch):
    for folder in ("configs", "docs/examples", "datasets/sample"):
        shutil.copytree(ROOT / folder, folder)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    names = {}
    printed = None
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language != "text":
            printed = run_block(language, code, names)
        elif printed is not None:
            assert doctest.OutputChecker().check_output(code, printed, doctest.ELLIPSIS), printed
            printed = None


def run_block(language, code, names):
    """Returns its standard output. `names` are the variables of the page's Python so far."""
    if saved := re.match(r"# (\S+\.(?:toml|py))\n", code):
        Path(saved[1]).write_text(code, "utf-8")
        assert language == "python" or load_config(saved[1]).portions
        return None
    if language == "python":
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(code, names)
        return printed.getvalue()
    assert language != "toml", "give the config a name"
    command = ["sh", "-e"] if language == "sh" else ["fdgen", "find", "-"]
    run = subprocess.run(command, input=code, text=True, capture_output=True)
    assert run.returncode == 0, f"{code}\n{run.stderr}"
    return run.stdout


@pytest.mark.parametrize("page", [*PAGES, ROOT / "reports/reference/README.md"], ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_notebook_runs(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    notebook = nbformat.read(ROOT / "docs/examples/tour.ipynb", 4)
    shown = [output.get("data", {}) for cell in nbclient.execute(notebook).cells for output in cell.get("outputs", [])]
    assert sum("image/png" in data for data in shown) == 2
    assert any(re.fullmatch(r"status\nok +16\n.*", data.get("text/plain", "")) for data in shown)


@pytest.mark.parametrize("name", sorted(NEED_EXTRAS))
def test_the_example_of_a_name_that_needs_an_extra_runs(name):
    run_examples(name)


def other_docstrings_with_examples():
    for path in sorted(ROOT.glob("fdgen/**/*.py")):
        if ">>>" in path.read_text("utf-8"):
            module = importlib.import_module(".".join(path.relative_to(ROOT).with_suffix("").parts))
            for examples in doctest.DocTestFinder().find(module):
                if examples.examples and examples.name.removeprefix(f"{module.__name__}.") not in PUBLIC:
                    yield examples


def test_the_examples_of_all_other_names_run_too(tmp_path_factory, monkeypatch):
    runner = doctest.DocTestRunner()
    for examples in other_docstrings_with_examples():
        monkeypatch.chdir(tmp_path_factory.mktemp("example"))
        runner.run(examples)
    assert runner.failures == 0 < runner.tries
