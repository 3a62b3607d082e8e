"""Every command that writes: when it fails or is killed, all that was there is as it was, and it can be run again."""

import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pytest

from fdgen.cli import main
from tests.helpers import PAPER_FILE, cli, contents

# A program is the quickest finder to start. One of the two answers is wrong, and so leaves a counterexample.
CONFIG = """
seed = {seed}
data = [{{ d = 3, n = 6, io = [2, 2], count = 12, no_flow = 0.5, split = {{ train = 0.5, test = 0.5 }} }}]
benchmark = {{ finders = [{{ name = "p", command = ["sh", "{answer}.sh"] }}], rounds = 1, instances = 1 }}
samplers = {{ d = [2], n = [4], seconds = 0.01 }}
"""
BRIEFLY = "--seeds 2 --updates 1 --epochs 1"


class Scene(NamedTuple):
    earlier: str  # The commands that fill the folder, with " && " between them.
    command: str
    folder: str = "out"  # Where the user's own files lie.


GENERATE = "generate old.toml --out out --workers 1"
DATA = "generate old.toml --out data --workers 1"
SCENES = {
    "init": [Scene("", "init out/study.toml")],
    "generate": [
        Scene(GENERATE, "generate new.toml --out out --workers 1 --overwrite"),
        Scene(GENERATE, "generate more.toml --out out --workers 1"),
        Scene(GENERATE, "generate named.toml --out out --update-card"),
    ],
    "import": [
        Scene(GENERATE, "import paper.json --out out --overwrite"),
        Scene("", "import paper.json --out out/new"),
    ],
    "merge": [
        Scene(f"{DATA} && {GENERATE}", "merge data out --filter has_flow=true --out out --overwrite"),
        Scene(DATA, "merge data --out out/new"),
    ],
    "export": [
        Scene(DATA, "export data --out out/rows.jsonl"),
        Scene(DATA, "export data --out out/hidden --limit 3"),
    ],
    "extract": [Scene("extract sums.qasm --out out/short.qasm", "extract sums.qasm --out out/short.qasm --seed 1")],
    "draw": [
        Scene("draw paper.json --out out/paper.svg", "draw paper.json --vertex b --out out/paper.svg"),
        Scene("draw paper.json", "draw paper.json --vertex b", folder="."),
    ],
    # A card that cannot be written does not fail an audit, as tests/corpus/test_card.py shows.
    "audit": [
        Scene(f"{DATA} && audit data --out out && import paper.json --out other", "audit other --out out --keep-card")
    ],
    "bench": [
        Scene("bench old.toml --out out", "bench new.toml --out out --overwrite"),
        Scene("bench old.toml --out out", "bench rival.toml --out out"),
    ],
    "run": [Scene("run old.toml --workers 1", "run old.toml --workers 1 --overwrite", folder="reports/old")],
    "report": [Scene("bench rival.toml --out out", "report out --baseline q")],
    "samplers": [Scene("samplers old.toml --out out", "samplers new.toml --out out")],
    "baselines": [
        Scene(
            f"{DATA} && baselines data --no-network --save out {BRIEFLY}",
            "baselines data --no-network --save out --seeds 2 --updates 2",
        )
    ],
    "ladder": [
        Scene(
            f"ladder old.toml --out out --workers 1 {BRIEFLY}",
            "ladder old.toml --out out --workers 1 --seeds 1 --updates 2 --epochs 1 --overwrite",
        )
    ],
}
# `compile` fills only the cache of kernels, in which a damaged file is compiled again.
WRITE_NOTHING = {"find", "info", "verify", "compare", "compile"}
QUICK = {"init", "generate", "import", "merge", "export", "draw"}


STRUCK = """
import itertools, os, signal, sys
from fdgen.cli import main
writes, fatal = itertools.count(1), int(sys.argv.pop(1))
os.fsync = lambda _: next(writes) == fatal and os.kill(os.getpid(), signal.SIGKILL)
main()
"""


def scenes(*, all_are_slow=False):
    return [
        pytest.param(scene, id=scene.command, marks=[pytest.mark.thorough] * (all_are_slow or name not in QUICK))
        for name, of_command in SCENES.items()
        for scene in of_command
    ]


def set_up(scene):
    """Return how many files the command writes, which a rehearsal in a copy of the folder shows."""
    Path("stage").mkdir()
    os.chdir("stage")
    Path("sums.qasm").write_text("DITQASM 2.0; qreg q[3][3,3,3];" + "csum q[0], q[1]; h q[1]; csum q[1], q[2];" * 9)
    old = CONFIG.format(seed=1, answer="true")
    Path("old.toml").write_text(old)
    Path("new.toml").write_text(CONFIG.format(seed=2, answer="false"))
    Path("more.toml").write_text(old.replace("d = 3,", "d = [3, 257],"))
    Path("named.toml").write_text(f'name = "named"{old}')
    Path("rival.toml").write_text(old.replace("}], rounds", '}, { name = "q", command = "sh true.sh" }], rounds'))
    shutil.copy(PAPER_FILE, "paper.json")
    for answer in ("true", "false"):
        Path(f"{answer}.sh").write_text(f"""echo '{{"has_flow": {answer}}}'""")
    for command in filter(None, scene.earlier.split(" && ")):
        cli(*command.split())
    for name in ("notes.md", "figures/mine.png", "wrong/mine.json", ".DS_Store", "hidden/.DS_Store"):
        Path(scene.folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(scene.folder, name).write_text("the user's own")
    shutil.copytree(".", "../rehearsal")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir("../rehearsal")
        writes = []
        patch.setattr(os, "fsync", writes.append)
        cli(*scene.command.split())
    assert writes
    return len(writes)


def assert_it_can_be_run_again(scene, before):
    cli(*scene.command.split())
    after = contents()
    assert after != before
    assert after.keys() == contents("../rehearsal").keys()
    assert all(after[path] == held for path, held in before.items() if held[1] == b"the user's own")
    assert not list(Path().rglob("_work"))


def test_no_command_is_left_out():
    assert SCENES.keys() | WRITE_NOTHING == main.commands.keys()


@pytest.mark.parametrize("scene", scenes())
def test_a_full_disk_leaves_everything_as_it_was(scene):
    writes = set_up(scene)
    before = contents()
    for last_good in sorted({writes - 1, writes // 2, 0}, reverse=True):
        shutil.rmtree("../attempt", ignore_errors=True)
        shutil.copytree(".", "../attempt")
        room = iter(range(last_good))

        def fsync(_, room=room):
            if next(room, None) is None:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with pytest.MonkeyPatch.context() as patch:
            patch.chdir("../attempt")
            with pytest.MonkeyPatch.context() as disk:
                disk.setattr(os, "fsync", fsync)
                assert "No space left" in cli(*scene.command.split(), code=1).stderr
            assert contents() == before
            assert not [*Path().rglob("*temporary-*"), *Path().rglob("staged-*"), *Path().rglob(".fdgen-scratch*")]
            if last_good == writes // 2:
                assert_it_can_be_run_again(scene, before)


@pytest.mark.parametrize("scene", scenes(all_are_slow=True))
def test_a_kill_at_the_last_write_leaves_everything_as_it_was(scene):
    writes = set_up(scene)
    before = contents()
    command = [sys.executable, "-c", STRUCK, str(writes), *scene.command.split()]
    assert subprocess.run(command).returncode == -signal.SIGKILL
    assert contents() == before
    assert_it_can_be_run_again(scene, before)
