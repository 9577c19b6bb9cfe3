"""A Pool on Dask distributed. Units and results travel as messages, so no disk is shared."""

import contextlib
import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any, TypeVar, cast

from dstt_cli.model.errors import DsttError, InputError
from dstt_cli.runtime.stop_flag import StopFlag, new_stop_flag
from dstt_cli.version import __version__

log = logging.getLogger(__name__)

T = TypeVar("T")

CONNECT_SECONDS = 5
WORKER_WAIT_SECONDS = 30
_CANCEL_POLL_SECONDS = 0.5
_DASK_LOGGERS = (
    "distributed",
    "distributed.client",
    "distributed.gc",
    "tornado",
    "tornado.application",
    "asyncio",
    "bokeh",
)
_PACKAGES = {"dask": "Dask", "distributed": "Dask", "python": "Python"}
_KEPT = "Finished runs are stored; the same command goes on from there"


class ClusterPool:
    """The workers of a running scheduler, which must all have this version of dstt."""

    def __init__(self, address: str) -> None:
        self._address = address
        self._threads = 0
        self._counted_at = 0.0
        self._had_workers_at = time.monotonic()
        self._mismatch = ""
        self._version_of_worker, self._call = _portable_functions()
        with contextlib.ExitStack() as undo:
            self._client = undo.enter_context(_connected(address))
            self._executor = self._client.get_executor(pure=False)
            self._compare_dask()
            self._require_same_version()
            self._undo = undo.pop_all()

    def submit(self, function: Callable[..., T], *arguments: object) -> Future[T]:
        # As bytes, a unit passes through a scheduler that has no dstt, and is not opened by a
        # worker until that worker has compared versions.
        unit = pickle.dumps((function, arguments))
        with self._plain_failures():
            future: Future[T] = self._executor.submit(self._call, __version__, unit)
        return future

    def capacity(self) -> int:
        now = time.monotonic()
        if now > self._counted_at + 1:
            with self._plain_failures():
                threads = sum(self._client.nthreads().values())
            if threads > self._threads:
                self._compare_dask()
            self._threads = threads
            self._counted_at = now
            if self._threads:
                self._had_workers_at = now
            elif now > self._had_workers_at + WORKER_WAIT_SECONDS:
                cause = f"has had no workers for {WORKER_WAIT_SECONDS} s"
                raise DsttError(f"the scheduler at {self._address} {cause}. {self._advice}")
        return 4 * max(self._threads, 1)

    def result(self, future: Future[T]) -> T:
        with self._plain_failures():
            outcome = cast(bytes | str, future.result())
        if isinstance(outcome, str):
            raise _other_version("a worker", outcome)
        result: T = pickle.loads(outcome)
        return result

    def close(self) -> None:
        self._undo.close()

    @property
    def _advice(self) -> str:
        return f"{self._mismatch} {_KEPT}".lstrip()

    def _compare_dask(self) -> None:
        """Warn once. Another version may work, but is the likeliest cause of a later failure."""
        if not self._mismatch:
            with self._plain_failures():
                self._mismatch = _mismatch(self._client.get_versions())
            if self._mismatch:
                log.warning("%s", self._mismatch)

    def _require_same_version(self) -> None:
        with self._plain_failures():
            versions = self._client.run(self._version_of_worker)
        if not versions:
            log.info("Waiting up to %d s for workers at %s...", WORKER_WAIT_SECONDS, self._address)
        for worker, version in versions.items():
            if version != __version__:
                raise _other_version(f"the worker at {worker}", version)

    @contextlib.contextmanager
    def _plain_failures(self) -> Iterator[None]:
        try:
            yield
        except (DsttError, AssertionError):
            raise
        except (Exception, CancelledError) as error:
            cause = f"{type(error).__name__}: {error}".partition("\n")[0]
            cause = "the connection was lost" if isinstance(error, CancelledError) else cause
            raise DsttError(
                f"the cluster at {self._address} failed ({cause}). {self._advice}"
            ) from None


@contextlib.contextmanager
def _connected(address: str) -> Iterator[Any]:
    """A Dask client. Meanwhile Dask logs nothing, since a lost connection takes it pages."""
    loggers = list(map(logging.getLogger, _DASK_LOGGERS))
    with contextlib.ExitStack() as undo:
        for logger in loggers:
            undo.enter_context(_restored_afterwards(logger))
        try:
            import distributed
        except ImportError:
            cause = 'needs Dask: in the dstt folder, run pip install ".[cluster]"'
            raise InputError(f"--scheduler {cause}") from None
        for logger in loggers:
            logger.setLevel(logging.CRITICAL)
        try:
            with warnings.catch_warnings():
                # We name the differences that matter ourselves, in one line.
                warnings.filterwarnings("ignore", "Mismatched versions")
                client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            # What is raised depends on the address's form and on what answers there.
            cause = str(error).partition("\n")[0] or type(error).__name__
            raise InputError(f"cannot reach a Dask scheduler at {address}: {cause}") from None
        try:
            yield client
        finally:
            with contextlib.suppress(Exception):
                client.close(timeout=1)


@contextlib.contextmanager
def _restored_afterwards(logger: logging.Logger) -> Iterator[None]:
    """Importing Dask sets levels, and cuts other libraries' loggers off from the root logger."""
    level = logger.level
    handlers = logger.handlers.copy()
    propagate = logger.propagate
    try:
        yield
    finally:
        logger.setLevel(level)
        logger.handlers = handlers
        logger.propagate = propagate


def _mismatch(versions: Any) -> str:
    """Names the first part of the cluster whose Dask or Python is not this machine's."""

    def of(part: Any) -> dict[str, str]:
        python = ".".join(part["packages"]["python"].split(".")[:2])
        return {key: part["packages"].get(key) for key in _PACKAGES} | {"python": python}

    ours = of(versions["client"])
    parts = {f"The worker at {address}": part for address, part in versions["workers"].items()}
    for name, part in (parts | {"The scheduler": versions["scheduler"]}).items():
        for package, version in of(part).items():
            if version != ours[package]:
                return (
                    f"{name} has {_PACKAGES[package]} version {version}, and this machine has "
                    f"{ours[package]}; install the same one everywhere."
                )
    return ""


def _other_version(worker: str, version: str) -> InputError:
    has = f"dstt version {version}" if version else "no dstt"
    return InputError(f"{worker} has {has}; every worker needs version {__version__}")


def _portable_functions() -> tuple[Callable[[], str], Callable[[str, bytes], bytes | str]]:
    """Nested functions are sent by value, so these also run where dstt is missing or different."""

    def version_here() -> str:
        import importlib

        try:
            return str(importlib.import_module("dstt_cli").__version__)
        except ImportError:
            return ""

    def run_unit(version: str, unit: bytes) -> bytes | str:
        if version_here() != version:
            return version_here()
        from dstt_cli.runtime.cluster import stop_when_cancelled

        function, arguments = pickle.loads(unit)
        with stop_when_cancelled() as stop:
            return pickle.dumps(function(*arguments, stop))

    return version_here, run_unit


@contextlib.contextmanager
def stop_when_cancelled() -> Iterator[StopFlag]:
    """On a worker: a flag that is set once nobody waits for this task. Dask cannot end one."""
    import distributed

    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    stop = new_stop_flag()
    done = threading.Event()

    def watch() -> None:
        while not done.wait(_CANCEL_POLL_SECONDS):
            if task.state == "cancelled":
                stop[0] = 1

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield stop
    finally:
        done.set()
    if stop[0]:
        # Dask may want a cancelled task after all, and must not take half a result for a whole.
        raise distributed.Reschedule
