"""A study's folder under interruptions, extensions, conflicts and damage."""

import json
import shutil
import signal
import sqlite3
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

import pytest

from dstt_cli.study import folder
from tests.support import ROOT, csv_files, posix_only, read_csv, run_process, start_process

SMALL = "run-grid --out s --no-pictures -q --sizes 4,12 --sequences 3"
WHOLE = ["run-grid", "--out", "s", "--no-pictures", "-q", "--sequences", "10", "--jobs", "1"]


def stored_runs(path):
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"file:{path}?mode=rw", uri=True)) as db:
        return db.execute("SELECT count(*) FROM runs").fetchone()[0]
    return 0


def effort(name="s"):
    manifest = json.loads(Path(name, "manifest.json").read_bytes())
    return manifest["new_runs"], manifest["reused_runs"]


def wait_for_runs(process, path):
    while not stored_runs(path):
        assert process.poll() is None, "the study ended before it could be interrupted"
        time.sleep(0.02)


@pytest.mark.parametrize("how", [pytest.param("Ctrl-C", marks=posix_only("signals")), "kill"])
def test_a_stopped_study_goes_on_to_the_same_bytes(dstt, study, how):
    with start_process(*WHOLE) as process:
        wait_for_runs(process, "s/study.sqlite")
        if how == "kill":
            process.kill()
        else:
            process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.communicate()[1]
    killed = 1 if sys.platform == "win32" else -signal.SIGKILL
    assert process.returncode == (killed if how == "kill" else 130)
    kept = stored_runs("s/study.sqlite")
    dstt(" ".join(WHOLE))
    assert effort() == (3240 - kept, kept)
    assert csv_files(Path("s")) == csv_files(study.folder)


@posix_only("limits on the size of a file")
def test_a_full_disk_loses_nothing(dstt, study, monkeypatch):
    import resource

    # Python would keep a compiled module that the limit has cut short.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")

    def cap():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000))

    dstt(SMALL)
    done = run_process(*WHOLE, preexec_fn=cap)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "study.sqlite: could not write it" in done.stderr
    assert "not finished" in dstt("report s", code=2).stderr
    dstt(" ".join(WHOLE))
    assert effort()[1] >= 216
    assert csv_files(Path("s")) == csv_files(study.folder)


def test_more_sizes_and_sequences_add_only_what_is_missing(dstt, study):
    dstt(SMALL)
    before = csv_files(Path("s"))
    dstt(" ".join(WHOLE))
    assert effort() == (3240 - 216, 216)
    assert csv_files(Path("s")) == csv_files(study.folder)
    dstt(SMALL)
    assert (effort(), csv_files(Path("s"))) == ((0, 216), before)


def test_shorter_runs_are_the_start_of_longer_ones(dstt):
    dstt(f"{SMALL} --longest-budget scan --out short")
    assert (
        max(
            int(run["iterations_run"])
            for run in read_csv(Path("short/runs.csv"))
            if run["size"] == "12"
        )
        == 288
    )
    refusal = dstt(f"{SMALL} --out short", code=2).stderr
    assert "longest_budget (runs at size 12 ended after 288 iterations there" in refusal
    dstt(SMALL)
    whole = csv_files(Path("s"))
    dstt(f"{SMALL} --longest-budget scan")
    assert (effort(), csv_files(Path("s"))) == ((0, 216), csv_files(Path("short")))
    dstt(SMALL)
    assert (effort(), csv_files(Path("s"))) == ((0, 216), whole)


def test_tables_that_no_longer_apply_go(dstt):
    dstt(SMALL)
    assert "Tables 2 and 3 do not apply" in dstt(f"{SMALL} --sizes 12").stdout
    assert sorted(path.name[:6] for path in Path("s").glob("table*.csv")) == ["table4", "table5"]


def test_a_conflict_names_its_keys_and_overwrite_removes_only_our_files(dstt):
    dstt(SMALL)
    Path("s/figures").mkdir()
    theirs = [Path("s/notes.csv"), Path("s/figures/mine.png")]
    for path in (*theirs, Path("s/comparison.csv"), Path("s/compare.sqlite")):
        path.write_bytes(b"x")
    before = csv_files(Path("s"))
    refusal = dstt(f"{SMALL} --seed 1 --particles 9", code=2).stderr
    assert "seed (0 there, 1 now); particles (30 there, 9 now)" in refusal
    refusal = dstt(f"{SMALL} --budget 50000", code=2).stderr
    assert (
        ": budget (runs at size 12 ended after 3,600 iterations there, and need 50,000" in refusal
    )
    assert csv_files(Path("s")) == before
    dstt(f"{SMALL} --seed 1 --overwrite")
    assert effort() == (216, 0)
    assert all(path.exists() for path in theirs)
    assert not list(Path("s").glob("compar*"))


def test_a_second_process_is_refused(dstt):
    with folder.locked(Path("s")):
        done = run_process(*SMALL.split())
    assert (done.returncode, "another dstt process" in done.stderr) == (2, True)


def sql(statement):
    def change(path):
        with closing(sqlite3.connect(path)) as db, db:
            db.execute(statement)

    return change


DAMAGE = {
    "truncated": lambda path: path.write_bytes(path.read_bytes()[:20_000]),
    "emptied": lambda path: path.write_bytes(b""),
    "overwritten": lambda path: path.write_bytes(b"not a database" * 100),
    "changed run": sql("UPDATE runs SET iterations_run = iterations_run + 1 WHERE rowid = 7"),
    "changed optimum": sql("UPDATE sequences SET optimum = 1"),
    "changed config": sql("""UPDATE meta SET value = replace(value, '"seed": 0', '"seed": 1')"""),
    "lost run": sql("DELETE FROM runs WHERE rowid = 7"),
    "newer": sql("PRAGMA user_version = 4"),
    "relabelled": sql("PRAGMA user_version = 2"),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_or_newer_store_is_named_and_left_untouched(dstt, study, damage):
    Path("s").mkdir()
    shutil.copy(study.folder / "study.sqlite", "s")
    DAMAGE[damage](Path("s/study.sqlite"))
    before = Path("s/study.sqlite").read_bytes()
    for command in (" ".join(WHOLE), "report s", "compare s"):
        message = dstt(command, code=2).stderr
        assert "study.sqlite" in message
        assert ("newer dstt" if damage == "newer" else "damaged") in message
    assert Path("s/study.sqlite").read_bytes() == before


def test_a_store_of_format_1_opens_and_grows(dstt):
    Path("s").mkdir()
    shutil.copy(ROOT / "tests" / "data" / "store_format_1.sqlite", "s/study.sqlite")
    dstt("report s --no-pictures")
    assert effort() == (0, 12)
    dstt(f"{SMALL} --step 0.25")
    assert effort() == (6, 12)
    dstt(f"{SMALL} --step 0.25 --out fresh")
    assert csv_files(Path("s")) == csv_files(Path("fresh"))
