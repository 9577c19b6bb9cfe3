"""The one way to call a function in a child process.

A worker can be killed at any moment, a crash in it costs only the call that it was making, and it
ends with its parent. Compiling, HiGHS, studies, drawing and users' methods all use it.

Parent and child talk through the child's standard input and output. The child writes a line when
it is ready, the parent sends one pickled call, and the child answers with pickled messages, the
last of which ends the call. Whatever else stands before a ready line is passed over, since a Python
may print anything as it starts.
"""

import gc
import os
import pickle
import pkgutil
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from enum import Enum, auto
from typing import IO, NoReturn, TypeVar

T = TypeVar("T")

_READY_LINE = b"dstt: ready for a call\n"
_POLL_SECONDS = 0.02


class _Message(Enum):
    READY = auto()
    SENT = auto()
    RETURNED = auto()
    RAISED = auto()
    CRASHED = auto()
    GONE = auto()


class WorkerFailed(Exception):
    """A call has no result, since its function raised an error or its process ended."""


class WorkerCrashed(WorkerFailed):
    """The process ended during the call."""


class CallStopped(Exception):
    """The caller has stopped a call."""


class Worker:
    """A child process that makes one call at a time. Only `close` may come from another thread.

    Args:
        shows_output: Whether what its functions print goes to our standard error, or nowhere.
        environment: Variables to add to ours.
        prepare: A module's function that makes it ready, for functions that may crash again and
            again. On Linux a crash then leaves the worker open: it goes on from a copy of itself
            as it was once prepared, which takes milliseconds where a new start takes a second.

    Raises:
        OSError: No process can be started.
    """

    def __init__(
        self,
        *,
        shows_output: bool = False,
        environment: Mapping[str, str] | None = None,
        prepare: Callable[[], None] | None = None,
    ) -> None:
        if not sys.executable or getattr(sys, "frozen", False):
            raise OSError("this Python does not know the path of its interpreter (sys.executable)")
        prepare_name = f"{prepare.__module__}:{prepare.__name__}" if prepare else None
        program = (
            "import sys; sys.path[:] = sys.argv[1:]; "
            f"from {__name__} import _serve; _serve({shows_output!r}, {prepare_name!r})"
        )
        # In a process group of its own, the child is out of reach of the terminal's Ctrl-C.
        self._process = subprocess.Popen(
            [sys.executable, "-c", program, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=None if shows_output else subprocess.STDOUT,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, **(environment or {})},
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._inbox: queue.SimpleQueue[tuple[_Message, bytes]] = queue.SimpleQueue()
        self.closed = False
        threading.Thread(target=self._read_messages, daemon=True).start()

    def call(
        self,
        function: Callable[..., T],
        *arguments: object,
        stopped: Callable[[], bool] | None = None,
    ) -> T:
        """Call a function there. It, its arguments and its result must be fit for pickling.

        Raises:
            WorkerFailed: There is no result. The worker can go on unless it is now `closed`.
            CallStopped: `stopped` has returned True, and the worker is closed.
        """
        *_, result = self.stream(function, *arguments, stopped=stopped)
        return result

    def stream(
        self,
        function: Callable[..., T],
        *arguments: object,
        stopped: Callable[[], bool] | None = None,
    ) -> Iterator[T]:
        """Like `call`, but yield each value that the function passes to `send`, then its result."""
        call = pickle.dumps((function, arguments))
        kind, content = self._next_message(stopped)
        if kind is not _Message.READY:
            raise WorkerFailed(content.decode(errors="replace") or _ended(self._process.returncode))
        assert self._process.stdin
        with suppress(OSError, ValueError):  # If the child is gone, the next message says so.
            # As bytes, a call is read to its end even if it then cannot be unpickled.
            pickle.dump((pickle.loads(content), call), self._process.stdin)
            self._process.stdin.flush()
        while kind is not _Message.RETURNED:
            kind, content = self._next_message(stopped)
            if kind is _Message.GONE:
                raise WorkerCrashed(_ended(self._process.returncode))
            if kind is _Message.CRASHED:
                raise WorkerCrashed(_ended(pickle.loads(content)))
            if kind is _Message.RAISED:
                raise WorkerFailed(pickle.loads(content))
            yield pickle.loads(content)

    def close(self) -> None:
        """Kill it, with any process that its functions have started."""
        self.closed = True
        if sys.platform != "win32" and self._process.returncode is None:
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.wait()
        assert self._process.stdin
        with suppress(OSError, ValueError):
            self._process.stdin.close()

    def _read_messages(self) -> None:
        assert self._process.stdout
        last_words = b""
        with self._process.stdout as output, suppress(Exception):
            for line in output:
                if not line.endswith(_READY_LINE):
                    last_words = line.strip() or last_words
                    continue
                last_words = b""
                kind = _Message.READY
                while kind in (_Message.READY, _Message.SENT):
                    kind, content = pickle.load(output)
                    self._inbox.put((kind, content))
        self._inbox.put((_Message.GONE, last_words))

    def _next_message(self, stopped: Callable[[], bool] | None) -> tuple[_Message, bytes]:
        while not (stopped and stopped()):
            with suppress(queue.Empty):
                message = self._inbox.get(timeout=_POLL_SECONDS if stopped else None)
                if message[0] is _Message.GONE:
                    self._inbox.put(message)  # It holds for every later call too.
                    self.close()
                return message
        self.close()
        raise CallStopped


def _ended(code: int) -> str:
    how = f"by the signal {signal.strsignal(-code)}" if code < 0 else f"with code {code}"
    return f"ended {how}"


# What follows runs in the child.

_answers: IO[bytes]


def send(value: object) -> None:
    """Hand a value to the caller of `Worker.stream`, and go on."""
    _write(_Message.SENT, value)


def return_and_exit(result: object) -> NoReturn:
    """End the call with this result, and the process with it. No handler can catch that."""
    with suppress(Exception):
        sys.stdout.flush()
    _write(_Message.RETURNED, result)
    os._exit(0)


def _write(kind: _Message, value: object) -> None:
    _answers.write(pickle.dumps((kind, pickle.dumps(value))))
    _answers.flush()


def _serve(shows_output: bool, prepare: str | None) -> NoReturn:
    global _answers
    # Functions may print or read, so the pipes move to descriptors of their own. On Windows,
    # loading a DLL would also block for ever while another thread waited on standard input.
    nowhere = os.open(os.devnull, os.O_RDWR)
    calls, _answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(nowhere, 0)
    if not shows_output:
        os.dup2(nowhere, 2)
    os.dup2(2, 1)
    sys.argv[1:] = []
    # Loading libraries makes objects by the hundred thousand, and none of them is garbage.
    gc.set_threshold(50_000)
    if prepare:
        pkgutil.resolve_name(prepare)()
        # Other systems have no fork that is safe. The copy leaves this loop, and serves.
        while sys.platform == "linux" and (copy := os.fork()):
            _, status = os.waitpid(copy, 0)
            _write(_Message.CRASHED, os.waitstatus_to_exitcode(status))
    inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_read_calls, args=(calls, inbox), daemon=True).start()
    try:
        while True:
            _answers.write(_READY_LINE)
            _write(_Message.READY, os.getpid())
            try:
                function, arguments = pickle.loads(inbox.get())
                _write(_Message.RETURNED, function(*arguments))
            except Exception as error:
                _write(_Message.RAISED, f"{type(error).__name__}: {error}")
    finally:
        _end_process_group()


def _read_calls(calls: IO[bytes], inbox: "queue.SimpleQueue[bytes]") -> NoReturn:
    """A thread of its own notices that the parent is gone, also while a function never returns."""
    try:
        while True:
            addressee, call = pickle.load(calls)
            # A call to a copy that crashed as it waited has been answered with that crash.
            if addressee == os.getpid():
                inbox.put(call)
    finally:
        _end_process_group()


def _end_process_group() -> NoReturn:
    if sys.platform != "win32":
        os.killpg(0, signal.SIGKILL)
    os._exit(1)
