"""Which algorithm a store holds, and where a store can be."""

import json
import sqlite3
import sys
import zlib
from contextlib import closing
from pathlib import Path, PureWindowsPath

import pytest

from dstt_cli import DsttError, Instance, StudyConfig, write_instance
from dstt_cli.study.instance_sets import instance_sets_of
from dstt_cli.study.running import resume
from dstt_cli.study.running.database import new_database
from dstt_cli.study.running.store import ALGORITHM, Store, sqlite_uri
from tests.support import csv_files, read_csv

SMALL = "run-grid --no-pictures -q --sizes 9 --sequences 2 --step 0.25 --budget tasks"


def format_of(folder):
    with closing(sqlite3.connect(f"{folder}/study.sqlite")) as db:
        return db.execute("PRAGMA user_version").fetchone()[0]


def test_readings_never_mix_and_are_reported_from_the_store(dstt):
    dstt(f"{SMALL} --out default")
    dstt(f"{SMALL} --out other --conflict displace")
    assert "conflict (displace there, window now)" in dstt(f"{SMALL} --out other", code=2).stderr
    refusal = dstt(f"{SMALL} --out default --best-update iteration", code=2).stderr
    assert "best_update (immediate there, iteration now)" in refusal
    dstt("report other --out again --no-pictures")
    assert csv_files(Path("again")) == csv_files(Path("other")) != csv_files(Path("default"))


@pytest.mark.parametrize(
    ("keys", "task", "version"),
    [
        ({}, None, 1),
        ({"no_gain": "random", "conflict": "skip"}, None, 2),
        ({"no_gain": "stay"}, None, 3),
        ({"task_count": "half_square"}, None, 3),
        ({"longest_budget": "scan"}, None, 3),
        ({}, {"details": {"note": "live"}}, 1),
        ({}, {"allowed": [0, 1]}, 3),
    ],
)
def test_a_store_has_the_lowest_format_that_describes_it(tmp_path, keys, task, version):
    if task:
        instance = Instance([[1], [2], [3]], [{"start": 0, "end": 1, "band": 0, **task}])
        keys = {"instances": write_instance(instance, tmp_path / "day.json")}
    config = StudyConfig(**keys)
    columns = instance_sets_of(config)
    with closing(Store.create(tmp_path / "study.sqlite", config, columns)) as store:
        assert (store.config(), store.instance_sets()) == (config, columns)
    assert format_of(tmp_path) == version


def test_a_value_that_this_release_lacks_is_from_a_newer_one(dstt):
    dstt(f"{SMALL} --out s")
    text = json.dumps({"name": ALGORITHM, "reading": {"conflict": "queue"}})
    with closing(sqlite3.connect("s/study.sqlite")) as db, db:
        db.execute(
            "REPLACE INTO meta VALUES ('algorithm', ?, ?)", (text, zlib.crc32(text.encode()))
        )
        db.execute("PRAGMA user_version = 3")
    message = dstt("report s", code=2).stderr
    assert "made by a newer dstt" in message
    assert "'queue'" in message


def test_compare_runs_the_studys_own_reading(dstt):
    gaps = []
    for conflict in ("window", "displace"):
        dstt(f"{SMALL} --out {conflict} --conflict {conflict}")
        dstt(f"compare {conflict} -q --no-pictures")
        rows = read_csv(Path(conflict, "comparison.csv"))
        gaps += [float(r["mean_gap"]) for r in rows if r["method"] == "dpso paper 0.2/0.2/0.6"]
    assert gaps[1] > gaps[0] + 0.03


def test_runs_of_a_changed_algorithm_are_not_added(dstt, monkeypatch):
    dstt(f"{SMALL} --out s")
    monkeypatch.setattr(resume, "ALGORITHM", "dpso 2")
    assert "algorithm (dpso 1 there, dpso 2 now)" in dstt(f"{SMALL} --out s", code=2).stderr


@pytest.mark.parametrize("failure", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_store_that_cannot_be_made_leaves_no_draft(tmp_path, failure):
    (path := tmp_path / "study.sqlite").write_bytes(b"earlier")
    with pytest.raises((DsttError, KeyboardInterrupt)), new_database(path, "CREATE TABLE t (a);"):
        raise failure
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


def test_sqlite_needs_no_serialize(dstt, monkeypatch):
    class Plain(sqlite3.Connection):
        serialize = deserialize = None

    connect = sqlite3.connect
    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=Plain))
    dstt(f"{SMALL} --out s")
    assert [path.name for path in Path("s").glob("study*")] == ["study.sqlite"]


@pytest.mark.parametrize(
    ("path", "uri"),
    [
        (r"\\server\share\a b\s.sqlite", "file:////server/share/a%20b/s.sqlite"),
        (r"C:\a#?\s.sqlite", "file:///C:/a%23%3F/s.sqlite"),
    ],
)
def test_a_windows_path_has_no_host_in_its_uri(path, uri):
    assert sqlite_uri(PureWindowsPath(path)) == uri


@pytest.mark.skipif(sys.platform == "win32", reason="there this path would name a real share")
def test_sqlite_takes_a_path_that_starts_like_a_share(tmp_path):
    share = PureWindowsPath(f"/{tmp_path}/s.sqlite")
    with pytest.raises(sqlite3.OperationalError, match="authority"):
        sqlite3.connect(share.as_uri(), uri=True)
    sqlite3.connect(sqlite_uri(share), uri=True).close()
    assert (tmp_path / "s.sqlite").exists()


@pytest.mark.parametrize("name", ["SQLITE_BUSY", "SQLITE_IOERR_LOCK", "SQLITE_IOERR_RDLOCK"])
def test_a_disk_without_locks_is_named_and_is_no_damage(dstt, monkeypatch, name):
    """SQLite gives these where the system answers a lock with ENOLCK, ENOSYS or EOPNOTSUPP."""

    def refuse(*arguments, **keywords):
        error = sqlite3.OperationalError("disk I/O error")
        error.sqlite_errorname = name
        raise error

    dstt(f"{SMALL} --out old")
    monkeypatch.setattr(sqlite3, "connect", refuse)
    for command in (f"{SMALL} --out new", f"{SMALL} --out old", "report old"):
        message = dstt(command, code=1).stderr
        assert "study.sqlite: could not lock it" in message
        assert "--out a folder on a local disk" in message
