"""Spare processes save time and change nothing, also when they fail."""

import os
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from unittest.mock import Mock

import pytest

from dstt_cli import StudyConfig, run_study
from dstt_cli.runtime import processes
from dstt_cli.runtime.pool import ThreadPool
from dstt_cli.runtime.processes import Processes, SpareProcess
from dstt_cli.study import resources
from dstt_cli.study.instance_sets import instance_sets_of
from dstt_cli.study.running.resume import Backlog


@pytest.fixture(autouse=True)
def many_cores(monkeypatch):
    monkeypatch.setattr(processes, "usable_cores", lambda: 16)


def only_at_home(home, failure, *_):
    if os.getpid() != home:
        failure()
    return "done at home"


FAILURES = [partial(os._exit, 3), partial(int, "x")]


@pytest.mark.parametrize("failure", FAILURES)
def test_a_unit_that_fails_in_a_process_is_done_by_its_thread(failure):
    with closing(SpareProcess()) as process, closing(ThreadPool(1)) as pool:
        pool.enlist([process])
        assert pool.submit(only_at_home, os.getpid(), failure).result() == "done at home"


@pytest.mark.parametrize("failure", FAILURES)
def test_shared_calls_that_fail_in_a_process_are_made_here(failure):
    with closing(Processes(2)) as drawers:
        drawers.start(1)
        calls = [partial(only_at_home, os.getpid(), failure), partial(time.sleep, 0.05), int]
        assert drawers.share(calls)() == ["done at home", None, 0]


def report_of(out, jobs):
    run_study({"sizes": [9], "sequences": 6, "step": 0.25}, out, jobs=jobs)
    files = (path for path in Path(out).rglob("*.*") if path.suffix not in (".json", ".sqlite"))
    return {path.relative_to(out): path.read_bytes() for path in files}


def test_every_file_is_the_same_with_processes_and_without(tmp_path, monkeypatch):
    answered, call = [], SpareProcess.call

    def noted(process, *arguments):
        answered.append(result := call(process, *arguments))
        return result

    monkeypatch.setattr(SpareProcess, "call", noted)
    monkeypatch.setattr(resources, "_MOVES_FOR_A_PROCESS", 0)
    alone = report_of(tmp_path / "alone", 1)
    assert not answered
    assert report_of(tmp_path / "shared", 2) == alone
    assert {type(answer).__name__ for answer in answered} == {"list", "Picture"}


def test_with_no_python_to_start_all_is_done_here(tmp_path, monkeypatch):
    monkeypatch.setattr(resources, "_MOVES_FOR_A_PROCESS", 0)
    monkeypatch.setattr(sys, "executable", "")
    assert run_study({"sizes": [4], "sequences": 2}, tmp_path, pictures=False).new_runs == 72
    drawers = Processes(2)
    drawers.start(1)
    assert drawers.share([os.getpid, int])() == [os.getpid(), 0]


@pytest.mark.parametrize(
    ("jobs", "sequences", "expected"),
    [(16, 1, 0), (1, 100, 0), (2, 100, 1), (4, 100, 1), (16, 100, 1), (16, 5000, 3), (2, 5000, 1)],
)
def test_processes_follow_the_work_and_not_the_cores(
    tmp_path, monkeypatch, jobs, sequences, expected
):
    monkeypatch.setattr(processes, "Worker", Mock)
    config = StudyConfig(sequences=sequences)
    backlog = Backlog.of(tmp_path / "store", config, instance_sets_of(config), afresh=True)
    with closing(resources.Resources(jobs, None)) as given:
        given.prepare([backlog])
        assert len(given.processes.started) == expected
