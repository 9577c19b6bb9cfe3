"""Worker processes for users' functions.

On threads, Python code would use one core, could not be interrupted, would share the global random
generators, and could take the comparison down with it.
"""

import os
import pickle
import queue
import signal
import sys
import threading
import time
from contextlib import suppress
from functools import cache
from typing import Any

from dstt_cli.model.errors import DsttError
from dstt_cli.solvers import children
from dstt_cli.solvers.control import StopFlag, Stopped
from dstt_cli.study.comparison.own.child import IDLE_SECONDS, READY, Job, Outcome, serve
from dstt_cli.study.comparison.own.run import Tally

# Otherwise the order of a set of names would differ from worker to worker.
_ENVIRONMENT = {"PYTHONHASHSEED": "0"}
_POLL_SECONDS = 0.1


class _Worker:
    def __init__(self) -> None:
        try:
            self._process = children.start(serve, errors=None, environment=_ENVIRONMENT)
        except OSError as error:
            raise DsttError(f"cannot start a process for your own method: {error}") from None
        self.last_used: float | None = None
        self._inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._relay, daemon=True).start()

    def _relay(self) -> None:
        """Pass on each READY and the answer after it, and None once there are no more."""
        answers = self._process.stdout
        assert answers
        with suppress(Exception):
            for line in answers:
                if line.endswith(READY):
                    self._inbox.put(READY)
                    self._inbox.put(pickle.load(answers))
        self._inbox.put(None)

    def perform(self, job: Job, stop: StopFlag) -> Outcome | None:
        """The job's outcome, or None if the worker was gone before it could be given the job."""
        if self._next(stop) is None:
            return None
        jobs = self._process.stdin
        assert jobs
        with suppress(OSError, ValueError):
            pickle.dump(job, jobs)
            jobs.flush()
        if isinstance(answer := self._next(stop), Outcome):
            return answer
        if answer is None:
            self.end()
            self._inbox.put(None)
            answer = self._process.returncode
        how = f"by the signal {signal.strsignal(-answer)}" if answer < 0 else f"with code {answer}"
        return Outcome(Tally(), 0, float("nan"), f"Its process ended {how}.")

    def _next(self, stop: StopFlag) -> Any:
        while not stop[0]:
            with suppress(queue.Empty):
                return self._inbox.get(timeout=_POLL_SECONDS)
        raise Stopped

    def end(self) -> None:
        if sys.platform != "win32" and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        children.end(self._process)


class Workers:
    """As many processes as runs are under way at once. They start when they are first needed."""

    def __init__(self) -> None:
        self._all: set[_Worker] = set()
        self._idle: list[_Worker] = []
        self._lock, self._closed = threading.Lock(), False

    def __reduce__(self) -> tuple[Any, ...]:
        return _workers_of_this_machine, ()

    def perform(self, job: Job, stop: StopFlag) -> Outcome:
        """Make a run, and wait for it. Raises Stopped once `stop` is set."""
        while True:
            worker, outcome = self._borrow(), None
            try:
                outcome = worker.perform(job, stop)
            finally:
                self._take_back(worker, keep=outcome is not None)
            if outcome is not None:
                return outcome
            if worker.last_used is None and not self._closed:
                raise DsttError("the process for your own method ended as it started")

    def close(self) -> None:
        """Kill them all, whatever they are doing."""
        with self._lock:
            self._closed = True
            while self._all:
                self._all.pop().end()

    def _borrow(self) -> _Worker:
        with self._lock:
            if self._closed:
                raise Stopped
            while self._idle:
                worker = self._idle.pop()
                # One that is about to leave could take a job with it.
                if time.monotonic() - (worker.last_used or 0) < IDLE_SECONDS / 2:
                    return worker
                self._drop(worker)
            self._all.add(worker := _Worker())
            return worker

    def _take_back(self, worker: _Worker, keep: bool) -> None:
        with self._lock:
            if keep:
                worker.last_used = time.monotonic()
                self._idle.append(worker)
            else:
                self._drop(worker)

    def _drop(self, worker: _Worker) -> None:
        self._all.discard(worker)
        worker.end()


@cache
def _workers_of_this_machine() -> Workers:
    """What Workers become on a cluster, where all the units that a process gets share them."""
    return Workers()
