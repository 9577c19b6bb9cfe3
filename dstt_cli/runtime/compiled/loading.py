"""Making kernels ready. Those that the cache lacks are compiled side by side, in workers.

Numba compiles under one lock, so threads would not help. The workers only fill the cache: whatever
they fail to compile is compiled here, when it is loaded.
"""

import logging
import threading
from collections import deque
from collections.abc import Iterable
from contextlib import closing, suppress
from functools import cache
from importlib import import_module
from typing import Self

from dstt_cli.runtime.compiled.jit import KERNELS, Kernel
from dstt_cli.runtime.worker import Worker, WorkerFailed

log = logging.getLogger(__name__)

# A worker takes about 200 MB, and there are seldom more than a few slow kernels to share out.
_MOST_WORKERS = 4


def load_kernels(kernels: Iterable[Kernel], jobs: int) -> None:
    """Load kernels, first compiling those that need it. List the slowest to compile first."""
    with Compilation(kernels, jobs) as compilation:
        while not compilation.wait(0.1):
            pass
    compilation.load()


class Compilation:
    """Workers that compile what the cache lacks, for as long as the `with` block lasts."""

    def __init__(self, kernels: Iterable[Kernel], jobs: int) -> None:
        self.kernels = list(dict.fromkeys(kernels))
        self.missing = [kernel for kernel in self.kernels if kernel.needs_compiling]
        self._jobs = min(jobs, _MOST_WORKERS)
        self._waiting = deque(kernel for kernel in self.missing if kernel.cached)
        self._feeders: dict[Worker, threading.Thread] = {}

    def __enter__(self) -> Self:
        if self.missing:
            _announce(cacheable=bool(self._waiting))
        with suppress(OSError):
            for _ in range(min(self._jobs, len(self._waiting))):
                worker = Worker()
                self._feeders[worker] = threading.Thread(
                    target=self._feed, args=(worker,), daemon=True
                )
                self._feeders[worker].start()
        return self

    def __exit__(self, *error: object) -> None:
        for worker in self._feeders:
            worker.close()

    def wait(self, seconds: float) -> bool:
        """Wait a while, and say whether the workers are done."""
        for feeder in self._feeders.values():
            feeder.join(seconds)
            if feeder.is_alive():
                return False
        return True

    def load(self) -> None:
        """Load all the kernels into this process."""
        for kernel in self.kernels:
            kernel.load()

    def _feed(self, worker: Worker) -> None:
        with closing(worker), suppress(IndexError, WorkerFailed):
            while True:
                worker.call(load_by_key, self._waiting.popleft().key)


def load_by_key(*keys: tuple[str, str]) -> None:
    """Load the kernels that another process has named."""
    for module, name in keys:
        import_module(module)
        KERNELS[module, name].load()


@cache
def _announce(cacheable: bool) -> None:
    later = "later runs skip this" if cacheable else "no folder to cache them in"
    log.info("Compiling the solver kernels (%s)...", later)
