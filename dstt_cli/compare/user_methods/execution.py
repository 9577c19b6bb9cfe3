"""Running users' functions, each run in a worker.

On threads, Python code would use one core, could not be interrupted, would share the global random
generators, and could take the comparison down with it.
"""

import multiprocessing
import os
import random
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from typing import NoReturn, TypeVar

import numpy as np

from dstt_cli.compare.results import DECLINED
from dstt_cli.compare.user_methods.keywords import why_not_callable
from dstt_cli.compare.user_methods.loading import UserMethod, is_library, temporary_imports
from dstt_cli.compare.user_methods.run import EVALUATED_IN_A_CHILD, KERNELS, BudgetSpent, Run, Tally
from dstt_cli.model.errors import DsttError, counted
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import Ints
from dstt_cli.runtime.stop_flag import StopFlag
from dstt_cli.runtime.worker import (
    CallStopped,
    Worker,
    WorkerCrashed,
    WorkerFailed,
    return_and_exit,
)
from dstt_cli.solvers.control import Stopped

T = TypeVar("T")

# Otherwise the order of a set of names would differ from worker to worker.
_ENVIRONMENT = {"PYTHONHASHSEED": "0"}
# On a cluster nobody says when a comparison is over, so a worker that is idle this long is ended.
_IDLE_SECONDS = 60


@dataclass(frozen=True)
class Job:
    """One run of one method."""

    method: UserMethod
    instance: Instance
    seed: int
    evaluations: int
    conflict: str
    known: Ints


@dataclass(frozen=True)
class Outcome:
    """What a run evaluated, the processor time that it took, and why it failed if it did."""

    tally: Tally
    used: int
    seconds: float
    failure: str | None
    dependencies: dict[str, str] = field(default_factory=dict)
    """The user's modules that it imported, as `temporary_imports` lists them."""


class Workers:
    """As many workers as runs are under way at once. They start when they are first needed."""

    def __init__(self) -> None:
        self._all: set[Worker] = set()
        self._idle_since: dict[Worker, float] = {}
        self._lock = threading.Lock()
        self._closed = False

    def __reduce__(self) -> tuple[Callable[[], "Workers"], tuple[()]]:
        return _workers_of_this_machine, ()

    def perform(self, job: Job, stop: StopFlag) -> Outcome:
        """Make a run, and wait for it. Raises Stopped once `stop` is set, or after `close`."""
        try:
            return self._call(_perform, job, stop)
        except WorkerCrashed as crash:
            return Outcome(Tally(), 0, float("nan"), f"Its process {crash}.")

    def refusal(self, method: UserMethod, stop: StopFlag) -> str | None:
        """Import a method, and say why it cannot be called with its keywords, if it cannot."""
        try:
            return self._call(_refusal, method, stop)
        except WorkerCrashed as crash:
            return f"it could not be imported: its process {crash}"

    def close(self) -> None:
        """Kill them all, whatever they are doing."""
        with self._lock:
            self._closed = True
            while self._all:
                self._all.pop().close()

    def retire_idle(self) -> NoReturn:
        """For ever, end the workers that have long had nothing to do."""
        while True:
            time.sleep(_IDLE_SECONDS / 2)
            with self._lock:
                for worker, since in list(self._idle_since.items()):
                    if time.monotonic() > since + _IDLE_SECONDS:
                        del self._idle_since[worker]
                        self._all.discard(worker)
                        worker.close()

    def _call(self, function: Callable[..., T], argument: object, stop: StopFlag) -> T:
        while True:
            worker, is_new = self._borrow()
            try:
                return worker.call(function, argument, stopped=lambda: bool(stop[0]))
            except CallStopped:
                raise Stopped from None
            except WorkerFailed as failure:
                if self._closed:  # We killed it, so the run has not failed.
                    raise Stopped from None
                if isinstance(failure, WorkerCrashed):
                    raise
                # An earlier run may have ended this worker. The job then goes to another.
                if is_new or not worker.closed:
                    raise DsttError(f"the process for your own method failed: {failure}") from None
            finally:
                self._take_back(worker)

    def _borrow(self) -> tuple[Worker, bool]:
        """A worker, and whether it is new."""
        with self._lock:
            if self._closed:
                raise Stopped
            if self._idle_since:
                return self._idle_since.popitem()[0], False
            try:
                worker = Worker(shows_output=True, environment=_ENVIRONMENT, prepare=_load_kernels)
            except OSError as error:
                raise DsttError(f"cannot start a process for your own method: {error}") from None
            self._all.add(worker)
            return worker, True

    def _take_back(self, worker: Worker) -> None:
        with self._lock:
            if worker.closed:
                self._all.discard(worker)
            else:
                self._idle_since[worker] = time.monotonic()


@cache
def _workers_of_this_machine() -> Workers:
    """What Workers become on a cluster, where all the units that a process gets share them."""
    workers = Workers()
    threading.Thread(target=workers.retire_idle, daemon=True).start()
    return workers


# What follows runs in a worker.

_CHILD_EVALUATED = b"!"
_FUNCTION_ENDED = b"."


def _load_kernels() -> None:
    for kernel in KERNELS:
        kernel.load()


def _perform(job: Job) -> Outcome:
    return _WorkerRun(job).perform(job.method)


def _refusal(method: UserMethod) -> str | None:
    with _temporary_settings(), temporary_imports(method):
        try:
            function = method.code.load()
        except BaseException as error:
            return f"it could not be imported:\n{_users_traceback(error)}"
        return why_not_callable(function, method.keywords)


class _WorkerRun(Run):
    """A run that can be ended whatever its function catches, and whatever it waits for."""

    def __init__(self, job: Job) -> None:
        super().__init__(job.instance, job.seed, job.evaluations, conflict=job.conflict)
        self._known = job.known
        self._began = time.process_time()
        self._budget_spent = False
        self._reported = False

    def perform(self, method: UserMethod) -> Outcome:
        threading.excepthook = self._on_error_in_thread
        with _temporary_settings(), temporary_imports(method) as self._dependencies:
            with self._watching_children():
                failure = self._call(method)
            with self._lock:
                outcome = self._outcome(failure)
                # A thread that outlives the run must neither change it nor report it again.
                self._remaining = 0
                self._reported = True
            return outcome

    def _call(self, method: UserMethod) -> str | None:
        """Returns the cause, if the function fails."""
        doing = "It could not be imported"
        try:
            self._seed_libraries()
            function = method.code.load()
            self._seed_libraries()
            doing = "It raised an exception"
            self._began = time.process_time()
            function(self, **method.keywords)
        except BaseException as error:
            # Whatever a function makes of the end of its budget, its run is over by then.
            if not self._budget_spent:
                return f"{doing}:\n{_users_traceback(error)}"
        return None

    def _seed_libraries(self) -> None:
        random.seed(self.seed)
        np.random.seed(self.seed)

    def _end(self) -> NoReturn:
        if self._budget_spent and not self._reported:
            return_and_exit(self._outcome())
        self._budget_spent = True
        super()._end()

    def _on_error_in_thread(self, error: threading.ExceptHookArgs) -> None:
        """The end of the budget ends the whole run, which may be waiting for that thread's work."""
        if error.exc_type is not BudgetSpent:
            threading.__excepthook__(error)
            return
        with self._lock:
            if self._budget_spent and not self._reported:
                return_and_exit(self._outcome())

    @contextmanager
    def _watching_children(self) -> Iterator[None]:
        """Fail the run as soon as a forked child evaluates, which the child tells through a pipe.

        An exception in the child would not do, since the function may wait for that child for ever.
        """
        from_children, self._to_parent = os.pipe()
        watcher = threading.Thread(target=self._watch, args=(from_children,), daemon=True)
        watcher.start()
        try:
            yield
        finally:
            if os.getpid() != self._process_id:  # A child has returned from the function.
                os._exit(0)
            os.write(self._to_parent, _FUNCTION_ENDED)
            watcher.join()
            os.close(from_children)
            os.close(self._to_parent)

    def _watch(self, from_children: int) -> None:
        if os.read(from_children, 1) == _CHILD_EVALUATED:
            with self._lock:
                for child in multiprocessing.active_children():
                    child.kill()
                return_and_exit(Outcome(Tally(), 0, float("nan"), EVALUATED_IN_A_CHILD))

    def _refuse_child(self) -> NoReturn:
        os.write(self._to_parent, _CHILD_EVALUATED)
        os._exit(1)

    def _outcome(self, failure: str | None = None) -> Outcome:
        tally = self._tally
        used = self.evaluations - self.remaining
        if self._declined:
            failure = DECLINED + self._declined
        elif failure is None and not used:
            failure = "It never called run.evaluate. What a function returns does not count."
        elif failure is None and not tally.best:
            tries = counted(used, "evaluation")
            failure = f"It had no valid schedule in {tries}. The first: {tally.first_fault}."
        return Outcome(
            tally, used, time.process_time() - self._began, failure, self._dependencies()
        )


@contextmanager
def _temporary_settings() -> Iterator[None]:
    """A function may close its output, or make warnings errors. The next one must not notice."""
    stream = partial(os.fdopen, mode="w", buffering=1, errors="backslashreplace", closefd=False)
    with (
        stream(1) as output,
        stream(2) as errors,
        redirect_stdout(output),
        redirect_stderr(errors),
        warnings.catch_warnings(),
        np.errstate(),
    ):
        yield


def _users_traceback(error: BaseException) -> str:
    """From the user's first frame on."""
    trace = error.__traceback__
    while trace and _is_machinery(trace.tb_frame.f_code.co_filename):
        trace = trace.tb_next
    text = "".join(traceback.format_exception(type(error), error, trace)).rstrip()
    return text.encode(errors="backslashreplace").decode()


def _is_machinery(file: str) -> bool:
    ours = Path(file).parent == Path(__file__).parent
    return ours or ("importlib" in file and (file.startswith("<") or is_library(file)))
