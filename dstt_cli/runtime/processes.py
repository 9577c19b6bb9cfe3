"""Spare processes, for the Python in runs and in drawing, which threads cannot share out.

They only ever save time: whatever one of them fails to do is done in the main process, which then
also raises the error if there is one.
"""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from typing import TypeVar

from dstt_cli.runtime.cores import usable_cores
from dstt_cli.runtime.worker import Worker, WorkerFailed

T = TypeVar("T")


class SpareProcess:
    """A worker that gets ready in the background, and then makes calls for one thread at a time."""

    def __init__(self) -> None:
        self._worker = Worker()
        self._preparer = ThreadPoolExecutor(1)
        self._preparations: list[Future[object]] = []

    def begin(self, function: Callable[..., object], *arguments: object) -> None:
        """Have it call a function that gets it ready, such as an import. Does not wait."""
        self._preparations.append(self._preparer.submit(self._worker.call, function, *arguments))

    def call(self, function: Callable[..., T], *arguments: object) -> T:
        """The function's result. Raises WorkerFailed if there is none, for whatever reason."""
        try:
            for preparation in self._preparations:
                preparation.result()
            return self._worker.call(function, *arguments)
        except Exception as error:
            raise WorkerFailed from error

    def close(self) -> None:
        """End it, whatever it is doing."""
        self._worker.close()
        self._preparer.shutdown(cancel_futures=True)


class Processes:
    """One command's spare processes. With the main process, they are no more than jobs or cores."""

    def __init__(self, jobs: int) -> None:
        self._most = min(jobs, usable_cores()) - 1
        self.started: list[SpareProcess] = []

    def start(self, count: int) -> None:
        """Start processes until there are this many, or as many as there can be."""
        with suppress(OSError):
            while len(self.started) < min(count, self._most):
                self.started.append(SpareProcess())

    def begin(self, function: Callable[..., object], *arguments: object) -> None:
        """Have each call a function that gets it ready."""
        for process in self.started:
            process.begin(function, *arguments)

    def share(self, calls: Sequence[Callable[[], T]]) -> Callable[[], list[T]]:
        """Set them to work on the calls. What is returned makes the rest, and gives all results."""
        waiting = deque(range(len(calls)))
        results: dict[int, T] = {}

        def work_through(take: Callable[[], int], make: Callable[[Callable[[], T]], T]) -> None:
            while True:
                try:
                    number = take()
                except IndexError:
                    return
                results[number] = make(calls[number])

        def feed(process: SpareProcess) -> None:
            with suppress(WorkerFailed):
                work_through(waiting.popleft, process.call)

        def finish() -> list[T]:
            work_through(waiting.pop, lambda call: call())
            for feeder in feeders:
                feeder.join()
            return [results[k] if k in results else call() for k, call in enumerate(calls)]

        feeders = [threading.Thread(target=feed, args=(p,), daemon=True) for p in self.started]
        for feeder in feeders:
            feeder.start()
        return finish

    def close(self) -> None:
        """End them all."""
        while self.started:
            self.started.pop().close()


def import_modules(*names: str) -> None:
    """Import modules ahead of time. One that fails will fail again where it is needed."""
    for name in names:
        with suppress(Exception):
            import_module(name)
