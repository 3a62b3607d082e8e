import errno
import json
import os
import re
import shutil
import tomllib
from pathlib import Path

import pytest

import fdgen
from fdgen.corpus.publishing import _size_category
from fdgen.generators.families import FAMILIES
from tests.helpers import CHANGED, SAMPLE, SPLITS, block, cli, contents, make_dataset, shards_of, write_config


def card_of(folder):
    return Path(folder, "README.md").read_text("utf-8")


def croissant_of(folder):
    return json.loads(Path(folder, "croissant.json").read_text("utf-8"))


def test_the_cards_config_spells_out_every_knob():
    folder = make_dataset(block(d=2, n=8, count=1, more=f"family = {json.dumps(list(FAMILIES))}"))
    blocks = tomllib.loads(re.search(r"```toml\n(.*?)\n```", card_of(folder), re.DOTALL)[1])["data"]
    assert len(blocks) == len(FAMILIES)
    # TOML has no way to write that these two are not set.
    assert {knob for keys in blocks for knob in FAMILIES[keys["family"]].knobs if knob not in keys} == {
        "layers",
        "stall",
    }


def test_the_card_has_the_duplicates_that_the_audit_counts():
    folder = make_dataset(block(d=2, n=5, io="[[1, 1]]", count=200, more=SPLITS))
    stated = {split: int(count) for count, split in re.findall(r"(\d+) in `(\w+)`", card_of(folder))}
    assert stated == fdgen.audit_dataset(folder).duplicates
    assert min(stated.values()) > 0
    assert 'size_categories: ["n<1K"]' in card_of(folder)


@pytest.mark.parametrize(
    ("rows", "category"),
    [(999, "n<1K"), (1000, "1K<n<10K"), (999_999, "100K<n<1M"), (10**12, "n>1T")],
)
def test_the_size_categories_are_the_hubs(rows, category):
    assert _size_category(rows) == category


def test_the_audits_figures_stay_on_the_card_just_as_long_as_the_rows_do():
    text = block(d=2, n=12, io="[[3, 3]]", count=200, more=f'family = "circuit"\n{CHANGED}')
    folder = make_dataset(text)
    Path(folder, "README.md").write_text(card_of(folder) + "My note.\n", "utf-8")
    cli("audit", folder, "--keep-card")
    assert "have not been audited" in card_of(folder)
    (score,) = fdgen.audit_dataset(folder).families.values()
    audited = card_of(folder)
    assert re.search(rf"family circuit +\| {score.worst} +\| leaks", audited)
    assert audited.endswith("My note.\n")

    shards_of(folder)[0].unlink()
    assert card_of(make_dataset(text)) == audited
    assert str(score.worst) in card_of(make_dataset('name = "named"\n' + text, folder, "--update-card"))
    make_dataset('name = "named"\n' + text.replace("200", "201"))
    assert "have not been audited" in card_of(folder)
    assert fdgen.verify_dataset(folder).ok


def test_an_audit_leaves_a_card_alone_that_it_cannot_vouch_for():
    shutil.copytree(SAMPLE, "old")
    edited = make_dataset(block(count=3), "edited")
    Path(edited, "README.md").write_text("Mine.", "utf-8")
    shutil.copytree(make_dataset(block(count=3)).resolve(), "linked", copy_function=os.symlink)
    for folder in ("old", edited, "linked"):
        before = contents(folder)
        assert "does not get these figures" in cli("audit", folder).stderr
        assert contents(folder) == before


def test_a_full_disk_leaves_the_card_as_it_was_and_the_audit_its_answer(monkeypatch, caplog):
    folder = make_dataset(block(count=3))
    before = contents(folder)
    room = iter(range(2))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fsync)
    assert fdgen.audit_dataset(folder).duplicates == {"train": 0}
    assert "No space left" in caplog.text
    assert contents(folder) == before


def test_croissants_version_follows_the_rows_and_its_keys_follow_the_config():
    folder = make_dataset(block(count=2))
    bare = croissant_of(folder)
    assert "no `license`, `url`, `creator`, `date_published`" in card_of(folder)
    top = 'license = "mit"\nurl = "https://example.org/x"\ncreator = "A <group>"\ndate_published = 2026-01-02\n'
    full = croissant_of(make_dataset(top + block(count=2), folder, "--update-card"))
    assert [full["url"], full["creator"]["name"], full["datePublished"]] == [
        "https://example.org/x",
        "A <group>",
        "2026-01-02",
    ]
    assert "lacks some" not in card_of(folder)
    assert "Creator: A &lt;group&gt;" in card_of(folder)
    assert bare["version"] == full["version"] != croissant_of(make_dataset(top + block(count=3)))["version"]


@pytest.mark.parametrize(("line", "cause"), [('url = "x.org"', "https://"), ('date_published = "May"', "a date")])
def test_a_bad_key_of_the_card_is_refused(line, cause):
    assert cause in cli("generate", write_config(f"{line}\n{block()}"), code=2).stderr
