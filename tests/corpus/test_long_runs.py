import errno
import os
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

import fdgen
from fdgen.corpus import tasks
from fdgen.support import locations
from tests.helpers import (
    FDGEN,
    SPLITS,
    block,
    cli,
    edit_manifest,
    is_gone,
    make_dataset,
    rows_of,
    shards_of,
    snapshot,
    wait_until,
    write_config,
)

LONG = block(count=2500, more=f"no_flow = 0.2\n{SPLITS}")
SMALL_SHARDS = ("--shard-mb", "0.02")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    cli("generate", write_config(LONG, folder / "long.toml"), "--out", folder / "data", "--workers", 1)
    return rows_of(folder / "data")


@pytest.fixture
def computed(monkeypatch):
    """The numbers of the rows that are made in this process."""
    numbers, make_row = [], tasks.make_row
    monkeypatch.setattr(tasks, "make_row", lambda *arguments: numbers.append(arguments[2]) or make_row(*arguments))
    return numbers


def heed_ctrl_c():
    """A shell starts its background jobs, such as a run of these tests, with Ctrl-C ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def running(undisturbed):
    command = [*FDGEN, "generate", write_config(LONG), "--out", "data", "--workers", "2", "--shard-mb", "0.09"]
    with psutil.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True, preexec_fn=heed_ctrl_c
    ) as process:
        wait_until(lambda: len(shards_of("data")) > 12)
        yield process
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)


def kill_a_worker(process):
    next(child for child in process.children() if "spawn_main" in " ".join(child.cmdline())).kill()


@pytest.mark.parametrize(
    ("disturb", "code", "message"),
    [
        (lambda process: os.killpg(process.pid, signal.SIGINT), 130, "Interrupted"),
        (lambda process: process.terminate(), 130, "Interrupted"),
        (lambda process: process.kill(), -signal.SIGKILL, ""),
        (kill_a_worker, 1, "a worker process died"),
    ],
    ids=["ctrl-c", "sigterm", "sigkill", "dead worker"],
)
@pytest.mark.thorough
def test_a_disturbed_run_resumes(running, undisturbed, computed, disturb, code, message):
    children = running.children(recursive=True)
    disturb(running)
    errors = running.communicate()[1]
    assert running.returncode == code
    assert message in errors
    assert "Traceback" not in errors
    wait_until(lambda: all(map(is_gone, children)), 10)

    assert "unfinished" in cli("info", "data").stdout
    assert "unfinished" in cli("verify", "data", code=1).stderr
    with pytest.raises(fdgen.DatasetError, match="unfinished"):
        fdgen.read("data")
    whole, before = rows_of("data"), snapshot("data/data")
    make_dataset(LONG)
    assert rows_of("data") == undisturbed
    assert len(computed) <= 2500 - len(whole) + 2 * 50  # Each worker may have been amid one task's shards.
    assert before.items() <= snapshot("data/data").items()
    assert not Path("data/_work").exists()


@pytest.mark.thorough
def test_a_second_run_on_the_folder_is_refused(running):
    running.suspend()
    for flags in ([], ["--part", "1/2"], ["--overwrite"]):
        assert "another run is writing" in cli("generate", "config.toml", "--out", "data", *flags, code=2).stderr


@pytest.mark.parametrize("successes", [0, 1, 2, 3, 9, 11, 12, 13])
def test_a_full_disk_at_any_write(successes, monkeypatch):
    text, write, allowed = block(count=33, more=SPLITS), locations.write_durably, iter(range(successes))

    def filling(path, content):
        if next(allowed, None) is None:
            write(path, content[:10])
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(locations, "write_durably", filling)
        result = cli("generate", write_config(text), "--out", "data", "--workers", 1, *SMALL_SHARDS, code=1)
    assert "No space left on device" in result.stderr
    assert rows_of("data").items() <= rows_of(make_dataset(text, "clean")).items()
    assert rows_of(make_dataset(text, "data", *SMALL_SHARDS)) == rows_of("clean")
    cli("verify", "data", "--workers", 1)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "is missing"),
        (lambda path: path.write_bytes(path.read_bytes()[:-50]), "is cut off"),
        (lambda path: path.write_bytes(path.read_bytes()[:200] + b"!!" + path.read_bytes()[202:]), "is altered"),
    ],
)
def test_a_damaged_shard_is_named_and_rebuilt(damage, message, computed):
    folder = make_dataset(block(count=33), "data", *SMALL_SHARDS)
    rows = rows_of(folder)
    damage(shards_of(folder)[1])
    assert f"data/train/part-00001.parquet {message}" in cli("verify", folder, "--workers", 1, code=1).stdout
    with pytest.raises(fdgen.DatasetError, match=message):
        list(fdgen.read(folder))
    computed.clear()
    assert rows_of(make_dataset(block(count=33))) == rows
    assert computed == list(range(11, 22))


def test_running_again_changes_nothing():
    before = snapshot(make_dataset(block()))
    assert snapshot(make_dataset(block() + "[benchmark]\ninstances = 1")) == before


@pytest.mark.parametrize("new_d", [5, 257])
def test_a_dataset_is_extended_without_computing_its_rows_again(new_d, computed):
    make_dataset(block(more=SPLITS))
    computed.clear()
    text = block(d=new_d, count=4) + block(count=35, more=SPLITS)
    make_dataset(text)
    assert sorted(computed) == [0, 1, 2, 3, 30, 31, 32, 33, 34]
    assert rows_of("data") == rows_of(make_dataset(text, "fresh"))
    cli("verify", "data", "--workers", 1)


@pytest.mark.parametrize(
    ("text", "difference"),
    [
        ("seed = 1\n" + block(), "seed was 0, and is now 1"),
        (block(count=29), "count was 30, and is now 29"),
        (block(more="x_like = 0.25"), "x_like was 0.5, and is now 0.25"),
        (block(more=SPLITS), "split was"),
        ('license = "mit"\n' + block(), "license was '', and is now 'mit'"),
    ],
)
def test_any_other_change_needs_overwrite_which_spares_other_files(text, difference):
    folder = make_dataset(block(), "data", *SMALL_SHARDS)
    for name in ("notes.txt", "data/train/mine.csv", "_work/mine.txt"):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("mine")
    before = snapshot(folder)
    assert difference in cli("generate", write_config(text), "--out", folder, code=2).stderr
    assert snapshot(folder) == before
    make_dataset(text, "data", "--overwrite")
    for name in ("notes.txt", "data/train/mine.csv", "_work/mine.txt"):
        (folder / name).unlink()
    assert rows_of(folder) == rows_of(make_dataset(text, "fresh"))


def test_the_card_can_be_updated_alone():
    before = snapshot(make_dataset(block()) / "data")
    folder = make_dataset('license = "mit"\n' + block(), "data", "--update-card")
    assert "Licence: mit" in (folder / "README.md").read_text("utf-8")
    assert snapshot(folder / "data") == before


def test_another_generator_version_is_refused():
    edit_manifest(make_dataset(block()), lambda stored: stored.update(generator_version=0))
    assert "generator version 0" in cli("generate", "config.toml", "--out", "data", code=2).stderr


@pytest.mark.parametrize("name", ["README.md", "manifest.json", "_work/thesis.tex", "data/train/part-00000.parquet"])
@pytest.mark.parametrize("command", ["generate", "bench"])
def test_a_folder_that_holds_something_else_is_never_overwritten(name, command):
    Path("mine", name).parent.mkdir(parents=True)
    Path("mine", name).write_text("{}")
    before = snapshot("mine")
    assert (
        "holds files that are not" in cli(command, write_config(block()), "--out", "mine", "--overwrite", code=2).stderr
    )
    assert snapshot("mine") == before


@pytest.mark.thorough
def test_parts_fill_one_dataset_side_by_side(undisturbed, computed):
    command = [*FDGEN, "generate", write_config(LONG), "--out", "data", "--workers", "1", "--shard-mb", "0.2", "--part"]
    parts = [subprocess.Popen([*command, f"{index}/3"]) for index in (1, 2, 3)]
    assert [part.wait() for part in parts] == [0, 0, 0]
    assert "unfinished: 2,500 rows written" in cli("info", "data").stdout
    assert rows_of(make_dataset(LONG)) == undisturbed
    assert computed == []
    cli("verify", "data", "--workers", 2)
    assert "I from 1 to N" in cli("generate", "config.toml", "--part", "0/3", code=2).stderr


def test_a_dry_run_estimates_the_size_and_writes_nothing():
    text = block(n=40, count=600, more=SPLITS) + block(n=1500, io="[[16, 16]]", count=1)
    lines = cli("generate", write_config(text), "--out", "data", "--dry-run").stdout.splitlines()
    assert not Path("data").exists()
    assert lines[0] == "Rows to write: 601"
    actual = sum(path.stat().st_size for path in shards_of(make_dataset(text)))
    assert 0.5 < float(lines[1].removesuffix(" MB").split()[-1]) * 1e6 / actual < 2


@pytest.mark.thorough
def test_a_billion_rows_are_planned_and_refused_for_lack_of_disk(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: shutil._ntuple_diskusage(0, 0, 10**9))
    assert "on disk, but 1 GB is free" in cli("generate", write_config(block(n=32, count=10**9)), code=2).stderr
    assert not Path("datasets").exists()


def test_a_run_that_cannot_fit_in_memory_is_refused(monkeypatch):
    monkeypatch.setattr(tasks, "available_memory", lambda: 10**9)
    assert "of memory" in cli("generate", write_config(block(n=16_384)), code=2).stderr
    assert "would be refused" in cli("generate", "config.toml", "--dry-run").stderr
    assert not Path("datasets").exists()


def test_a_small_cell_of_a_large_prime_does_not_lower_the_memory_that_a_large_row_needs(monkeypatch):
    monkeypatch.setattr(tasks, "available_memory", lambda: 5 * 10**9)  # The large row was measured to need 6.6 GB.
    large = {"d": 3, "n": 16_384, "io": [[4, 4]], "count": 1}
    small = {"d": 257, "n": 8, "io": [[2, 2]], "count": 1}
    with pytest.raises(fdgen.InputError, match="of memory"):
        fdgen.generate_dataset({"data": [large, small]}, "corpus")
