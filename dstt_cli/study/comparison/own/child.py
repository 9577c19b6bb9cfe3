"""A worker process: it makes one run of a user's function after another.

Before each job it writes READY. The answer is a pickled Outcome, or else its exit code.
"""

import os
import pickle
import queue
import random
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, NoReturn

import numpy as np

from dstt_cli.model.errors import counted
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import Ints
from dstt_cli.study.comparison.own.methods import OwnMethod
from dstt_cli.study.comparison.own.modules import is_library, passing_imports
from dstt_cli.study.comparison.own.run import KERNELS, Run, Tally

READY = b"dstt: ready for a run\n"
IDLE_SECONDS = 60
"""A worker with nothing to do leaves after this long. On a cluster nobody tells it to."""


@dataclass(frozen=True)
class Job:
    """One run of one method."""

    method: OwnMethod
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


class WorkerRun(Run):
    """A run that can be ended even if its function catches everything."""

    def __init__(self, job: Job, leave: Callable[[Outcome], NoReturn]) -> None:
        super().__init__(job.instance, job.seed, job.evaluations, conflict=job.conflict)
        self._known = job.known
        self._leave, self._ended, self._began = leave, False, time.process_time()

    def perform(self, method: OwnMethod) -> Outcome:
        with _passing_settings(), passing_imports(method.code.module.partition(".")[0]):
            doing = "It could not be imported"
            try:
                self._seed_libraries()
                function = method.code.load()
                self._seed_libraries()
                doing, self._began = "It raised an exception", time.process_time()
                function(self)
            except BaseException as error:
                # Whatever a function makes of the end of its budget, its run is over by then.
                if not self._ended:
                    return self._outcome(f"{doing}:\n{_users_traceback(error)}")
            return self._outcome()

    def _seed_libraries(self) -> None:
        random.seed(self.seed)
        np.random.seed(self.seed)

    def _end(self) -> NoReturn:
        if self._ended:
            self._leave(self._outcome())
        self._ended = True
        super()._end()

    def _outcome(self, failure: str | None = None) -> Outcome:
        tally, used = self._tally, self.evaluations - self.remaining
        if failure is None and not used:
            failure = "It never called run.evaluate. What a function returns does not count."
        elif failure is None and not tally.best:
            tries = counted(used, "evaluation")
            failure = f"It had no valid schedule in {tries}. The first: {tally.first_fault}."
        return Outcome(tally, used, time.process_time() - self._began, failure)


@contextmanager
def _passing_settings() -> Iterator[None]:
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


def serve() -> None:
    """Answer the jobs on standard input, until the parent is gone."""
    # The user's code may print or read, so the conversation gets descriptors of its own.
    jobs, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.argv[1:] = []
    for kernel in KERNELS:
        kernel.load()

    def answer(message: Outcome | int) -> None:
        pickle.dump(message, answers)
        answers.flush()

    def leave(outcome: Outcome) -> NoReturn:
        with suppress(Exception):
            sys.stdout.flush()
        answer(outcome)
        os._exit(0)

    # A function may take its process down in every run. Starting again from here takes
    # milliseconds, and from nothing a second. Other systems have no fork that is safe.
    while sys.platform == "linux" and (copy := os.fork()):
        answer(os.waitstatus_to_exitcode(os.waitpid(copy, 0)[1]))
    inbox: queue.SimpleQueue[Job] = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(jobs, inbox), daemon=True).start()
    with suppress(queue.Empty, BrokenPipeError):
        while True:
            answers.write(READY)
            answers.flush()
            job = inbox.get(timeout=IDLE_SECONDS)
            answer(WorkerRun(job, leave).perform(job.method))
    _end_all()


def _receive(jobs: IO[bytes], inbox: "queue.SimpleQueue[Job]") -> None:
    """A thread of its own notices a killed parent, also while a function never returns."""
    try:
        while True:
            inbox.put(pickle.load(jobs))
    finally:
        _end_all()


def _end_all() -> NoReturn:
    """End the worker, its copy, and what the user's code started: they are one process group."""
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(0)
