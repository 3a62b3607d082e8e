"""What fdgen may replace, how it replaces it, and the folders that people really have."""

import errno
import fcntl
import hashlib
import itertools
import logging
import os
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest
from PIL import Image, PngImagePlugin

import fdgen
from fdgen.corpus import tasks
from fdgen.support import folders, locations
from fdgen.support.folders import CHECKSUMS, Folder, check_is_free, scratch_folder
from tests.bench.fake_results import save_fake_results
from tests.helpers import FDGEN, PAPER_FILE, SAMPLE, cli, contents, paper_graph, results_of, rows_of, wait_until

NOTES = "\n## Funding\n\nMy own notes.\n"
LATIN_1 = os.fsdecode(b"caf\xe9")


def config(count=4, seed=0, **keys):
    return {"seed": seed, "data": [{"d": 3, "n": 8, "io": [2, 2], "count": count} | keys]}


def append(path, text):
    with Path(path).open("a", encoding="utf-8") as file:
        file.write(text)


def drawn_report():
    save_fake_results("out", {"slow": lambda n: 4e-3, "quick": lambda n: 1e-3}, noise=0)
    fdgen.write_report("out")


@pytest.fixture(params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def _without_flock(request, monkeypatch):
    def flock(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(folders, "_LEASE_SECONDS", 0.6)
    monkeypatch.setattr(folders, "_PATIENCE_SECONDS", 0.1)


# Replacing a dataset


def test_a_run_that_dies_among_the_moves_is_never_read_as_whole_and_is_finished(monkeypatch):
    new = config(6, seed=1, split={"a": 0.5, "b": 0.5})
    fdgen.generate_dataset(config(), "old", shard_mb=0.001)
    append("old/README.md", NOTES)
    fdgen.generate_dataset(new, "new")
    move = locations.Disk.move
    for moves in itertools.count():
        folder = shutil.copytree("old", f"try-{moves}")
        allowed = iter(range(moves))

        def dying_move(disk, source, target, allowed=allowed):
            if not target.startswith("_work") and "_work" not in disk.root.parts and next(allowed, None) is None:
                raise OSError(errno.EIO, "it died")
            move(disk, source, target)

        with monkeypatch.context() as patch:
            patch.setattr(locations.Disk, "move", dying_move)
            try:
                fdgen.generate_dataset(new, folder, overwrite=True)
                break
            except fdgen.RunError:
                pass
        assert contents(folder) == contents("old") or not fdgen.describe_dataset(folder).complete
        fdgen.generate_dataset(new, folder, overwrite=True)
        assert contents(folder).keys() == contents("new").keys()
        assert rows_of(folder) == rows_of("new")
        assert Path(folder, "README.md").read_text("utf-8").endswith(NOTES)
    assert moves == 6  # Two manifests, two shards and two descriptions.


@pytest.mark.parametrize(
    "keys", [{"config": config(9, seed=1), "overwrite": True, "shard_mb": 0.001}, {"config": config(13)}]
)
def test_an_interrupted_replacement_resumes_while_the_old_dataset_serves(keys, monkeypatch):
    fdgen.generate_dataset(config(), "data")
    old, made, make_row = rows_of("data"), [], tasks.make_row

    def make_five_rows(*arguments):
        if len(made) == 5:
            raise KeyboardInterrupt
        made.append(arguments)
        return make_row(*arguments)

    with monkeypatch.context() as patch:
        patch.setattr(tasks, "make_row", make_five_rows)
        with pytest.raises(KeyboardInterrupt):
            fdgen.generate_dataset(out="data", **keys | {"shard_mb": 0.001})
    assert rows_of("data") == old
    assert fdgen.verify_dataset("data").ok
    assert fdgen.generate_dataset(config(), "data").written == 0
    assert fdgen.generate_dataset(out="data", **keys).written == 4
    fdgen.generate_dataset(keys["config"], "fresh")
    assert rows_of("data") == rows_of("fresh")
    assert fdgen.verify_dataset("data").ok


@pytest.mark.parametrize(("shard_mb", "written", "shards"), [(0.001, 2, 4), (32, 4, 1)])
def test_overwriting_an_unfinished_dataset_resumes_it_only_in_the_same_tasks(shard_mb, written, shards):
    fdgen.generate_dataset(config(), "data", part=(1, 2), shard_mb=0.001)
    assert fdgen.generate_dataset(config(), "data", overwrite=True, shard_mb=shard_mb).written == written
    assert len(list(Path("data").rglob("*.parquet"))) == shards
    assert fdgen.verify_dataset("data").ok


def test_parts_extend_a_dataset_that_stays_whole():
    fdgen.generate_dataset(config(), "data")
    for part in (1, 2):
        assert fdgen.generate_dataset(config(10), "data", part=(part, 2), shard_mb=0.001).written == 3
        assert fdgen.verify_dataset("data").rows == 4
    assert fdgen.generate_dataset(config(10), "data").written == 0
    assert fdgen.verify_dataset("data") == fdgen.Verification(rows=10)


@pytest.mark.parametrize("length", [0, 7, 300])
@pytest.mark.parametrize(
    "write", [fdgen.generate_dataset, lambda _, *rest, **keys: fdgen.write_dataset(PAPER_FILE, *rest, **keys)]
)
def test_a_cut_off_manifest_is_overwritten(length, write):
    fdgen.generate_dataset(config(), "data", shard_mb=0.001)
    os.truncate("data/manifest.json", length)
    with pytest.raises(fdgen.DatasetError, match=r"damaged.*--overwrite"):
        write(config(), "data")
    write(config(), "data", overwrite=True)
    assert fdgen.verify_dataset("data").ok


def test_another_programs_manifest_is_never_overwritten():
    Path("pack").mkdir()
    Path("pack/manifest.json").write_text('{"format_version": 2, "header": {}}')
    with pytest.raises(fdgen.InputError, match="not an fdgen dataset"):
        fdgen.generate_dataset(config(), "pack", overwrite=True)


# What the user has edited


def test_notes_at_the_end_of_a_card_outlive_every_change():
    fdgen.generate_dataset(config(), "data")
    append("data/README.md", NOTES)
    for count, keys in ((6, {}), (7, {}), (3, {"overwrite": True})):
        fdgen.generate_dataset(config(count), "data", **keys)
        card = Path("data/README.md").read_text("utf-8")
        assert card.count("Funding") == 1
        assert card.endswith(NOTES)
        assert f"count = {count} " in card


@pytest.mark.parametrize("name", ["README.md", "croissant.json"])
def test_any_other_edit_of_a_description_is_refused_first_but_allows_a_repair(name):
    fdgen.generate_dataset(config(), "data")
    Path("data", name).write_text(Path("data", name).read_text("utf-8").replace("fdgen", "my"), "utf-8")
    before = contents("data")
    for write in (
        lambda: fdgen.generate_dataset(config(5), "data"),
        lambda: fdgen.generate_dataset(config(), "data", overwrite=True),
        lambda: fdgen.write_dataset(PAPER_FILE, "data", overwrite=True),
    ):
        with pytest.raises(fdgen.InputError, match=f"{name} was edited"):
            write()
        assert not Path("data/_work").exists()
    Path("data/data/train/part-00000.parquet").unlink()
    fdgen.generate_dataset(config(), "data")
    assert contents("data") == before


@pytest.mark.parametrize(
    ("task", "keys"),
    [(0, {"config": config()}), (0, {"config": config(), "overwrite": True}), (1, {"config": config(5)})],
)
def test_a_file_in_the_place_of_a_shard_is_set_aside(task, keys, caplog):
    fdgen.generate_dataset(config(), "data")
    path = f"data/train/part-0000{task}.parquet"
    Path("data", path).write_text("mine")
    fdgen.generate_dataset(out="data", **keys)
    assert Path(f"data/old-{path}").read_text() == "mine"
    assert f"old-{path}" in caplog.text
    assert fdgen.verify_dataset("data").ok


def test_a_file_in_the_place_of_a_shard_is_set_aside_in_an_unfinished_dataset_too():
    fdgen.generate_dataset(config(), "data", part=(1, 1))
    Path("data/data/train/part-00000.parquet").write_text("mine")
    fdgen.generate_dataset(config(), "data")
    assert Path("data/old-data/train/part-00000.parquet").read_text() == "mine"


def test_a_dataset_without_checksums_is_replaced_and_its_card_is_kept():
    shutil.copytree(SAMPLE, "data")
    append("data/README.md", NOTES)
    fdgen.generate_dataset(config(), "data", overwrite=True)
    assert Path("data/old-README.md").read_text("utf-8").endswith(NOTES)
    assert fdgen.verify_dataset("data") == fdgen.Verification(rows=4)


@pytest.mark.parametrize("results", ["results.parquet", "copy.parquet"])
def test_a_report_is_not_drawn_over_the_users_files(results):
    Path("mine").mkdir()
    save_fake_results("out", {"a": lambda n: 1e-3}, noise=0)
    shutil.copy("out/results.parquet", f"mine/{results}")
    for name in ("report.md", "operations.csv"):
        Path("mine", name).write_text("mine")
    before = contents()
    assert "report.md was edited, or is not fdgen's" in cli("report", f"mine/{results}", code=2).stderr
    assert contents() == before
    Path("mine/report.md").unlink()
    cli("report", f"mine/{results}")
    assert Path("mine/operations.csv").read_text() == "mine"


def test_an_edited_table_stays_until_it_would_be_out_of_date():
    drawn_report()
    append("out/speed-up.tex", "% mine")
    append("out/report.md", NOTES)
    fdgen.write_report("out")
    with pytest.raises(fdgen.InputError, match=r"was edited"):
        fdgen.write_report("out", baseline="quick")
    Path("out/speed-up.tex").rename("out/mine.tex")
    fdgen.write_report("out", baseline="quick")
    assert Path("out/report.md").read_text("utf-8").endswith(NOTES)


def test_a_report_without_checksums_is_drawn_again_and_what_differs_is_kept():
    drawn_report()
    Path("out", CHECKSUMS).unlink()
    append("out/times.tex", "% mine")
    Path("out/failures.csv").write_text("mine")
    before = contents("out")
    fdgen.write_report("out")
    after = contents("out")
    assert after.keys() - before.keys() == {CHECKSUMS, "old-times.tex"}
    assert (after["old-times.tex"], after["failures.csv"]) == (before["times.tex"], before["failures.csv"])


def test_a_benchmark_deletes_only_its_own_outdated_files():
    fdgen.run_benchmark([paper_graph()], {"p": lambda graph: None}, "out", rounds=1)
    assert Path("out", results_of("out")[0]["counterexample"]).exists()
    append("out/failures.csv", "mine")
    with pytest.raises(fdgen.InputError, match=r"failures\.csv was edited"):
        fdgen.run_benchmark([paper_graph()], {"p": lambda graph: True}, "out", rounds=1, overwrite=True)
    Path("out/failures.csv").rename("out/operations.csv")
    os.truncate("out/results.parquet", 100)
    Path("out/wrong/mine.json").write_text("mine")
    fdgen.run_benchmark([paper_graph()], {"p": lambda graph: True}, "out", rounds=1, overwrite=True)
    assert not Path("out/failures.tex").exists()
    assert list(Path("out/wrong").iterdir()) == [Path("out/wrong/mine.json")]
    assert Path("out/operations.csv").read_text("utf-8").endswith("mine")
    assert [row["status"] for row in results_of("out")] == ["ok"]


def test_a_picture_is_replaced_unasked_only_while_it_is_as_fdgen_drew_it():
    picture = fdgen.draw_file(PAPER_FILE)
    first = picture.read_bytes()
    fdgen.draw_file(PAPER_FILE, vertex="b")
    assert picture.read_bytes() != first
    with Image.open(picture) as image:
        notes = PngImagePlugin.PngInfo()
        notes.add_text("fdgen", image.info["fdgen"])
        image.putpixel((0, 0), (255, 0, 0, 255))
        image.save(picture, pnginfo=notes)
    for content in (picture.read_bytes(), b"a sketch"):
        picture.write_bytes(content)
        with pytest.raises(fdgen.InputError, match="pass --out"):
            fdgen.draw_file(PAPER_FILE)
        assert picture.read_bytes() == content
    picture.rename("audit.png")
    with pytest.raises(fdgen.InputError, match=r"audit\.png exists already"):
        fdgen.audit_dataset(SAMPLE, out=".")


def test_a_named_file_keeps_its_mode_and_a_links_target_is_left_alone():
    Path("private.json").touch(0o600)
    Path("link.json").symlink_to("private.json")
    fdgen.save_graph(paper_graph(), "link.json")
    assert Path("private.json").read_bytes() == b""
    fdgen.save_graph(paper_graph(), "private.json")
    assert Path("private.json").stat().st_mode & 0o777 == 0o600
    assert fdgen.load_graph("private.json") == fdgen.load_graph("link.json") == paper_graph()


def test_a_graph_can_be_saved_into_a_pipe():
    reading, writing = os.pipe()
    fdgen.save_graph(paper_graph(), f"/dev/fd/{writing}")
    os.close(writing)
    with os.fdopen(reading) as pipe:
        assert pipe.read().startswith('{\n  "d": 5')


@pytest.mark.parametrize("exists", [False, True])
def test_an_exported_folder_appears_at_one_stroke(exists, monkeypatch):
    if exists:
        Path("graphs").mkdir()
    seen, write = [], Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", lambda *given: seen.append(list(Path().glob("graphs/*"))) or write(*given))
    assert fdgen.export_dataset(SAMPLE, "graphs", limit=3) == len(list(Path("graphs").iterdir())) == 3
    assert seen == [[], [], []]
    with pytest.raises(fdgen.InputError, match="writes only JSON"):
        fdgen.export_dataset(SAMPLE, "graphs.csv")


# Ordinary folders


def test_litter_changes_nothing():
    litter = [".DS_Store", "._part-00000.parquet", "Thumbs.db", "desktop.ini", ".ipynb_checkpoints/a", ".git/HEAD"]
    for folder, name in itertools.product(["data", "graphs", "timed"], litter):
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).touch()
    fdgen.generate_dataset(config(), "data")
    shutil.copytree("graphs", "data/data/train", dirs_exist_ok=True)
    assert fdgen.verify_dataset("data").ok
    fdgen.export_dataset("data", "graphs")
    assert "passing over" not in cli("find", "graphs").stderr
    fdgen.run_benchmark("graphs", "causal", "timed", rounds=1)


@pytest.mark.parametrize("folder", ["~", LATIN_1], ids=["tilde", "latin-1"])
def test_a_tilde_and_a_name_that_is_not_utf8_work_in_every_path(folder, monkeypatch):
    home = Path("home" if folder == "~" else folder).resolve()
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    monkeypatch.setattr(logging.getLogger("fdgen"), "propagate", False)  # xdist cannot send such a name in a log.
    name = f"{folder}/{LATIN_1}"
    cli("init", f"{name}.toml")
    settings = 'benchmark = { finders = ["causal"], rounds = 1 }\nsamplers = { d = [2], n = [4], seconds = 0.01 }'
    (home / f"{LATIN_1}.toml").write_text(f"data = [{{ d = 3, n = 8, io = [2, 2], count = 2 }}]\n{settings}")
    cli("generate", f"{name}.toml", "--out", name, "--workers", 1)
    for command in ("verify", "info", "draw"):
        cli(command, name)
    cli("audit", name, "--out", f"{name}-audit")
    cli("export", name, "--row", 0, "--out", f"{name}.json")
    cli("find", f"{name}.json")
    cli("draw", f"{name}.json", "--out", f"{name}.svg")
    cli("import", f"{name}.json", "--out", f"{name}-imported")
    cli("bench", f"{name}.toml", "--dataset", folder, "--out", f"{name}-timed")
    cli("report", f"{name}-timed/results.parquet")
    cli("compare", f"{name}-timed", f"{name}-timed")
    cli("samplers", f"{name}.toml", "--out", f"{name}-samplers")
    fdgen.save_graph(fdgen.load_graph(f"{name}.json"), f"{name}.jsonl")
    assert not Path("~").exists()
    assert len(list(home.glob("caf*"))) == 9


def test_a_snapshot_of_links_is_read_and_never_changed():
    snapshot, blobs = Path("snapshots/abc"), Path("blobs")
    fdgen.generate_dataset(config(), snapshot)
    blobs.mkdir()
    for path in [path for path in snapshot.rglob("*") if path.is_file()]:
        blob = path.rename(blobs / hashlib.sha256(path.read_bytes()).hexdigest())
        path.symlink_to(os.path.relpath(blob, path.parent))
    before = contents()
    assert fdgen.verify_dataset(snapshot) == fdgen.Verification(rows=4)
    assert fdgen.generate_dataset(config(), snapshot).written == 0
    for write in (
        lambda: fdgen.generate_dataset(config(5), snapshot),
        lambda: fdgen.generate_dataset(config(), snapshot, overwrite=True),
        lambda: fdgen.write_dataset(PAPER_FILE, snapshot, overwrite=True),
    ):
        with pytest.raises(fdgen.InputError, match="is a link"):
            write()
    assert contents() == before


@pytest.mark.parametrize("step", ['["../mine", null]', '["_work/journal.json", "../mine"]'])
def test_a_journal_cannot_reach_outside_its_folder(step):
    Path("data/_work").mkdir(parents=True)
    Path("data/_work/journal.json").write_text(f"[{step}]")
    Path("mine").write_text("mine")
    with pytest.raises(fdgen.InputError, match="leads outside"):
        fdgen.generate_dataset(config(), "data")
    assert Path("mine").read_text() == "mine"


# Locks, and runs that are killed


@pytest.mark.usefixtures("_without_flock")
@pytest.mark.parametrize("left", [b"", b"12345\nanother-host\n"])
@pytest.mark.thorough
def test_without_flock_a_dead_runs_lock_is_taken_over(left):
    Path("data/_work").mkdir(parents=True)
    Path("data/_work/lock-all").write_bytes(left)
    fdgen.write_dataset(PAPER_FILE, "data")
    assert not Path("data/_work").exists()


@pytest.mark.usefixtures("_without_flock")
def test_without_flock_a_living_runs_lock_holds():
    with folders.locked(Folder("data"), part=(1, 2)), pytest.raises(fdgen.InputError, match="another run is writing"):
        fdgen.generate_dataset(config(), "data")


@pytest.mark.thorough
def test_ctrl_c_on_an_overwriting_benchmark_keeps_the_old_results_and_its_own_progress():
    Path("finder.sh").write_text(
        """[ ! -e hangs ] && grep -q '7]' $1 && touch hangs && sleep 60\n"""
        """echo '{"has_flow": true}'"""
    )
    Path("c.toml").write_text(
        "data = [{ d = 3, n = [6, 8], io = [2, 2], count = 1 }]\n"
        'benchmark = { finders = [{ name = "p", command = ["sh", "finder.sh"] }], rounds = 1, timeout = 100 }'
    )
    Path("hangs").touch()
    cli("bench", "c.toml", "--out", "out")
    before = contents("out")
    Path("hangs").unlink()
    with subprocess.Popen([*FDGEN, "bench", "c.toml", "--out", "out", "--overwrite"]) as run:
        wait_until(Path("hangs").exists)
        run.send_signal(signal.SIGTERM)
    assert (run.returncode, contents("out")) == (130, before)
    assert "going on with the 1 graph" in cli("bench", "c.toml", "--out", "out", "--overwrite").stderr
    assert len(results_of("out")) == 2
    assert contents("out") != before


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
