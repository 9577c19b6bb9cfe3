"""The worker: what it hands back, and how it ends."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from functools import partial

import psutil
import pytest

from dstt_cli.runtime.worker import (
    CallStopped,
    Worker,
    WorkerCrashed,
    WorkerFailed,
    return_and_exit,
    send,
)
from tests.support import ROOT, posix_only, wait_until_gone


@pytest.fixture
def worker():
    with closing(Worker()) as worker:
        yield worker


def count_to(last):
    for number in range(last):
        send(number)
    return last


def report_and_hang():
    send(os.getpid())
    time.sleep(3600)


def start_another_and_hang():
    send(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(3600)"]).pid)
    time.sleep(3600)


def test_it_answers_whatever_is_printed_read_or_raised(tmp_path, monkeypatch, capfd):
    greeting = "import os; print('Welcome!', flush=True); os.write(1, b'\\x80\\x04 no end')"
    (tmp_path / "sitecustomize.py").write_text(greeting, encoding="utf-8")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with closing(Worker()) as worker:
        for descriptor in (1, 2):
            assert worker.call(os.write, descriptor, b"\x80dstt: ready for a call\n") == 24
        assert worker.call(os.read, 0, 1) == b""
        with pytest.raises(WorkerFailed, match="ValueError: invalid literal"):
            worker.call(int, "x")
        with pytest.raises(WorkerFailed, match="pickle"):
            worker.call(open, os.devnull)
        assert list(worker.stream(count_to, 3)) == [0, 1, 2, 3]
        assert worker.call(bytes.upper, b"\r\n\x1aa" * 10**5) == b"\r\n\x1aA" * 10**5
    assert capfd.readouterr() == ("", "")


def test_a_library_loads_while_the_worker_waits_for_calls(worker):
    """On Windows this blocks for ever if the calls arrive on standard input itself."""
    deadline = time.monotonic() + 120
    worker.call(exec, "import scipy.linalg", stopped=lambda: time.monotonic() > deadline)
    assert worker.call(eval, "'scipy.linalg' in __import__('sys').modules")


def test_a_python_that_cannot_start_says_why(monkeypatch):
    monkeypatch.setattr(sys, "path", [])
    with closing(Worker()) as worker, pytest.raises(WorkerFailed, match="ModuleNotFoundError"):
        worker.call(int)


def test_a_crash_is_told_apart_from_a_worker_that_was_already_gone(worker):
    with pytest.raises(WorkerCrashed, match="ended with code 3"):
        worker.call(os._exit, 3)
    with pytest.raises(WorkerFailed) as raised:
        worker.call(int)
    assert worker.closed and raised.type is WorkerFailed


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has a fork that is safe")
def test_a_prepared_worker_outlives_its_crashes():
    with closing(Worker(prepare=os.getpid)) as worker:
        for _ in range(20):
            assert worker.call(return_and_exit, "last") == "last"
            with pytest.raises(WorkerCrashed, match="ended by the signal Terminated"):
                worker.call(signal.raise_signal, signal.SIGTERM)
        idle = psutil.Process(worker.call(os.getpid))
        while worker._inbox.empty():
            time.sleep(0.01)
        idle.kill()
        wait_until_gone(idle)
        with pytest.raises(WorkerCrashed):
            worker.call(int, "1")
        assert worker.call(int, "2") == 2


def test_a_stopped_call_kills_it(worker):
    busy = []
    with pytest.raises(CallStopped):
        for pid in worker.stream(report_and_hang, stopped=partial(bool, busy)):
            busy.append(psutil.Process(pid))
    wait_until_gone(busy[0])


@posix_only("process groups")
def test_what_it_started_ends_with_it(worker):
    started = psutil.Process(next(worker.stream(start_another_and_hang)))
    worker.close()
    wait_until_gone(started)


def test_a_busy_worker_ends_with_a_killed_parent():
    code = (
        "from tests.runtime.test_worker import *\n"
        "for pid in Worker().stream(report_and_hang): print(pid, flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE, cwd=ROOT) as parent:
        orphan = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    wait_until_gone(orphan)
