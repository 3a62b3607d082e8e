import os
import subprocess
import tempfile
from pathlib import Path

import fdgen
from fdgen.support.locking import check_is_free
from fdgen.support.scratch import scratch_folder
from tests.helpers import FDGEN, PAPER_FILE, paper_graph, wait_until


def test_the_next_run_clears_the_folder_of_a_killed_import_and_of_no_other(monkeypatch):
    temporary = Path("temporary").resolve()
    (temporary / "fdgen-mine").mkdir(parents=True)
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    command = [*FDGEN, "import", str(PAPER_FILE), "-", "--out"]
    environment = os.environ | {"TMPDIR": str(temporary)}
    # Each has spooled the file, and then waits for its standard input.
    with (
        subprocess.Popen([*command, "killed"], stdin=subprocess.PIPE, env=environment) as killed,
        subprocess.Popen([*command, "alive"], stdin=subprocess.PIPE, env=environment) as alive,
    ):
        wait_until(lambda: len(list(temporary.glob("*/content/0"))) == 2)
        killed.kill()
        killed.wait()
        fdgen.write_dataset([paper_graph()], "next")
        assert len(list(temporary.glob("fdgen-scratch-*"))) == 1
        alive.communicate(PAPER_FILE.read_bytes())
    assert fdgen.verify_dataset("alive") == fdgen.Verification(rows=2)
    assert [path.name for path in temporary.iterdir()] == ["fdgen-mine"]


def test_a_run_that_tests_the_lock_as_its_owner_ends_does_no_harm(tmp_path, monkeypatch):
    """The newcomer makes the lock's file anew, just after the owner has emptied the folder."""
    remove_folder = os.rmdir

    def tested_first(path, **keys):
        if Path(path).name.startswith(".fdgen-scratch-"):
            monkeypatch.setattr(os, "rmdir", remove_folder)
            check_is_free(Path(path, "lock"), patience=0)
            remade.append(Path(path, "lock").exists())
        remove_folder(path, **keys)

    remade = []
    with scratch_folder(tmp_path):
        monkeypatch.setattr(os, "rmdir", tested_first)
    assert remade == [True]
