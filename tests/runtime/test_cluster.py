"""A real Dask scheduler and workers, all on loopback."""

import json
import logging
import os
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.study.running.test_resume import WHOLE, wait_for_runs
from tests.support import DSTT, ROOT, csv_files

distributed = pytest.importorskip("distributed", reason="the extra `cluster` is not installed")


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        file = folder / "scheduler.json"
        quiet = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self.scheduler = self.start("scheduler", "--port", "0", *quiet, "--scheduler-file", file)
        while not (file.exists() and file.read_text(encoding="utf-8").rstrip().endswith("}")):
            assert self.scheduler.poll() is None
            time.sleep(0.02)
        self.address = json.loads(file.read_text(encoding="utf-8"))["address"]

    def start(self, *arguments, **environment):
        """Each process has a folder of its own, and none is the study's."""
        (home := self.folder / str(len(self.processes))).mkdir()
        command = [sys.executable, "-m", "dask", *map(str, arguments), "--host", "127.0.0.1"]
        options = {"cwd": home, "env": os.environ | environment, "stderr": subprocess.DEVNULL}
        self.processes.append(subprocess.Popen(command, **options))
        return self.processes[-1]

    def workers(self, count, **environment):
        flags = (
            "--no-nanny",
            "--nthreads",
            1,
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        )
        started = [self.start("worker", self.address, *flags, **environment) for _ in range(count)]
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=120)
        return started


@pytest.fixture
def cluster(tmp_path_factory):
    cluster = Cluster(tmp_path_factory.mktemp("cluster"))
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


def test_losing_a_worker_changes_no_byte(dstt, cluster, study):
    victim, _ = cluster.workers(2)
    with subprocess.Popen([*DSTT, *WHOLE, "--scheduler", cluster.address]) as process:
        wait_for_runs(process, "s/study.sqlite")
        victim.kill()
    assert process.returncode == 0
    assert csv_files(Path("s")) == csv_files(study.folder)


def test_losing_the_scheduler_is_a_clear_error(dstt, cluster):
    cluster.workers(1)
    command = [*DSTT, *WHOLE, "--sequences", "500", "--scheduler", cluster.address]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for_runs(process, "s/study.sqlite")
        cluster.scheduler.kill()
        message = process.communicate(timeout=120)[1]
    assert (process.returncode, "Traceback" in message) == (1, False), message
    assert "Finished runs are stored" in message


def test_a_worker_with_another_version_is_refused(dstt, cluster, tmp_path):
    (tmp_path / "old" / "dstt_cli").mkdir(parents=True)
    (tmp_path / "old" / "dstt_cli" / "__init__.py").write_bytes(b'__version__ = "0.0.1"')
    cluster.workers(1, PYTHONPATH=str(tmp_path / "old"))
    assert (
        "has dstt version 0.0.1"
        in dstt("run-grid --out s --scheduler", cluster.address, code=2).stderr
    )


def test_a_sweep_gives_the_same_bytes_and_another_dask_is_named_once(dstt, cluster, tmp_path):
    (other := tmp_path / "other" / "dask-2099.1.0.dist-info").mkdir(parents=True)
    (other / "METADATA").write_bytes(b"Name: dask\nVersion: 2099.1.0\n")
    # Older releases of Dask ask the module, and not its metadata.
    (other.parent / "sitecustomize.py").write_bytes(b"import dask; dask.__version__ = '2099.1.0'")
    cluster.workers(1, PYTHONPATH=f"{other.parent}{os.pathsep}{ROOT}")
    command = "sweep --sizes 4,9 --sequences 2 --seeds 2 --vary conflict=displace --no-pictures"
    before = log_levels()
    done = dstt(f"{command} --out there --scheduler", cluster.address)
    assert log_levels() == before and logging.CRITICAL not in before
    assert done.stderr.count("has Dask version 2099.1.0, and this machine has") == 1
    dstt(f"{command} --out here")
    assert csv_files(Path("there")) == csv_files(Path("here"))


def log_levels():
    return [logging.getLogger(name).level for name in ("asyncio", "distributed")]


def test_an_unreachable_scheduler(dstt, monkeypatch):
    monkeypatch.setattr("dstt_cli.runtime.cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unanswered.getsockname()[1]}"
        refused = dstt("run-grid --out s --scheduler", address, code=2)
    assert f"cannot reach a Dask scheduler at {address}" in refused.stderr
    assert logging.CRITICAL not in log_levels()
