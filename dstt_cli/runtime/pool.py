"""Where units of work run: on this machine's threads, or on anything else that is a Pool."""

import contextlib
import queue
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from itertools import islice
from typing import Protocol, TypeVar

from dstt_cli.runtime.processes import SpareProcess
from dstt_cli.runtime.stop_flag import new_stop_flag
from dstt_cli.runtime.worker import WorkerFailed

T = TypeVar("T")


class Pool(Protocol):
    """Runs `function(*arguments, stop)`, where `stop` is a flag that the function must heed."""

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        """Start a unit of work."""

    def capacity(self) -> int:
        """How many units to keep under way. Raises if the pool can no longer do any."""

    def result(self, future: Future[T]) -> T:
        """A finished unit's result, with the pool's own failures put in plain words."""

    def close(self) -> None:
        """Give up whatever is under way."""


class ThreadPool:
    """This machine's threads. Kernels and HiGHS release the GIL, so there is nothing to start."""

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = ThreadPoolExecutor(jobs)
        self._stop = new_stop_flag()
        self._idle: queue.SimpleQueue[SpareProcess] = queue.SimpleQueue()

    def enlist(self, processes: Iterable[SpareProcess]) -> None:
        """From now on a thread hands its unit to one of these, if one is idle."""
        for process in processes:
            self._idle.put(process)

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        return self._threads.submit(self._run, function, arguments)

    def capacity(self) -> int:
        return 4 * self._jobs

    def result(self, future: Future[T]) -> T:
        return future.result()

    def close(self) -> None:
        self._stop[0] = 1
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _run(self, function: Callable[..., T], arguments: tuple[object, ...]) -> T:
        with contextlib.suppress(queue.Empty, WorkerFailed):
            process = self._idle.get_nowait()
            result = process.call(function, *arguments, new_stop_flag())
            self._idle.put(process)
            return result
        return function(*arguments, self._stop)


def results_of(
    pool: Pool, function: Callable[..., T], units: Iterable[tuple[object, ...]]
) -> Iterator[list[T]]:
    """The results as they finish, in batches. An empty batch comes when there is nothing new."""
    waiting = iter(units)
    running: set[Future[T]] = set()
    while True:
        room = max(pool.capacity() - len(running), 0)
        running.update(pool.submit(function, *unit) for unit in islice(waiting, room))
        if not running:
            return
        done, running = wait(running, 0.1, FIRST_COMPLETED)
        yield [pool.result(future) for future in done]
