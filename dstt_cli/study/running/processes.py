"""Worker processes, for the Python in runs and in drawing, which threads cannot share out.

They only ever save time: whatever one of them fails to do is done in the main process, which then
also raises the error if there is one.
"""

import contextlib
import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from importlib import import_module
from typing import Any, TypeVar

from dstt_cli.solvers import children
from dstt_cli.solvers.options import job_count

T = TypeVar("T")

# Each takes about 200 MB, and a second to start. Any further jobs are threads of the main process.
_MOST_PROCESSES = 3
# A Python may print anything as it starts. Results begin after this line.
_GREETING = b"dstt: results follow\n"
# Loading libraries makes objects by the hundred thousand, and none of them is garbage.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


class ProcessFailed(Exception):
    """A worker process has ended, or its function raised an error."""


class WorkerProcess:
    """A child process that calls functions, one at a time and in the order given."""

    def __init__(self) -> None:
        self._child = children.start(serve, errors=subprocess.DEVNULL)
        self._courier = ThreadPoolExecutor(1)
        self._greeted = False

    def begin(self, function: Callable[..., object], *arguments: Any) -> None:
        """Have it call a function that gets it ready, such as an import. Does not wait."""
        self._courier.submit(self._exchange, function, arguments)

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """The function's result. Raises ProcessFailed if there is none."""
        try:
            result: T = self._courier.submit(self._exchange, function, arguments).result()
        except (Exception, CancelledError) as error:
            raise ProcessFailed from error
        return result

    def close(self) -> None:
        """End it, whatever it is doing."""
        self._child.kill()
        self._courier.shutdown(cancel_futures=True)
        children.end(self._child)

    def _exchange(self, function: Callable[..., Any], arguments: Sequence[Any]) -> Any:
        assert self._child.stdin and self._child.stdout
        # As bytes, a message is read to its end even if it then cannot be opened.
        pickle.dump(pickle.dumps((function, arguments)), self._child.stdin)
        self._child.stdin.flush()
        self._greeted = self._greeted or any(
            line.endswith(_GREETING) for line in self._child.stdout
        )
        return pickle.loads(pickle.load(self._child.stdout))


class Processes:
    """One command's worker processes: one for each job and core, less one for the main process."""

    def __init__(self, jobs: int) -> None:
        self._unstarted = min(jobs - 1, job_count(None) - 1, _MOST_PROCESSES)
        self._started: list[WorkerProcess] = []

    def begin(self, function: Callable[..., object], *arguments: Any) -> list[WorkerProcess]:
        """Start those that can be started, and have each call a function that gets it ready."""
        count, self._unstarted = self._unstarted, 0
        with contextlib.suppress(OSError):
            for _ in range(count):
                self._started.append(WorkerProcess())
        for process in self._started:
            process.begin(function, *arguments)
        return list(self._started)

    def share(self, calls: Sequence[Callable[[], T]]) -> Callable[[], list[T]]:
        """Set them to work on the calls. What is returned makes the rest, and gives all results."""
        waiting, results = deque(range(len(calls))), dict[int, T]()

        def work_through(take: Callable[[], int], make: Callable[[Callable[[], T]], T]) -> None:
            while True:
                try:
                    number = take()
                except IndexError:
                    return
                results[number] = make(calls[number])

        def feed(process: WorkerProcess) -> None:
            with contextlib.suppress(ProcessFailed):
                work_through(waiting.popleft, process.call)

        def finish() -> list[T]:
            work_through(waiting.pop, lambda call: call())
            for feeder in feeders:
                feeder.join()
            return [results[k] if k in results else call() for k, call in enumerate(calls)]

        feeders = [threading.Thread(target=feed, args=(p,), daemon=True) for p in self._started]
        for feeder in feeders:
            feeder.start()
        return finish

    def close(self) -> None:
        """End them all."""
        while self._started:
            self._started.pop().close()


def serve() -> None:
    """The child: answer each call, until the parent is gone. An empty answer is a failure."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # HiGHS sometimes prints whatever it is told, so answers get a descriptor of their own.
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    channel.write(_GREETING)
    calls: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with contextlib.suppress(Exception):
            while True:
                calls.put(pickle.load(sys.stdin.buffer))
        os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            answer = b""
            with contextlib.suppress(Exception):
                function, arguments = pickle.loads(calls.get())
                answer = pickle.dumps(function(*arguments))
            pickle.dump(answer, channel)
            channel.flush()
    finally:
        os._exit(1)


def import_modules(*names: str) -> None:
    """Import these modules, for `Processes.begin`."""
    for name in names:
        import_module(name)
