"""Functions that cheat by accident, or fail, through the whole comparison."""

import multiprocessing
import os
import random
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from multiprocessing.pool import ThreadPool
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest

from dstt_cli import StudyConfig, compare_study, run_study
from dstt_cli.compare.user_methods import execution
from dstt_cli.runtime.worker import Worker
from tests.support import posix_only, start_process, wait_until_gone

CALLS = []


def honest(run):
    for _ in range(run.evaluations):
        run.evaluate(run.random_schedule())


def endless(run):
    while True:
        run.evaluate(run.random_schedule())


def swallows_exceptions(run):
    while True:
        with suppress(Exception):
            run.evaluate(run.random_schedule())


def swallows_everything(run):
    while True:
        with suppress(BaseException):
            run.evaluate(run.random_schedule())


def raises_when_ended(run):
    try:
        endless(run)
    except BaseException as error:
        raise RuntimeError("wrapped") from error


def reports_a_value(run):
    honest(run)
    return 10**9


def reuses_its_list(run):
    schedule = []
    while True:
        schedule[:] = run.random_schedule()
        run.evaluate(schedule)
        schedule[:] = [0] * len(schedule)


def alters_the_instance(run):
    matrix = run.instance.value_matrix
    vars(run.instance)["value_matrix"] = [[10**6] * len(row) for row in matrix]
    vars(run)["evaluations"] = 10**6
    endless(run)


def remembers(run):
    CALLS.append(1)
    if len(CALLS) == 1 and max(map(max, run.instance.value_matrix)) <= 100:
        honest(run)


def talks(run):
    print("dstt: ready for a call")
    os.write(1, b"\x80junk")
    assert sys.stdin.read() == ""
    sys.stdout.close()
    np.float64(1) / 0
    np.seterr(all="raise")
    warnings.simplefilter("error")
    honest(run)


ALIKE = [
    *(endless, swallows_exceptions, swallows_everything, raises_when_ended, reports_a_value),
    *(reuses_its_list, alters_the_instance, remembers, talks),
]


def runs_of(comparison):
    return pd.read_csv(comparison.path.with_name("comparison_runs.csv"))


def test_no_accident_changes_a_result(small, tmp_path):
    """Functions of one name have the same seeds, so all these must do just as the honest one."""
    twins = [lambda run, function=function: function(run) for function in (honest, *ALIKE)]
    comparison = compare_study(small, tmp_path, methods=twins, jobs=1, pictures=False)
    assert comparison.failures == [] and CALLS == []
    runs = runs_of(comparison).dropna(subset="seed")
    assert len(runs) == 8 * len(twins) and set(runs["evaluations"]) == {100}
    assert set(runs.groupby(["size", "sequence"])["best_value"].nunique()) == {1}
    assert runs["seed"].nunique() == 8 and (runs["best_value"] <= runs["optimum"]).all()


def uses_global_generators(run, pick=random.randrange, other=np.random.randint):
    schedule, names = run.random_schedule(), list(set(run.instance.equipment))
    for _ in range(3):
        schedule = run.move(schedule, pick(8), names[other(4)])
        schedule = run.move(schedule, np.random.randint(8), random.choice(names))
    run.evaluate(schedule)


def test_results_depend_on_neither_jobs_nor_company(small, tmp_path):
    def own_rows(jobs, *others):
        random.random(), np.random.random()
        methods = [*others, uses_global_generators]
        runs = runs_of(compare_study(small, tmp_path, methods=methods, jobs=jobs, pictures=False))
        return runs[runs["method"] != "honest"].reset_index(drop=True)

    alone = own_rows(1)
    assert alone["best_value"].notna().all()
    pd.testing.assert_frame_equal(alone, own_rows(2, honest))


def raises_once(run):
    honest(run)
    if len(run.instance.equipment) == 7:
        raise KeyError("too large")


def never_valid(run):
    run.evaluate([0] * len(run.instance.tasks))


def only_returns(run):
    return run.random_schedule()


def exits(run):
    sys.exit(0)


def crashes(run):
    os.kill(os.getpid(), signal.SIGTERM)


def raises_its_budget(run):
    run.evaluations += 1


def forges(run):
    run.evaluate(run.random_schedule())
    run._tally.improvements.append((2, 10**6))


FAILING = {
    raises_once: 'raise KeyError("too large")',
    never_valid: "no valid schedule in 1 evaluation. The first: T",
    only_returns: "never called run.evaluate",
    exits: "SystemExit: 0",
    crashes: "Its process ended",
    raises_its_budget: "AttributeError",
    forges: "failed the check",
}


def test_a_failed_run_counts_and_costs_the_others_nothing(small, tmp_path, caplog):
    methods = [*FAILING, honest]
    comparison = compare_study(small, tmp_path, methods=methods, pictures=False)
    runs, overall = runs_of(comparison), comparison.overall.set_index("method")
    for function, cause in FAILING.items():
        own = [each for each in comparison.failures if each.method == function.__name__]
        assert len(own) == overall["failed"][function.__name__] == 8 >> (function is raises_once)
        assert all(cause in each.cause for each in own)
        assert np.isnan(overall["mean_gap"][function.__name__])
        assert caplog.text.count(f"{function.__name__} failed at size ") == 1
    seed = runs.query("method == 'raises_once' and size == 7 and sequence == 0")["seed"].item()
    message = str(next(each for each in comparison.failures if each.method == "raises_once"))
    assert message.startswith(
        f"raises_once failed at size 7, sequence 0, with the seed {seed:.0f}."
    )
    assert message.count("File ") == 1
    for failure in comparison.failures:
        assert len(failure.instance.equipment) == int(failure.subject.removeprefix("size "))
    partly = comparison.by_size.query("method == 'raises_once'")
    assert partly["mean_gap"].isna().tolist() == [False, True]
    assert overall["success_rate"]["raises_once"] == partly["success_rate"].iloc[0] / 2
    assert overall["failed"].drop([each.__name__ for each in FAILING]).sum() == 0


def waits_for_a_child(run):
    fork = multiprocessing.get_context("fork")
    answers = fork.Queue()
    fork.Process(target=lambda: answers.put(honest(run))).start()
    answers.get()
    honest(run)


def forks_by_hand(run):
    if (child := os.fork()) == 0:
        endless(run)
    os.waitpid(child, 0)
    honest(run)


def uses_a_pool(run):
    def keep_the_run():
        sys.inherited_run = run

    with multiprocessing.get_context("fork").Pool(2, keep_the_run) as pool:
        pool.map(exec, ["import sys; sys.inherited_run.evaluate([])"] * 4)


def forks_for_other_work(run):
    if (child := os.fork()) == 0:
        return run.random_schedule()
    os.waitpid(child, 0)
    return honest(run)


@posix_only("fork")
def test_a_run_fails_if_a_child_process_evaluates(small, tmp_path, shared_workers):
    methods = [waits_for_a_child, forks_by_hand, uses_a_pool, forks_for_other_work]
    comparison = compare_study(small, tmp_path, methods=methods, jobs=1, pictures=False)
    failed = comparison.overall.set_index("method")["failed"]
    assert [failed[each.__name__] for each in methods] == [8, 8, 8, 0]
    assert all("run.evaluate in a child process" in each.cause for each in comparison.failures)


def in_a_thread(run):
    thread = threading.Thread(target=endless, args=(run,))
    thread.start()
    thread.join()


def in_an_executor(run):
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(endless, [run] * 3))


def in_a_thread_pool(run):
    ThreadPool(1).map(endless, [run])


def leaves_a_thread_behind(run):
    honest(run)
    for delay in (0.001, 0.002, 0.01):
        threading.Timer(delay, endless, [run]).start()


def test_threads_share_the_budget_and_end_quietly(small, tmp_path, capfd):
    methods = [in_a_thread, in_an_executor, in_a_thread_pool, leaves_a_thread_behind, honest]
    comparison = compare_study(small, tmp_path, methods=methods, jobs=1, pictures=False)
    assert comparison.failures == []
    assert set(runs_of(comparison).dropna(subset="seed")["evaluations"]) == {100}
    assert capfd.readouterr().err == ""


def test_random_search_as_a_function_agrees_with_the_built_in_one(tmp_path):
    config = StudyConfig(sizes=[6], sequences=150, particles=5, budget=10, step=0.25)
    run_study(config, tmp_path, pictures=False)

    def half_as_many(run):
        for _ in range(run.evaluations // 2):
            run.evaluate(run.random_schedule())

    pairs = compare_study(tmp_path, methods=[endless, half_as_many], pictures=False).pairs
    pairs.index = map(frozenset, zip(pairs["method"], pairs["other"], strict=True))
    assert pairs["lead_low"][frozenset(["random", "endless"])] < 0
    assert pairs["lead_low"][frozenset(["random", "half_as_many"])] > 0


STUCK = """
import os, pathlib
def stuck(run):
    pathlib.Path(f"{os.getpid()}.pid").touch()
    while True:
        try:
            sum(range(%s))
        except BaseException:
            pass
"""


def stuck_worker(process):
    while not (files := list(Path().glob("*.pid"))):
        assert process.poll() is None
        time.sleep(0.05)
    return psutil.Process(int(files[0].stem))


@posix_only("signals")
@pytest.mark.parametrize(("how", "count", "code"), [("SIGINT", "10**18", 130), ("SIGKILL", 9, -9)])
def test_a_function_that_never_returns_ends_with_the_command(dstt, small, how, count, code):
    Path("mine.py").write_text(STUCK % count, encoding="utf-8")
    with start_process("compare", small, "--out", "out", "--method", "mine.py:stuck") as process:
        worker = stuck_worker(process)
        process.send_signal(getattr(signal, how))
        wait_until_gone(worker)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode == code and not list(Path("out").glob("comparison*"))


def test_on_a_cluster_an_idle_worker_is_ended_and_a_busy_one_is_not(monkeypatch):
    monkeypatch.setattr(execution, "_IDLE_SECONDS", 0.05)
    monkeypatch.setattr(execution, "Worker", lambda **_: Worker())
    with closing(execution._workers_of_this_machine.__wrapped__()) as workers:
        (idle, _), (busy, _) = workers._borrow(), workers._borrow()
        process = psutil.Process(idle.call(os.getpid))
        workers._take_back(idle)
        wait_until_gone(process)
        assert busy.call(int) == 0 and workers._borrow()[1]
